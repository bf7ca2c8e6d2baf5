"""Tables of numbers from CSV files, as spreadsheets in any locale save them."""

from __future__ import annotations

import csv
import re

from ftkit.base.errors import Faults, Location, ModelError
from ftkit.plugin import Table
from ftkit.read.numbers import is_number, read_decimal, read_number

_AMBIGUOUS = re.compile(r"\W?[1-9][0-9]{0,2}[.,][0-9]{3}")

Row = tuple[Location, list[str]]


def read_table(text: str, path: str, faults: Faults) -> Table:
    """The column titles, if there are any, and the rows."""
    rows = _rows(text, path)
    first = next((i for i, (_, cells) in enumerate(rows) if any(map(is_number, cells))), None)
    if first is None:
        hint = "Separate the columns with commas, semicolons or tabs."
        raise ModelError("this table holds no numbers", rows[-1][0] if rows else Location(path), hint)
    headings, body = [cells for _, cells in rows[:first]], rows[first:]
    width = len(body[0][1])
    titles = next((cells for cells in headings if len(cells) == width), [])
    if headings and not titles and (named := max(map(len, headings))) > 1:
        width = named
    for where, cells in body:
        if len(cells) != width:
            hint = "With decimal commas, separate the columns with semicolons." if len(cells) > width else ""
            raise ModelError(f"this row has {len(cells)} values, but the table has {width} columns", where, hint)
    return tuple(titles), _numbers(body, faults)


def _rows(text: str, path: str) -> list[Row]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("#")]
    lines = [(n, line) for n, line in lines if re.search(r"""[^\s,;"]""", line)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE)):
        separator, lines = declared[1], lines[1:]
    else:
        separator = _separator(lines[-1][1] if lines else "")
    rows = []
    for number, line in lines:
        where = Location(path, number)
        try:
            split = (
                line.split()
                if separator == " "
                else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            )
        except (csv.Error, ValueError) as error:
            raise ModelError(f"this row cannot be read as CSV: {error}", where) from None
        cells = [cell.strip() for cell in split]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((where, cells))
    return rows


def _separator(line: str) -> str:
    if ";" in line:
        return ";"
    if re.search(r"[^\s,] *+\t\s*+[^\s,]", line):
        return "\t"
    return "," if "," in line else " "


def _numbers(rows: list[Row], faults: Faults) -> tuple[tuple[float, ...], ...]:
    """One comma that can only be decimal shows that they all are. Then it is the point that may separate thousands."""
    commas = any("," in cell and not _AMBIGUOUS.fullmatch(cell) for _, cells in rows for cell in cells)

    def number(cell: str, where: Location) -> float:
        if commas and "." in cell and _AMBIGUOUS.fullmatch(cell):
            hint = "Leave out the separators between thousands, and keep to one decimal mark."
            raise ModelError(f"'{cell}' is ambiguous in a table with decimal commas", where, hint)
        return read_decimal(cell, where) if commas else read_number(cell, where, faults)

    return tuple(tuple(number(cell, where) for cell in cells) for where, cells in rows)
