"""A target's curves at their finest, and the density of its failure time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftkit.base.arrays import Floats
from ftkit.report.document import Document, Target, kind_of

_MOST_BINS = 100
# Below this share of the curve's height, a fall is taken for rounding.
_ROUNDING = 1e-9


class Series(NamedTuple):
    """`samples` is the fewest plain histories of any sampled group behind the curve; 0 for none, or weighted ones."""

    times: Floats
    part: Document
    samples: int

    @property
    def probability(self) -> Floats:
        return np.array(self.part["probability"], dtype=float)

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.probability) or np.ptp(np.array(self.part["interval_95"], dtype=float), axis=0).any())

    @property
    def falls(self) -> bool:
        return bool((np.diff(self.probability) < -_ROUNDING * self.probability.max()).any())


class Density(NamedTuple):
    """The mean slope between each two edges, and an upper limit on its standard error."""

    edges: Floats
    value: Floats
    error: Floats
    kind: str


def own_series(document: Document, part: Document) -> Series:
    samples = min(filter(None, (group["samples"] for group in document["groups"])), default=0)
    return _series(document, document["times"], part, samples)


def finest_series(document: Document, target: Target) -> Series:
    return _audited(document, target, "curves") or own_series(document, target.part)


def series_without_dependence(document: Document, target: Target) -> Series | None:
    return _audited(document, target, "without_dependence")


def _audited(document: Document, target: Target, key: str) -> Series | None:
    curves = document.get("audit", {}).get(key)
    part = target.within(curves)
    return _series(document, curves["times"], part, curves["samples"]) if part else None


def _series(document: Document, times: list[float], part: Document, samples: int) -> Series:
    is_weighted = "rel_error" in document["provenance"]["options"]
    return Series(np.array(times, dtype=float), part, 0 if is_weighted else samples)


def never_recovers(document: Document, target: Target) -> bool:
    """Whether it is established that the target, once true, stays true."""
    known = target.role == "top" and target.name in document.get("audit", {}).get("never_recover", ())
    return known or bool(target.part.get("unreliability", {}).get("equals_probability"))


def failure_series(document: Document, target: Target) -> tuple[Series, bool]:
    """The curve whose slope comes nearest to the density of the first failure's time, and whether it is just that."""
    if never_recovers(document, target):
        return finest_series(document, target), True
    if "unreliability" in target.part:
        return own_series(document, target.part["unreliability"]), True
    return finest_series(document, target), False


def finest_measures(document: Document) -> tuple[list[float], Document]:
    """The times, and each measure's means at them."""
    curves = document.get("audit", {}).get("curves") or document
    return curves["times"], curves.get("measures", {})


def density(series: Series, is_cumulative: bool) -> Density | None:
    """None for bounds, and for a curve that falls. `is_cumulative` says that no history leaves what it counts."""
    kind = kind_of(series.part)
    recovers = series.falls and not is_cumulative
    if kind == "bounded" or recovers or len(series.times) < 3 or not np.ptp(series.probability):
        return None
    last = len(series.times) - 1
    at = np.unique([*range(0, last, -(-last // _MOST_BINS)), last])
    edges, gain = series.times[at], np.diff(series.probability[at])

    def at_both_ends(key: str) -> Floats:
        errors = np.array(series.part.get(key) or np.zeros(last + 1), dtype=float)[at]
        return np.asarray(errors[:-1] + errors[1:])

    # However the two ends are correlated, their errors can at most add.
    error = at_both_ends("std_error")
    if is_cumulative and series.samples:
        # No worse than counting the histories that fail within the bin.
        counted = np.sqrt((np.abs(gain) + 1 / series.samples) / series.samples)
        error = np.minimum(error, counted + at_both_ends("numerical_error"))
    widths = np.diff(edges)
    if not (widths > 0).all():
        raise ValueError("its times do not increase")
    return Density(edges, gain / widths, error / widths, kind)
