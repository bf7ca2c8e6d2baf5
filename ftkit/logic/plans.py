"""The ways in which a batch of targets may be built: a variable order, and the program that follows from it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ftkit.logic.circuit import Circuit
from ftkit.logic.modules import find_modules
from ftkit.logic.orders import RIVALS_OF_WDFLM, gathered, ordered_events
from ftkit.logic.program import Program, write_program
from ftkit.logic.simplify import simplify
from ftkit.logic.written import WrittenTree

_WIDEST_ALWAYS_ADJACENT = 4
# Larger modules might not fit either, and only an exact one can stand as a variable.
_WIDEST_MODULE_IN_BOUNDS = 64


@dataclass(frozen=True)
class Plan:
    order: str
    events: list[str]
    program: Program


class Planner:
    """The targets are given both as roots of the tree and as literals of its circuit."""

    def __init__(
        self,
        tree: WrittenTree,
        written_roots: Sequence[int],
        circuit: Circuit,
        roots: Sequence[int],
        group_of: Mapping[str, int],
    ) -> None:
        self._tree = tree
        self._written_roots = written_roots
        self._circuit, self._roots = simplify(circuit, roots)
        self._group_of = group_of

    def plans(self, order: str) -> Iterator[Plan]:
        """The preferred plan, then its rivals: other orders under "auto", and each with wide groups left apart."""
        tried: list[list[str]] = []
        for name in _candidates(order):
            events = self._events(name)
            for placed in (gathered(events, self._group_of), gathered(events, self._narrow_groups(events))):
                if placed not in tried:
                    tried.append(placed)
                    yield self._plan(name, placed, math.inf)

    def plans_for_bounds(self, order: str) -> list[Plan]:
        return [
            self._plan(name, gathered(self._events(name), self._group_of), _WIDEST_MODULE_IN_BOUNDS)
            for name in _candidates(order)
        ]

    def _plan(self, order: str, events: list[str], widest_module: float) -> Plan:
        modular = find_modules(self._circuit, self._roots, events, self._group_of, widest_module)
        return Plan(order, events, write_program(modular))

    def _events(self, order: str) -> list[str]:
        return ordered_events(order, self._tree, self._written_roots, self._circuit, self._roots)

    def _narrow_groups(self, events: Sequence[str]) -> dict[str, int]:
        group_of = {event: self._group_of[event] for event in events if event in self._group_of}
        sizes = Counter(group_of.values())
        return {event: group for event, group in group_of.items() if sizes[group] <= _WIDEST_ALWAYS_ADJACENT}


def _candidates(order: str) -> tuple[str, ...]:
    return ("wdflm", *RIVALS_OF_WDFLM) if order == "auto" else (order,)
