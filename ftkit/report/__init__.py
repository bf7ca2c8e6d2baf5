"""Results as text, JSON, CSV, DOT and HTML. Each writer takes a result's JSON document, and never solves."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ftkit.base.files import write_atomically

_Document = Mapping[str, Any]
_Path = str | os.PathLike[str]


def write_html(document: _Document, path: _Path, extra: Sequence[_Document] = ()) -> None:
    """The audit report. `extra` holds further results to draw in it, such as a sweep or the modes."""
    from ftkit.report.html.page import page

    write_atomically(path, page([document, *extra]))


def write_csv(document: _Document, folder: _Path, extra: Sequence[_Document] = ()) -> None:
    from ftkit.report.csv_files import write_tables

    write_tables([document, *extra], folder)


def write_dot(document: _Document, path: _Path) -> None:
    from ftkit.report.dot import dot_text

    write_atomically(path, dot_text(document))
