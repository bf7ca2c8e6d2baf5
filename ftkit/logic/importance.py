"""Importance factors, from the top's probability given each event and given its absence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ftkit.logic.evaluation import Evaluation
from ftkit.logic.laws import Laws
from ftkit.logic.sweeps import BIRNBAUM

Factors = dict[str, float | None]


def importance(
    evaluation: Evaluation, events: Iterable[str], group_of: Mapping[str, int], laws: Laws, monotone: bool
) -> dict[str, Factors]:
    found = evaluation.conditionals(laws, exact_differences=True)
    if monotone:
        np.maximum(found.given[BIRNBAUM], 0, out=found.given[BIRNBAUM])
    top = float(found.probability[0])
    given = found.given[:, :, 0].T.tolist()
    columns: dict[str, int] = {}
    factors = {}
    for event in events:
        v = evaluation.diagram.events.get(event)
        structural = (top, top, 0.0) if v is None else given[v]
        if event not in group_of:
            factors[event] = _factors(top, float(laws.p[laws.index[event], 0]), *structural)
            continue
        group = group_of[event]
        law = laws.joint[group]
        if event not in columns:
            columns.update((name, column) for column, name in enumerate(law.events))
        occurs, masses = law.patterns[:, columns[event]], law.probability[:, 0]
        p = min(float(masses[occurs].sum()), 1.0)
        if len(law.events) == 1 or group not in found.given_pattern:
            factors[event] = _factors(top, p, *structural)
            continue
        worth = found.given_pattern[group][:, 0]
        if_true, if_false = (
            _ratio(float(masses[side] @ worth[side]), float(masses[side].sum())) for side in (occurs, ~occurs)
        )
        birnbaum = None if if_true is None or if_false is None else if_true - if_false
        if v is not None and event in evaluation.lone and birnbaum is not None:
            birnbaum = structural[2]
        factors[event] = _factors(top, p, if_true, if_false, birnbaum)
    return factors


def _factors(top: float, p: float, if_true: float | None, if_false: float | None, birnbaum: float | None) -> Factors:
    criticality = None if birnbaum is None else _ratio(p * birnbaum, top)
    return {
        "probability": p,
        "birnbaum": birnbaum,
        "criticality": criticality,
        "diagnostic": _ratio(p * (if_true or 0.0), top),
        "fussell_vesely": criticality,
        "raw": _ratio(if_true, top),
        "rrw": _ratio(top, if_false),
    }


def _ratio(above: float | None, below: float | None) -> float | None:
    """None for 0 / 0."""
    if above is None or below is None or not (above or below):
        return None
    return above / below if below else math.copysign(math.inf, above)
