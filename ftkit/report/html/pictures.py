"""Matplotlib figures as inline SVG that the page's security policy accepts."""

from __future__ import annotations

import hashlib
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

from ftkit.report import charts
from ftkit.report.document import printable
from ftkit.report.html.blocks import Picture

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ftkit",
    "text.parse_math": False,
    "font.size": 8.5,
    "legend.fontsize": 8,
    "lines.linewidth": 1.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a94a3",
    "axes.labelcolor": "#374151",
    "xtick.color": "#8a94a3",
    "ytick.color": "#8a94a3",
    "xtick.labelcolor": "#374151",
    "ytick.labelcolor": "#374151",
    "grid.color": "#e6e9ee",
}
MOST_BARS = 15


def picture(caption: str, draw: Callable[..., None], *args: Any, size: tuple[float, float] = (4.3, 2.7)) -> Picture:
    """What `draw(axes, *args)` draws, whatever the user's own Matplotlib settings. `size` is in inches."""
    return Picture(_svg(caption, draw, args, size), caption, is_wide=size[0] > 5)


def _svg(caption: str, draw: Callable[..., None], args: Sequence[Any], size: tuple[float, float]) -> Markup:
    text = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Such as a glyph that Matplotlib's font lacks: the browser sets the text.
        warnings.simplefilter("ignore")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot(), *args)
        figure.savefig(text, format="svg", transparent=True, metadata={"Date": None})
    return _inline(text.getvalue(), caption)


def bar_picture(caption: str, items: Sequence[charts.Bar], title: str) -> Picture | None:
    if not any(item.value or item.high for item in items):
        return None
    if len(items) > MOST_BARS:
        items, caption = items[:MOST_BARS], f"{caption} The first {MOST_BARS} of {len(items):,}."
    return picture(caption, charts.bars, items, title, size=(6.4, 0.65 + 0.2 * len(items)))


def _inline(svg: str, caption: str) -> Markup:
    """Styles become attributes, since the policy forbids inline styles, and ids become the picture's own."""
    root = ElementTree.fromstring(svg)
    prefix = "c" + hashlib.sha256((printable(caption) + svg).encode()).hexdigest()[:8]
    for element in root.iter():
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        element.tag = element.tag.rpartition("}")[2]
        given = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        given |= dict(re.findall(r"([\w-]+): *([^;]+)", given.pop("style", "")))
        if size := re.search(r"[\d.]+px", given.pop("font", "")):
            given["font-size"] = size[0]
        given.pop("font-family", None)
        if (name := given.pop("id", None)) and element.tag != "g":
            given["id"] = prefix + name
        for key in {"href", "clip-path"} & given.keys():
            given[key] = given[key].replace("#", f"#{prefix}")
        if "d" in given:
            given["d"] = re.sub(r"(\.\d\d)\d+", r"\1", " ".join(given["d"].split()))
        element.attrib, element.tail = given, None
        element.text = element.text if element.tag in ("text", "tspan") else None
    root.attrib |= {"class": "chart", "role": "img", "aria-label": printable(caption)}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
