"""The tables of `sweep`, `modes` and `replay`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ftkit.report.document import Document, kind_of, targets
from ftkit.report.tables import of_target, overall
from ftkit.report.tables.table import Row, Table, known_error, last_figure

SWEPT = ("quantity", "statistic", "kind", "value", "std_error", "low", "high")


def _titles(names: list[str], taken: tuple[str, ...], prefix: str) -> tuple[str, ...]:
    """The user's names as columns beside ours."""
    return tuple(f"{prefix} {name}" if name in taken else name for name in map(str, names))


def _points(document: Document) -> list[Row]:
    return [tuple(point[name] for name in document["varied"]) for point in document["values"]]


def swept_figures(result: Document) -> Iterator[Row]:
    """`SWEPT` for each target and measure of one point."""
    for target in targets(result):
        yield target.name, "probability", *last_figure(target.part)
        for kind, mean, error, _ in of_target.unavailability(result, target).rows:
            yield target.name, "mean unavailability", kind, mean, error, None, None
    for name, kind, mean, error, average, average_error in overall.measure_summary(result).rows:
        yield name, "mean", kind, mean, error, None, None
        yield name, "time average", kind, average, average_error, None, None


def sweep(document: Document) -> Table:
    points = zip(_points(document), document["results"], strict=True)
    rows = [(*point, *row) for point, result in points for row in swept_figures(result)]
    return Table((*_titles(document["varied"], SWEPT, "varied"), *SWEPT), rows)


def objective(document: Document) -> Table:
    if not (part := document.get("objective")):
        return Table()
    kind = kind_of(part)
    columns = ("kind", "value", "std_error", "difference", "margin", "verdict")
    figures = zip(_points(document), *(part[key] for key in (*columns[1:-1], "tied")), strict=True)
    rows = []
    for place, (point, value, error, difference, margin, tied) in enumerate(figures):
        verdict = "best" if place == part["best"] else "cannot be told from the best" if tied else "worse"
        rows.append((*point, kind, value, known_error(kind, error), difference, margin, verdict))
    return Table((*_titles(document["varied"], columns, "varied"), *columns), rows)


def modes(document: Document) -> Table:
    """Modes count from 1."""
    kind, processes = kind_of(document), document["processes"]
    columns = ("kind", "probability", "std_error", "time_share", "time_share_std_error", "example")
    rows = [
        (
            place,
            *(mode["states"][process] for process in processes),
            kind,
            mode["probability"],
            known_error(kind, mode["std_error"]),
            mode["time_share"],
            known_error(kind, mode["time_share_std_error"]),
            mode["example"],
        )
        for place, mode in enumerate(document["modes"], 1)
    ]
    return Table(("mode", *_titles(processes, ("mode", *columns), "process"), *columns), rows)


def mode_transitions(document: Document) -> Table:
    kind = kind_of(document)
    rows = [
        (
            m["from"] + 1,
            m["to"] + 1,
            m["cause"],
            m["kind"],
            kind,
            m["frequency"],
            known_error(kind, m["std_error"]),
            m["where"],
        )
        for m in document["transitions"]
    ]
    return Table(("from", "to", "cause", "type", "kind", "per_history", "std_error", "where"), rows)


def influences(document: Document) -> Table:
    rows = [(e["from"], e["to"], ", ".join(e["through"]), ", ".join(e["where"])) for e in document["influences"]]
    return Table(("from", "to", "through", "where"), rows)


def jumps(document: Document) -> Table:
    rows = [
        tuple(m[key] for key in ("time", "process", "from", "to", "kind", "where")) for m in document["transitions"]
    ]
    return Table(("time", "process", "from", "to", "type", "where"), rows)


def course(document: Document) -> Table:
    rows: list[tuple[str, str, float, Any]] = [
        (name, key.removesuffix("s"), time, value)
        for group in document["groups"]
        for key in ("states", "variables", "outputs", "events", "measures")
        for name, values in group[key].items()
        for time, value in zip(group["times"], values, strict=True)
    ]
    return Table(("name", "type", "time", "value"), rows)


COMMAND_TABLES: dict[str, dict[str, Callable[[Document], Table]]] = {
    "sweep": {"sweep": sweep, "sweep_objective": objective},
    "modes": {"modes": modes, "mode_transitions": mode_transitions, "influences": influences},
    "replay": {"jumps": jumps, "course": course},
}
