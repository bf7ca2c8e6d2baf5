"""Fits tilts to the evidence of weighted histories: the cross-entropy estimate, kept only where it is significant."""

from __future__ import annotations

from typing import Any

import numpy as np

from ftkit.base.arrays import Floats
from ftkit.dynamics.monte_carlo.kernel.layout import TAIL_BINS, TIME_BINS
from ftkit.dynamics.monte_carlo.rare.design import EXTRA, SCALE, Space

# A departure from the coarser fit needs this Poisson deviance to count at all, and more to count in full.
_SIGNIFICANT = 4.0
_LEAST_SCALE = 0.01
_HEDGE, _DETOUR, _SPILL_LATER, _SPILL_EARLIER = 0.3, 0.3, 0.7, 0.15
_ROW, _BIN = 0, 1


def fit(space: Space, evidence: Any, mission: float) -> tuple[Floats, Floats, Floats]:
    """Three tilts: the best, a looser form of it, and a broad one that depends on the time left alone.

    What is never sampled is never learned, and would be missing from the estimate with no sign in its error.
    So the last two give every step off the known routes a fair chance.
    """
    plain = space.plain_tilts(len(evidence))
    by_time = _refined(_refined(plain, evidence, (_ROW, _BIN)), evidence, (_ROW,))
    by_mode = _refined(by_time, evidence, (_BIN,))
    best = _refined(by_mode, evidence, ())
    loose = np.maximum(_blurred(space, best), _HEDGE * by_mode)
    loose[..., SCALE] **= 0.5
    floor = _floor(space, best, evidence, mission)
    loose[..., EXTRA] += floor
    broad = _blurred(space, by_time)
    broad[..., SCALE] = 1
    broad[..., EXTRA] += floor / 2
    return best, loose, broad


def _blurred(space: Space, tilts: Floats) -> Floats:
    """Each time bin gets at least a part of what its neighbours have, and so does each bin of a tail."""
    blurred = tilts.copy()
    deeper = np.flatnonzero(np.arange(space.options - space.tails) % TAIL_BINS) + space.tails
    blurred[:, :, deeper - 1, EXTRA] = np.maximum(tilts[:, :, deeper - 1, EXTRA], tilts[:, :, deeper, EXTRA])
    for later in range(1, TIME_BINS):
        blurred[:, later] = np.maximum(blurred[:, later], blurred[:, later - 1] * _SPILL_LATER)
    for earlier in range(TIME_BINS - 2, -1, -1):
        blurred[:, earlier] = np.maximum(blurred[:, earlier], blurred[:, earlier + 1] * _SPILL_EARLIER)
    return blurred


def _floor(space: Space, best: Floats, evidence: Any, mission: float) -> Floats:
    """Extra for unusual options: a share of all that happens in a mode, but at most about one detour per history."""
    floor = np.zeros(best.shape[:-1])
    is_unusual = space.marks != 0
    span, plain = (evidence[name].sum(_BIN, keepdims=True) for name in ("span", "expected"))
    rates, choices = slice(0, space.rates), slice(space.rates, None)
    with np.errstate(all="ignore"):
        pace = np.nan_to_num(plain / span) * best[..., SCALE] + best[..., EXTRA] * (span > 0)
        time_left = mission / 2.0 ** np.arange(TIME_BINS)[:, None]
        most = 1 / (span[..., rates].max(-1, keepdims=True, initial=0) * max(len(span) / 8, 1))
        floor[..., rates] = np.minimum(pace[..., rates].sum(-1, keepdims=True) + 1 / time_left, most)
        floor[..., rates] /= max(is_unusual[rates].sum(), 1) ** 0.75
        floor[..., choices] = 1 / np.maximum(span[..., choices].sum(_ROW), 1)
    # A draw is spread over the whole of a tail, but only if that tail has been seen to matter.
    depths = evidence["taken"][..., space.tails :].sum((_ROW, _BIN)), plain[..., space.tails :].sum((_ROW, _BIN))
    taken, expected = ((depth * is_unusual[space.tails :]).reshape(-1, TAIL_BINS).sum(1) for depth in depths)
    floor[..., space.tails :] *= np.repeat(taken > 1.5 * expected, TAIL_BINS) * 8 / TAIL_BINS
    detours: Floats = _DETOUR * floor * is_unusual
    return detours


def _refined(tilts: Floats, evidence: Any, pooled: tuple[int, ...]) -> Floats:
    """Adjust the tilts so that they expect what was seen, in each group of contexts that differ only along `pooled`."""

    def total(values: Floats) -> Floats:
        summed: Floats = values.sum(pooled, keepdims=True)
        return summed

    scale, extra = tilts[..., SCALE], tilts[..., EXTRA]
    taken, plain, span = (total(evidence[name]) for name in ("taken", "expected", "span"))
    scaled, added = total(scale * evidence["expected"]), total(extra * evidence["span"])
    with np.errstate(all="ignore"):
        goal = _goal(
            taken, scaled + added, total(evidence["taken_squares"]) / taken, total(evidence["span_squares"]) / span
        )
        # Less than the model's own rate is a matter of scale, and more is a matter of an extra rate.
        restored = np.clip((goal - added - scaled) / (plain - scaled), 0, 1)
        restored = np.where(plain > scaled, restored, 0.0)
        new_scale = np.where(goal < scaled, scale * goal / scaled, scale + (1 - scale) * restored)
        wanted = np.maximum(goal - scaled - restored * (plain - scaled), 0)
        # An extra rate keeps its shape, unless that would magnify the noise in a small one.
        factor = np.where(added > 0, np.minimum(wanted / added, 8.0), 1.0)
        new_extra = extra * factor + np.maximum(wanted - added * factor, 0) / span
    is_seen = (span > 0) & np.isfinite(goal)
    return np.stack(
        [np.where(is_seen, np.maximum(new_scale, _LEAST_SCALE), scale), np.where(is_seen, new_extra, extra)], -1
    )


def _goal(taken: Floats, expected: Floats, taken_unit: Floats, span_unit: Floats) -> Floats:
    """The count to aim at. Each unit is the typical weight of one history behind that sum."""
    is_more = taken > expected
    unit = np.where(is_more, taken_unit, span_unit)
    # Half a history more than was seen, so that what was merely not seen is not ruled out.
    taken = np.where(is_more, taken, np.minimum(taken + unit / 2, expected))
    deviance = 2 * (taken * np.log(taken / np.maximum(expected, 1e-300)) - taken + expected) / unit
    trust = np.where(deviance > _SIGNIFICANT, 1 - (_SIGNIFICANT / deviance) ** 2, 0.0)
    goal: Floats = np.where(trust > 0, expected + trust * (taken - expected), expected)
    return goal
