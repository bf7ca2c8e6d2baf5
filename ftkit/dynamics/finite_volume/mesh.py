"""The remap: cuts parcels at the faces of a mesh, and merges the pieces in each cell.

Each mode has its own mesh, which follows its mass: cells are even within a few standard deviations of the mean and
grow beyond. On an axis where a parcel has no width it is kept apart from the rest, so that atoms stay atoms.
"""

from __future__ import annotations

import numpy as np

from ftkit.base.arrays import Floats, Ints
from ftkit.dynamics.checks import Budget
from ftkit.dynamics.finite_volume.parcels import Parcels, spread_out

# In the stretched coordinate, the width of an evenly spread mass.
_SPAN = 1.57
# No face falls on the mean, where rounding would part equal atoms.
_OFFSET = 0.4142
_ATOMS_PER_CELL = 256
_NO_WIDTH = 1e-10


def remap(parcels: Parcels, cells: int, modes: int, budget: Budget) -> Parcels:
    """`cells` is the number across the bulk of a mode's mass on each axis, and `modes` bounds the modes' numbers."""
    hulls = []
    key = parcels.mode.astype(np.int64)
    for axis in range(parcels.axes - 1):
        width = np.sqrt(3 * np.maximum(parcels.cov[axis, axis], 0))
        hulls.append(_hull(parcels, axis, width, modes))
        parcels, rows, cell = _cut(parcels, axis, width, cells, modes, budget)
        cell -= cell.min()
        key = key[rows] if axis < 2 else _ranks(key)[0][rows]
        key = key * (cell.max() + 1) + cell
    if not parcels.mass.all():
        rows = parcels.mass.nonzero()[0]
        parcels, key = parcels.take(rows), key[rows]
    parcels = parcels.merged(*_ranks(key)).without_dust()
    for axis, (low, high) in enumerate(hulls):
        _confine(parcels, axis, low, high)
    return parcels


def _ranks(key: Ints) -> tuple[Ints, int]:
    order = key.argsort(kind="stable")
    ordered = key[order]
    steps = np.zeros(len(key), np.intp)
    steps[1:] = ordered[1:] != ordered[:-1]
    ranks = np.empty_like(steps)
    ranks[order] = steps.cumsum()
    return ranks, int(ranks[order[-1]]) + 1


def _hull(parcels: Parcels, axis: int, width: Floats, modes: int) -> tuple[Floats, Floats]:
    low, high = np.full(modes, np.inf), np.full(modes, -np.inf)
    np.minimum.at(low, parcels.mode, parcels.mean[axis] - width)
    np.maximum.at(high, parcels.mode, parcels.mean[axis] + width)
    return low, high


def _cut(
    parcels: Parcels, axis: int, width: Floats, cells: int, modes: int, budget: Budget
) -> tuple[Parcels, Ints, Ints]:
    """The pieces, the parcel that each came from, and each one's cell."""
    mode, centre = parcels.mode, parcels.mean[axis]
    size = np.abs(centre)
    is_wide = width > _NO_WIDTH * (size + size @ parcels.mass)
    width = width * is_wide
    weight = parcels.mass * (is_wide + 1e-40)
    weight /= np.bincount(mode, weight, modes)[mode]
    middle = np.bincount(mode, weight * centre, modes)[mode]
    offset = centre - middle
    variance = np.bincount(mode, weight * (offset * offset + parcels.cov[axis, axis] * is_wide), modes)[mode]
    scale = 2 * np.sqrt(np.abs(variance)) + (1e-7 * np.abs(middle) + 1e-100)

    density = cells / _SPAN
    first = np.arcsinh((offset - width) / scale) * density + _OFFSET
    last = np.floor(np.arcsinh((offset + width) / scale) * density + _OFFSET)
    lowest = np.floor(first)
    counts = (last - lowest).astype(np.intp) + 1
    budget.spend_on(int(counts.sum()), 110_000, 50 + 12 * len(parcels.data))
    rows, place = spread_out(counts)

    pieces = parcels.take(rows)
    reach = np.maximum(width, 1e-150)
    lowest, first, scale, offset, reach, is_wide = np.array([lowest, first, scale, offset, reach, is_wide]).take(
        rows, 1
    )
    cell = lowest + place
    high = np.minimum((np.sinh((cell + (1 - _OFFSET)) / density) * scale - offset) / reach, 1)
    np.maximum(high, -1, out=high)
    high[counts.cumsum() - 1] = 1
    low = np.empty_like(high)
    low[1:] = high[:-1]
    low[place == 0] = -1
    pieces.restrict(pieces.cov[axis] * (3 * is_wide / reach), low, high)
    return pieces, rows, np.where(is_wide, 2 * cell, 2 * np.floor(first * _ATOMS_PER_CELL) + 1).astype(np.int64)


def _confine(parcels: Parcels, axis: int, low: Floats, high: Floats) -> None:
    """Narrow the parcels that would reach beyond where their mode had mass. Else a front would creep."""
    centre = parcels.mean[axis]
    room = np.minimum(centre - low[parcels.mode], high[parcels.mode] - centre)
    allowed, variance = room * room / 3, parcels.cov[axis, axis]
    rows = (variance > allowed + 1e-20 * centre * centre).nonzero()[0]
    if len(rows):
        along = parcels.cov[axis][:, rows]
        parcels.cov[:, :, rows] -= along[:, None] * (along / along[axis] * (1 - allowed[rows] / along[axis]))
