"""Rewrites that keep each target's function and make its BDD cheaper to build."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ftkit.logic.circuit import AND, LEAF, Circuit


def simplify(circuit: Circuit, roots: Sequence[int]) -> tuple[Circuit, list[int]]:
    """A circuit of the roots alone, in which a gate with one parent of its own kind has joined that parent."""
    nodes = circuit.under(roots)
    uses = Counter(arg >> 1 for node in nodes for arg in circuit.args[node])
    uses.update(root >> 1 for root in roots)
    joined = {
        arg >> 1
        for node in nodes
        if circuit.kinds[node] == AND
        for arg in circuit.args[node]
        if not arg & 1 and uses[arg >> 1] == 1 and circuit.kinds[arg >> 1] == AND
    }
    simpler = Circuit()
    copies = {0: 0}
    for node in nodes:
        if circuit.kinds[node] == LEAF:
            copies[node] = simpler.event(circuit.names[node])
        elif node not in joined:
            args = [copies[arg >> 1] ^ (arg & 1) for arg in _arguments(circuit, node, joined)]
            copies[node] = simpler.gate(circuit.kinds[node], args, circuit.quorum[node])
    return simpler, [copies[root >> 1] ^ (root & 1) for root in roots]


def _arguments(circuit: Circuit, node: int, joined: set[int]) -> list[int]:
    args, stack = [], list(reversed(circuit.args[node]))
    while stack:
        arg = stack.pop()
        if arg >> 1 in joined:
            stack.extend(reversed(circuit.args[arg >> 1]))
        else:
            args.append(arg)
    return args
