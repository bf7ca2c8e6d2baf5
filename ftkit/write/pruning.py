"""What is left out of a written model."""

from __future__ import annotations

from dataclasses import replace

from ftkit.model.model import Model
from ftkit.model.tree import Reference, reachable


def without_idle_members(model: Model) -> Model:
    """Written as a plain gate, a common-cause group's member that nothing uses would become a top."""
    members = [Reference(name) for name, gate in model.gates.items() if gate.generated]
    if not members:
        return model
    used = set(reachable([*map(Reference, model.tops), *model.overlays.formulas()], model.gates))
    idle = set(reachable(members, model.gates)) - used
    return replace(
        model,
        gates={name: gate for name, gate in model.gates.items() if name not in idle},
        events={name: event for name, event in model.events.items() if name not in idle},
    )
