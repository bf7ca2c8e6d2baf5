"""Measured quantities, and their means since the component was installed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import ftkit
from ftkit.math import interpolate, minimum, where
from ftkit_plugins.living_conditions.rules import Fault, folded, suggestion

_FORMS = 'A source is an expression, a table [[time, value], ...], "file.csv", or "file.csv", "column".'
_HOURS = {"h": 1.0, "hour": 1.0, "s": 1 / 3600, "second": 1 / 3600, "min": 1 / 60, "minute": 1 / 60}
_HOURS |= {"d": 24.0, "day": 24.0, "week": 168.0, "yr": 8760.0, "year": 8760.0}


class Quantity(NamedTuple):
    """The value that the sets are applied to, with values that it is known to take, if any."""

    value: ftkit.Symbol
    span: tuple[float, float] | None = None


def as_it_stands(value: ftkit.Symbol) -> Quantity:
    return Quantity(value, None if value.number is None else (value.number, value.number))


class Means:
    def __init__(self, m: ftkit.ProcessBuilder) -> None:
        self._m = m
        self._installed: ftkit.Symbol | None = None

    def of(self, name: str, source: Sequence[Any]) -> Quantity:
        m = self._m
        if len(source) == 1 and isinstance(source[0], ftkit.Symbol):
            if not source[0].varies:
                return as_it_stands(source[0])
            return Quantity(self._mean(m.variable(f"total#{name}", flow=source[0]), source[0]))
        times, values = self._profile(name, source)
        if len(times) == 1:
            return as_it_stands(minimum(values[0]))
        now, integral = _integrate(m.time, times, values)
        # A variable starts afresh at each replacement, so this one holds the integral at installation.
        return Quantity(self._mean(integral - m.variable(f"before#{name}", integral), now))

    def _mean(self, total: ftkit.Symbol, now: ftkit.Symbol) -> ftkit.Symbol:
        if self._installed is None:
            self._installed = self._m.variable("installed", self._m.time, unit="h")
        elapsed = self._m.time - self._installed
        return where(elapsed > 1e-6 * self._installed, total / elapsed, now)

    def _profile(self, name: str, source: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        if len(source) in (1, 2) and all(isinstance(entry, str) for entry in source):
            rows = self._read(name, *source)
        elif len(source) == 1 and all(map(_is_point, source[0])):
            rows = [[entry if entry.number is None else entry.number for entry in row] for row in source[0]]
        else:
            raise Fault(f"the source of '{name}' cannot be understood", "measured", _FORMS)
        if not rows:
            raise Fault(f"the profile of '{name}' has no rows", "measured")
        times, values = [row[0] for row in rows], [row[1] for row in rows]
        for number, (earlier, later) in enumerate(itertools.pairwise(times), 2):
            self._m.require(later > earlier, f"the times of '{name}' must increase, unlike in row {number}", "measured")
        return times, values

    def _read(self, name: str, file: str, column: str | None = None) -> list[list[Any]]:
        titles, rows = self._m.read_table(file, "measured")
        names = [_without_unit(title) for title in titles[1:]]
        wanted = _without_unit(column or name)
        if wanted in names:
            index = names.index(wanted) + 1
        elif column is None and all(len(row) == 2 for row in rows):
            index = 1
        else:
            hint = suggestion(wanted, titles[1:]) if names else "Give it a title row, or just times and values."
            raise Fault(f"{file} has no column '{column or name}'", "measured", hint)
        hours = _hours_per_unit(file, titles[0]) if titles else 1.0
        if titles and _unit(titles[index]):
            self._m.warn(f"the column '{titles[index]}' of {file} is not converted: its sets need bare numbers", "sets")
        return [[row[0] * hours, row[index]] for row in rows]


def _is_point(row: Any) -> bool:
    return isinstance(row, list) and len(row) == 2 and all(isinstance(x, ftkit.Symbol) and not x.varies for x in row)


def _without_unit(title: str) -> str:
    return folded(title.replace("(", "[").partition("[")[0])


def _unit(title: str) -> str:
    return title.replace("(", "[").partition("[")[2].strip(" ])")


def _hours_per_unit(file: str, title: str) -> float:
    """Times are hours, unless their title is or holds another unit: "days", "time [s]"."""
    word = (_unit(title) or folded(title).rpartition(" ")[2]).casefold()
    hours = _HOURS.get(word) or (_HOURS.get(word.removesuffix("s")) if len(word) > 2 else None)
    if hours is None and _unit(title):
        raise Fault(f"the times of {file} are in the unknown unit '{word}'", "measured", "Use s, min, h, day or yr.")
    return hours or 1.0


def _integrate(t: ftkit.Symbol, times: list[Any], values: list[Any]) -> tuple[ftkit.Symbol, ftkit.Symbol]:
    """A profile of straight lines and its exact integral, which no differential equation need then be solved for.

    The integral less t (value + last value) / 2 is itself made of straight lines, and constant after the last time.
    """
    areas: list[Any] = [0.0]
    for i in range(1, len(times)):
        areas.append(areas[-1] + (times[i] - times[i - 1]) * (values[i] + values[i - 1]) / 2)
    rest = [area - time * (value + values[-1]) / 2 for area, time, value in zip(areas, times, values, strict=True)]
    now = interpolate(t, times, values)
    integral = t * ((now + values[-1]) * 0.5) + interpolate(t, times, rest)
    if isinstance(times[0], ftkit.Symbol) or times[0] > 0:
        integral += minimum(t - times[0], 0) * (values[0] - values[-1]) / 2
    return now, integral
