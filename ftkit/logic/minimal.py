"""Minimal cut sets and prime implicants of a diagram, on a zero-suppressed diagram (ZDD) with the same modules.

A ZDD's variables are labels: twice the BDD's variable, plus 1 where it is negated. In every family made here, no
set holds another.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ftkit.base.arrays import Ints
from ftkit.logic.diagram import HIGH, LOW, VARIABLE, Diagram
from ftkit.logic.engine import Engine
from ftkit.logic.kernel import Kernel, growing_steps, subroutine
from ftkit.logic.program import NO_MODULE, Program
from ftkit.logic.table import Full, Table, find_or_add, mix

# A frame holds the two families, what it waits for, and the high child once that is known.
_F, _G, _STAGE, _KEPT = range(4)
_FIRST_HALF, _HIGH_CHILD, _LOW_CHILD, _SAME = range(4)
_UNCACHED_SKIPS = 16


def minimal_cut_sets(diagram: Diagram, monotone: bool, limit: int) -> tuple[Table, int, Ints]:
    """The ZDD's nodes, its root, and the root of each label that stands for a module.

    The sets with a node's event are those of its high child that hold no set of its low child. In a monotone
    function such a set can only be equal, which is quicker to rule out.
    """
    table, families = _run(2 * diagram.variable, diagram.high, diagram.low, diagram.low, not monotone, limit)
    modules = np.full(2 * len(diagram.module_root), NO_MODULE, np.int32)
    modules[::2] = np.where(diagram.module_root == NO_MODULE, NO_MODULE, families[diagram.module_root])
    return table, int(families[diagram.root]), modules


def prime_implicants(diagram: Diagram, limit: int) -> tuple[Table, int, Ints]:
    """As `minimal_cut_sets`. A function's primes are those of the conjunction of its two cofactors, and each
    cofactor's other primes with the variable's literal."""
    engine, edges = _in_engine(diagram, limit)
    is_module = diagram.module_root != NO_MODULE
    modules = np.stack([edges[diagram.module_root], edges[diagram.module_root] ^ 1], axis=1)[is_module]
    function, high, low, both = _with_consensus(engine, np.append(modules, edges[diagram.root]))
    variable = engine.table.nodes[function >> 1, VARIABLE]
    upwards = np.argsort(-variable, kind="stable")
    # Each function takes two steps: one adds the sets with its negative literal, and the next the others.
    step = np.zeros(2 * len(engine.table), np.int32)
    step[1], step[function[upwards]] = 1, 3 + 2 * np.arange(len(function))
    code = np.zeros((4, 2 + 2 * len(function)), np.int32)
    code[:, step[function] - 1] = 2 * variable + 1, step[low], step[both], step[both]
    code[:, step[function]] = 2 * variable, step[high], step[both], step[function] - 1
    del engine
    table, families = _run(code[0], code[1], code[2], code[3], False, limit)
    roots = np.full((len(is_module), 2), NO_MODULE, np.int32)
    roots[is_module] = families[step[modules]]
    return table, int(families[step[edges[diagram.root]]]), roots.ravel()


def _in_engine(diagram: Diagram, limit: int) -> tuple[Engine, Ints]:
    """An engine that holds the diagram, and the edge of each of its nodes."""
    engine = Engine(Program(np.zeros(1, np.int32), np.zeros(1, np.int32), [], diagram.variables), limit)
    table = engine.table
    table.make_room(len(diagram))
    edges = np.arange(len(diagram), dtype=np.int32)
    _copy(len(diagram), diagram.variable, diagram.high, diagram.low, table.nodes, table.buckets, table.size, edges)
    return engine, edges


def _with_consensus(engine: Engine, roots: Ints) -> Ints:
    """Rows of each function that the roots lead to, of its cofactors, and of their conjunction."""
    found = [np.zeros((4, 0), np.int32)]
    seen = np.ones(2, bool)
    fresh = roots
    while True:
        if len(seen) < 2 * len(engine.table):
            seen = np.append(seen, np.zeros(4 * len(engine.table), bool))
        fresh = np.unique(fresh[~seen[fresh]])
        if not len(fresh):
            return np.concatenate(found, axis=1)
        seen[fresh] = True
        high, low = (engine.table.nodes[fresh >> 1, side] ^ (fresh & 1) for side in (HIGH, LOW))
        found.append(np.stack([fresh, high, low, engine.conjunctions(high, low)]))
        fresh = found[-1][1:].ravel()
        if len(engine.table) > engine.table.limit // 2:
            raise Full


@Kernel
def _copy(variable: Any, high: Any, low: Any, nodes: Any, buckets: Any, size: Any, edges: Any) -> None:
    for node in range(2, len(variable)):
        one, zero = edges[high[node]], edges[low[node]]
        sign = zero & 1
        edges[node] = 2 * find_or_add(nodes, buckets, size, variable[node], one ^ sign, zero ^ sign) + sign


def _run(label: Ints, taken: Ints, barred: Ints, rest: Ints, supersets: bool, limit: int) -> tuple[Table, Ints]:
    """Family i is family `rest[i]`, and with `label[i]` added the sets of `taken[i]` that are not in `barred[i]`."""
    table = Table(limit, len(label) // 2 + 1024)
    families = np.arange(len(label), dtype=np.int32)
    stack = np.zeros((2 * int(label[2:].max(initial=0)) + 8, 4), np.int32)
    step, depth = 2, -1
    for steps in growing_steps():
        if step == len(label):
            break
        table.make_room(max(depth, 0) + 8)
        code = (label, taken, barred, rest, supersets, families)
        store = (table.nodes, table.buckets, table.size, table.cache, stack)
        step, depth = _steps(max(steps, len(label) - step), *code, *store, step, depth, steps)
        table.spend(steps)
    return table, families


@Kernel
def _steps(
    label: Any,
    taken: Any,
    barred: Any,
    rest: Any,
    supersets: bool,
    families: Any,
    nodes: Any,
    buckets: Any,
    size: Any,
    cache: Any,
    stack: Any,
    step: int,
    depth: int,
    steps: int,
) -> tuple[int, int]:
    while step < len(label) and steps > 0 and size[0] + 2 < len(nodes):
        if depth < 0:
            depth = 0
            stack[0, _F], stack[0, _G] = families[taken[step]], families[barred[step]]
        high, depth, steps = _subtract(nodes, buckets, size, cache, stack, supersets, depth, steps)
        if depth >= 0:
            break
        low = families[rest[step]]
        families[step] = find_or_add(nodes, buckets, size, label[step], high, low) if high else low
        step += 1
        steps -= 1
    return step, depth


@subroutine
def _subtract(
    nodes: Any, buckets: Any, size: Any, cache: Any, stack: Any, supersets: bool, depth: int, steps: int
) -> tuple[int, int, int]:
    """The sets of f that are not in g or, with `supersets`, that hold no set of g. Resumes as `conjoin` does."""
    mask = len(cache) - 1
    f, g = stack[depth, _F], stack[depth, _G]
    while True:
        top, skips = nodes[f, VARIABLE], 0
        while f > 1 and nodes[g, VARIABLE] < top and skips < _UNCACHED_SKIPS:
            g = nodes[g, LOW]
            skips += 1
        if f == 0 or f == g or (g == 1 and supersets):
            result = 0
        elif f == 1 or g < 2:
            result = f
        else:
            slot = mix(f, g, 0) & mask
            if cache[slot, 0] == f and cache[slot, 1] == g:
                result = cache[slot, 2]
            else:
                stack[depth, _F], stack[depth, _G] = f, g
                if steps <= 0 or size[0] + depth + 3 >= len(nodes):
                    return 0, depth, steps
                steps -= 1
                if nodes[g, VARIABLE] < top:
                    stack[depth, _STAGE] = _SAME
                    g = nodes[g, LOW]
                elif nodes[g, VARIABLE] == top:
                    stack[depth, _STAGE] = _FIRST_HALF if supersets else _HIGH_CHILD
                    f, g = nodes[f, HIGH], nodes[g, HIGH]
                else:
                    stack[depth, _STAGE] = _HIGH_CHILD
                    f, g = nodes[f, HIGH], g if supersets else 0
                depth += 1
                continue
        while depth and stack[depth - 1, _STAGE] >= _LOW_CHILD:
            depth -= 1
            f, g, high = stack[depth, _F], stack[depth, _G], stack[depth, _KEPT]
            if stack[depth, _STAGE] == _LOW_CHILD and high:
                unchanged = high == nodes[f, HIGH] and result == nodes[f, LOW]
                result = f if unchanged else find_or_add(nodes, buckets, size, nodes[f, VARIABLE], high, result)
            slot = mix(f, g, 0) & mask
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g, result
        if not depth:
            return result, -1, steps
        stack[depth - 1, _STAGE] += 1
        stack[depth - 1, _KEPT] = result
        f, g = stack[depth - 1, _F], stack[depth - 1, _G]
        g = nodes[g, LOW] if nodes[g, VARIABLE] == nodes[f, VARIABLE] else g
        f = result if stack[depth - 1, _STAGE] == _HIGH_CHILD else nodes[f, LOW]
