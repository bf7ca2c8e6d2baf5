"""A target's Boolean function, and all that can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftkit.base.arrays import Floats
from ftkit.base.errors import LimitError
from ftkit.logic.counting import path_counts
from ftkit.logic.diagram import Diagram
from ftkit.logic.drawing import drawing
from ftkit.logic.evaluation import Evaluation
from ftkit.logic.factors import Factors, product
from ftkit.logic.importance import importance
from ftkit.logic.laws import Laws
from ftkit.logic.paths import likeliest_paths
from ftkit.logic.products import Products
from ftkit.logic.sweeps import BIRNBAUM
from ftkit.logic.table import Full


class Structure:
    """Holds one diagram, or two whose functions lie below and above the target's where that did not fit.

    Methods that list or rank take laws of one column. docs/methods/logic.md defines what they give.
    """

    def __init__(
        self,
        diagrams: Sequence[Diagram],
        variable_order: Sequence[str],
        order: str,
        monotone: bool,
        group_of: Mapping[str, int],
        limit: int,
    ) -> None:
        self.variable_order = tuple(variable_order)
        self.order = order
        self.monotone = monotone
        self.exact = len(diagrams) == 1
        self.node_count = sum(len(diagram) - 2 for diagram in diagrams)
        self._diagrams = diagrams
        self._group_of = group_of
        self._limit = limit
        self._evaluations: dict[Diagram, Evaluation] = {}

    def bounds(self, laws: Laws) -> tuple[Floats, Floats]:
        found = [self._evaluation(laws, diagram).probability(laws)[0][0] for diagram in self._diagrams]
        return np.minimum(found[0], found[-1]), np.maximum(found[0], found[-1])

    def probability(self, laws: Laws) -> tuple[Floats, Floats]:
        """P and 1 - P, each to full relative accuracy."""
        p, q = self._evaluation(laws, self._diagram).probability(laws)
        return p[0], q[0]

    def conditionals(self, laws: Laws) -> list[Floats | None]:
        """For each joint law, the top's probability given each pattern, or None where the top does not read it."""
        if not any(event in self._group_of for event in self._diagram.events):
            return [None] * len(laws.joint)
        given_pattern = self._evaluation(laws, self._diagram).conditionals(laws).given_pattern
        return [given_pattern.get(group) for group in range(len(laws.joint))]

    def birnbaum(self, laws: Laws) -> tuple[tuple[str, ...], Floats]:
        """The independent events, and the derivative of the top's probability in each one's, [event, column]."""
        evaluation = self._evaluation(laws, self._diagram)
        names = tuple(event for event in self.variable_order if event not in self._group_of)
        given = evaluation.conditionals(laws, exact_differences=True).given
        factors = np.vstack([given[BIRNBAUM], np.zeros(laws.columns)])
        return names, factors[[evaluation.independent.get(name, -1) for name in names]]

    def importance(self, laws: Laws) -> dict[str, dict[str, float | None]]:
        evaluation = self._evaluation(laws, self._diagram)
        return importance(evaluation, self.variable_order, self._group_of, laws, self.monotone)

    def paths(self, laws: Laws, count: int) -> dict[str, Any]:
        diagram, factors = self._diagram, Factors(self._group_of, laws)
        paths, complete = likeliest_paths(diagram, self._group_of, laws, count)
        items: list[dict[str, Any]] = []
        for path in paths:
            events = {str(diagram.variables.names[v]): value for v, value in path}
            parts = factors.of(events)
            items.append({"events": events, "probability": product(parts), "factors": parts})
        items.sort(key=lambda item: -item["probability"])
        failures, successes = path_counts(diagram)
        top = float(self.probability(laws)[0][0])
        coverage = min(math.fsum(item["probability"] for item in items) / top, 1.0) if top else None
        document = {"failure_count": failures, "success_count": successes, "coverage": coverage, "items": items}
        return document if complete else document | {"complete": False}

    def cut_sets(
        self, laws: Laws, count: int, max_order: int | None = None, cut_off: float | None = None
    ) -> dict[str, Any]:
        return self._products(False, laws, count, max_order, cut_off)

    def prime_implicants(
        self, laws: Laws, count: int, max_order: int | None = None, cut_off: float | None = None
    ) -> dict[str, Any]:
        return self._products(True, laws, count, max_order, cut_off)

    def _products(
        self, primes: bool, laws: Laws, count: int, max_order: int | None, cut_off: float | None
    ) -> dict[str, Any]:
        products = Products(self._diagram, self.monotone, self._group_of, self._limit)
        try:
            return products.document(primes, laws, count, max_order, cut_off)
        except (Full, MemoryError):
            raise LimitError(
                f"the {'prime implicants' if primes else 'minimal cut sets'} outgrew the memory budget",
                hint="Raise --memory. With a cut-off or dependent events, a lower --max-order helps too.",
            ) from None

    def drawing(self, max_nodes: int) -> dict[str, Any] | None:
        return drawing(self._diagram, max_nodes) if self.exact else None

    @property
    def _diagram(self) -> Diagram:
        if not self.exact:
            raise LimitError("the BDD outgrew the memory budget, so only bounds are known", hint="Raise --memory.")
        return self._diagrams[0]

    def _evaluation(self, laws: Laws, diagram: Diagram) -> Evaluation:
        evaluation = self._evaluations.get(diagram)
        if evaluation is None or not evaluation.suits(laws.joint):
            evaluation = self._evaluations[diagram] = Evaluation(diagram, self._group_of, laws.joint, self._limit)
        return evaluation
