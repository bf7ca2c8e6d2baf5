"""A result in a notebook: a short display, plots, and data frames."""

from __future__ import annotations

from typing import Any

from ftkit.base.errors import FtkitError
from ftkit.report.document import Document, command_of, targets, well_formed
from ftkit.report.tables import Table, all_tables, commands, of_target, overall

_MOST_ROWS = 20
_MOST_WARNINGS = 10


def html_summary(document: Document) -> str:
    """The main figures, as an HTML fragment with no script or style of its own."""
    from ftkit.report.html.blocks import grid
    from ftkit.report.html.templating import templates

    with well_formed():
        grids = {title: rows for title, table in _main_tables(document).items() if (rows := grid(table, _MOST_ROWS))}
        warnings = list(map(str, document["warnings"]))
        template = templates().get_template("summary.html")
        return template.render(grids=grids, warnings=warnings[:_MOST_WARNINGS], more=len(warnings) - _MOST_WARNINGS)


def _main_tables(document: Document) -> dict[str, Table]:
    if (command := command_of(document)) != "analyze":
        built = commands.COMMAND_TABLES[command].items()
        return {name.replace("_", " ").capitalize(): build(document) for name, build in built if name != "course"}
    found = targets(document)
    tables = {"Probability": overall.summary(document, found), "Measures": overall.measure_summary(document)}
    if len(found) == 1:
        for name in ("cut_sets", "paths", "importance"):
            tables[name.replace("_", " ").capitalize()] = of_target.TARGET_TABLES[name](document, found[0])
    return tables | {"Dependency groups": overall.groups(document)}


def frames(document: Document) -> dict[str, Any]:
    """The tables of `--csv`, by name."""
    try:
        import pandas
    except ImportError:
        raise FtkitError("frames() needs pandas, which is not installed", hint="Run `pip install pandas`.") from None

    def column(values: list[Any]) -> Any:
        # Counts of paths and sets stay exact, however long.
        is_long = any(isinstance(value, int) and abs(value) >= 2**63 for value in values)
        is_numeric = all(value is None for value in values)
        return pandas.Series(values, dtype=object if is_long else float if is_numeric else None)

    with well_formed():
        tables = all_tables(document).items()
        return {name: pandas.DataFrame({key: column(t.column(key)) for key in t.columns}) for name, t in tables}


def plot(document: Document, *names: str, kind: str | None = None, ax: Any = None) -> Any:
    """Draws on `ax`, or on new Matplotlib axes, and returns them. docs/report.md lists the kinds."""
    from ftkit.report.plots import draw_plot

    return draw_plot(document, names, kind, ax)
