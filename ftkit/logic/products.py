"""Cut sets and prime implicants for the result: their counts, the likeliest, and the classic approximations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count as naturals
from typing import Any

import numpy as np

from ftkit.logic import minimal
from ftkit.logic.diagram import Diagram
from ftkit.logic.family import written_out
from ftkit.logic.laws import Laws
from ftkit.logic.search import Choice, best_first
from ftkit.logic.weighting import Weighted, weighted

# A label's cost is minus the log of its weight, in whole units so that sums are exact and ties are ties.
_UNITS_PER_LOG = 2.0**40
_LOG_OF_ZERO = -1000.0
# A product that rounding leaves this little below the cut-off is kept.
_CUT_OFF_SLACK = 1e-10
# So many sets likelier than 1/2 make the min-cut upper bound 1 to the last digit.
_ENOUGH_LIKELY_SETS = 54


@dataclass(frozen=True)
class Products:
    diagram: Diagram
    monotone: bool
    group_of: Mapping[str, int]
    limit: int

    def document(
        self, primes: bool, laws: Laws, count: int, max_order: int | None, cut_off: float | None
    ) -> dict[str, Any]:
        """Raises `Full` where the sets outgrow the budget."""
        if primes and not self.monotone:
            family = written_out(*minimal.prime_implicants(self.diagram, self.limit))
        else:
            family = written_out(*minimal.minimal_cut_sets(self.diagram, self.monotone, self.limit))
        if max_order is not None:
            family = family.within(np.ones(2 * len(self.diagram.module_root), np.int64), max_order, self.limit)
        sets = weighted(family, self.diagram, self.group_of, laws, self.limit)
        if cut_off:
            budget = int((_CUT_OFF_SLACK - math.log(cut_off)) * _UNITS_PER_LOG)
            family = sets.family.within(_costs(sets), budget, self.limit)
            sets = replace(sets, family=family)
        by_size = family.counts_by_size()
        items = [self._item(sets, labels, primes) for labels in _likeliest(sets, count)]
        return {
            "count": sum(by_size),
            "by_order": by_size[1:] if len(by_size) > 1 else by_size,
            "rare_event": sets.family.total(sets.weights),
            "mcub": _min_cut_upper_bound(sets),
            "items": sorted(items, key=lambda item: -item["probability"]),
        }

    def _item(self, sets: Weighted, labels: list[int], primes: bool) -> dict[str, Any]:
        names = self.diagram.variables.names
        events = {names[origin >> 1]: not origin & 1 for origin in sets.origins[labels].tolist()}
        return {"events": events if primes else list(events), "probability": _probability(sets, labels)}


def _costs(sets: Weighted) -> Any:
    logs = np.log(sets.weights, out=np.full(len(sets.weights), _LOG_OF_ZERO), where=sets.weights > 0)
    return np.rint(-logs * _UNITS_PER_LOG).astype(np.int64)


def _probability(sets: Weighted, labels: list[int]) -> float:
    return float(math.prod(sets.weights[labels].tolist()))


def _likeliest(sets: Weighted, count: int) -> Iterator[list[int]]:
    family, costs = sets.family, _costs(sets)
    if family.root < 2:
        return iter([[]][: min(family.root, count)])
    extremes = family.cost_range(costs)

    def choices(node: int) -> list[Choice]:
        label, high, low = family.nodes[node, :3].tolist()
        taking = costs.item(label) + extremes.item(high, 0)
        leaving = extremes.item(low, 0) if low else math.inf
        options: list[Choice] = [(max(taking - leaving, 0), label, high if high > 1 else None)]
        if low:
            options.insert(taking <= leaving, (max(leaving - taking, 0), None, low))
        return options

    return best_first(family.root, choices, count)


def _min_cut_upper_bound(sets: Weighted) -> float:
    """1 - the product of 1 - p over all sets, from the series of log(1 - p): each term is one pass over the ZDD.

    The few sets too likely for the series to converge quickly are taken out of it.
    """
    likely, largest = [], 0.0
    for labels in _likeliest(sets, _ENOUGH_LIKELY_SETS + 1):
        if (chance := _probability(sets, labels)) <= 0.5:
            largest = chance
            break
        likely.append(chance)
    if len(likely) >= _ENOUGH_LIKELY_SETS or 1.0 in likely:
        return 1.0
    log_none = math.fsum(math.log1p(-chance) for chance in likely)
    for power in naturals(1):
        log_none -= (sets.family.total(sets.weights**power) - math.fsum(chance**power for chance in likely)) / power
        if largest**power < 1e-16 or log_none < -40:
            break
    return 0.0 - math.expm1(log_none)
