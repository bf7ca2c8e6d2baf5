"""The tables of the model that a result describes."""

from __future__ import annotations

from collections.abc import Callable

from ftkit.report.document import Document
from ftkit.report.fault_tree import nodes
from ftkit.report.tables.table import Table


def gates(document: Document) -> Table:
    rows = [
        (n.name, n.label, n.connective, ", ".join(map(str.strip, n.args)), n.figure_kind, n.probability, n.where)
        for n in nodes(document).values()
        if n.is_gate
    ]
    return Table(("gate", "label", "connective", "arguments", "kind", "probability", "where"), rows)


def events(document: Document) -> Table:
    rows = [
        (n.name, n.label, n.kind, n.definition, n.figure_kind, n.probability, n.std_error, n.where, n.replaces)
        for n in nodes(document).values()
        if not n.is_gate and n.kind != "constant"
    ]
    columns = ("event", "label", "type", "definition", "kind", "probability", "std_error", "where", "replaces")
    return Table(columns, rows)


def parameters(document: Document) -> Table:
    rows = [
        (name, part.get("label", ""), part["expression"], part["value"] and float(part["value"]), part.get("where", ""))
        for name, part in document["model"]["parameters"].items()
    ]
    return Table(("parameter", "label", "expression", "value", "where"), rows)


def definitions(document: Document) -> Table:
    return Table(("name", "expression"), list(document["model"]["definitions"].items()))


def dependencies(document: Document) -> Table:
    known = document["model"]["definitions"]
    rows = [
        (
            item["name"],
            item["kind"],
            ", ".join(item["reads"]),
            item["through"],
            item["expression"],
            "; ".join(f"{name} = {known[name]:.300}" + "…" * (len(known[name]) > 300) for name in item["via"]),
            item.get("where", ""),
        )
        for item in document["model"]["dependencies"]
    ]
    return Table(("reader", "type", "reads", "through", "expression", "with", "where"), rows)


def settings(process: Document) -> Table:
    rows = [
        (name, part["value"], part.get("unit", ""), "default" if part["default"] else part.get("where", ""))
        for name, part in process.get("settings", {}).items()
    ]
    return Table(("setting", "value", "unit", "where"), rows)


def variables(process: Document) -> Table:
    rows = [
        (name, part.get("unit", ""), part["initial"], part.get("flow", "0"), part.get("where", ""))
        for name, part in process["variables"].items()
    ]
    return Table(("variable", "unit", "initial", "flow", "where"), rows)


def outputs(process: Document) -> Table:
    return Table(("output", "expression"), list(process["outputs"].items()))


def transitions(process: Document) -> Table:
    def destination(branches: list[Document]) -> str:
        if len(branches) == 1:
            return str(branches[0]["state"])
        return "choose(" + ", ".join(f"{branch['state']}: {branch['probability']}" for branch in branches) + ")"

    rows = [
        (
            ", ".join(move["from"]),
            destination(move["to"]),
            move["trigger"],
            move["expression"],
            move.get("guard", ""),
            ", ".join(f"{item['variable']} = {item['value']}" for item in move["assignments"]),
            move.get("where", ""),
        )
        for move in process["transitions"]
    ]
    return Table(("from", "to", "trigger", "expression", "guard", "assignments", "where"), rows)


MODEL_TABLES: dict[str, Callable[[Document], Table]] = {
    table.__name__: table for table in (gates, events, parameters, definitions, dependencies)
}
PROCESS_TABLES: dict[str, Callable[[Document], Table]] = {
    table.__name__: table for table in (settings, variables, transitions, outputs)
}
