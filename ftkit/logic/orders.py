"""Variable orders. Each walks the tree depth first and places an event when it first meets it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ftkit.logic.written import WrittenTree

# How each order ranks a gate's arguments by weight. Ties keep the written order.
_DIRECTIONS = {"wdflm": 1, "heaviest-first": -1, "as-written": 0}
ORDERS = ("auto", *_DIRECTIONS)


def ordered_events(tree: WrittenTree, roots: Sequence[int], order: str) -> list[str]:
    direction = _DIRECTIONS[order]
    events, seen, stack = [], set(), list(reversed(roots))
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if isinstance(part := tree.parts[node], str):
                events.append(part)
            elif direction:
                stack.extend(reversed(sorted(tree.args[node], key=tree.weights.__getitem__, reverse=direction < 0)))
            else:
                stack.extend(reversed(tree.args[node]))
    return events


def gathered(events: Sequence[str], group_of: Mapping[str, int]) -> list[str]:
    """The same order, but with each group's events moved up to its first."""
    runs: dict[int | str, list[str]] = {}
    for event in events:
        runs.setdefault(group_of.get(event, event), []).append(event)
    return [event for run in runs.values() for event in run]
