"""Chooses each group's solver, and checks what it returns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ftkit.base.errors import CannotSolve, FtkitError, ModelError, OptionError, did_you_mean
from ftkit.model.group import Group
from ftkit.model.law import JointLaw
from ftkit.model.request import GroupSolver, SolveRequest

BUILT_IN_METHODS = ("auto", "exact", "finite-volume", "monte-carlo")
_TOTAL_TOLERANCE = 1e-6


def solvers_for(method: str) -> list[GroupSolver]:
    """The solvers to try, in order."""
    from ftkit.plugin import group_solvers

    solvers = group_solvers()
    chosen = [solver for solver in solvers if method in ("auto", solver.name)]
    if not chosen:
        names = ["auto", *(solver.name for solver in solvers)]
        raise OptionError(f"unknown method '{method}'", hint=did_you_mean(method, names))
    return chosen


def solve_group(group: Group, request: SolveRequest, solvers: list[GroupSolver]) -> JointLaw:
    """The law from the first solver that takes the group. Its details say why earlier ones did not."""
    refusals: dict[str, str] = {}
    for solver in solvers:
        try:
            law = _checked(_attempt(solver, group, request), solver, group, request)
        except CannotSolve as refusal:
            refusals[solver.name] = refusal.message
        else:
            details = {**law.details, "declined": refusals} if refusals else law.details
            return replace(law, method=law.method or solver.name, details=details)
    reasons = "; ".join(f"{name}: {reason}" for name, reason in refusals.items())
    raise OptionError(
        f"the method cannot take the group of {group.title} ({reasons})",
        group.processes[0].where,
        "Use --method auto or --method monte-carlo.",
    )


def _attempt(solver: GroupSolver, group: Group, request: SolveRequest) -> JointLaw:
    try:
        return solver.solve(group, request)
    except (FtkitError, MemoryError):
        raise
    except Exception as error:
        if solver.name in BUILT_IN_METHODS:
            raise
        raise ModelError(f"the solver '{solver.name}' failed on the group of {group.title}: {error!r}") from error


def _checked(law: JointLaw, solver: GroupSolver, group: Group, request: SolveRequest) -> JointLaw:
    if fault := _fault_in(law, group, request):
        raise ModelError(f"the solver '{solver.name}' gave the group of {group.title} a law that {fault}")
    return replace(law, patterns=np.asarray(law.patterns, dtype=bool), probability=np.asarray(law.probability, float))


def _fault_in(law: JointLaw, group: Group, request: SolveRequest) -> str:
    if not isinstance(law, JointLaw):
        return "is no JointLaw"
    if tuple(law.events) != tuple(group.events) or set(law.measures) != set(group.measures):
        return "does not have the group's events and measures"
    count = len(law.patterns)
    probability = np.asarray(law.probability, dtype=float)
    if np.shape(law.patterns) != (count, len(group.events)) or probability.shape != (count, len(request.times)):
        return "has arrays of the wrong shape"
    if not (np.abs(probability.sum(0) - 1) <= _TOTAL_TOLERANCE).all() or not (probability >= 0).all():
        return "is negative or does not add up to 1"
    return ""
