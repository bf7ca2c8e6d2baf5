"""A new plugin package, ready to install and test."""

from __future__ import annotations

import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

from ftkit.base.errors import Location, OptionError
from ftkit.base.files import write_atomically
from ftkit.plugin.registry import registry

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "model.py": "ftkit_$name.py",
    "example.ftk": "example.ftk",
    "test.py": "tests/test_$name.py",
}
# Words of the model language, and what `ftkit_NAME` would collide with.
_TAKEN = {"plugins", "new", "process", "event", "gate", "house", "let", "measure", "mission", "parameter", "include"}
_TAKEN |= {"states", "variable", "rate", "when", "after", "every", "do", "then", "choose", "xor", "true", "false"}


def write_package(written: str) -> list[Path]:
    """Writes the package in a new folder of that name. Its model is named after it, with `_` for `-`."""
    folder = Path(written)
    name = folder.name.replace("-", "_").lower().removeprefix("ftkit_")
    if not re.fullmatch(r"[a-z](\w*[a-z0-9])?", name, re.ASCII):
        hint = "Use the letters a to z, digits and '_', starting with a letter, as in seal_wear."
        raise OptionError(f"'{folder.name}' cannot name a model", hint=hint)
    if keyword.iskeyword(name) or name in _TAKEN:
        raise OptionError(f"'{folder.name}' cannot name a model: the word is reserved", hint="Choose another.")
    for model, package in registry().models():
        if model.name == name:
            raise OptionError(f"the name '{name}' is taken by a model of {package}", hint="Choose another.")
    names = {"name": name, "project": "ftkit-" + name.replace("_", "-")}
    paths = [folder / Template(target).substitute(names) for target in _FILES.values()]
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise OptionError("exists already", Location(written), "Choose another name, or remove it.")
        (folder / "tests").mkdir(parents=True)
    except OSError as error:
        raise OptionError(f"cannot be written: {error.strerror}", Location(written)) from None
    for source, path in zip(_FILES, paths, strict=True):
        text = (resources.files("ftkit.plugin") / "template" / f"{source}.in").read_text("utf-8")
        write_atomically(path, Template(text).substitute(names))
    return paths
