"""Every table of a result, built once for the HTML report, the CSV files and the data frames."""

from __future__ import annotations

from ftkit.report.document import Document, command_of, targets
from ftkit.report.tables import commands, model, overall
from ftkit.report.tables.of_target import TARGET_TABLES
from ftkit.report.tables.table import Table, stacked

__all__ = ["Table", "all_tables"]


def all_tables(document: Document) -> dict[str, Table]:
    """Those that have rows, by name."""
    command = command_of(document)
    tables = _of_analysis(document) if command == "analyze" else {}
    tables |= {name: build(document) for name, build in commands.COMMAND_TABLES.get(command, {}).items()}
    tables["warnings"] = Table(("warning",), [(warning,) for warning in document["warnings"]])
    tables["provenance"] = overall.provenance(document)
    return {name: table for name, table in tables.items() if table.rows}


def _of_analysis(document: Document) -> dict[str, Table]:
    found = targets(document)
    tables = {"summary": overall.summary(document, found)}
    for name, build in TARGET_TABLES.items():
        tables[name] = stacked("target", ((target.name, build(document, target)) for target in found))
    tables |= {name: build(document) for name, build in overall.OVERALL_TABLES.items()}
    if "model" in document:
        tables |= {name: build(document) for name, build in model.MODEL_TABLES.items()}
        processes = document["model"]["processes"]
        for name, of_process in model.PROCESS_TABLES.items():
            tables[name] = stacked("process", ((process, of_process(part)) for process, part in processes.items()))
    return tables
