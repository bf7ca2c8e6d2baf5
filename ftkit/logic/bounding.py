"""Bounds for a BDD that does not fit: two smaller ones, whose functions imply and are implied by the target's.

Each conjunction is made level by level, which gives the probability of reaching each pair of nodes before it is
expanded. A pair that matters too little is replaced: by false for a lower bound, and by one of its two nodes for an
upper bound. Probabilities only guide that choice, so the bounds hold under every law.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ftkit.base.arrays import Floats
from ftkit.base.progress import progress
from ftkit.logic.diagram import HIGH, LOW, VARIABLE, Forest
from ftkit.logic.kernel import Kernel, subroutine
from ftkit.logic.program import NO_MODULE, Program, Variables
from ftkit.logic.table import Full, Table, find_or_add, mix

LOWER, UPPER = range(2)
# The columns of a pair: its nodes, its children, the next pair of its level, and its place in the index.
_F, _G, _HIGH, _LOW, _NEXT, _SLOT = range(6)
_MOST_PAIRS = 2**21
_FIRST_TOLERANCE = 0.1
_COARSE = 0.005
_LAST_TOLERANCE = 1e-18
_TIGHTENING = 8
_CLOSE_ENOUGH = 1.01
# Stands for the unknown probability of a dependent event.
_GUESS = 0.05


class Bracket:
    """The tightest bounds so far on one result: its lower and upper diagram, and their probabilities."""

    def __init__(self) -> None:
        nothing = np.zeros(0, np.int32)
        terminals = Forest(Table(2).nodes, nothing, Variables([], nothing))
        self.diagrams = [terminals.diagram([0]), terminals.diagram([1])]
        self._values = [0.0, 1.0]

    def is_close(self) -> bool:
        return self._values[UPPER] <= _CLOSE_ENOUGH * self._values[LOWER]

    def tighten(self, forest: Forest, edges: tuple[int, int], values: Floats) -> None:
        for side, edge in enumerate(edges):
            if values[edge] >= self._values[side] if side == LOWER else values[edge] <= self._values[side]:
                self.diagrams[side], self._values[side] = forest.diagram([edge]), float(values[edge])


def brackets(programs: Sequence[Program], weights: Mapping[str, float], limit: int, patience: float) -> list[Bracket]:
    """Bounds on the results, from ever finer passes within `limit` nodes at once and `patience` pairs in all.

    The programs have the same results under different orders. The coarse passes show which order to go on with.
    """
    found = [Bracket() for _ in programs[0].results]
    tolerance, last_work = _FIRST_TOLERANCE, 0
    with progress("Bounding the BDD", None, "nodes") as report:
        # A pass takes a few times the work of the last, so one that cannot finish is not begun.
        while programs and tolerance > _LAST_TOLERANCE and 3 * last_work < patience:
            gaps = {}
            for number, program in enumerate(programs):
                attempt = _Pass(program, weights, limit, tolerance)
                with suppress(Full):
                    gaps[number] = attempt.run(found, patience if last_work else math.inf, report)
                patience, last_work = patience - attempt.work, attempt.work
                del attempt
                if all(bracket.is_close() for bracket in found):
                    return found
            ranked = [programs[number] for number in sorted(gaps, key=gaps.__getitem__)]
            programs = ranked if tolerance > _COARSE and 20 * last_work < patience else ranked[:1]
            tolerance /= _TIGHTENING
    return found


class _Pass:
    """Runs the program once, with two edges in each register."""

    def __init__(self, program: Program, weights: Mapping[str, float], limit: int, tolerance: float) -> None:
        chances = np.clip([weights.get(name or "", _GUESS) for name in program.variables.names], 1e-30, 1 - 1e-15)
        self.work = 0
        self._step = 1
        self._program = program
        self._tolerance = tolerance
        self._chances = np.stack([chances, 1 - chances], axis=1)
        self._table = Table(limit * 3 // 4)
        self._registers = np.zeros((len(program), 2), np.int32)
        self._modules = np.full(len(chances), NO_MODULE, np.int32)
        self._shared_variables = int(np.count_nonzero(program.variables.owner == NO_MODULE))
        # The probability of each edge, known for the first `_weighed` nodes.
        self._values, self._weighed = np.array([0.0, 1.0, 0.0, 1.0]), 2
        pairs = min(limit // 8, _MOST_PAIRS)
        index = np.zeros(2 << pairs.bit_length(), np.int32)
        levels = np.zeros(len(chances), np.int32)
        self._scratch = (np.zeros((pairs, 6), np.int32), np.zeros(pairs), index, levels, np.zeros(pairs, np.int32))

    def run(self, found: Sequence[Bracket], patience: float, report: Callable[[float], None]) -> float:
        """Tighten the brackets, and return the sum of this pass's own relative gaps. Raises `Full` out of budget."""
        while self._step < len(self._program):
            before = self.work
            self._make_room()
            self._registers[self._step] = self._next_register()
            self._step += 1
            report(self.work - before)
            if self.work > patience:
                raise Full
        forest = Forest(self._table.nodes[: len(self._table)], self._modules, self._program.variables)
        bounds = [self._read(result) for result in self._program.results]
        for bracket, edges in zip(found, bounds, strict=True):
            bracket.tighten(forest, edges, self._values)
        return float(
            sum(1 - self._values[lower] / self._values[upper] for lower, upper in bounds if self._values[upper])
        )

    def _next_register(self) -> tuple[int, int]:
        first, second = self._program.first.item(self._step), self._program.second.item(self._step)
        if second < 0:
            return self._variable(~second, first)
        f, g = self._read(first), self._read(second)
        upper, exact = self._conjoin(f[UPPER], g[UPPER], UPPER)
        if exact and f[LOWER] == f[UPPER] and g[LOWER] == g[UPPER]:
            return upper, upper
        return self._conjoin(f[LOWER], g[LOWER], LOWER)[0], upper

    def _read(self, literal: int) -> tuple[int, int]:
        lower, upper = self._registers[literal >> 1].tolist()
        return (upper ^ 1, lower ^ 1) if literal & 1 else (lower, upper)

    def _variable(self, variable: int, function: int) -> tuple[int, int]:
        if function != NO_MODULE:
            lower, upper = self._read(function)
            if lower != upper or lower < 2:
                return lower, upper
            self._modules[variable] = lower
            self._chances[variable] = self._values[lower], self._values[lower ^ 1]
        table = self._table
        edge = 2 * find_or_add(table.nodes.data, table.buckets.data, table.size.data, variable, 1, 0)
        self._weigh()
        return edge, edge

    def _conjoin(self, f: int, g: int, side: int) -> tuple[int, bool]:
        """The bound, and whether nothing was left out of it."""
        table, values = self._table, self._values
        # Errors are measured against the smaller of the result's probability and its complement's.
        threshold = self._tolerance * min(values[f] * values[g], max(values[f ^ 1], values[g ^ 1]))
        if min(table.nodes[f >> 1, VARIABLE], table.nodes[g >> 1, VARIABLE]) >= self._shared_variables:
            threshold = 0.0
        store = (table.nodes, table.buckets, table.size, values, self._chances)
        edge, pairs, exact = _bounded_and(1, *store, *self._scratch, f, g, side == UPPER, float(threshold))
        _bounded_and.charge(4 * pairs)
        self.work += pairs
        self._weigh()
        return edge, exact

    def _weigh(self) -> None:
        size = len(self._table)
        _weigh(size - self._weighed, self._table.nodes, self._chances, self._values, self._weighed, size)
        self._weighed = size

    def _make_room(self) -> None:
        table, spare = self._table, 2 * len(self._scratch[0]) + 2
        try:
            table.make_room(spare)
        except Full:
            self._registers[~self._program.needed_from(self._step)] = 0
            table.keep_only([self._registers, self._modules])
            table.make_room(spare + table.limit // 8)
            self._weighed = 2
        if len(self._values) < 2 * len(table.nodes):
            known = self._values[: 2 * self._weighed]
            self._values = np.empty(2 * len(table.nodes))
            self._values[: len(known)] = known
        if self._weighed < len(table):
            self._weigh()


@Kernel
def _weigh(nodes: Any, chances: Any, values: Any, start: int, stop: int) -> None:
    for row in range(start, stop):
        p, q = chances[nodes[row, VARIABLE], 0], chances[nodes[row, VARIABLE], 1]
        for sign in range(2):
            values[2 * row + sign] = p * values[nodes[row, HIGH] ^ sign] + q * values[nodes[row, LOW] ^ sign]


@Kernel
def _bounded_and(
    nodes: Any,
    buckets: Any,
    size: Any,
    values: Any,
    chances: Any,
    pairs: Any,
    reach: Any,
    index: Any,
    levels: Any,
    visited: Any,
    f: int,
    g: int,
    upper: bool,
    threshold: float,
) -> tuple[int, int, bool]:
    """A pair's child is an edge, or ~ another pair. Pair 0 is not used, but for its reach, which counts the pairs."""
    reach[0] = 1
    root = _pair(nodes, pairs, reach, index, levels, f, g, 1.0)
    level, done, exact = min(nodes[f >> 1, VARIABLE], nodes[g >> 1, VARIABLE]), 0, True
    while done + 1 < reach[0]:
        while not levels[level]:
            level += 1
        pair = visited[done] = levels[level]
        levels[level] = pairs[pair, _NEXT]
        done += 1
        f, g = pairs[pair, _F], pairs[pair, _G]
        error = min(values[f] * values[g ^ 1], values[g] * values[f ^ 1]) if upper else values[f] * values[g]
        if reach[pair] * error < threshold or reach[0] + 2 > len(pairs):
            pairs[pair, _HIGH] = pairs[pair, _LOW] = (f if values[f] < values[g] else g) if upper else 0
            exact = False
            continue
        for side in range(2):
            one = nodes[f >> 1, HIGH + side] ^ (f & 1) if nodes[f >> 1, VARIABLE] == level else f
            other = nodes[g >> 1, HIGH + side] ^ (g & 1) if nodes[g >> 1, VARIABLE] == level else g
            chance = reach[pair] * chances[level, side]
            pairs[pair, _HIGH + side] = _pair(nodes, pairs, reach, index, levels, one, other, chance)
    for place in range(done - 1, -1, -1):
        pair = visited[place]
        level = min(nodes[pairs[pair, _F] >> 1, VARIABLE], nodes[pairs[pair, _G] >> 1, VARIABLE])
        high, low = _edge(pairs, pairs[pair, _HIGH]), _edge(pairs, pairs[pair, _LOW])
        if high != low:
            high = 2 * find_or_add(nodes, buckets, size, level, high ^ (low & 1), low & ~1) + (low & 1)
        pairs[pair, _HIGH] = high
        index[pairs[pair, _SLOT]] = 0
    return _edge(pairs, root), done, exact


@subroutine
def _edge(pairs: Any, child: int) -> Any:
    """A finished pair keeps its result in place of its high child."""
    return child if child >= 0 else pairs[~child, _HIGH]


@subroutine
def _pair(nodes: Any, pairs: Any, reach: Any, index: Any, levels: Any, f: int, g: int, chance: float) -> Any:
    """The conjunction's edge where it is plain, and else ~ its pair, queued at its level."""
    f, g = min(f, g), max(f, g)
    if f == 0 or f == g ^ 1:
        return 0
    if f == 1 or f == g:
        return g
    slot = mix(f, g, 0) & (len(index) - 1)
    while index[slot]:
        pair = index[slot]
        if pairs[pair, _F] == f and pairs[pair, _G] == g:
            reach[pair] += chance
            return ~pair
        slot = (slot + 1) & (len(index) - 1)
    pair = index[slot] = int(reach[0])
    level = min(nodes[f >> 1, VARIABLE], nodes[g >> 1, VARIABLE])
    pairs[pair, _F], pairs[pair, _G], pairs[pair, _NEXT], pairs[pair, _SLOT] = f, g, levels[level], slot
    levels[level] = pair
    reach[pair] = chance
    reach[0] += 1
    return ~pair
