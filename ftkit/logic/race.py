"""Choosing among plans by running them side by side. Only nodes are counted, never time, so the choice repeats."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cmp_to_key

from ftkit.base.progress import progress
from ftkit.logic import packages
from ftkit.logic.diagram import Solution
from ftkit.logic.engine import Engine
from ftkit.logic.plans import Plan
from ftkit.logic.table import Full

# The pairs of nodes that the preferred plan may visit before its rivals start.
HEAD_START = 400_000
# The work that the leader, the second and any other may have done, as a share of the leader's.
_SHARES = (1.0, 0.25, 0.1)
_GROWTH = 1.3


class _Runner:
    def __init__(self, plan: Plan, limit: int) -> None:
        self.plan = plan
        self._limit = limit
        self.restart()

    def restart(self) -> None:
        self.engine = Engine(self.plan.program, self._limit)
        self._works = [0]
        self._progress = [0.0]

    def advance(self, most: float) -> int:
        before = self.engine.work
        self.engine.advance(most)
        self._works.append(self.engine.work)
        self._progress.append(self.engine.step / len(self.plan.program))
        return self.engine.work - before

    def lag(self, other: _Runner) -> int:
        """Negative if this one had come further than the other for the same work."""
        work = min(self.engine.work, other.engine.work)
        own, others = (runner._progress[bisect_right(runner._works, work) - 1] for runner in (self, other))
        return (own < others) - (own > others)


class Race:
    """`limit` bounds the nodes held at once. After `patience` pairs of nodes in all, no further plan is tried."""

    def __init__(self, plans: Iterator[Plan], limit: int, patience: float) -> None:
        self._plans = plans
        self._limit = limit
        self._patience = patience
        self.work = 0
        self.best = next(plans)

    def run(self, may_give_up: bool) -> Solution | None:
        """The solution of `best`. Without `may_give_up`, a plan that is under way goes on until its memory is full."""
        if self._limit >= packages.MOST_NODES:
            with suppress(Full):
                return packages.run_in_package(self.best.program)
        runners = [_Runner(self.best, self._limit)]
        with progress("Building the BDD", None, "nodes") as self._report:
            allowance, rivals_started, none_failed = float(HEAD_START), False, True
            while runners and (self.work < self._patience or (none_failed and not may_give_up)):
                for place, runner in enumerate(list(runners)):
                    if self._run(runner, runners, max(allowance * _SHARES[min(place, 2)], HEAD_START / 4)):
                        self.best = runner.plan
                        return runner.engine.solution()
                    none_failed &= runner in runners
                if not rivals_started:
                    runners += [_Runner(plan, self._limit) for plan in self._plans]
                    rivals_started = True
                    continue
                runners.sort(key=cmp_to_key(_Runner.lag))
                allowance *= _GROWTH
        return None

    def _run(self, runner: _Runner, runners: list[_Runner], until: float) -> bool:
        """Whether it finished. One that runs out of memory leaves the race."""
        engine = runner.engine
        try:
            while not engine.done and engine.work < until:
                if not self._has_room(runner, runners):
                    return False
                done = runner.advance(min(until - engine.work, HEAD_START / 16 + engine.work / 8) + 1)
                self.work += done
                self._report(done)
        except Full:
            runners.remove(runner)
        return engine.done

    def _has_room(self, runner: _Runner, runners: list[_Runner]) -> bool:
        """Once memory is short, the leader runs alone, and the others start afresh if it fails."""
        if sum(len(other.engine.table) for other in runners) < self._limit / 2:
            return True
        if runner is runners[0]:
            for other in runners[1:]:
                if other.engine.work:
                    other.restart()
        return runner is runners[0]
