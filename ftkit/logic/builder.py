"""From formulas to structures: exact where the BDD fits its budget, and else bounded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ftkit.base.errors import LimitError, OptionError, did_you_mean
from ftkit.logic.bounding import brackets
from ftkit.logic.circuit import lower
from ftkit.logic.diagram import Diagram
from ftkit.logic.evaluation import Evaluation
from ftkit.logic.laws import Laws
from ftkit.logic.orders import ORDERS, written_order
from ftkit.logic.plans import Plan, Planner
from ftkit.logic.race import HEAD_START, Race
from ftkit.logic.structure import Structure
from ftkit.logic.table import node_budget
from ftkit.logic.written import WrittenTree
from ftkit.model.tree import Formula, Gate, Reference

_MOST_TOPS_APART = 32
# The pairs of nodes that one stage may visit, for each node of the budget and at the least.
_PATIENCE_PER_NODE = 2
_LEAST_PATIENCE = 20_000_000
_PATIENCE_FOR_GATES = 8_000_000


def build(
    gates: Mapping[str, Gate],
    targets: Sequence[Formula],
    *,
    constants: Mapping[str, bool],
    groups: Sequence[Sequence[str]],
    order: str,
    memory_mb: float,
    weights: Mapping[str, float] | None,
) -> list[Structure]:
    """A structure for each target. `groups` holds the events of each joint law that they will be evaluated under.

    `weights` are the events' probabilities, which guide the bounds. With None, a target that does not fit raises
    `LimitError` instead.
    """
    if order not in ORDERS:
        raise OptionError(f"unknown variable order '{order}'", hint=did_you_mean(order, ORDERS))
    builder = _Builder(WrittenTree(gates, targets, constants), groups, order, node_budget(memory_mb))
    tops = [number for number, target in enumerate(targets) if isinstance(target, Reference)]
    sequences = [number for number, target in enumerate(targets) if not isinstance(target, Reference)]
    batches = [tops] if order == "auto" and len(tops) > _MOST_TOPS_APART else [[top] for top in tops]
    builder.build([batch for batch in [*batches, sequences] if batch], weights)
    return [builder.structures[number] for number in range(len(targets))]


def gate_probabilities(
    gates: Mapping[str, Gate],
    names: Sequence[str],
    laws: Laws,
    *,
    constants: Mapping[str, bool],
    groups: Sequence[Sequence[str]],
    memory_mb: float,
) -> dict[str, float]:
    """The probability of each named gate or event under laws of one column, for as many as a short run allows."""
    tree = WrittenTree(gates, [Reference(name) for name in names], constants)
    builder = _Builder(tree, groups, "auto", node_budget(memory_mb))
    # The heaviest go first into the order, as a top would, and are the first to be given up.
    batch = sorted(range(len(names)), key=lambda number: -tree.weights[tree.roots[number]])
    while batch:
        race = Race(builder.planner(batch).plans("auto"), builder.limit, _PATIENCE_FOR_GATES)
        if solution := race.run(may_give_up=True):
            with suppress(LimitError):
                diagram = solution.forest.diagram(solution.edges)
                p = Evaluation(diagram, builder.group_of, laws.joint, builder.limit).probability(laws)[0]
                found = dict(zip(batch, p[:, 0].tolist(), strict=True))
                return {names[number]: found[number] for number in sorted(found)}
        heaviest = min(tree.weights[tree.roots[batch[0]]], 1e300)
        batch = [number for number in batch if tree.weights[tree.roots[number]] <= heaviest**0.75 / 2]
    return {}


class _Builder:
    """A batch is a list of targets, by number, that are built in one order and so share their gates' BDDs."""

    def __init__(self, tree: WrittenTree, groups: Sequence[Sequence[str]], order: str, limit: int) -> None:
        self.limit = limit
        self.group_of = {event: number for number, events in enumerate(groups) for event in events}
        self.structures: dict[int, Structure] = {}
        self._tree = tree
        self._order = order
        self._circuit, self._literals = lower(tree)
        self._patience = max(_PATIENCE_PER_NODE * limit, _LEAST_PATIENCE)

    def planner(self, batch: Sequence[int]) -> Planner:
        written_roots = [self._tree.roots[target] for target in batch]
        literals = [self._literals[target] for target in batch]
        return Planner(self._tree, written_roots, self._circuit, literals, self.group_of)

    def build(self, batches: Sequence[Sequence[int]], weights: Mapping[str, float] | None) -> None:
        """Targets that fail together are tried alone, and those that still fail are bounded."""
        for batch in batches:
            self._try(batch, self._patience / (1 if len(batch) == 1 else 4), may_give_up=len(batch) > 1)
            left = [target for target in batch if target not in self.structures]
            if len(left) > 1:
                self._try_each(left, stop_at_failure=weights is None)
                left = [target for target in left if target not in self.structures]
            if left and weights is None:
                raise LimitError("the BDD outgrew the memory budget", hint="Raise --memory.")
            if left and weights is not None:
                self._bound(left, weights)

    def _try_each(self, targets: Sequence[int], stop_at_failure: bool) -> None:
        """Each failure halves the patience for the next, so that hundreds of them take no longer than a few."""
        patience = float(self._patience)
        for target in targets:
            self._try([target], max(patience, 2 * HEAD_START), may_give_up=True)
            if target not in self.structures:
                if stop_at_failure:
                    return
                patience /= 2

    def _try(self, batch: Sequence[int], patience: float, may_give_up: bool) -> None:
        race = Race(self.planner(batch).plans(self._order), self.limit, patience)
        if solution := race.run(may_give_up):
            self._keep(batch, race.best, [[solution.forest.diagram([edge])] for edge in solution.edges])

    def _bound(self, batch: Sequence[int], weights: Mapping[str, float]) -> None:
        plans = self.planner(batch).plans_for_bounds(self._order)
        found = brackets([plan.program for plan in plans], weights, self.limit, self._patience)
        self._keep(batch, plans[0], [bracket.diagrams for bracket in found])

    def _keep(self, batch: Sequence[int], plan: Plan, diagrams: Sequence[Sequence[Diagram]]) -> None:
        place = {event: number for number, event in enumerate(plan.events)}
        for target, own in zip(batch, diagrams, strict=True):
            events = plan.events
            if len(batch) > 1:
                events = sorted(
                    written_order(self._tree, [self._tree.roots[target]], "as-written"), key=place.__getitem__
                )
            monotone = self._circuit.is_monotone(self._literals[target])
            self.structures[target] = Structure(own, events, plan.order, monotone, self.group_of, self.limit)
