"""The tables of one top, sequence or consequence. Each is empty where its part was not asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from ftkit.report.density import density, failure_series, series_without_dependence
from ftkit.report.document import Document, Target, conjunction, literals
from ftkit.report.tables.table import FIGURE, Table, figures

IMPORTANCE = ("probability", "birnbaum", "criticality", "diagnostic", "fussell_vesely", "raw", "rrw")
_UNCERTAINTY = ("mean", "std_error", "sd", "p05", "p50", "p95")


def _curve(times: list[float], part: Document | None) -> Table:
    rows = [(time, *row) for time, row in zip(times, figures(part), strict=True)] if part else []
    return Table(("time", *FIGURE), rows)


def probability(document: Document, target: Target) -> Table:
    return _curve(document["times"], target.part)


def unreliability(document: Document, target: Target) -> Table:
    return _curve(document["times"], target.part.get("unreliability"))


def without_dependence(document: Document, target: Target) -> Table:
    series = series_without_dependence(document, target)
    return _curve(series.times.tolist(), series.part) if series else Table()


def slope(document: Document, target: Target) -> Table:
    series, is_density = failure_series(document, target)
    found = density(series, is_density)
    if found is None:
        return Table()
    edges = found.edges.tolist()
    bins = zip(edges[:-1], edges[1:], found.value.tolist(), found.error.tolist(), strict=True)
    rows = [(start, end, found.kind, value, error, is_density) for start, end, value, error in bins]
    return Table(("from_time", "to_time", "kind", "slope", "std_error_at_most", "is_density"), rows)


def frequency(document: Document, target: Target) -> Table:
    values = zip(document["times"], target.part["frequency"], strict=True) if "frequency" in target.part else ()
    return Table(("time", "kind", "frequency"), [(time, target.kind, value) for time, value in values])


def unavailability(_document: Document, target: Target) -> Table:
    if not (part := target.part.get("unavailability")):
        return Table()
    kind = target.kind_of_part("unavailability")
    return Table(("kind", "mean", "error", "sil_band"), [(kind, part["mean"], part["error"], part["sil_band"])])


def listed(key: str, _document: Document, target: Target) -> Table:
    """Paths, cut sets or prime implicants. `order` counts the events, and `share` is of the target's probability."""
    rows = []
    for rank, item in enumerate(target.part[key]["items"] if key in target.part else (), 1):
        share = item["probability"] / target.final if target.final else None
        events = item["events"]
        rows.append((rank, target.kind, item["probability"], share, len(literals(events)), conjunction(events)))
    return Table(("rank", "kind", "probability", "share", "order", "events"), rows)


def factors_of(document: Document, path: Document) -> Table:
    """`group` counts from 1, as in the table of groups."""
    rows = []
    for factor in path["factors"]:
        group = factor["group"]
        kind = "exact" if group is None else document["groups"][group]["kind"]
        rows.append((None if group is None else group + 1, conjunction(factor["events"]), kind, factor["probability"]))
    return Table(("group", "events", "kind", "probability"), rows)


def path_factors(document: Document, target: Target) -> Table:
    paths = target.part["paths"]["items"] if "paths" in target.part else ()
    rows = [(rank, *row) for rank, path in enumerate(paths, 1) for row in factors_of(document, path).rows]
    return Table(("rank", "group", "events", "kind", "probability"), rows)


def orders(key: str, _document: Document, target: Target) -> Table:
    counts = target.part[key]["by_order"] if key in target.part else ()
    # The empty set is the only one wherever it is one.
    first = 0 if counts and any(not item["events"] for item in target.part[key]["items"]) else 1
    return Table(("order", "count"), [(order, count) for order, count in enumerate(counts, first) if count])


def importance(_document: Document, target: Target) -> Table:
    """The most critical event first."""

    def value(cell: Any) -> float | None:
        return None if cell is None else float(cell)

    factors = target.part.get("importance", {})
    ranked = sorted(factors, key=lambda event: -(value(factors[event]["criticality"]) or 0))
    rows = [(event, target.kind, *(value(factors[event][key]) for key in IMPORTANCE)) for event in ranked]
    return Table(("event", "kind", *IMPORTANCE), rows)


def scenarios(_document: Document, target: Target) -> Table:
    rows = [
        (
            rank,
            item["probability"],
            item["std_error"],
            ", then ".join(item["transitions"]),
            ", then ".join(item["ends_with"]),
            item["histories"],
            item["example"],
        )
        for rank, item in enumerate(target.part.get("scenarios", ()), 1)
    ]
    return Table(("rank", "probability", "std_error", "transitions", "ends_with", "histories", "example"), rows)


def uncertainty(document: Document, target: Target) -> Table:
    part = target.part.get("uncertainty")
    rows = list(zip(document["times"], *(part[key] for key in _UNCERTAINTY), strict=True)) if part else []
    return Table(("time", *_UNCERTAINTY), rows)


def uncertainty_ranking(_document: Document, target: Target) -> Table:
    ranking = target.part.get("uncertainty", {}).get("ranking", ())
    return Table(("parameter", "share"), [(item["parameter"], item["share"]) for item in ranking])


def fuzzy(document: Document, target: Target) -> Table:
    part = target.part.get("fuzzy")
    cuts = zip(part["alpha"], part["lower"], part["upper"], strict=True) if part else ()
    rows = [
        (alpha, time, target.kind_of_part("fuzzy"), low, high)
        for alpha, lower, upper in cuts
        for time, low, high in zip(document["times"], lower, upper, strict=True)
    ]
    return Table(("alpha", "time", "kind", "lower", "upper"), rows)


TARGET_TABLES: dict[str, Callable[[Document, Target], Table]] = {
    "probability": probability,
    "without_dependence": without_dependence,
    "density": slope,
    "unreliability": unreliability,
    "frequency": frequency,
    "unavailability": unavailability,
    "paths": partial(listed, "paths"),
    "path_factors": path_factors,
    "cut_sets": partial(listed, "cut_sets"),
    "cut_set_orders": partial(orders, "cut_sets"),
    "prime_implicants": partial(listed, "prime_implicants"),
    "prime_implicant_orders": partial(orders, "prime_implicants"),
    "importance": importance,
    "scenarios": scenarios,
    "uncertainty": uncertainty,
    "uncertainty_ranking": uncertainty_ranking,
    "fuzzy": fuzzy,
}
