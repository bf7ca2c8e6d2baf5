"""One run through the mission at one resolution."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftkit.base.arrays import Bools, Floats
from ftkit.base.errors import ModelError
from ftkit.base.progress import progress
from ftkit.dynamics import checks
from ftkit.dynamics.discrete import distinct_patterns
from ftkit.dynamics.finite_volume.firing import Firing
from ftkit.dynamics.finite_volume.jumps import Doubts, Jumps
from ftkit.dynamics.finite_volume.mesh import remap
from ftkit.dynamics.finite_volume.modes import Modes
from ftkit.dynamics.finite_volume.parcels import Parcels
from ftkit.dynamics.finite_volume.surfaces import Survey, check_defined, flip
from ftkit.dynamics.finite_volume.transport import Transport
from ftkit.dynamics.instants import Instant
from ftkit.dynamics.reduction import Rule

# The greatest product of a rate and the step, before the step is divided.
_HAZARD_PER_STEP = 1.6
_NEAR = 1 / 500
# No step ends for an atom that is this much lighter than another, before the step is divided.
_LIGHT_ATOM = 0.01


class Resolution(NamedTuple):
    """Between two instants the steps are equal and at most `step`, and each is then cut in `division` parts.

    If `adapts`, they are shortened where rates are high.
    """

    cells: int
    step: float
    division: int
    adapts: bool = True

    def finer(self) -> Resolution:
        return self._replace(cells=2 * self.cells, division=2 * self.division)


@dataclass
class Run:
    """`occupancy` is [mode, time], and `measures` is [measure, time] followed by a column of time averages."""

    resolution: Resolution
    occupancy: Floats
    measures: Floats
    doubts: Doubts
    counts: Mapping[str, int]
    greatest_hazard: float
    work: float


class March:
    def __init__(self, modes: Modes, resolution: Resolution, is_hasty: bool) -> None:
        """A hasty march gives up as soon as its pace foretells that it would pass the budget."""
        self._modes = modes
        self._system = modes.system
        self._resolution = resolution
        self._is_hasty = is_hasty
        self._firing = Firing(modes, resolution.cells)
        self._doubts = Doubts()
        self._transport = Transport(self._firing, max(1e-5 / resolution.division**4, 1e-11))
        self._jumps = Jumps(self._firing, self._doubts, 1e-5 / resolution.division**3)
        self._pace = self._greatest_hazard = 0.0
        self._arrival = self._clear = math.inf
        self._counts = {"steps": 0, "parcels": 1}
        self._spare_steps = 20 * resolution.division
        self._last_work = deque([0.0], maxlen=4)
        self._area = np.zeros(len(self._system.reduced.measures))
        self._seen: list[tuple[Floats, Floats]] = []

    def run(self, stops: Sequence[Instant]) -> Run:
        spent, horizon = self._modes.budget.spent, stops[-1].time
        parcels = Parcels.points(np.zeros(1, np.intp), len(self._system.coordinates))
        for action in self._system.starts:
            parcels = self._remap(Parcels.join(self._firing.fire(action, parcels)).without_dust())
        parcels = self._stop(parcels, stops[0], is_first=True)
        with progress("Solving by finite volumes", horizon, "h") as advance:
            for before, stop in itertools.pairwise(stops):
                time = before.time
                while time < stop.time:
                    parcels, end = self._step(parcels, time, before.time, stop.time, horizon)
                    advance(end - time)
                    time = end
                    parcels = self._stop(parcels, stop if time == stop.time else Instant(time, frozenset(), 0, 0))
        if self._system.random:
            self._jumps.rates(parcels)
        occupancy = np.zeros((self._modes.count, len(self._seen)))
        for column, (masses, _) in enumerate(self._seen):
            occupancy[: len(masses), column] = masses
        means = [means for _, means in self._seen]
        measures = np.array([*means, self._area / horizon if horizon else means[-1]]).T
        work = self._modes.budget.spent - spent
        return Run(self._resolution, occupancy, measures, self._doubts, self._counts, self._greatest_hazard, work)

    def _remap(self, parcels: Parcels) -> Parcels:
        if parcels.size == 1 and not parcels.cov.any():
            return parcels
        if self._system.matters:
            parcels.flatten(self._modes.run(self._system.matters, parcels))
        parcels = remap(parcels, self._resolution.cells, self._modes.count, self._modes.budget)
        self._counts["parcels"] = max(self._counts["parcels"], parcels.size)
        return parcels

    def _step(self, parcels: Parcels, time: float, start: float, stop: float, horizon: float) -> tuple[Parcels, float]:
        """Half the flow, the jumps, the other half, and the remap. Returns the parcels and the time reached."""
        firing, budget = self._firing, self._modes.budget
        spent, earned = budget.spent, firing.earned.copy()
        gauges = self._gauges(parcels, time)
        features = self._feature_pace(parcels)
        self._pace = max(self._pace, features)
        while True:
            end = self._end(time, stop, self._longest(stop - start))
            step = end - time
            moved = self._transport.advance(parcels.copy(), time + step / 2, step / 2, self._clear > step / 2)
            moved, pace = self._jumps.apply(moved, step)
            self._pace = max(pace, features, self._feature_pace(moved))
            if not self._resolution.adapts or self._pace * step * self._resolution.division <= 2 * _HAZARD_PER_STEP:
                break
            firing.earned[:] = earned
        self._greatest_hazard = max(self._greatest_hazard, self._pace * step)
        parcels = self._transport.advance(moved.without_dust(), end, step / 2)
        if split := len(self._area):
            gauges = (gauges + self._gauges(parcels, end)) * (step / 2)
            firing.earned[:, 0] += gauges[split:]
            self._area += gauges[:split] + (earned + firing.earned)[:, 0] * (step / 2)
        parcels = self._remap(parcels)
        self._counts["steps"] += 1
        self._last_work.append(budget.spent - spent)
        if self._is_hasty or self._counts["steps"] % 64 == 0:
            steps = (horizon - end) / self._longest(horizon)
            budget.expect(min(self._last_work) * steps / (1.5 if self._is_hasty else 10))
        return parcels, end

    def _longest(self, interval: float) -> float:
        step = self._resolution.step
        if self._resolution.adapts and self._pace * step > _HAZARD_PER_STEP:
            step = _HAZARD_PER_STEP / self._pace
        return interval / max(math.ceil(interval / step - 1e-9), 1) / self._resolution.division

    def _end(self, time: float, stop: float, longest: float) -> float:
        """A step ends where an atom reaches a surface, since all its mass then changes its rates at once."""
        count = math.ceil((stop - time) / longest - 1e-6)
        end = stop if count <= 1 else time + (stop - time) / count
        wait = self._arrival
        if not self._system.is_straight:
            # The arrival is only foretold. A measure's average needs it closely, so approach it in steps that shrink.
            if len(self._area):
                wait = 0.9 * wait if wait > _NEAR * longest else 2 * _NEAR * longest
            elif wait < 0.05 * longest / self._resolution.division:
                return end
        if time < time + wait < end - 1e-9 * longest and self._spare_steps + self._counts["steps"] > 0:
            self._spare_steps -= 1.1
            return time + wait
        return end

    def _feature_pace(self, parcels: Parcels) -> float:
        if not self._system.paces.count:
            return 0.0
        paces = self._modes.run(self._system.paces, parcels)
        return float(paces.max(initial=0, where=np.isfinite(paces)))

    def _gauges(self, parcels: Parcels, time: float) -> Floats:
        """The mean of each measure without its rewards, then the rate at which each measure's rewards grow."""
        if not len(self._area):
            return self._area
        values = self._modes.run(self._system.gauges, parcels)
        try:
            checks.check_outputs(values, "measure", [*self._system.reduced.measures] * 2, time)
        except ModelError as fault:
            self._doubts.suspect(fault, parcels, (~np.isfinite(values).all(0)).nonzero()[0])
            values[~np.isfinite(values)] = 0
        return (values * parcels.mass).sum(1)

    def _stop(self, parcels: Parcels, stop: Instant, is_first: bool = False) -> Parcels:
        """Fire what is due at the end of a step, and record the results there."""
        tied = self._look_ahead(parcels)
        shown = parcels
        if tied is not None or stop.due or is_first:
            parcels = shown = self._instant(parcels, tied, stop.due)
            if (tied := self._look_ahead(parcels)) is not None:
                # A switch that has just turned off is still on at the instant itself.
                shown = self._touched(parcels.copy(), tied)
        self._check_requirements(parcels, stop.time)
        if stop.end > stop.first:
            means = self._gauges(shown, stop.time)[: len(self._area)] + self._firing.earned[:, 0]
            masses = np.bincount(shown.mode, shown.mass).astype(float, copy=False)
            checks.check_outputs(
                self._modes.events[:, masses.nonzero()[0]], "event", self._system.event_names, stop.time
            )
            self._seen += [(masses, means)] * (stop.end - stop.first)
        return parcels

    def _instant(self, parcels: Parcels, tied: Bools | None, due: Collection[Rule]) -> Parcels:
        before = parcels.size
        parcels = self._firing.settle(parcels if tied is None else self._touched(parcels, tied), due)
        if self._system.switches:
            parcels = self._firing.cross(parcels)
        return self._remap(parcels) if parcels.size > 2 * before else parcels

    def _touched(self, parcels: Parcels, tied: Bools) -> Parcels:
        return flip(self._modes, parcels, tied & (self._modes.switches.take(parcels.mode, 1) == 0))

    def _look_ahead(self, parcels: Parcels) -> Bools | None:
        """Note how soon any mass, and any atom, will reach a surface. Returns those that are moving on one now."""
        if not self._system.switches:
            return None
        survey = Survey(self._modes, parcels)
        check_defined(survey.excess)
        waits = np.where(survey.speed != 0, (survey.excess + survey.width) / -np.abs(survey.speed), np.inf)
        nearest = float(waits.min())
        if nearest > 1.01 * self._resolution.step / self._resolution.division:
            self._arrival = self._clear = nearest
            return None
        rounding = survey.rounding()
        is_sharp = survey.is_sharp(rounding)
        nears = survey.speed > 0
        self._clear = float(waits.min(initial=np.inf, where=nears))
        weights = (is_sharp & nears & (waits > 0)) * parcels.mass
        is_heavy = weights > weights.max() * _LIGHT_ATOM / self._resolution.division**2
        self._arrival = float(waits.min(initial=np.inf, where=is_heavy))
        tied = is_sharp & (np.abs(survey.excess) <= rounding) & (survey.speed != 0)
        return tied if tied.any() else None

    def _check_requirements(self, parcels: Parcels, time: float) -> None:
        if (np.abs(self._modes.requirements) > 0).all():
            return
        holds = self._modes.requirements.take(parcels.mode, 1)
        try:
            checks.check_requirements(holds, self._system.reduced.requirements, time)
        except ModelError as fault:
            self._doubts.suspect(fault, parcels, (~(np.abs(holds) > 0).all(0)).nonzero()[0])


def by_pattern(modes: Modes, runs: Sequence[Run]) -> tuple[Bools, Floats]:
    """The patterns that occur in any of the runs, and their probabilities [run, pattern, time]."""
    occupancy = np.zeros((modes.count, len(runs), runs[0].occupancy.shape[1]))
    for number, run in enumerate(runs):
        occupancy[: len(run.occupancy), number] = run.occupancy
    seen = occupancy.any((1, 2)).nonzero()[0]
    patterns, which = distinct_patterns(modes.events[:, seen].T != 0)
    probability = np.zeros((len(patterns), *occupancy.shape[1:]))
    np.add.at(probability, which, occupancy[seen])
    return patterns, (probability / probability.sum(0)).transpose(1, 0, 2)
