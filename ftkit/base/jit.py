"""Numba compilation with a per-user cache. Importing this module imports Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, keep it in the cache, and let it run beside other threads."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy", cache=True)(function))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls. It is cached as part of its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
