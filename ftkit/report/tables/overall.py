"""The tables of an analysis as a whole."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import Any

from ftkit.report.document import Document, Target, kind_of, targets
from ftkit.report.tables.table import FIGURE, Table, known_error, last_figure

WEIGHTED = "(weighted by time)"


def summary(document: Document, found: Sequence[Target]) -> Table:
    """Each target at the last time."""
    time = document["times"][-1]
    rows = [
        (t.name, t.role, t.part.get("label", ""), time, *last_figure(t.part), t.part.get("frequency", [None])[-1])
        for t in found
    ]
    return Table(("target", "type", "label", "time", *FIGURE, "frequency"), rows)


def alignments(document: Document) -> Table:
    rows = []
    for name, alignment in document.get("alignments", {}).items():
        for phase, part in [*alignment["phases"].items(), (WEIGHTED, alignment)]:
            share = part.get("time_fraction", 1.0)
            rows += [(name, phase, share, target.name, *last_figure(target.part)) for target in targets(part)]
    return Table(("alignment", "phase", "time_fraction", "target", *FIGURE), rows)


def measures(document: Document) -> Table:
    rows = [
        (name, time, kind_of(part), mean, known_error(part["kind"], error))
        for name, part in document.get("measures", {}).items()
        for time, mean, error in zip(document["times"], part["mean"], part["std_error"], strict=True)
    ]
    return Table(("measure", "time", "kind", "mean", "std_error"), rows)


def measure_summary(document: Document) -> Table:
    """Each measure at the last time, and averaged over the mission."""
    rows = [
        (
            name,
            kind_of(part),
            part["mean"][-1],
            known_error(part["kind"], part["std_error"][-1]),
            part["time_average"],
            known_error(part["kind"], part["time_average_std_error"]),
        )
        for name, part in document.get("measures", {}).items()
    ]
    return Table(("measure", "kind", "mean", "std_error", "time_average", "time_average_std_error"), rows)


def groups(document: Document) -> Table:
    rows = [
        (
            n,
            ", ".join(group["processes"]),
            ", ".join(group["events"]),
            group["method"],
            kind_of(group),
            group["samples"] or None,
        )
        for n, group in enumerate(document["groups"], 1)
    ]
    return Table(("group", "processes", "events", "method", "kind", "histories"), rows)


def provenance(document: Document) -> Table:
    part = document["provenance"]
    rows: list[tuple[str, str, Any]] = [
        ("version", name, version) for name, version in part["versions"].items() if name not in part["plugins"]
    ]
    rows += [("plugin", name, f"{plugin['package']} {plugin['version']}") for name, plugin in part["plugins"].items()]
    rows += [("sha256", path, digest) for path, digest in part["files"].items()]
    rows += [("option", name, value_text(value)) for name, value in part["options"].items() if name != "seed"]
    rows += [("option", "seed", str(part["seed"]))]
    rows += [("command", "", part["command"])] if part["command"] else []
    return Table(("item", "name", "value"), rows)


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


OVERALL_TABLES: dict[str, Callable[[Document], Table]] = {
    "alignments": alignments,
    "measures": measures,
    "measure_summary": measure_summary,
    "groups": groups,
}
