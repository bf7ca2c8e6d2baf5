"""The plain BDD of a small diagram, with its modules written out."""

from __future__ import annotations

from typing import Any

from ftkit.logic.diagram import Diagram
from ftkit.logic.program import NO_MODULE


def drawing(diagram: Diagram, max_nodes: int) -> dict[str, Any] | None:
    """None where the BDD has more than `max_nodes` nodes besides the terminals."""
    if len(diagram.events) > max_nodes or len(diagram) - 2 > 2 * max_nodes:
        return None
    nodes: dict[tuple[str | None, int, int], int] = {}
    # A task is a node with what its terminals 1 and 0 stand for.
    done: dict[tuple[int, int, int], int] = {}
    stack = [(diagram.root, 1, 0)]
    while stack:
        node, one, zero = task = stack[-1]
        if node < 2:
            done[stack.pop()] = one if node else zero
            continue
        v = diagram.variable.item(node)
        parts = [(diagram.high.item(node), one, zero), (diagram.low.item(node), one, zero)]
        if diagram.module_root[v] != NO_MODULE and all(part in done for part in parts):
            parts = [(diagram.module_root.item(v), done[parts[0]], done[parts[1]])]
        if missing := [part for part in parts if part not in done]:
            stack.extend(missing)
            continue
        if len(parts) == 1:
            done[task] = done[parts[0]]
        else:
            done[task] = nodes.setdefault((diagram.variables.names[v], done[parts[0]], done[parts[1]]), len(nodes) + 2)
        if len(nodes) > max_nodes:
            return None
        stack.pop()
    listed = [{"id": number, "event": event, "high": high, "low": low} for (event, high, low), number in nodes.items()]
    return {"root": done[diagram.root, 1, 0], "nodes": listed[::-1]}
