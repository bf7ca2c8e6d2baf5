"""A table of plain values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ftkit.report.document import Document, kind_of

Row = tuple[Any, ...]

FIGURE = ("kind", "probability", "std_error", "low", "high")


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, a truth value, or None where it has no value."""

    columns: tuple[str, ...] = ()
    rows: Sequence[Row] = field(default_factory=list)

    def column(self, name: str) -> list[Any]:
        place = self.columns.index(name) if self.rows else 0
        return [row[place] for row in self.rows]

    def where(self, name: str, values: Iterable[Any]) -> Table:
        wanted = set(values)
        return Table(
            self.columns, [row for row, key in zip(self.rows, self.column(name), strict=True) if key in wanted]
        )

    def without(self, *names: str) -> Table:
        kept = [place for place, name in enumerate(self.columns) if name not in names]
        return Table(tuple(self.columns[p] for p in kept), [tuple(row[p] for p in kept) for row in self.rows])


def stacked(key: str, tables: Iterable[tuple[str, Table]]) -> Table:
    """Tables of the same columns, one under another, told apart by a first column."""
    filled = [(name, table) for name, table in tables if table.rows]
    if not filled:
        return Table()
    return Table((key, *filled[0][1].columns), [(name, *row) for name, table in filled for row in table.rows])


def known_error(kind: str, error: float) -> float | None:
    """Bounds have no standard error, and an estimate whose histories all agreed has no known one."""
    return None if kind == "bounded" or (kind == "estimated" and not error) else error


def figures(part: Document) -> Iterator[Row]:
    """`FIGURE` at each time. `low` and `high` are the 95 % interval, or the bounds."""
    kind = kind_of(part)
    for value, error, (low, high) in zip(part["probability"], part["std_error"], part["interval_95"], strict=True):
        yield kind, value, known_error(kind, error), low, high


def last_figure(part: Document) -> Row:
    last = {key: part[key][-1:] for key in ("probability", "std_error", "interval_95")}
    (row,) = figures({"kind": part["kind"], **last})
    return row
