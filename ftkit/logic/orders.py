"""Variable orders. Each walks the tree depth first and places an event when it first meets it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ftkit.logic.circuit import Circuit
from ftkit.logic.written import WrittenTree

# How an order of the tree as written ranks a gate's arguments by weight. Ties keep the written order.
_DIRECTIONS = {"wdflm": 1, "heaviest-first": -1, "as-written": 0}


def written_order(tree: WrittenTree, roots: Sequence[int], order: str) -> list[str]:
    direction = _DIRECTIONS[order]
    nodes = _depth_first(roots, lambda node: sorted(tree.args[node], key=lambda arg: direction * tree.weights[arg]))
    return [part for node in nodes if isinstance(part := tree.parts[node], str)]


def _gates_first(circuit: Circuit, roots: Sequence[int]) -> Callable[[int], Any]:
    """Gates as written, then events by falling number of parents."""
    uses = Counter(arg >> 1 for node in circuit.under(roots) for arg in circuit.args[node])
    return lambda node: 1 / uses[node] if node in circuit.names else 0


def _strongest_first(circuit: Circuit, roots: Sequence[int]) -> Callable[[int], Any]:
    """By falling share of a unit that each gate, from the top down, splits evenly among its arguments."""
    share = [0.0] * len(circuit.kinds)
    for root in roots:
        share[root >> 1] = 1.0
    for node in reversed(circuit.under(roots)):
        for arg in circuit.args[node]:
            share[arg >> 1] += share[node] / len(circuit.args[node])
    return lambda node: -share[node]


# How an order of the simplified tree ranks a gate's arguments.
_RANKINGS = {"gates-first": _gates_first, "strongest-first": _strongest_first}
ORDERS = ("auto", *_DIRECTIONS, *_RANKINGS)
RIVALS_OF_WDFLM = ("heaviest-first", *_RANKINGS)


def ordered_events(
    order: str, tree: WrittenTree, written_roots: Sequence[int], circuit: Circuit, roots: Sequence[int]
) -> list[str]:
    """All events under the roots, which are given both in the tree and in its simplified circuit."""
    if order in _DIRECTIONS:
        return written_order(tree, written_roots, order)
    rank = _RANKINGS[order](circuit, roots)
    starts = [root >> 1 for root in roots]
    nodes = _depth_first(starts, lambda node: sorted([arg >> 1 for arg in circuit.args[node]], key=rank))
    events = [circuit.names[node] for node in nodes if node in circuit.names]
    return list(dict.fromkeys([*events, *written_order(tree, written_roots, "as-written")]))


def _depth_first(roots: Sequence[int], arguments: Callable[[int], list[int]]) -> dict[int, None]:
    met: dict[int, None] = {}
    stack = list(reversed(roots))
    while stack:
        if (node := stack.pop()) not in met:
            met[node] = None
            stack.extend(reversed(arguments(node)))
    return met


def gathered(events: Sequence[str], group_of: Mapping[str, int]) -> list[str]:
    """The same order, but with each group's events moved up to its first."""
    runs: dict[int | str, list[str]] = {}
    for event in events:
        runs.setdefault(group_of.get(event, event), []).append(event)
    return [event for run in runs.values() for event in run]
