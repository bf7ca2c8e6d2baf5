"""Modules: parts of a circuit that share no event with the rest, and so stand in it as single variables.

A module here also fills a stretch of the variable order and holds its dependent groups whole. The BDD of the
targets is then exactly the modules' BDDs put in place of their variables.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ftkit.logic.circuit import AND, LEAF, Circuit


@dataclass(frozen=True)
class Modular:
    """A circuit with its modules. `rank` is each node's first place in the variable order."""

    circuit: Circuit
    roots: list[int]
    modules: set[int]
    rank: dict[int, int]


def find_modules(
    circuit: Circuit, roots: Sequence[int], order: Sequence[str], group_of: Mapping[str, int], widest: float
) -> Modular:
    """`widest` limits the events in a module."""
    present = {circuit.names[node] for node in circuit.under(roots) if circuit.kinds[node] == LEAF}
    events = [event for event in order if event in present]
    spans = _spans(circuit, roots, events, group_of)
    whole = _whole(circuit, roots, spans, widest)
    if bundles := _twins(circuit, roots, spans, whole, widest):
        circuit, roots = _bundled(circuit, roots, bundles)
        spans = _spans(circuit, roots, events, group_of)
        whole = _whole(circuit, roots, spans, widest)
    modules = {node for node in whole if circuit.kinds[node] != LEAF}
    place = {event: number for number, event in enumerate(events)}
    rank: dict[int, int] = {}
    for node in spans:
        args = circuit.args[node]
        rank[node] = min([rank[arg >> 1] for arg in args]) if args else place[circuit.names[node]]
    return Modular(circuit, list(roots), modules - {root >> 1 for root in roots}, rank)


def _spans(
    circuit: Circuit, roots: Sequence[int], events: Sequence[str], group_of: Mapping[str, int]
) -> dict[int, tuple[int, int]]:
    """The first and last place in the order of each node's events, and of the events that they depend on."""
    reach: dict[int | str, tuple[int, int]] = {}
    for place, event in enumerate(events):
        key = group_of.get(event, event)
        reach[key] = (reach[key][0] if key in reach else place, place)
    spans: dict[int, tuple[int, int]] = {}
    for node in circuit.under(roots):
        if circuit.kinds[node] == LEAF:
            spans[node] = reach[group_of.get(circuit.names[node], circuit.names[node])]
        else:
            firsts, lasts = zip(*[spans[arg >> 1] for arg in circuit.args[node]], strict=True)
            spans[node] = (min(firsts), max(lasts))
    return spans


def _whole(circuit: Circuit, roots: Sequence[int], spans: Mapping[int, tuple[int, int]], widest: float) -> set[int]:
    """The nodes through which alone all events of their span are reached.

    In a depth-first walk, every visit to anything under such a node falls between entering and leaving it.
    """
    entered: dict[int, int] = {}
    left: dict[int, int] = {}
    last_visit: dict[int, int] = {}
    leaves: dict[int, int] = {}
    leaves_met = date = 0
    stack = [root >> 1 for root in roots if root >> 1]
    while stack:
        node = stack.pop()
        date += 1
        if node < 0:
            left[-node] = last_visit[-node] = date
            leaves[-node] += leaves_met
        elif node in entered:
            last_visit[node] = date
        else:
            entered[node], leaves[node] = date, -leaves_met
            leaves_met += circuit.kinds[node] == LEAF
            stack.append(-node)
            stack.extend([arg >> 1 for arg in circuit.args[node]])
    whole = set()
    earliest, latest = dict(entered), dict(last_visit)
    for node, (first, last) in spans.items():
        below = [arg >> 1 for arg in circuit.args[node]]
        start = min([earliest[arg] for arg in below], default=entered[node])
        end = max([latest[arg] for arg in below], default=left[node])
        if entered[node] <= start and end <= left[node] and last - first + 1 == leaves[node] <= widest:
            whole.add(node)
        earliest[node], latest[node] = min(start, entered[node]), max(end, last_visit[node])
    return whole


def _bundled(circuit: Circuit, roots: Sequence[int], bundles: Mapping[int, list[int]]) -> tuple[Circuit, list[int]]:
    """The circuit with each bundle under a gate of its own."""
    bundled = Circuit()
    copies = {0: 0}
    made: dict[int, int] = {}

    def copy(literal: int) -> int:
        return copies[literal >> 1] ^ (literal & 1)

    def argument(literal: int) -> int:
        if literal not in bundles:
            return copy(literal)
        bundle = bundles[literal]
        if bundle[0] not in made:
            made[bundle[0]] = bundled.all_of(map(copy, bundle))
        return made[bundle[0]]

    for node in circuit.under(roots):
        if circuit.kinds[node] == LEAF:
            copies[node] = bundled.event(circuit.names[node])
        else:
            args = [argument(arg) for arg in circuit.args[node]]
            copies[node] = bundled.gate(circuit.kinds[node], args, circuit.quorum[node])
    return bundled, [copy(root) for root in roots]


def _twins(
    circuit: Circuit, roots: Sequence[int], spans: Mapping[int, tuple[int, int]], whole: set[int], widest: float
) -> dict[int, list[int]]:
    """For each literal, its bundle: the independent neighbours in the order that enter the same conjunctions."""
    parents: dict[int, list[int]] = {}
    barred = {root >> 1 for root in roots}
    for node in spans:
        for arg in circuit.args[node]:
            if arg >> 1 in whole:
                parents.setdefault(arg, []).append(node)
                if circuit.kinds[node] != AND or arg ^ 1 in parents:
                    barred.add(arg >> 1)
    runs: dict[tuple[int, ...], list[int]] = {}
    bundles = {}
    for literal in sorted(parents, key=lambda literal: spans[literal >> 1]):
        if literal >> 1 not in barred:
            first, last = spans[literal >> 1]
            key = tuple(parents[literal])
            run = runs.get(key)
            if not run or spans[run[-1] >> 1][1] + 1 != first or last - spans[run[0] >> 1][0] >= widest:
                run = runs[key] = []
            run.append(literal)
            bundles[literal] = run
    return {
        literal: run
        for literal, run in bundles.items()
        if len(run) > 1 and any(len(circuit.args[parent]) > len(run) for parent in parents[literal])
    }
