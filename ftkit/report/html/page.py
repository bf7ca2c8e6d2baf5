"""Puts the sections of one or more results on one page."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

from markupsafe import Markup

from ftkit.report.document import Document, command_of, natural_unit, targets, well_formed
from ftkit.report.html.blocks import Block, Code, Section, grid
from ftkit.report.html.command_sections import command_section
from ftkit.report.html.further_sections import further_sections, outcome_sections
from ftkit.report.html.logic_sections import logic_sections, tree_section
from ftkit.report.html.overview import overview
from ftkit.report.html.process_sections import process_sections
from ftkit.report.html.templating import templates
from ftkit.report.html.tree_view import TreeView
from ftkit.report.tables import overall
from ftkit.report.text import counted, number, shortened

_MOST_WARNINGS = 2000
_TITLES = {
    "analyze": "Fault tree analysis",
    "sweep": "Parameter sweep",
    "modes": "Discrete modes",
    "replay": "One history",
}
_SCRIPTS = ("tree_logic.js", "tree_drawing.js", "tree_viewer.js", "page.js")


def page(documents: Sequence[Document]) -> str:
    style, script = _asset("report.css"), _asset(*_SCRIPTS)
    policy = (
        f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
    with well_formed():
        results = [_result(document, f"r{place}-" if place else "") for place, document in enumerate(documents)]
        return templates().get_template("page.html").render(results=results, policy=policy, style=style, script=script)


def _asset(*names: str) -> Markup:
    folder = resources.files(__package__) / "templates"
    return Markup("\n".join((folder / name).read_text(encoding="utf-8") for name in names))


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _result(document: Document, prefix: str) -> dict[str, Any]:
    command = command_of(document)
    sections = list(_analysis(document)) if command == "analyze" else [command_section(document, command)]
    files = [str(path).replace("\\", "/").rpartition("/")[2] for path in document["provenance"]["files"]]
    warnings = [*map(str, document["warnings"]), *map(str, document.get("audit", {}).get("notes", ()))]
    return {
        "prefix": prefix,
        "kind": _TITLES[command],
        "title": shortened(files, 70) or "A model built in Python",
        "facts": list(_facts(document)),
        "warnings": warnings[:_MOST_WARNINGS],
        "warning_count": len(warnings),
        "sections": [part for part in (*sections, _provenance(document)) if part.items],
    }


def _analysis(document: Document) -> Iterator[Section]:
    yield overview(document)
    yield from outcome_sections(document)
    tree = TreeView(document) if "model" in document and targets(document) else None
    if tree:
        yield tree_section(document, tree)
    yield from logic_sections(document, tree)
    yield from further_sections(document)
    yield from process_sections(document)


def _facts(document: Document) -> Iterator[str]:
    if "times" in document:
        hours = document["times"][-1]
        unit = natural_unit(hours)
        yield f"mission {number(hours)} h" + (f" ({number(hours / unit[1], 4)} {unit[0]})" if unit else "")
    if model := document.get("model"):
        if gates := sum(not gate.get("inner") for gate in model["gates"].values()):
            yield counted(gates, "gate")
        yield counted(len(model["events"]), "event")
        if model["processes"]:
            yield counted(len(model["processes"]), "process", "processes")
    for name, value in document["provenance"]["options"].get("set", {}).items():
        yield f"{name} set to {overall.value_text(value)}"
    yield f"ftkit {document['provenance']['versions']['ftkit']}"


def _provenance(document: Document) -> Section:
    items: list[Any] = ["The model was built in Python, so no command gives these numbers again. Its options follow."]
    if command := document["provenance"]["command"]:
        items = ["With the files and versions below, this command gives the same numbers again.", Code(str(command))]
    if "tops" in document and "audit" not in document:
        items.append(
            "This result was stored without --audit, so the report lacks the probabilities of gates, the BDD, "
            "the curves without dependence and the sample histories."
        )
    table = overall.provenance(document)
    items.append(grid(table.where("item", set(table.column("item")) - {"command"}), 5000))
    kinds = [
        "Exact: computed without sampling or a mesh, to the accuracy of the arithmetic and of any ODE solver.",
        "Estimated: rests on simulated histories or on a mesh. The true value lies in the 95 % interval, about 19 "
        "times in 20. Lists and importance drawn from an estimate share its noise.",
        "Bounded: the BDD did not fit in memory. The true value lies between the bounds.",
    ]
    return Section("provenance", "Provenance", [*items, Block("Kinds of figure", kinds)])
