"""The likeliest failure paths of the plain BDD, under independent events and joint laws."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from ftkit.base.arrays import Floats, Ints
from ftkit.logic.blocks import END, FIRST, FIRST_BIT, NO_BLOCK, UNREACHED, WAYS, Blocks
from ftkit.logic.diagram import Diagram
from ftkit.logic.kernel import STEPS_PER_CALL, Kernel, subroutine
from ftkit.logic.laws import Laws
from ftkit.logic.marginals import lone_chances, marginals
from ftkit.logic.program import NO_MODULE
from ftkit.logic.search import Choice, best_first, ranked

# The variables that a path tests, and their values.
Path: TypeAlias = tuple[tuple[int, bool], ...]
# A node, the terminal to reach from it, the same for each enclosing module as a linked list, and for each scattered
# group the patterns that still agree with the path.
_State: TypeAlias = tuple[int, int, Any, dict[int, Ints]]

# The steps allowed for each path where scattered groups leave the search only an estimate of the best in reach.
_PATIENCE = 100_000


def likeliest_paths(diagram: Diagram, group_of: Mapping[str, int], laws: Laws, count: int) -> tuple[list[Path], bool]:
    """The paths, and whether the search found all that were asked for."""
    if diagram.root < 2 or not count:
        return [()] * min(diagram.root, count), True
    search = _Search(diagram, group_of, laws, count)
    paths = search.possible_paths()
    if search.gave_up:
        return paths, False
    listed = set(paths)
    impossible = (path for path in _all_paths(diagram) if path not in listed)
    return [*paths, *islice(impossible, count - len(paths))], True


class _Search:
    def __init__(self, diagram: Diagram, group_of: Mapping[str, int], laws: Laws, count: int) -> None:
        self._diagram = diagram
        self._count = count
        groups = marginals(diagram, group_of, laws.joint)
        self._blocks = Blocks(diagram, [m for m in groups if len(m.events) > 1 and not m.is_scattered(diagram)])
        if crowded := self._blocks.crossings:
            # Too costly to follow from every entry, so searched as if scattered.
            members = [member for number, member in enumerate(self._blocks.members) if number not in crowded]
            self._blocks = Blocks(diagram, members, may_cross=False)
        self._masses = self._blocks.masses(laws.joint, slice(1), 1).ravel()
        # For a scattered event: its group, its value in each pattern, and the patterns' probabilities.
        self._scattered: dict[int, tuple[int, Any, Floats]] = {}
        chances = np.ones((len(diagram.module_root), 2))
        for event, v in diagram.events.items():
            if event not in group_of:
                chances[v] = laws.q[laws.index[event], 0], laws.p[laws.index[event], 0]
        for marginal in groups:
            probability = laws.joint[marginal.group].probability
            if len(marginal.events) == 1:
                chances[diagram.events[marginal.events[0]]] = lone_chances(marginal, probability)[::-1, 0]
            elif self._blocks.block[diagram.events[marginal.events[0]]] == NO_BLOCK:
                masses = marginal.masses(probability)[:, 0]
                for event, values in zip(marginal.events, np.ascontiguousarray(marginal.patterns.T), strict=True):
                    self._scattered[diagram.events[event]] = marginal.group, values, masses
        most = int(self._blocks.layout[:, WAYS].max(initial=0))
        self._scratch = np.zeros(most, np.int32), np.zeros((len(chances) + 2, 3), np.int32)
        self._exits, self._exit_masses = np.zeros((most, 2), np.int32), np.zeros(most)
        self._crossings: dict[tuple[int, int], list[Choice]] = {}
        self._best = self._best_in_reach(chances).data
        self._steps = 0
        self.gave_up = False

    def possible_paths(self) -> list[Path]:
        if self._best[self._diagram.root, 1] == -math.inf:
            return []
        patience = _PATIENCE + 4 * len(self._diagram.module_root) if self._scattered else math.inf
        paths = []
        for items in best_first((self._diagram.root, 1, None, {}), self._choices, self._count, patience):
            paths.append(tuple(test for item in items for test in self._tests(item)))
            self._steps = 0
        self.gave_up = self._steps >= patience
        return paths

    def _best_in_reach(self, chances: Floats) -> Floats:
        """The log probability of each node's likeliest path to each terminal. Scattered events count as certain."""
        diagram = self._diagram
        best = np.zeros((len(diagram) + len(chances), 2))
        best[0, 1] = best[1, 0] = -math.inf
        with np.errstate(divide="ignore"):
            best[len(diagram) :] = np.log(chances)
        for start, stop, steps in self._blocks.slices(2, 5 * STEPS_PER_CALL):
            _sweep_best(steps, *self._arrays, diagram.tests, self._blocks.block, best, start, stop)
        return best

    @property
    def _arrays(self) -> tuple[Any, ...]:
        diagram, blocks = self._diagram, self._blocks
        walk = (diagram.variable, diagram.high, diagram.low, blocks.layout, blocks.bits, blocks.first_row, self._masses)
        return *walk, *self._scratch, self._exits, self._exit_masses

    def _choices(self, state: _State) -> list[Choice]:
        node, goal, pending, agreeing = state
        diagram, best = self._diagram, self._best
        v = diagram.variable.item(node)
        self._steps += 1
        if self._blocks.block[v] != NO_BLOCK:
            crossings = self._block_crossings(node, goal)
            return [(regret, item, _settled(below, goal, pending, agreeing)) for regret, item, below in crossings]
        test, module = diagram.tests.item(v), diagram.module_root.item(v)
        options: list[Choice] = []
        loss: float
        for value, child in ((1, diagram.high.item(node)), (0, diagram.low.item(node))):
            loss = best[node, goal] - (best[test, value] + best[child, goal])
            if module != NO_MODULE:
                options.append((loss, None, (module, value, (child, goal, pending), agreeing)))
                continue
            narrowed = agreeing
            if v in self._scattered and loss < math.inf:
                share, narrowed = self._narrow(v, bool(value), agreeing)
                loss -= math.log(share) if share else -math.inf
            options.append((loss, (v, bool(value)), _settled(child, goal, pending, narrowed)))
        return sorted((option for option in options if option[0] < math.inf), key=lambda option: option[0])

    def _narrow(self, v: int, value: bool, agreeing: dict[int, Ints]) -> tuple[float, dict[int, Ints]]:
        """The probability of a scattered event's value given the path so far, and the patterns left."""
        group, values, masses = self._scattered[v]
        before = agreeing[group] if group in agreeing else np.flatnonzero(masses).astype(np.int32)
        after = before[values[before] == value]
        if len(after) in (0, len(before)):
            return float(len(after) > 0), agreeing
        return min(float(masses[after].sum() / masses[before].sum()), 1.0), agreeing | {group: after}

    def _block_crossings(self, node: int, goal: int) -> list[Choice]:
        """The best ways through a block. Each adds its entry and one pattern that goes that way."""
        if (node, goal) not in self._crossings:
            block = self._blocks.block.item(self._diagram.variable[node])
            found = _cross(self._blocks.members[block].patterns.size / 4, *self._arrays, block, node)
            patterns, exits = self._exits[:found].T
            scores = np.log(self._exit_masses[:found]) + np.asarray(self._best)[exits, goal]
            kept = np.argsort(-scores, kind="stable")[: found if self._scattered else self._count]
            self._crossings[node, goal] = ranked(
                [(scores.item(i), [node, patterns.item(i)], exits.item(i)) for i in kept]
            )
        return self._crossings[node, goal]

    def _tests(self, item: Any) -> Iterator[tuple[int, bool]]:
        if isinstance(item, tuple):
            yield item
            return
        diagram, (node, pattern) = self._diagram, item
        block = self._blocks.block[diagram.variable[node]]
        first, end = self._blocks.layout[block, [FIRST, END]]
        while (v := diagram.variable.item(node)) < end:
            value = bool(self._blocks.members[block].patterns[pattern, v - first])
            yield v, value
            node = diagram.high[node] if value else diagram.low[node]


def _settled(node: int, goal: int, pending: Any, agreeing: dict[int, Ints]) -> _State | None:
    """The state at a node, after leaving the modules that end there."""
    while node < 2:
        if pending is None:
            return None
        node, goal, pending = pending
    return node, goal, pending, agreeing


def _all_paths(diagram: Diagram) -> Iterator[Path]:
    def choices(state: _State) -> list[Choice]:
        node, goal, pending, _ = state
        v = diagram.variable.item(node)
        module = diagram.module_root.item(v)
        return [
            (0.0, (v, value), _settled(child, goal, pending, {}))
            if module == NO_MODULE
            else (0.0, None, (module, int(value), (child, goal, pending), {}))
            for value, child in ((True, diagram.high.item(node)), (False, diagram.low.item(node)))
            if child != 1 - goal
        ]

    return map(tuple, best_first((diagram.root, 1, None, {}), choices, 2**62))


@subroutine
def _cross_block(
    variable: Any,
    high: Any,
    low: Any,
    layout: Any,
    bits: Any,
    first_row: Any,
    masses: Any,
    order: Any,
    stack: Any,
    exits: Any,
    exit_masses: Any,
    block: int,
    entry: int,
) -> int:
    """Split a block's possible patterns by the way that they take from an entry. Returns the number of ways."""
    first, end, offset = layout[block, FIRST], layout[block, END], first_row[entry]
    possible = found = 0
    for pattern in range(layout[block, WAYS]):
        if masses[offset + pattern] > 0:
            order[possible] = pattern
            possible += 1
    stack[0, 0], stack[0, 1], stack[0, 2] = entry, 0, possible
    depth = 1
    while depth:
        depth -= 1
        node, start, stop = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        while variable[node] < end and start < stop:
            bit, middle = layout[block, FIRST_BIT] + variable[node] - first, start
            for place in range(start, stop):
                if bits[bit + order[place] * (end - first)]:
                    order[place], order[middle] = order[middle], order[place]
                    middle += 1
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = high[node], start, middle
            depth += 1
            node, start = low[node], middle
        if start < stop:
            exits[found, 0], exits[found, 1], exit_masses[found] = order[start], node, 0.0
            for place in range(start, stop):
                exit_masses[found] += masses[offset + order[place]]
            found += 1
    return found


_cross = Kernel(_cross_block)


@Kernel
def _sweep_best(
    variable: Any,
    high: Any,
    low: Any,
    layout: Any,
    bits: Any,
    first_row: Any,
    masses: Any,
    order: Any,
    stack: Any,
    exits: Any,
    exit_masses: Any,
    tests: Any,
    blocks: Any,
    best: Any,
    start: int,
    stop: int,
) -> None:
    for node in range(start, stop):
        block, test = blocks[variable[node]], tests[variable[node]]
        if block == NO_BLOCK:
            for goal in range(2):
                best[node, goal] = max(best[test, 1] + best[high[node], goal], best[test, 0] + best[low[node], goal])
        elif first_row[node] != UNREACHED:
            best[node, 0] = best[node, 1] = -math.inf
            ways = _cross_block(
                variable, high, low, layout, bits, first_row, masses, order, stack, exits, exit_masses, block, node
            )
            for way in range(ways):
                for goal in range(2):
                    best[node, goal] = max(best[node, goal], math.log(exit_masses[way]) + best[exits[way, 1], goal])
