"""Weights on a family's labels whose product over a set is its probability, under joint laws too.

By the chain rule, a dependent event weighs its probability given the events of its group that the set already
holds. So a node is copied for each set of patterns that can agree with the way to it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ftkit.base.arrays import Floats, Ints
from ftkit.logic.diagram import BOTTOM, Diagram
from ftkit.logic.family import Family
from ftkit.logic.laws import Laws
from ftkit.logic.marginals import Marginal, lone_chances, marginals
from ftkit.logic.table import BYTES_PER_NODE, Full

# A node, and for each group met on the way that lies under it too, the number of the patterns that agree.
_State: TypeAlias = tuple[int, tuple[tuple[int, int], ...]]
_BYTES_PER_STATE = 500


@dataclass(frozen=True)
class Weighted:
    """Each of the family's labels has a weight, and stands for the label `origins` gives."""

    family: Family
    weights: Floats
    origins: Ints


def weighted(family: Family, diagram: Diagram, group_of: Mapping[str, int], laws: Laws, limit: int) -> Weighted:
    chances = np.ones((len(diagram.module_root), 2))
    for event, v in diagram.events.items():
        if event not in group_of:
            chances[v] = laws.p[laws.index[event], 0], laws.q[laws.index[event], 0]
    dependent = []
    for marginal in marginals(diagram, group_of, laws.joint):
        if len(marginal.events) > 1:
            dependent.append(marginal)
        else:
            probability = laws.joint[marginal.group].probability
            chances[diagram.events[marginal.events[0]]] = lone_chances(marginal, probability)[:, 0]
    weights = np.minimum(chances.ravel(), 1)
    if not dependent:
        return Weighted(family, weights, np.arange(len(weights)))
    return _Unfolding(family, diagram, dependent, laws, limit).run(weights.tolist())


class _Unfolding:
    def __init__(self, family: Family, diagram: Diagram, dependent: list[Marginal], laws: Laws, limit: int) -> None:
        self._family = family
        self._rows: list[list[int]] = family.nodes[:, :3].tolist()
        self._masses = [marginal.masses(laws.joint[marginal.group].probability)[:, 0] for marginal in dependent]
        self._bytes_left = limit * BYTES_PER_NODE
        # For each dependent variable, its group and its value in each pattern.
        self._members = {
            diagram.events[event]: (group, values)
            for group, marginal in enumerate(dependent)
            for event, values in zip(marginal.events, np.ascontiguousarray(marginal.patterns.T), strict=True)
        }
        # The groups under each node, as the bits of an integer.
        self._under = [0, 0]
        for label, high, low in self._rows[2:]:
            own = 1 << self._members[label >> 1][0] if label >> 1 in self._members else 0
            self._under.append(own | self._under[high] | self._under[low])
        self._subsets: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._everything = [self._number(np.flatnonzero(masses).astype(np.int32)) for masses in self._masses]
        self._narrowed: dict[tuple[int, int, bool], tuple[float, int]] = {}

    def run(self, chances: list[float]) -> Weighted:
        copies: dict[_State, int] = {(0, ()): 0, (1, ()): 1}
        rows = [(BOTTOM, 0, 0, 0), (BOTTOM, 1, 1, 0)]
        labels: dict[tuple[int, float], int] = {}
        start: _State = (self._family.root, ())
        stack = [start]
        while stack:
            node, agreeing = state = stack[-1]
            if state in copies:
                stack.pop()
                continue
            label, high, low = self._rows[node]
            weight, after = chances[label], agreeing
            if label >> 1 in self._members:
                weight, after = self._take(label, agreeing, high)
            children = (self._state(high, after), self._state(low, agreeing))
            if missing := [child for child in children if child not in copies]:
                stack.extend(missing)
                continue
            self._spend(_BYTES_PER_STATE)
            copies[state] = len(rows)
            rows.append((labels.setdefault((label, weight), len(labels)), copies[children[0]], copies[children[1]], 0))
        family = Family(np.array(rows, np.int32), copies[start], self._family.depth)
        return Weighted(family, np.array([w for _, w in labels], float), np.array([o for o, _ in labels], np.int64))

    def _state(self, node: int, agreeing: tuple[tuple[int, int], ...]) -> _State:
        return node, tuple([entry for entry in agreeing if self._under[node] >> entry[0] & 1])

    def _take(
        self, label: int, agreeing: tuple[tuple[int, int], ...], child: int
    ) -> tuple[float, tuple[tuple[int, int], ...]]:
        """A dependent literal's weight, and the patterns that agree once it is taken."""
        group, values = self._members[label >> 1]
        subsets = dict(agreeing)
        key = (subsets.get(group, self._everything[group]), label, bool(self._under[child] >> group & 1))
        if key not in self._narrowed:
            before = np.frombuffer(self._subsets[key[0]], np.int32)
            after = before[values[before] != bool(label & 1)]
            masses = self._masses[group]
            weight = min(float(masses[after].sum() / masses[before].sum()), 1.0) if len(after) else 0.0
            self._narrowed[key] = weight, self._number(after) if key[2] else 0
        weight, subsets[group] = self._narrowed[key]
        return weight, tuple(sorted(subsets.items()))

    def _number(self, patterns: Ints) -> int:
        data = patterns.tobytes()
        if data not in self._numbers:
            self._spend(len(data))
            self._numbers[data] = len(self._subsets)
            self._subsets.append(data)
        return self._numbers[data]

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise Full
