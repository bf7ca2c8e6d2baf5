"""Fault trees with dependent degradation. The names in `__all__` are the public API; all else is private."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ftkit.base.errors import CannotSolve, FtkitError, LimitError, ModelError, OptionError
from ftkit.base.version import __version__

if TYPE_CHECKING:
    from ftkit.analysis.analyze import analyze
    from ftkit.analysis.modes import modes
    from ftkit.analysis.replay import replay
    from ftkit.analysis.sweep import sweep
    from ftkit.model.law import JointLaw
    from ftkit.model.model import Model
    from ftkit.plugin import ProcessBuilder, Symbol, degradation_model, hookimpl, load_plugin
    from ftkit.read import ModelBuilder, load, loads

# Imported on first use, so that `ftkit --help` loads no numerical library.
_HOMES = {
    "analyze": "ftkit.analysis.analyze",
    "modes": "ftkit.analysis.modes",
    "replay": "ftkit.analysis.replay",
    "sweep": "ftkit.analysis.sweep",
    "JointLaw": "ftkit.model.law",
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
    "JointLaw",
    "LimitError",
    "Model",
    "ModelBuilder",
    "ModelError",
    "OptionError",
    "ProcessBuilder",
    "Symbol",
    "__version__",
    "analyze",
    "degradation_model",
    "hookimpl",
    "load",
    "load_plugin",
    "loads",
    "modes",
    "replay",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ftkit' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
