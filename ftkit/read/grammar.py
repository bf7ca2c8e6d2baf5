"""The Lark grammars, and their parsers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import lark

_PACKAGE = Path(__file__).parent.parent


def grammar_text(name: str) -> str:
    """The grammar "ftk" or "mef": inside the package once installed, beside it in a checkout."""
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return (folder / name).with_suffix(".lark").read_text(encoding="utf-8")


def lalr_parser(name: str, actions: Any, **options: Any) -> lark.Lark:
    return lark.Lark(grammar_text(name), parser="lalr", transformer=actions, **options)
