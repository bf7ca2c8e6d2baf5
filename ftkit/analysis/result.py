"""The result of an analysis: a JSON document, and a view of it with attributes and arrays."""

from __future__ import annotations

import copy
import json
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ftkit.base.errors import FtkitError, Location, nearest

FORMAT = 1

# Parts whose keys are the user's names, and how many levels of such keys each has.
_KEYED_BY_NAME = {
    **dict.fromkeys(("tops", "measures", "importance", "events", "gates", "processes", "alignments", "phases"), 1),
    **dict.fromkeys(("consequences", "states", "variables", "outputs", "values", "indistinguishable"), 1),
    **dict.fromkeys(("versions", "plugins", "files", "options", "best", "details"), 1),
    **dict.fromkeys(("parameters", "houses", "settings", "definitions", "bdds"), 1),
    "sequences": 2,
}
_RATIOS = ("raw", "rrw", "criticality", "fussell_vesely")


class Record:
    """A read-only view of part of a document. Each key is an attribute, and a list of numbers is an array."""

    # Otherwise Python would iterate by asking for the keys 0, 1, ...
    __iter__ = None

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def __getitem__(self, key: str) -> Any:
        value = self._document[key]
        if key in _RATIOS and isinstance(value, str):
            return float(value)
        return _view(value, _KEYED_BY_NAME.get(key, 0))

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._document:
            close = None if key.startswith("_") else nearest(key, self._document)
            advice = "parts that were not asked for are absent" + (f", and the nearest is '{close}'" if close else "")
            raise AttributeError(f"there is no '{key}' here; {advice}")
        value = self.__dict__[key] = self[key]
        return value

    def __contains__(self, key: str) -> bool:
        return key in self._document

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._document]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._document)}>"

    def to_dict(self) -> dict[str, Any]:
        """A copy of the document, as `--json` prints it."""
        return copy.deepcopy(dict(self._document))


def _view(value: Any, name_levels: int = 0) -> Any:
    if isinstance(value, Mapping):
        return {name: _view(part, name_levels - 1) for name, part in value.items()} if name_levels else Record(value)
    if not isinstance(value, list):
        return value
    if value and all(isinstance(item, float) for item in value):
        return np.array(value)
    items = [_view(item, name_levels) for item in value]
    is_grid = items and all(isinstance(item, np.ndarray) and item.shape == items[0].shape for item in items)
    return np.array(items) if is_grid else items


def strict(value: Any) -> Any:
    """The value in JSON's own types: infinity is "inf", and what is undefined is null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else repr(float(value))
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return strict(value.tolist())
    return [strict(item) for item in value]


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A stored result, checked to be of a format that this release reads."""
    where = Location(os.fspath(path))
    try:
        # Through Decimal, since int() refuses the longest counts of paths.
        document = json.loads(Path(path).read_bytes(), parse_int=lambda digits: int(Decimal(digits)))
    except OSError as error:
        raise FtkitError(f"cannot be read: {error.strerror or error}", where) from None
    except (ValueError, RecursionError) as error:
        raise FtkitError(f"is not JSON: {error}", Location(where.file, getattr(error, "lineno", 0))) from None
    return checked_document(document, where)


def checked_document(document: Any, where: Location | None = None) -> dict[str, Any]:
    if not isinstance(document, Mapping) or "format" not in document:
        raise FtkitError("is not a result of ftkit: it has no 'format'", where, "Write one with --json.")
    if document["format"] != FORMAT:
        message = f"the result has format {document['format']!r}, and this release reads format {FORMAT}"
        raise FtkitError(message, where, "Upgrade ftkit.")
    return dict(document)
