"""The further analyses: sequences, alignments, measures, unreliability, SIL, scenarios, uncertainty and fuzzy cuts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ftkit.report import charts
from ftkit.report.charts import Bar
from ftkit.report.density import finest_measures, finest_series, own_series
from ftkit.report.document import Document, Target, final_figure, kind_of, least_certain, targets
from ftkit.report.html.blocks import Block, Row, Section, folded, grid, open_if_short, section
from ftkit.report.html.event_tree import event_tree
from ftkit.report.html.logic_sections import per_target
from ftkit.report.html.pictures import bar_picture, picture
from ftkit.report.tables import Table, of_target, overall
from ftkit.report.text import counted, number

_MOST_PICTURES = 12
_WHISKERS = "Whiskers are 95 % intervals, or bounds."


def outcome_sections(document: Document) -> Iterator[Section]:
    """What the model itself asks for, beside its tops."""
    at = f"at {number(document['times'][-1])} h"
    lead = f"Each sequence's probability {at}, given its initiating event, with its success branches included."
    yield section("sequences", "Sequences", lead, list(_sequences(document)))
    lead = f"Each phase's configuration {at}, and the mean of the phases, weighted by their shares of the time."
    yield section("alignments", "Alignments", lead, list(_alignments(document)))
    lead = f"Each measure's mean {at}, and its average over the mission. An estimate with no error showed no spread."
    yield section("measures", "Measures and costs", lead, list(_measures(document)))


def further_sections(document: Document) -> Iterator[Section]:
    for key, title, lead, items in (
        (
            "unreliability",
            "Unreliability",
            "The probability that the top has held at any time up to t.",
            _unreliability,
        ),
        ("unavailability", "SIL and frequency", "The probability averaged over the mission, with its band.", _safety),
        ("scenarios", "Scenarios", "The orders of random failures that lead to the top, likeliest first.", _scenarios),
        ("uncertainty", "Uncertainty", "The spread that lack of knowledge of the parameters causes.", _uncertainty),
        ("fuzzy", "Fuzzy parameters", "The range of the probability over each cut of the fuzzy parameters.", _fuzzy),
    ):
        yield section(key, title, lead, per_target(document, key, partial(items, document)))


def _bars(table: Table, name: str) -> list[Bar]:
    return [Bar(*row) for row in zip(*map(table.column, (name, "probability", "low", "high")), strict=True)]


def _kinds_caption(table: Table) -> str:
    kinds = sorted(set(table.column("kind")))
    return f"({', '.join(kinds)})." + f" {_WHISKERS}" * (kinds != ["exact"])


def _sequences(document: Document) -> Iterator[Block]:
    families: dict[str, list[Target]] = {}
    for target in targets(document):
        if target.role != "top":
            families.setdefault(f"After {target.path[1]}" if target.role == "sequence" else "Consequences", []).append(
                target
            )
    for place, (title, members) in enumerate(families.items()):
        table = overall.summary(document, sorted(members, key=lambda t: -t.final)).without("type", "label", "time")
        items: list[Any] = [open_if_short("All of them", grid(table, 5000, titles={"target": members[0].role}))]
        if place < _MOST_PICTURES:
            items.insert(
                0, bar_picture(f"The likeliest {_kinds_caption(table)}", _bars(table, "target"), "probability")
            )
        yield Block(title, items, least_certain(table.column("kind")), folded=place >= 3)


def _alignments(document: Document) -> Iterator[Block]:
    whole = overall.alignments(document)
    for name in document.get("alignments", {}):
        table = whole.where("alignment", [name]).without("alignment")
        pictures = []
        for target in list(dict.fromkeys(table.column("target")))[:3]:
            own = table.where("target", [target])
            pictures.append(
                bar_picture(f"{target}, by phase {_kinds_caption(own)}", _bars(own, "phase"), "probability")
            )
        yield Block(name, [*pictures, open_if_short("All phases", grid(table))], least_certain(table.column("kind")))


def _measures(document: Document) -> Iterator[Any]:
    times, measures = finest_measures(document)
    if not measures:
        return
    # The costs of one process share their axes.
    families: dict[str, dict[str, Document]] = {}
    for name, part in measures.items():
        owner, _, own = name.rpartition(".")
        families.setdefault(f"costs of {owner}" if owner and own.endswith("cost") else name, {})[name] = part
    pictures = []
    for title, named in list(families.items())[:_MOST_PICTURES]:
        is_exact = all(kind_of(part) == "exact" for part in named.values())
        caption = f"Mean of {title} at {counted(len(times), 'time')}. " + (
            "Exact." if is_exact else "Estimated; bands are 95 % intervals."
        )
        pictures.append(picture(caption, charts.means, times, named, size=(6.4 if len(named) > 1 else 4.3, 2.7)))
    yield Row(pictures)
    yield open_if_short("All measures", grid(overall.measure_summary(document)))
    yield folded("Means over time", overall.measures(document))
    if defined := document.get("model", {}).get("measures"):
        rows = [(name, part["expression"], part.get("where")) for name, part in defined.items()]
        yield folded("Definitions", Table(("measure", "expression", "where"), rows))


def _unreliability(document: Document, target: Target, is_leading: bool) -> Iterator[Any]:
    part = target.part["unreliability"]
    value, detail = final_figure(part)
    same = " The top never recovers, so this equals its probability." * bool(part.get("equals_probability"))
    yield f"By {number(document['times'][-1])} h: {value} ({kind_of(part)}; {detail}).{same}"
    if is_leading:
        named = [("has held by t", own_series(document, part)), ("holds at t", finest_series(document, target))]
        yield picture("Unreliability and probability. Any band is a 95 % interval.", charts.curves, named, 1)
    yield folded("Unreliability over time", of_target.unreliability(document, target))


def _safety(document: Document, target: Target, is_leading: bool) -> Iterator[Any]:
    yield grid(of_target.unavailability(document, target), titles={"mean": "mean unavailability"})
    if is_leading:
        mean = target.part["unavailability"]["mean"]
        caption = f"The probability ({target.kind}) and its mean, on the low-demand bands of IEC 61508."
        pictures = [picture(caption, charts.sil_bands, finest_series(document, target), mean)]
        if "frequency" in target.part:
            caption, values = f"Failure frequency ({target.kind}).", target.part["frequency"]
            pictures.append(picture(caption, charts.values_over_time, document["times"], values, "failures per hour"))
        yield Row(pictures)
    yield folded("Failure frequency over time, per hour", of_target.frequency(document, target))


def _scenarios(document: Document, target: Target, is_leading: bool) -> Iterator[Any]:
    listed: Sequence[Document] = target.part["scenarios"]
    if not listed:
        yield "No simulated history led to the top."
        return
    total = sum(item["probability"] for item in listed)
    yield (
        f"{counted(len(listed), 'scenario')}, which exclude one another and add up to {number(total, 3)}. They are "
        "counted in simulated histories, and ftkit replay --history N shows an example."
    )
    if is_leading:
        yield event_tree(listed)
    yield open_if_short("All scenarios", grid(of_target.scenarios(document, target), digits=4))


def _uncertainty(document: Document, target: Target, is_leading: bool) -> Iterator[Any]:
    part, table = target.part["uncertainty"], of_target.uncertainty(document, target)
    ranking = of_target.uncertainty_ranking(document, target)
    yield (
        f"Estimated from {counted(part['trials'], 'trial')}, of which {number(part['invalid'])} drew values outside "
        "their valid range and were left out."
    )
    yield grid(Table(table.columns, table.rows[-1:]), titles={"std_error": "std error of the mean"})
    if is_leading:
        caption = "First-order shares of the variance at the last time (estimated)."
        band = picture("Quantiles over time (estimated).", charts.quantiles, document["times"], part)
        yield Row([band, bar_picture(caption, [Bar(*row) for row in ranking.rows], "share of the variance")])
    yield folded("Shares of the variance", ranking)
    yield folded("Quantiles over time", table)


def _fuzzy(document: Document, target: Target, is_leading: bool) -> Iterator[Any]:
    part, times, kind = target.part["fuzzy"], document["times"], target.kind_of_part("fuzzy")
    if part.get("monotone") is False:
        yield "The top is not monotone in every fuzzy parameter, so each cut's ends were found by a search."
    if is_leading:
        yield Row(
            [
                picture(f"Membership at {number(times[-1])} h ({kind}).", charts.membership, part),
                picture(f"Alpha cuts over time ({kind}).", charts.alpha_cuts, times, part) if times[1:] else None,
            ]
        )
    table = of_target.fuzzy(document, target)
    yield open_if_short("Cuts at the last time", grid(table.where("time", times[-1:])))
