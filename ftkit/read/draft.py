"""Definitions as the readers find them, before names across files are checked."""

from __future__ import annotations

from dataclasses import dataclass, field

from ftkit.model.model import Parameter
from ftkit.model.overlays import Overlays
from ftkit.model.tree import BasicEvent, Gate, HouseEvent


@dataclass
class XmlDefinitions:
    """All that a model's XML files define, under full names, with common-cause groups expanded.

    References that the XML does not resolve stay as written, since a `.ftk` file may define them.
    An event may have no probability yet, for the same reason.
    """

    gates: list[Gate] = field(default_factory=list)
    events: list[BasicEvent] = field(default_factory=list)
    houses: list[HouseEvent] = field(default_factory=list)
    parameters: list[Parameter] = field(default_factory=list)
    overlays: Overlays = field(default_factory=Overlays)
