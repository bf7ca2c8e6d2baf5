"""Accounts for crossings that fall within a step, which the rest of the scheme does not see at their own times."""

from __future__ import annotations

import numpy as np

from ftkit.dynamics.finite_volume.modes import Modes
from ftkit.dynamics.finite_volume.parcels import Parcels
from ftkit.dynamics.finite_volume.program import finite


class Ledger:
    """The jumps take a crossing to be at `edge`, the nearer end of the step, and the measures take it to be mid-step.

    `hazards` sums what each rate loses by that. It cancels where mass crosses evenly, and is otherwise an error.
    `gauges` sums what must be added to the measures' integrals.
    """

    def __init__(self, modes: Modes, start: float, end: float) -> None:
        self._modes = modes
        self._middle = (start + end) / 2
        self.edge = start
        self.hazards = np.zeros(modes.system.rates.count)
        self.gauges = np.zeros(modes.system.gauges.count)

    def enter(self, parcels: Parcels, sign: int) -> None:
        """Enter parcels on a surface: with -1 before they cross it, and with 1 after."""
        system = self._modes.system
        for total, program, time in (
            (self.hazards, system.rates, self.edge),
            (self.gauges, system.gauges, self._middle),
        ):
            if program.count:
                weight = parcels.mass * (sign * (time - parcels.mean[-1]))
                total += (finite(self._modes.run(program, parcels)) * weight).sum(1)
