"""From formulas to structures: simplify, order, split into modules, and build within a budget."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ftkit.base.arrays import Ints
from ftkit.base.errors import LimitError, OptionError, did_you_mean
from ftkit.logic import packages
from ftkit.logic.circuit import lower
from ftkit.logic.diagram import Forest
from ftkit.logic.engine import Engine
from ftkit.logic.evaluation import Evaluation
from ftkit.logic.laws import Laws
from ftkit.logic.modules import find_modules
from ftkit.logic.orders import ORDERS, gathered, ordered_events
from ftkit.logic.program import Program, write_program
from ftkit.logic.simplify import simplify
from ftkit.logic.structure import Structure
from ftkit.logic.table import Full, node_budget
from ftkit.logic.written import WrittenTree
from ftkit.model.tree import Formula, Gate, Reference

_WIDEST_ALWAYS_ADJACENT = 4
_MOST_TOPS_APART = 32


def build(
    gates: Mapping[str, Gate],
    targets: Sequence[Formula],
    *,
    constants: Mapping[str, bool],
    groups: Sequence[Sequence[str]],
    order: str,
    memory_mb: float,
    weights: Mapping[str, float],
) -> list[Structure]:
    """A structure for each target. `groups` holds the events of each joint law that they will be evaluated under."""
    if order not in ORDERS:
        raise OptionError(f"unknown variable order '{order}'", hint=did_you_mean(order, ORDERS))
    builder = _Builder(WrittenTree(gates, targets, constants), groups, order, node_budget(memory_mb))
    tops = [number for number, target in enumerate(targets) if isinstance(target, Reference)]
    others = [number for number, target in enumerate(targets) if not isinstance(target, Reference)]
    batches = [tops] if order == "auto" and len(tops) > _MOST_TOPS_APART else [[top] for top in tops]
    structures: dict[int, Structure] = {}
    for batch in filter(None, [*batches, others]):
        structures.update(zip(batch, builder.structures(batch), strict=True))
    return [structures[number] for number in range(len(targets))]


def gate_probabilities(
    gates: Mapping[str, Gate],
    names: Sequence[str],
    laws: Laws,
    *,
    constants: Mapping[str, bool],
    groups: Sequence[Sequence[str]],
    memory_mb: float,
) -> dict[str, float]:
    builder = _Builder(
        WrittenTree(gates, [Reference(n) for n in names], constants), groups, "auto", node_budget(memory_mb)
    )
    with suppress(Full, LimitError):
        _, forest, edges = builder.solve(range(len(names)))
        p = Evaluation(forest.diagram(edges), builder.group_of, laws.joint, builder.limit).probability(laws)[0]
        return dict(zip(names, p[:, 0].tolist(), strict=True))
    return {}


@dataclass(frozen=True)
class Plan:
    order: str
    events: list[str]
    program: Program


class _Builder:
    def __init__(self, tree: WrittenTree, groups: Sequence[Sequence[str]], order: str, limit: int) -> None:
        self.tree, self.order, self.limit = tree, order, limit
        self.circuit, self.literals = lower(tree)
        self.group_of = {event: number for number, events in enumerate(groups) for event in events}

    def structures(self, batch: Sequence[int]) -> list[Structure]:
        plan, forest, edges = self.solve(batch)
        place = {event: number for number, event in enumerate(plan.events)}
        structures = []
        for target, edge in zip(batch, edges.tolist(), strict=True):
            events = sorted(ordered_events(self.tree, [self.tree.roots[target]], "as-written"), key=place.__getitem__)
            monotone = self.circuit.is_monotone(self.literals[target])
            structures.append(
                Structure([forest.diagram([edge])], events, plan.order, monotone, self.group_of, self.limit)
            )
        return structures

    def solve(self, batch: Sequence[int]) -> tuple[Plan, Forest, Ints]:
        circuit, roots = simplify(self.circuit, [self.literals[target] for target in batch])
        first = True
        for budget in (1e6, 1e7, math.inf):
            for order in ORDERS[1:] if self.order == "auto" else [self.order]:
                events = ordered_events(self.tree, [self.tree.roots[target] for target in batch], order)
                sizes = Counter(self.group_of.get(event) for event in events)
                small = {e: g for e, g in self.group_of.items() if sizes[g] <= _WIDEST_ALWAYS_ADJACENT}
                for together in [self.group_of, small][: 1 + (len(small) < len(self.group_of))]:
                    placed = gathered(events, together)
                    plan = Plan(
                        order, placed, write_program(find_modules(circuit, roots, placed, self.group_of, math.inf))
                    )
                    if first and self.limit >= packages.MOST_NODES:
                        first = False
                        with suppress(Full):
                            return plan, *packages.run_in_package(plan.program)
                    engine = Engine(plan.program, self.limit)
                    with suppress(Full):
                        while not engine.done and engine.work < budget:
                            engine.advance()
                    if engine.done:
                        return plan, engine.forest(), engine.edges(plan.program.results)
        raise LimitError("the BDD outgrew the memory budget", hint="Raise --memory.")
