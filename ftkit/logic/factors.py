"""The probability that some events have given values, as a product of independent factors."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ftkit.logic.laws import Laws


class Factors:
    """For laws of one column."""

    def __init__(self, group_of: Mapping[str, int], laws: Laws) -> None:
        self._group_of = group_of
        self._laws = laws
        self._packed: dict[int, dict[str, Any]] = {}
        self._known: dict[tuple[tuple[str, bool], ...], float] = {}

    def of(self, events: Mapping[str, bool]) -> list[dict[str, Any]]:
        """One factor for each independent event and for each group."""
        parts: dict[int | str, dict[str, bool]] = {}
        for event, value in events.items():
            parts.setdefault(self._group_of.get(event, event), {})[event] = value
        return [
            {"events": part, "probability": self._chance(key, part), "group": None if isinstance(key, str) else key}
            for key, part in parts.items()
        ]

    def _chance(self, key: int | str, events: dict[str, bool]) -> float:
        laws = self._laws
        if isinstance(key, str):
            return float((laws.p if events[key] else laws.q).item(laws.index[key], 0))
        if (values := tuple(events.items())) not in self._known:
            law = laws.joint[key]
            if key not in self._packed:
                self._packed[key] = dict(zip(law.events, np.packbits(law.patterns, axis=0).T.copy(), strict=True))
            columns = [self._packed[key][event] if value else ~self._packed[key][event] for event, value in values]
            agrees = np.unpackbits(np.bitwise_and.reduce(columns), count=len(law.patterns)).view(bool)
            self._known[values] = min(float(law.probability[agrees, 0].sum()), 1.0)
        return self._known[values]


def product(factors: list[dict[str, Any]]) -> float:
    return float(math.prod(factor["probability"] for factor in factors))
