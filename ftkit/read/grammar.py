"""Where the Lark grammars are."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def grammar_text(name: str) -> str:
    """The grammar "ftk" or "mef": inside the package once installed, beside it in a checkout."""
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return (folder / name).with_suffix(".lark").read_text(encoding="utf-8")
