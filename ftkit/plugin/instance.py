"""Running a plugin's model on a user's settings, which gives an ordinary process."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ftkit.base.errors import FtkitError, Location, ModelError
from ftkit.model.process import Measure, Origin, Process, Setting
from ftkit.plugin.builder import ProcessBuilder, Refusal
from ftkit.plugin.draft import Draft
from ftkit.plugin.hooks import DegradationModel
from ftkit.plugin.packages import Package, explain
from ftkit.plugin.registry import registry
from ftkit.plugin.settings import ReadFile, Settings


@dataclass(frozen=True)
class Instance:
    """`state_sets` are names that, in `p is NAME`, stand for several of the process's states."""

    process: Process
    measures: tuple[Measure, ...] = ()
    warnings: tuple[str, ...] = ()
    state_sets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def instantiate(
    process: str, plugin: str, settings: Sequence[Setting], where: Location, read_file: ReadFile
) -> Instance:
    model, package = registry().model(plugin, where)
    return build_instance(model, package, Draft(process, Settings(process, settings, where), read_file))


def build_instance(model: DegradationModel, package: Package, draft: Draft) -> Instance:
    settings = draft.settings
    error = run_model(model, draft)
    settings.raise_faults(model.name, all_declared=error is None)
    if error:
        hint = error.hint if isinstance(error, FtkitError) else ""
        message = f"the model {model.name} of the plugin package {package} failed: {explain(error)}"
        raise ModelError(message, settings.where, hint or "This is a fault in the plugin: tell its author.")
    process = Process(
        draft.name,
        tuple(draft.states or ["ok"]),
        tuple(draft.variables.values()),
        tuple(draft.transitions),
        tuple(draft.outputs.items()),
        tuple(dict.fromkeys(settings.requirements)),
        Origin(model.name, *package, tuple(settings.used)),
        settings.where,
    )
    return Instance(process, tuple(draft.measures), tuple(settings.faults.warnings), draft.state_sets)


def run_model(model: DegradationModel, draft: Draft) -> BaseException | None:
    """Let the model write the draft. Returns what stopped it, if anything did."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            model.build(ProcessBuilder(draft))
    except (Refusal, Exception, SystemExit) as error:
        return error
    return None
