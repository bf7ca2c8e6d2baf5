"""Finite volumes, for groups with up to three continuous variables."""

from __future__ import annotations

from ftkit.base.errors import CannotSolve
from ftkit.model.group import Group
from ftkit.model.law import JointLaw
from ftkit.model.request import SolveRequest


def solve(group: Group, request: SolveRequest) -> JointLaw:
    raise CannotSolve("finite volumes are not available yet")
