"""Open-PSA's layers above the fault trees: event trees, substitutions and alignments."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ftkit.model.expr import Expr
from ftkit.model.tree import Formula


@dataclass(frozen=True)
class Overlays:
    def formulas(self) -> Iterator[Formula]:
        """Every formula that these layers use."""
        yield from ()

    def expressions(self) -> Iterator[Expr]:
        """Every expression that these layers use."""
        yield from ()
