"""Mean unavailability over the mission, and its safety integrity level."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ftkit.analysis.estimate import estimate
from ftkit.analysis.quadrature import mission_average
from ftkit.analysis.quantity import Path
from ftkit.analysis.study import Study
from ftkit.base.arrays import Floats
from ftkit.base.errors import LimitError
from ftkit.model.evaluate import evaluate
from ftkit.model.expr import Expr, find

# The low-demand bands of IEC 61508-1: each level needs a mean below its limit.
_BANDS = ((1e-4, "SIL 4"), (1e-3, "SIL 3"), (1e-2, "SIL 2"), (1e-1, "SIL 1"))
_MOST_TESTS = 100_000


def sil_band(mean: float) -> str:
    return next((band for limit, band in _BANDS if mean < limit), "no SIL")


def mean_unavailabilities(study: Study) -> dict[Path, dict[str, Any]]:
    paths = [("tops", name) for name in study.tops]
    mission = float(study.times[-1])

    def curves(times: Floats) -> tuple[Floats, Floats]:
        # The mission's end stays, so that every pass sees the same histories.
        found = estimate(study.varied(times=tuple(np.union1d(times, [mission]).tolist()), mission_time=None))
        parts = [found.curves[path] for path in paths]
        return (
            np.array([part.probability[: len(times)] for part in parts]),
            np.array([part.std_error[: len(times)] for part in parts]),
        )

    if not paths:
        return {}
    effort = (1e-4, 2000, 3) if study.groups else (1e-8, max(1000, 4_000_000 // (1 + len(study.events))), 12)
    average = mission_average(curves, mission, _test_times(study, mission), *effort)
    parts: dict[Path, dict[str, Any]] = {}
    for path, mean, error in zip(paths, average.value.tolist(), average.error.tolist(), strict=True):
        # The band is that of the mean's upper end, so that error never earns a better one.
        parts[path] = {"mean": mean, "error": error, "sil_band": sil_band(mean + 2 * error)}
        if sil_band(mean) != parts[path]["sil_band"]:
            study.warnings.append(
                f"the mean unavailability of {path[1]} is too near a SIL limit to tell; the worse is given"
            )
    return parts


def _test_times(study: Study, mission: float) -> Iterator[float]:
    """The instants of periodic tests and inspections, at which a curve may jump."""

    def value(root: Expr) -> float:
        return float(np.ravel(evaluate(root, study.bindings))[-1])

    series = set()
    roots = [*study.static_events.values(), *(definition.value for definition in study.model.parameters.values())]
    for node in find(roots, "periodic_test"):
        period, first = (value(arg) for arg in (node.args[3:5] if len(node.args) == 11 else node.args[-3:-1]))
        series.add((first, period))
        if len(node.args) == 11:
            series.add((first + value(node.args[6]), period))
    for group in study.groups:
        periods = [t.expression for process in group.processes for t in process.transitions if t.trigger == "every"]
        series |= {(0.0, value(root)) for root in periods if not find([root], "state", "variable", "time", "draw")}
    series = {(first, period) for first, period in series if 0 < period < np.inf and first < mission}
    if sum((mission - first) / period for first, period in series) > _MOST_TESTS:
        raise LimitError(
            f"--sil follows each periodic test, and the mission has more than the limit of {_MOST_TESTS:,}"
        )
    for first, period in sorted(series):
        yield from np.arange(first, mission, period).tolist()
