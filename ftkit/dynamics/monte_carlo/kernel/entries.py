"""The kernels' entry points, compiled by Numba to LLVM source that needs neither Python nor Numba to run."""

from __future__ import annotations

import importlib

import numba

from ftkit.dynamics.monte_carlo.kernel.layout import Engine
from ftkit.dynamics.monte_carlo.kernel.memory import numba_type

# Each kernel's function, its result, and its arguments after the engine.
_KERNELS: dict[str, tuple[str, type, tuple[type, ...]]] = {
    "histories": ("run_batch", int, ()),
    "flows": ("flow", int, (int, int)),
    "bias": ("bias", int, (int, int)),
    "draws": ("draw", float, (int, int, float, float)),
}


def kernel_source(name: str) -> tuple[str, str]:
    """The LLVM source, and the name of the entry point in it."""
    function, result, arguments = _KERNELS[name]
    signature = numba_type(result)(*map(numba_type, (Engine, *arguments)))
    module = importlib.import_module(f"{__package__}.{name}")
    compiled = numba.cfunc(signature, error_model="numpy")(getattr(module, function))
    return compiled.inspect_llvm(), compiled.native_name
