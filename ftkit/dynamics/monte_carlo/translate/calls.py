"""Plain Python functions of numbers, made callable from native code as `double (arguments)`."""

from __future__ import annotations

import ctypes
import inspect
import math
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ftkit.base.progress import notice
from ftkit.model.expr import PythonFunction

_Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))
_lock = threading.Lock()
_native: dict[tuple[Callable[..., float], int], Any] = {}


def function_address(function: PythonFunction, arity: int) -> int:
    """A function that raises gives NaN, which the engine reports if the value is used."""
    key = function.function, arity
    with _lock:
        if key not in _native:
            try:
                _native[key] = _compiled(*key)
            except Exception:
                notice(f"The function '{function.name}' cannot be compiled, so it runs in Python, which is slow.")
                _native[key] = _interpreted(*key)
        return ctypes.cast(getattr(_native[key], "ctypes", _native[key]), ctypes.c_void_p).value or 0


def _compiled(function: Callable[..., float], arity: int) -> Any:
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

    inner = numba.njit(error_model="numpy", boundscheck=True)(function) if inspect.isfunction(function) else function

    def call(arguments: Any) -> float:
        values = to_fixed_tuple(numba.carray(arguments, arity), arity)
        try:
            value = float(inner(*values))
        except Exception:
            value = math.nan
        return value

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return numba.cfunc(numba.float64(numba.types.CPointer(numba.float64)))(call)


def _interpreted(function: Callable[..., float], arity: int) -> Any:
    def call(arguments: Any) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(function(*arguments[:arity]))
        except Exception:
            return math.nan

    return _Callback(call)
