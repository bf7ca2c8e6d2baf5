"""Mean unavailability over the mission, and its safety integrity level."""

from __future__ import annotations

from typing import Any

import numpy as np

from ftkit.analysis.breaks import expression_breaks, group_breaks
from ftkit.analysis.estimate import estimate
from ftkit.analysis.quadrature import mission_average
from ftkit.analysis.quantity import Path
from ftkit.analysis.study import Study
from ftkit.base.arrays import Floats
from ftkit.model.expr import COMPARISONS, find, processes_read

# The low-demand bands of IEC 61508-1: each level needs a mean below its limit.
_BANDS = ((1e-4, "SIL 4"), (1e-3, "SIL 3"), (1e-2, "SIL 2"), (1e-1, "SIL 1"))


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
    conditions = [root for group in study.groups for root in find(group.events.values(), *COMPARISONS)]
    timed = [*study.static_events.values(), *(root for root in conditions if not processes_read([root]))]
    breaks = np.concatenate(
        [expression_breaks(study.model, mission, timed), *(group_breaks(study, group) for group in study.groups)]
    )
    average = mission_average(curves, mission, breaks, *effort)
    parts: dict[Path, dict[str, Any]] = {}
    for path, mean, error in zip(paths, average.value.tolist(), average.error.tolist(), strict=True):
        # The band is that of the mean's upper end, so that error never earns a better one.
        parts[path] = {"mean": mean, "error": error, "sil_band": sil_band(mean + 2 * error)}
        if sil_band(mean) != parts[path]["sil_band"]:
            study.warnings.append(
                f"the mean unavailability of {path[1]} is too near a SIL limit to tell; the worse is given"
            )
    return parts
