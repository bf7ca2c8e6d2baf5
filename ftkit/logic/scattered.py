"""Conditioning on the patterns of a group whose events lie apart in the variable order.

The group's events give way to a few adjacent variables that spell a pattern's number. Under them hangs, for each
pattern, what is left of the diagram once its events are fixed. The cost follows the patterns that occur.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ftkit.base.arrays import Ints
from ftkit.base.errors import LimitError
from ftkit.logic.diagram import HIGH, LOW, VARIABLE, Diagram, Forest
from ftkit.logic.kernel import STEPS_PER_CALL, Kernel
from ftkit.logic.marginals import Marginal
from ftkit.logic.program import NO_MODULE, Variables
from ftkit.logic.table import Full, Table, find_or_add


def condition_on_scattered(diagram: Diagram, marginals: list[Marginal], limit: int) -> tuple[Diagram, list[Marginal]]:
    """A diagram with the same probabilities in which no group is scattered, and its marginals."""
    while scattered := [marginal for marginal in marginals if marginal.is_scattered(diagram)]:
        chosen = min(scattered, key=lambda marginal: diagram.events[marginal.events[0]])
        try:
            diagram, numbered = _number_patterns(diagram, chosen, limit)
        except Full:
            raise LimitError(
                f"conditioning on the {len(chosen.patterns):,} patterns of the group of '{chosen.events[0]}' "
                "outgrew the memory budget",
                hint="Raise --memory, or lower --samples so that fewer patterns occur.",
            ) from None
        marginals = [(numbered if marginal is chosen else marginal).within(diagram) for marginal in marginals]
    return diagram, marginals


def _number_patterns(diagram: Diagram, marginal: Marginal, limit: int) -> tuple[Diagram, Marginal]:
    members = np.array([diagram.events[event] for event in marginal.events])
    top, count = int(members[0]), len(marginal.patterns)
    above = diagram.variable < top
    pointed_at = np.concatenate([diagram.high[above], diagram.low[above], diagram.roots, diagram.module_root])
    entries = np.unique(pointed_at[pointed_at > 1])
    entries = entries[(diagram.variable[entries] >= top) & (diagram.variable[entries] <= members[-1])]
    if len(entries) * count > limit:
        raise Full
    table, tips = _cofactors(diagram, marginal, members, entries, limit - len(entries) * count)

    digits = (count - 1).bit_length()
    nodes = table.nodes[: len(table)]
    nodes[2:, VARIABLE] += np.where(nodes[2:, VARIABLE] >= top, digits, 0).astype(np.int32)
    nodes, tips = _spell_numbers(nodes, tips, top + digits - 1)
    redirected = np.arange(len(diagram), dtype=np.int32)
    redirected[entries] = tips
    for side in (HIGH, LOW):
        nodes[: len(diagram), side][above] = redirected[nodes[: len(diagram), side][above]]
        nodes[:, side] = _edges(nodes[:, side])
    modules = np.where(diagram.module_root == NO_MODULE, NO_MODULE, _edges(redirected[diagram.module_root]))

    names = tuple(f"#{marginal.group}#{digit}" for digit in range(digits))
    old = diagram.variables
    owner = np.where(old.owner >= top, old.owner + digits, old.owner)
    variables = Variables([*old.names[:top], *names, *old.names[top:]], np.insert(owner, top, [owner[top]] * digits))
    forest = Forest(nodes, np.insert(modules, top, [NO_MODULE] * digits).astype(np.int32), variables)
    spelling = (np.arange(count)[:, None] >> np.arange(digits)[::-1] & 1).astype(bool)
    return forest.diagram(_edges(redirected[diagram.roots])), Marginal(marginal.group, names, spelling, marginal.rows)


def _edges(nodes: Ints) -> Ints:
    return np.where(nodes < 2, nodes, 2 * nodes)


def _spell_numbers(nodes: Ints, tips: Ints, variable: int) -> tuple[Ints, Ints]:
    """Join each row of `tips` under a tree that tests a column's number, whose last digit is `variable`."""
    parts, size = [nodes], len(nodes)
    while tips.shape[1] > 1:
        pairs = tips.shape[1] // 2
        fresh = np.zeros((len(tips) * pairs, 4), np.int32)
        fresh[:, VARIABLE] = variable
        fresh[:, HIGH], fresh[:, LOW] = tips[:, 1::2].ravel(), tips[:, : 2 * pairs : 2].ravel()
        tips = np.hstack([size + np.arange(len(fresh), dtype=np.int32).reshape(-1, pairs), tips[:, 2 * pairs :]])
        parts.append(fresh)
        size += len(fresh)
        variable -= 1
    return np.concatenate(parts), tips[:, 0]


def _cofactors(diagram: Diagram, marginal: Marginal, members: Ints, entries: Ints, limit: int) -> tuple[Table, Ints]:
    """A table that starts with the diagram's nodes, and in it each entry's cofactors, [entry, pattern]."""
    table = Table(limit)
    table.make_room(len(diagram))
    table.nodes[: len(diagram), :3] = np.stack([diagram.variable, diagram.high, diagram.low], axis=1)
    table.size[0] = len(diagram)
    table.rehash()
    column = np.full(members[-1] + 1, -1, np.int32)
    column[members] = np.arange(len(members))
    span = int(np.count_nonzero((diagram.variable >= members[0]) & (diagram.variable <= members[-1])))
    count, patterns = len(marginal.patterns), np.ascontiguousarray(marginal.patterns)
    tips = np.empty((len(entries), count), np.int32)
    scratch = (
        np.full(len(diagram), -1, np.int32),
        np.zeros(len(diagram), np.int32),
        np.zeros(len(column) + 1, np.int32),
    )
    done = 0
    while done < count:
        table.make_room(span + 1)
        stop = min(done + max(5 * STEPS_PER_CALL // span, 1), count)
        store = (table.nodes, table.buckets, table.size)
        done = _fix((count - done) * span, *store, column, patterns, entries, tips, *scratch, span, done, stop)
    return table, tips


@Kernel
def _fix(
    nodes: Any,
    buckets: Any,
    size: Any,
    column: Any,
    patterns: Any,
    entries: Any,
    tips: Any,
    fixed_for: Any,
    fixed: Any,
    stack: Any,
    span: int,
    start: int,
    stop: int,
) -> int:
    """Fix the patterns from `start` on, while there is room. Returns the first that is still to do."""
    for pattern in range(start, stop):
        if size[0] + span >= len(nodes):
            return pattern
        for number in range(len(entries)):
            stack[0], depth = entries[number], 1
            while depth:
                node = stack[depth - 1]
                variable, high, low = nodes[node, VARIABLE], nodes[node, HIGH], nodes[node, LOW]
                if column[variable] >= 0:
                    high = low = high if patterns[pattern, column[variable]] else low
                high_inside, low_inside = nodes[high, VARIABLE] < len(column), nodes[low, VARIABLE] < len(column)
                if high_inside and fixed_for[high] != pattern:
                    stack[depth] = high
                    depth += 1
                elif low_inside and fixed_for[low] != pattern:
                    stack[depth] = low
                    depth += 1
                else:
                    high, low = fixed[high] if high_inside else high, fixed[low] if low_inside else low
                    fixed[node] = high if high == low else find_or_add(nodes, buckets, size, variable, high, low)
                    fixed_for[node] = pattern
                    depth -= 1
            tips[number, pattern] = fixed[entries[number]]
    return stop
