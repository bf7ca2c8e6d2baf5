"""A document as strict JSON."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


@contextmanager
def _long_integers() -> Iterator[None]:
    """Counts of paths are exact, and may have more digits than Python prints by default."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def json_text(document: Mapping[str, Any]) -> str:
    """One line for each top-level key."""
    with _long_integers():
        lines = [f" {json.dumps(key)}: {json.dumps(part, allow_nan=False)}" for key, part in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
