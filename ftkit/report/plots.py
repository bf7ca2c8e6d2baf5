"""The one plot that `Result.plot` is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ftkit.base.errors import OptionError, did_you_mean
from ftkit.report import charts
from ftkit.report.charts import Bar
from ftkit.report.density import (
    density,
    failure_series,
    finest_measures,
    finest_series,
    own_series,
    series_without_dependence,
)
from ftkit.report.document import Document, Target, command_of, likeliest, targets, well_formed
from ftkit.report.sweep_lines import sweep_lines
from ftkit.report.tables import of_target

_MOST_CURVES = 8
_MOST_BARS = 15


def draw_plot(document: Document, names: Sequence[str], kind: str | None, ax: Any) -> Any:
    if not all(isinstance(name, str) for name in names):
        raise OptionError("plot takes each name as a text", hint='Write plot("a", "b"), and give axes as ax=.')
    with well_formed():
        if kind is None:
            command = command_of(document)
            measured = set(names) <= document.get("measures", {}).keys() if names else not targets(document)
            kind = command if command != "analyze" else "measures" if measured else "probability"
        if kind not in _PLOTS:
            raise OptionError(f"there is no plot of the kind '{kind}'", hint=did_you_mean(str(kind), _PLOTS))
        draw, *arguments = _PLOTS[kind](document, names)
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        draw(ax, *arguments)
    return ax


def _among(known: Iterable[str], names: Sequence[str], what: str) -> list[str]:
    """The names, checked, or all that are known."""
    choices = list(known)
    if not choices:
        raise OptionError(f"the result has no {what} to plot", hint="Ask the analysis for it.")
    for name in names:
        if name not in choices:
            raise OptionError(f"the result has no {what} for '{name}'", hint=did_you_mean(str(name), choices))
    return list(names or choices)


def _having(document: Document, names: Sequence[str], key: str, most: int = _MOST_CURVES) -> list[Target]:
    found = {target.name: target for target in targets(document) if key in target.part}
    chosen = [found[name] for name in _among(found, names, key)]
    if names and len(chosen) > most == 1:
        raise OptionError(f"a plot of {key} takes one top, and {len(chosen)} were named")
    return chosen if names else likeliest(chosen, most)


def _probability(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    chosen = _having(document, names, "probability")
    named = [(target.name, finest_series(document, target)) for target in chosen]
    if len(chosen) == 1 and (apart := series_without_dependence(document, chosen[0])):
        return charts.curves, [*named, ("without dependence", apart)], 1
    return charts.curves, named


def _unreliability(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    chosen = _having(document, names, "unreliability")
    return (
        charts.curves,
        [(t.name, own_series(document, t.part["unreliability"])) for t in chosen],
        None,
        "unreliability",
    )


def _density(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    chosen = _having(document, names, "probability")
    slopes = {t.name: density(*failure_series(document, t)) for t in chosen}
    named = [(name, slopes[name]) for name in _among((name for name in slopes if slopes[name]), names, "density")]
    is_density = all(failure_series(document, target)[1] for target in chosen)
    return charts.densities, named, "density (per hour)" if is_density else "slope of the probability (per hour)"


def _measures(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    times, measures = finest_measures(document) if "times" in document else ([], {})
    return charts.means, times, {name: measures[name] for name in _among(measures, names, "measure")}


def _ranked(key: str, name: str, value: str) -> Callable[[Document, Sequence[str]], tuple[Any, ...]]:
    def arguments(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
        (target,) = _having(document, names, key, most=1)
        table = of_target.TARGET_TABLES[key](document, target)
        bars = [Bar(text, size or 0) for text, size in zip(table.column(name), table.column(value), strict=True)]
        return charts.bars, bars[:_MOST_BARS], f"{value} ({target.kind})"

    return arguments


def _uncertainty(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    (target,) = _having(document, names, "uncertainty", most=1)
    return charts.quantiles, document["times"], target.part["uncertainty"]


def _fuzzy(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    (target,) = _having(document, names, "fuzzy", most=1)
    return charts.membership, target.part["fuzzy"]


def _sweep(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    found = list(sweep_lines(document)) if command_of(document) == "sweep" else []
    titled = {lines.names[1]: lines for lines in found}
    for lines in found:
        titled.setdefault(lines.names[1].rpartition(": ")[0] or lines.names[1], lines)
    return charts.swept, *titled[_among(titled, names, "sweep")[0]][:3]


def _modes(document: Document, _names: Sequence[str]) -> tuple[Any, ...]:
    shares = {", ".join(mode["states"].values()): mode["time_share"] for mode in document.get("modes", ())}
    longest = sorted(_among(shares, (), "modes"), key=lambda name: -shares[name])[:_MOST_BARS]
    return charts.bars, [Bar(name, shares[name]) for name in longest], f"share of the time ({document['kind']})"


def _replay(document: Document, names: Sequence[str]) -> tuple[Any, ...]:
    groups = document["groups"] if command_of(document) == "replay" else ()
    homes = {
        name: (group, key) for key in ("variables", "outputs", "states") for group in groups for name in group[key]
    }
    name = _among(homes, names, "history")[0]
    group, key = homes[name]
    one = [{"history": document["history"], "times": group["times"], "states": group["states"], "values": group[key]}]
    end = document["mission_time"]
    return (charts.state_bands, one, name, end) if key == "states" else (charts.trajectories, one, name, name, end)


# Each gives a function of charts.py, then its arguments.
_PLOTS: dict[str, Callable[[Document, Sequence[str]], tuple[Any, ...]]] = {
    "probability": _probability,
    "unreliability": _unreliability,
    "density": _density,
    "measures": _measures,
    "importance": _ranked("importance", "event", "criticality"),
    "cut_sets": _ranked("cut_sets", "events", "probability"),
    "paths": _ranked("paths", "events", "probability"),
    "uncertainty": _uncertainty,
    "fuzzy": _fuzzy,
    "sweep": _sweep,
    "modes": _modes,
    "replay": _replay,
}
