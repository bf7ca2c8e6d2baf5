"""Fault trees with dependent degradation. The names in `__all__` are the public API; all else is private."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ftkit.base.errors import CannotSolve, FtkitError, LimitError, ModelError, OptionError
from ftkit.base.version import __version__

if TYPE_CHECKING:
    from ftkit.analysis.modes import modes
    from ftkit.analysis.replay import replay
    from ftkit.analysis.sweep import sweep
    from ftkit.api import Result, analyze, load_result
    from ftkit.model.group import Group
    from ftkit.model.law import JointLaw, MeasureLaw
    from ftkit.model.model import Model
    from ftkit.model.request import SolveRequest
    from ftkit.plugin import ProcessBuilder, Symbol, degradation_model, hookimpl, load_plugin
    from ftkit.read import ModelBuilder, load, loads

# Imported on first use, so that `ftkit --help` loads no numerical library.
_HOMES = {
    "Result": "ftkit.api",
    "analyze": "ftkit.api",
    "load_result": "ftkit.api",
    "modes": "ftkit.analysis.modes",
    "replay": "ftkit.analysis.replay",
    "sweep": "ftkit.analysis.sweep",
    "JointLaw": "ftkit.model.law",
    "MeasureLaw": "ftkit.model.law",
    "Group": "ftkit.model.group",
    "SolveRequest": "ftkit.model.request",
    "Model": "ftkit.model.model",
    "ProcessBuilder": "ftkit.plugin",
    "Symbol": "ftkit.plugin",
    "degradation_model": "ftkit.plugin",
    "hookimpl": "ftkit.plugin",
    "load_plugin": "ftkit.plugin",
    "ModelBuilder": "ftkit.read",
    "load": "ftkit.read",
    "loads": "ftkit.read",
}

__all__ = [
    "CannotSolve",
    "FtkitError",
    "Group",
    "JointLaw",
    "LimitError",
    "MeasureLaw",
    "Model",
    "ModelBuilder",
    "ModelError",
    "OptionError",
    "ProcessBuilder",
    "Result",
    "SolveRequest",
    "Symbol",
    "__version__",
    "analyze",
    "degradation_model",
    "hookimpl",
    "load",
    "load_plugin",
    "load_result",
    "loads",
    "modes",
    "replay",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in ("math", "testing"):
        return importlib.import_module(f"ftkit.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ftkit' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
