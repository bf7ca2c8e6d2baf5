"""The two passes over a diagram that all probabilities come from. Neither subtracts to get a probability.

`values` has a row for each node and then each variable: P in the first half of its columns, and 1 - P in the second.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ftkit.base.arrays import Floats, Ints
from ftkit.logic.blocks import NO_BLOCK, UNREACHED, WAYS, leave_block
from ftkit.logic.kernel import Kernel, subroutine

# The planes of the downward pass's `given`: P(top | variable), P(top | not variable), and their difference.
IF_TRUE, IF_FALSE, BIRNBAUM = range(3)
# Sums over later variables are kept for each, and for each run of 2^RUN_BITS.
RUN_BITS = 7


@Kernel
def sweep_up(
    variable: Any,
    high: Any,
    low: Any,
    tests: Any,
    blocks: Any,
    layout: Any,
    bits: Any,
    first_row: Any,
    masses: Any,
    values: Any,
    start: int,
    stop: int,
) -> None:
    """Takes `values` flattened."""
    width = masses.shape[1]
    for node in range(start, stop):
        block, own = blocks[variable[node]], 2 * width * node
        if block == NO_BLOCK:
            _branch(
                values, own, 2 * width * tests[variable[node]], 2 * width * high[node], 2 * width * low[node], width
            )
        elif first_row[node] != UNREACHED:
            for c in range(2 * width):
                values[own + c] = 0.0
            for way in range(layout[block, WAYS]):
                below = 2 * width * leave_block(variable, high, low, layout, bits, block, way, node)
                row = first_row[node] + way
                for c in range(width):
                    values[own + c] += masses[row, c] * values[below + c]
                    values[own + width + c] += masses[row, c] * values[below + width + c]


def sweep_up_by_rows(variable: Ints, high: Ints, low: Ints, tests: Ints, values: Floats) -> None:
    """The same digits by NumPy, for a diagram without blocks. On many columns it is done before Numba has loaded."""
    rows = values.reshape(len(values), 2, -1)
    other = np.empty_like(rows[0])
    branches = zip(tests[variable[2:]].tolist(), high[2:].tolist(), low[2:].tolist(), strict=True)
    for node, (test, if_true, if_false) in enumerate(branches, 2):
        own = np.multiply(rows[test, 0], rows[if_true], out=rows[node])
        own += np.multiply(rows[test, 1], rows[if_false], out=other)


@subroutine
def _branch(values: Any, own: int, test: int, high: int, low: int, width: int) -> None:
    """Slices let the compiler use vector instructions, which pay only on several columns."""
    if width < 4:
        for c in range(width):
            for half in (c, width + c):
                values[own + half] = (
                    values[test + c] * values[high + half] + values[test + width + c] * values[low + half]
                )
        return
    p, q = values[test:], values[test + width :]
    for half in (0, width):
        result, if_true, if_false = values[own + half :], values[high + half :], values[low + half :]
        for c in range(width):
            result[c] = p[c] * if_true[c] + q[c] * if_false[c]


@Kernel
def sweep_down(
    variable: Any,
    high: Any,
    low: Any,
    tests: Any,
    blocks: Any,
    layout: Any,
    bits: Any,
    first_row: Any,
    masses: Any,
    values: Any,
    errors: Any,
    owner: Any,
    head: Any,
    module_end: Any,
    reach: Any,
    passing: Any,
    given: Any,
    by_row: Any,
    start: int,
    stop: int,
) -> None:
    """`reach` is the probability of coming to a node from its module's root. `head` is the first variable of each
    one's block. `passing` gathers the top's probability along the edges, by the last variable that they pass over.
    `by_row` gathers it through each way of a block, as if that way were certain."""
    width = reach.shape[1]
    for node in range(stop - 1, start - 1, -1):
        v = variable[node]
        block, module, end = blocks[v], owner[v], module_end[v]
        if head[v] == v and (node + 1 == len(variable) or variable[node + 1] != v):
            _begin(v, end, len(owner), passing, given)
        if block == NO_BLOCK:
            one, zero = high[node], low[node]
            for c in range(width):
                # Of P and 1 - P, the smaller has more digits left in the difference.
                cell, sign = (c, 1.0) if values[one, c] + values[zero, c] <= 1.0 else (width + c, -1.0)
                change = (values[one, cell] - values[zero, cell]) + (errors[one, cell] - errors[zero, cell])
                given[BIRNBAUM, v, c] += reach[node, c] * sign * change * given[BIRNBAUM, module, c]
            for side in range(2):
                child = zero if side else one
                last = (head[variable[child]] if child > 1 else end) - 1
                for c in range(width):
                    worth = reach[node, c] * _worth(values, given, module, child, c, width)
                    chance = values[tests[v], side * width + c]
                    given[side, v, c] += worth
                    reach[child, c] += reach[node, c] * chance
                    passing[last, c] += worth * chance
                    passing[len(owner) + (last >> RUN_BITS), c] += worth * chance
        elif first_row[node] != UNREACHED:
            for way in range(layout[block, WAYS]):
                child = leave_block(variable, high, low, layout, bits, block, way, node)
                last = (head[variable[child]] if child > 1 else end) - 1
                row = first_row[node] + way
                for c in range(width):
                    worth = reach[node, c] * _worth(values, given, module, child, c, width)
                    by_row[row, c] += worth
                    reach[child, c] += reach[node, c] * masses[row, c]
                    passing[last, c] += worth * masses[row, c]
                    passing[len(owner) + (last >> RUN_BITS), c] += worth * masses[row, c]


@subroutine
def _worth(values: Any, given: Any, module: int, node: int, c: int, width: int) -> Any:
    """The top's probability once the node is reached."""
    return given[IF_TRUE, module, c] * values[node, c] + given[IF_FALSE, module, c] * values[node, width + c]


@subroutine
def _begin(v: int, end: int, count: int, passing: Any, given: Any) -> None:
    """Start a variable's conditional probabilities with that of the paths that pass over it."""
    run = (v >> RUN_BITS) + 1
    for c in range(passing.shape[1]):
        passed = 0.0
        for later in range(v, min(run << RUN_BITS, end)):
            passed += passing[later, c]
        for later in range(run, ((end - 1) >> RUN_BITS) + 1):
            passed += passing[count + later, c]
        given[IF_TRUE, v, c] = given[IF_FALSE, v, c] = passed
