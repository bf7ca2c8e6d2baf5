"""Reading a result's document, which may have been stored, and edited, by anyone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ftkit.base.errors import FtkitError
from ftkit.report.text import number, safe

Document = Mapping[str, Any]

_KINDS = ("exact", "estimated", "bounded")
_COMMANDS = ("analyze", "sweep", "modes", "replay")
_ROLES = {"tops": "top", "sequences": "sequence", "consequences": "consequence"}


class MalformedResult(FtkitError):
    """A document that lacks a part, or has one of the wrong type or length."""


@contextmanager
def well_formed() -> Iterator[None]:
    """Whatever goes wrong in reading a document's parts is that document's fault."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        hint = "Store it again with --json, and leave it unedited."
        raise MalformedResult(f"the result is not as ftkit writes it: {cause:.200}", hint=hint) from error


def command_of(document: Document) -> str:
    command = document.get("command", "analyze")
    if command not in _COMMANDS:
        raise ValueError(f"its command is not one of {', '.join(_COMMANDS)}")
    return str(command)


def kind_of(part: Document) -> str:
    if part["kind"] not in _KINDS:
        raise ValueError(f"a figure's kind is not one of {', '.join(_KINDS)}")
    return str(part["kind"])


def least_certain(kinds: Sequence[str]) -> str:
    return max(kinds, key=_KINDS.index, default="exact")


class Target(NamedTuple):
    """A top, a sequence or a consequence, with its place in the document and its figures."""

    path: tuple[str, ...]
    part: Document

    @property
    def name(self) -> str:
        return "/".join(self.path[1:])

    @property
    def role(self) -> str:
        return _ROLES[self.path[0]]

    @property
    def kind(self) -> str:
        return kind_of(self.part)

    def kind_of_part(self, key: str) -> str:
        """A further analysis may be less certain than the probability on which it rests."""
        part = self.part[key]
        if key == "unreliability":
            return kind_of(part)
        is_estimate = (
            key in ("scenarios", "uncertainty")
            # Cuts that a search found, and a mean whose quadrature left an error worth the name.
            or (key == "fuzzy" and part.get("monotone") is False)
            or (key == "unavailability" and part["error"] > 1e-6 * part["mean"])
        )
        return least_certain([self.kind, "estimated" if is_estimate else "exact"])

    @property
    def final(self) -> float:
        return float(self.part["probability"][-1])

    @property
    def is_one_event(self) -> bool:
        return bool(self.part.get("variable_order") == [self.name])

    def within(self, other: Document | None) -> Document | None:
        """Its part in something else that is laid out as a result."""
        for key in self.path:
            other = other.get(key) if other else None
        return other


def targets(document: Document) -> list[Target]:
    found = [Target(("tops", name), part) for name, part in document.get("tops", {}).items()]
    for initiator, sequences in document.get("sequences", {}).items():
        found += [Target(("sequences", initiator, name), part) for name, part in sequences.items()]
    return found + [Target(("consequences", name), part) for name, part in document.get("consequences", {}).items()]


def ranked(found: Sequence[Target]) -> list[Target]:
    """The likeliest first, and sequences before the tops that they are made of."""
    return sorted(found, key=lambda target: (target.role == "top", -target.final))


def likeliest(found: Sequence[Target], count: int) -> list[Target]:
    """All in their own order or, where they are more than `count`, the first by rank."""
    return ranked(found)[:count] if len(found) > count else list(found)


def final_figure(part: Document) -> tuple[str, str]:
    """A curve's last value in words, and what is known of its error."""
    value, error, (low, high) = part["probability"][-1], part["std_error"][-1], part["interval_95"][-1]
    if kind_of(part) == "bounded":
        return f"{number(low, 4)} to {number(high, 4)}", "lower and upper bounds"
    if kind_of(part) == "exact" or low == high:
        return probability_text(value, 6), "no sampling or discretisation error"
    if value == 0:
        return f"below {number(high, 2)}", "upper end of the 95 % interval: no history failed"
    # As far as the error's second digit.
    digits = min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error or abs(value))) + 2, 2), 8)
    interval = f"95 % interval {number(low, digits)} to {number(high, digits)}"
    is_mesh_error = part.get("numerical_error", [0])[-1] >= 0.999 * error
    cause = "discretisation error" if is_mesh_error else "standard error"
    return probability_text(value, digits), f"{cause} {error_text(error)}; {interval}"


def probability_text(value: float, digits: int) -> str:
    """With more digits where those would round it up to certainty."""
    return number(
        value, max(digits, 1 - math.floor(math.log10(1 - value))) if 1e-14 < 1 - value < 10**-digits else digits
    )


def error_text(error: float) -> str:
    rounded = float(f"{error:.2g}")
    return f"{rounded:,.0f}" if 100 <= rounded < 1e9 else number(rounded, 2)


def natural_unit(mission: float) -> tuple[str, float] | None:
    """For a mission that nobody would state in hours, a unit and its length in hours."""
    return ("yr", 8760) if mission >= 2 * 8760 else ("s", 1 / 3600) if 0 < mission < 1 else None


def literals(events: Mapping[str, bool] | Sequence[str]) -> dict[str, bool]:
    """A path's, cut set's or implicant's events, each with whether it has occurred."""
    return dict(events) if isinstance(events, Mapping) else dict.fromkeys(events, True)


def conjunction(events: Mapping[str, bool] | Sequence[str]) -> str:
    return ", ".join(name if value else f"not {name}" for name, value in literals(events).items()) or "(no event)"


def printable(text: object) -> str:
    """Free of control characters and of what XML or UTF-8 cannot hold."""
    encodable = safe(str(text)).encode("utf-8", "backslashreplace").decode()
    return encodable.replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")


def clipped(text: object, length: int) -> str:
    """On one line, and at most that long."""
    line = " ".join(printable(text).split())
    return line if len(line) <= length else line[: length - 1] + "…"
