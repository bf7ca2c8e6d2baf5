"""A diagram's dependent groups, with their patterns cut down to the events that it tests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ftkit.base.arrays import Bools, Floats, Ints
from ftkit.logic.diagram import Diagram
from ftkit.logic.kernel import Kernel
from ftkit.logic.program import NO_MODULE
from ftkit.model.law import JointLaw

NO_BLOCK = -1
# The columns of `Blocks.layout`.
FIRST, END, FIRST_PATTERN, PATTERNS, FIRST_BIT = range(5)


@dataclass(frozen=True)
class Marginal:
    """The distinct patterns of some of a group's events. The law's pattern i becomes row `rows[i]`."""

    group: int
    events: tuple[str, ...]
    patterns: Bools
    rows: Ints

    @classmethod
    def of(cls, group: int, law: JointLaw) -> Marginal:
        return cls(group, law.events, law.patterns, np.arange(len(law.patterns)))

    def within(self, diagram: Diagram) -> Marginal:
        """The marginal of the events that the diagram tests, in its order."""
        columns = [number for number, event in enumerate(self.events) if event in diagram.events]
        columns.sort(key=lambda number: diagram.events[self.events[number]])
        events, patterns = tuple(self.events[number] for number in columns), self.patterns[:, columns]
        if len(events) == len(self.events):
            return Marginal(self.group, events, patterns, self.rows)
        keys = np.ascontiguousarray(np.packbits(np.pad(patterns, ((0, 0), (0, 1))), axis=1))
        _, kept, rows = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        return Marginal(self.group, events, patterns[kept], rows[self.rows])

    def is_scattered(self, diagram: Diagram) -> bool:
        """Whether other variables lie between its events."""
        events = self.events
        return len(events) > 1 and diagram.events[events[-1]] - diagram.events[events[0]] >= len(events)

    def masses(self, probability: Floats) -> Floats:
        """The probability of each row, [row, column], from that of the law's patterns."""
        if len(self.patterns) < len(self.rows) and probability.shape[1] < len(self.rows):
            return np.stack([np.bincount(self.rows, column, len(self.patterns)) for column in probability.T], axis=1)
        masses = np.zeros((len(self.patterns), probability.shape[1]))
        if len(self.patterns) == len(self.rows):
            masses[self.rows] = probability
        else:
            np.add.at(masses, self.rows, probability)
        return masses


def marginals(diagram: Diagram, group_of: Mapping[str, int], joint: Sequence[JointLaw]) -> list[Marginal]:
    """Those of the groups that the diagram tests, from the top down."""
    groups = dict.fromkeys(group_of[event] for event in diagram.events if event in group_of)
    return [Marginal.of(group, joint[group]).within(diagram) for group in groups]


class Blocks:
    """Groups whose events are adjacent, packed for the kernels. A pattern leads from an entry to a node below.

    `block` is each variable's block, or NO_BLOCK. `is_entry` marks the nodes that are reached from outside theirs.
    """

    def __init__(self, diagram: Diagram, members: Sequence[Marginal]) -> None:
        self.members = members
        self.block = np.full(len(diagram.module_root), NO_BLOCK, np.int32)
        self.layout = np.zeros((len(members), 5), np.int64)
        self.patterns = bits = 0
        for number, member in enumerate(members):
            first = diagram.events[member.events[0]]
            self.block[first : first + len(member.events)] = number
            self.layout[number] = first, first + len(member.events), self.patterns, len(member.patterns), bits
            self.patterns += len(member.patterns)
            bits += member.patterns.size
        self.bits = np.concatenate([np.zeros(0, bool), *(member.patterns.ravel() for member in members)])
        self.is_entry = np.zeros(len(diagram), bool)
        if members:
            self.is_entry[diagram.roots] = True
            self.is_entry[diagram.module_root[diagram.module_root != NO_MODULE]] = True
            _mark_entries(len(diagram), diagram.variable, diagram.high, diagram.low, self.block, self.is_entry)

    @property
    def arrays(self) -> tuple[Ints, Ints, Bools, Bools]:
        return self.block, self.layout, self.bits, self.is_entry

    def masses(self, joint: Sequence[JointLaw], columns: slice, width: int) -> Floats:
        """The probability of every block's patterns, [pattern, column]."""
        parts = (member.masses(joint[member.group].probability[:, columns]) for member in self.members)
        return np.concatenate([np.zeros((0, width)), *parts])

    def slices(self, diagram: Diagram, width: int, steps_per_slice: int) -> list[tuple[int, int, float]]:
        """Ranges of nodes that each take about so many steps to sweep, and the steps."""
        if not self.members:
            size = max(steps_per_slice // width, 1)
            stops = [*range(2 + size, len(diagram), size), len(diagram)]
            return [(start, stop, (stop - start) * width) for start, stop in zip([2, *stops], stops, strict=False)]
        walk = np.append(self.layout[:, PATTERNS] * (width + (self.layout[:, END] - self.layout[:, FIRST]) / 4), width)
        block = self.block[diagram.variable[2:]]
        cost = np.cumsum(np.append(0, np.where(self.is_entry[2:] | (block == NO_BLOCK), walk[block], 1)))
        cuts = np.unique([*np.searchsorted(cost, np.arange(0, cost[-1], steps_per_slice)), len(cost) - 1]).tolist()
        return [(a + 2, b + 2, float(cost[b] - cost[a])) for a, b in pairwise(cuts)]


@Kernel
def _mark_entries(variable: Any, high: Any, low: Any, block: Any, is_entry: Any) -> None:
    for node in range(2, len(variable)):
        for child in (high[node], low[node]):
            if child > 1 and block[variable[child]] != block[variable[node]]:
                is_entry[child] = True
