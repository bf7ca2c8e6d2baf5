"""Choosing among plans by running them side by side. Only nodes are counted, never time, so the choice repeats."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cmp_to_key

from ftkit.base.progress import progress
from ftkit.logic import packages
from ftkit.logic.diagram import Solution
from ftkit.logic.engine import Engine, expect_large_diagram
from ftkit.logic.plans import Plan
from ftkit.logic.table import Full

# The pairs of nodes that the preferred plan may visit before its rivals start: more in a very long program.
HEAD_START = 400_000
_HEAD_START_PER_STEP = 4
# The work that the leader, the second and any other may have done, relative to one another.
_SHARES = (1.0, 0.25, 0.1)
_SHORTEST_TURN = 20_000


class _Runner:
    def __init__(self, plan: Plan, limit: int) -> None:
        self.plan = plan
        self._limit = limit
        self.restart()

    def restart(self) -> None:
        self.engine = Engine(self.plan.program, self._limit)
        self._works = [0]
        self._steps_left = [len(self.plan.program)]

    def take_turn(self) -> int:
        before = self.engine.work
        self.engine.advance(_SHORTEST_TURN + before // 16)
        self._works.append(self.engine.work)
        self._steps_left.append(len(self.plan.program) - self.engine.step)
        return self.engine.work - before

    def lag(self, other: _Runner) -> int:
        """Negative if this one had come further than the other for the same work."""
        work = min(self.engine.work, other.engine.work)
        own, others = (runner._steps_left[bisect_right(runner._works, work) - 1] for runner in (self, other))
        return own - others


class Race:
    """`limit` bounds the nodes held at once. After `patience` pairs of nodes in all, no further plan is tried."""

    def __init__(self, plans: Iterator[Plan], limit: int, patience: float) -> None:
        self._plans = plans
        self._limit = limit
        self._patience = patience
        self._alone: _Runner | None = None
        self.work = 0
        self.best = next(plans)

    def run(self, may_give_up: bool) -> Solution | None:
        """The solution of `best`. Without `may_give_up`, a plan that is under way goes on until its memory is full."""
        if self._limit >= packages.MOST_NODES:
            with suppress(Full):
                return packages.run_in_package(self.best.program)
            expect_large_diagram()
        runners = [_Runner(self.best, self._limit)]
        head_start = max(HEAD_START, _HEAD_START_PER_STEP * len(self.best.program))
        with progress("Building the BDD", None, "nodes") as report:
            while runners and not (may_give_up and self.work >= self._patience):
                runner = self._next_to_run(runners)
                try:
                    done = runner.take_turn()
                except Full:
                    runners.remove(runner)
                    done, may_give_up = 0, True
                if runner.engine.done:
                    self.best = runner.plan
                    return runner.engine.solution()
                self.work += done
                report(done)
                if self.work >= head_start or not runners:
                    runners += [_Runner(plan, self._limit) for plan in self._plans]
        return None

    def _next_to_run(self, runners: list[_Runner]) -> _Runner:
        """The one furthest behind its share. Once memory is short the leader runs alone, and the others start
        afresh if it fails."""
        if self._alone is not None and self._alone in runners:
            return self._alone
        runners.sort(key=cmp_to_key(_Runner.lag))
        if sum(len(runner.engine.table) for runner in runners) < self._limit / 2:
            debts = [runner.engine.work / _SHARES[min(place, 2)] for place, runner in enumerate(runners)]
            return runners[debts.index(min(debts))]
        self._alone = runners[0]
        for runner in runners[1:]:
            runner.restart()
        return self._alone
