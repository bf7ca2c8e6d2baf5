"""A sweep, for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ftkit.report.modes_text import with_error
from ftkit.report.text import counted, number, shortened, table

_MOST_COLUMNS = 4


def sweep_text(document: Mapping[str, Any]) -> str:
    objective = document.get("objective")
    by_point = [dict(_figures(result)) for result in document["results"]]
    others = [name for name in by_point[0] if not objective or name != objective["name"]]
    shown = others[:_MOST_COLUMNS]
    header = [*document["varied"], *shown]
    rows = [
        [*map(_value, point.values()), *(figures.get(name) for name in shown)]
        for point, figures in zip(document["values"], by_point, strict=True)
    ]
    if objective:
        place = len(document["varied"])
        header[place:place] = [objective["name"], "against the best"]
        for point, row in enumerate(rows):
            row[place:place] = [
                with_error(objective["value"][point], objective["std_error"][point]),
                _rank(objective, point),
            ]
    title = (
        f"Sweep over {counted(len(rows), 'point')}: at mission time unless .average, exact unless +- a standard error"
    )
    lines = [title, table(header, rows)]
    if len(others) > len(shown):
        lines.append(f"  --json and --csv also have {shortened(others[_MOST_COLUMNS:])}")
    return "\n".join([*lines, "", _verdict(document)])


def _figures(result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    sequences = {
        f"{start}/{name}": part for start, own in result.get("sequences", {}).items() for name, part in own.items()
    }
    for name, part in (result["tops"] | sequences).items():
        yield name, _probability(part)
        if "unreliability" in part:
            yield f"{name} (unreliability)", _probability(part["unreliability"])
    for name, part in result.get("measures", {}).items():
        title = f"measures/{name}" if name in result["tops"] else name
        yield title, with_error(part["mean"][-1], part["std_error"][-1])


def _probability(part: Mapping[str, Any]) -> str:
    low, high = part["interval_95"][-1]
    if part["kind"] == "bounded":
        return f"{number(low, 3)} to {number(high, 3)}"
    if part["probability"][-1] == 0 < high:
        return f"below {number(high, 2)}"
    return with_error(part["probability"][-1], part["std_error"][-1])


def _rank(objective: Mapping[str, Any], point: int) -> str:
    if point == objective["best"]:
        return "best"
    return f"+{number(objective['difference'][point], 3)}" + (", tied" if objective["tied"][point] else "")


def _verdict(document: Mapping[str, Any]) -> str:
    if "best" not in document:
        return "--minimize NAME finds the best point."
    lines = [f"Least {document['objective']['name']}: {_point(document['best'])}"]
    if tied := [_point(point) for point in document["indistinguishable"]]:
        separated = [f"({text})" for text in tied] if len(document["varied"]) > 1 else tied
        lines.append(f"Cannot be told from the best: {shortened(separated, 200)}")
    elif len(document["values"]) > 1:
        sure = "" if document["objective"]["kind"] == "exact" else ", with 95 % confidence"
        lines.append(f"Every other point is worse{sure}.")
    return "\n".join(lines)


def _point(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_value(value)}" for name, value in point.items())


def _value(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else number(value, 10)
