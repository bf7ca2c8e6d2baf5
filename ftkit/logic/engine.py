"""ftkit's own BDD builder, for diagrams too large or too deep for the packages.

It keeps its stack in an array, so it can stop at any step, stay within a budget and go on later. Edges are those of
a `Forest`, and no low edge is complemented.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ftkit.base.arrays import Ints
from ftkit.logic.diagram import HIGH, LOW, VARIABLE, Forest, Solution
from ftkit.logic.kernel import Kernel, growing_steps, subroutine
from ftkit.logic.program import NO_MODULE, Program
from ftkit.logic.table import Full, Table, find_or_add, mix

# A frame holds the two operands, their low cofactors, their top variable, and the high result once it is known.
_F, _G, _F_LOW, _G_LOW, _TOP, _RESULT = range(6)
_WAITING = -1


class Engine:
    """Runs a program. `step` is the next register to fill."""

    def __init__(self, program: Program, limit: int) -> None:
        self.program = program
        self.table = Table(limit)
        self.registers = np.zeros(len(program), np.int32)
        self.step = 1
        self._stack = np.zeros((len(program.variables.names) + 2, 6), np.int32)
        self._depth = -1
        self._allowances = growing_steps()

    @property
    def work(self) -> int:
        """The pairs of nodes visited."""
        return self.table.work

    @property
    def done(self) -> bool:
        return self.step == len(self.program)

    def advance(self, steps: int) -> None:
        """Do a short stretch of work. Raises `Full` when even the nodes still needed leave no room."""
        self._make_room()
        table, steps = self.table, min(next(self._allowances), steps)
        code = (self.program.first, self.program.second, self.registers)
        store = (table.nodes, table.buckets, table.size, table.cache, self._stack)
        self.step, self._depth, left = _run(steps, *code, *store, self.step, self._depth, steps)
        table.spend(steps - left)

    def conjunctions(self, firsts: Ints, seconds: Ints) -> Ints:
        """The conjunction of each pair of edges. It collects no garbage, so all edges stay valid."""
        count, table = len(firsts), self.table
        registers = np.concatenate([firsts, seconds, firsts]).astype(np.int32)
        first = (2 * np.arange(-2 * count, count)).astype(np.int32)
        step, depth = 2 * count, -1
        while step < 3 * count:
            table.make_room(max(depth, 0) + 8)
            steps = next(self._allowances)
            store = (table.nodes, table.buckets, table.size, table.cache, self._stack)
            step, depth, left = _run(0, first, first + 2 * count, registers, *store, step, depth, steps)
            _run.charge(steps - left)
            table.spend(steps - left)
        return registers[2 * count :]

    def solution(self) -> Solution:
        modules, results = (
            np.where(literals == NO_MODULE, NO_MODULE, self.registers[literals >> 1] ^ (literals & 1))
            for literals in (self.program.module_literals(), np.array(self.program.results, np.int32))
        )
        return Solution(Forest(self.table.nodes[: len(self.table)], modules, self.program.variables), results.tolist())

    def _make_room(self) -> None:
        spare = max(self._depth, 0) + 8
        try:
            self.table.make_room(spare)
        except Full:
            self._collect_garbage()
            # A table that stays nearly full would spend all its time on collections.
            if len(self.table) + spare > 0.8 * len(self.table.nodes):
                raise

    def _collect_garbage(self) -> None:
        self.registers[~self.program.needed_from(self.step)] = 0
        frames = self._stack[: self._depth + 1]
        pending = [frames[:-1, column] for column in (_F_LOW, _G_LOW, _RESULT)]
        self.table.keep_only([self.registers, frames[:, _F], frames[:, _G], *pending])


def expect_large_diagram() -> None:
    """Compile the engine from its next step on."""
    _run.charge(math.inf)


@Kernel
def _run(
    first: Any,
    second: Any,
    registers: Any,
    nodes: Any,
    buckets: Any,
    size: Any,
    cache: Any,
    stack: Any,
    step: int,
    depth: int,
    steps: int,
) -> tuple[int, int, int]:
    """`depth` is -1 between two steps of the program."""
    while step < len(first) and steps > 0 and size[0] + 2 < len(nodes):
        one, other = first[step], second[step]
        f = registers[one >> 1] ^ (one & 1) if one >= 0 else 2
        if other < 0:
            registers[step] = f if f < 2 else 2 * find_or_add(nodes, buckets, size, ~other, 1, 0)
        else:
            if depth < 0:
                depth = 0
                stack[0, _F], stack[0, _G] = f, registers[other >> 1] ^ (other & 1)
            result, depth, steps = conjoin(nodes, buckets, size, cache, stack, depth, steps)
            if depth >= 0:
                break
            registers[step] = result
        step += 1
        steps -= 1
    return step, depth, steps


@subroutine
def conjoin(
    nodes: Any, buckets: Any, size: Any, cache: Any, stack: Any, depth: int, steps: int
) -> tuple[int, int, int]:
    """Go on from the operands in frame `depth`. Returns the result, the depth (-1 when done) and the steps left."""
    mask = len(cache) - 1
    f, g = stack[depth, _F], stack[depth, _G]
    while True:
        f, g = min(f, g), max(f, g)
        if f == 0 or f == g ^ 1:
            result = 0
        elif f == 1 or f == g:
            result = g
        else:
            slot = mix(f, g, 0) & mask
            f_top, g_top = nodes[f >> 1, VARIABLE], nodes[g >> 1, VARIABLE]
            if cache[slot, 0] == f and cache[slot, 1] == g:
                result = cache[slot, 2]
            else:
                stack[depth, _F], stack[depth, _G] = f, g
                if steps <= 0 or size[0] + depth + 2 >= len(nodes):
                    return 0, depth, steps
                steps -= 1
                stack[depth, _TOP], stack[depth, _RESULT] = min(f_top, g_top), _WAITING
                stack[depth, _F_LOW] = nodes[f >> 1, LOW] ^ (f & 1) if f_top <= g_top else f
                stack[depth, _G_LOW] = nodes[g >> 1, LOW] ^ (g & 1) if g_top <= f_top else g
                f = nodes[f >> 1, HIGH] ^ (f & 1) if f_top <= g_top else f
                g = nodes[g >> 1, HIGH] ^ (g & 1) if g_top <= f_top else g
                depth += 1
                continue
        while depth and stack[depth - 1, _RESULT] != _WAITING:
            depth -= 1
            high = stack[depth, _RESULT]
            if high != result:
                sign = result & 1
                # The newest node has no parent yet, which saves most look-ups and their cache misses.
                new = max(high, result) >> 1 == size[0] - 1
                row = find_or_add(nodes, buckets, size, stack[depth, _TOP], high ^ sign, result ^ sign, new)
                result = 2 * row + sign
            slot = mix(stack[depth, _F], stack[depth, _G], 0) & mask
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = stack[depth, _F], stack[depth, _G], result
        if not depth:
            return result, -1, steps
        stack[depth - 1, _RESULT] = result
        f, g = stack[depth - 1, _F_LOW], stack[depth - 1, _G_LOW]
