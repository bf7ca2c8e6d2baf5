"""Exact counts of a diagram's paths, of any size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ftkit.logic.diagram import Diagram
from ftkit.logic.kernel import Kernel

_NODES_WORTH_RESIDUES = 300_000


def path_counts(diagram: Diagram) -> tuple[int, int]:
    """The paths to 1 and to 0 in the plain BDD, in which the modules are written out."""
    arrays = (diagram.variable, diagram.high, diagram.low, diagram.tests)
    if len(diagram) > _NODES_WORTH_RESIDUES:
        rough = _start(diagram, np.float64)
        _count(len(diagram), *arrays, rough, 0.0)
        if math.isfinite(total := float(rough[2 * diagram.root]) + float(rough[2 * diagram.root + 1])):
            return _from_residues(diagram, 2 * total)
    counts = _start(diagram, np.int64).tolist()
    variable, high, low, tests = (array.data for array in arrays)
    _count_in_python(variable, high, low, tests, counts, 0)
    return counts[2 * diagram.root + 1], counts[2 * diagram.root]


def _from_residues(diagram: Diagram, bound: float) -> tuple[int, int]:
    """Count in 64 bits modulo coprime numbers, and join the residues by the Chinese remainder theorem."""
    counts = _start(diagram, np.int64)
    totals, product = [0, 0], 1
    for modulus in _coprime_moduli():
        _count(len(diagram), diagram.variable, diagram.high, diagram.low, diagram.tests, counts, modulus)
        for side, total in enumerate(totals):
            residue = int(counts[2 * diagram.root + side])
            totals[side] += product * ((residue - total) * pow(product, -1, modulus) % modulus)
        product *= modulus
        if product > bound:
            break
    return totals[1], totals[0]


def _coprime_moduli() -> Iterator[int]:
    product = 1
    for modulus in range(2**31 - 1, 2, -2):
        if math.gcd(modulus, product) == 1:
            product *= modulus
            yield modulus


def _start(diagram: Diagram, kind: type[np.number[Any]]) -> Any:
    """Two cells for each node and variable: its paths to 0 and to 1."""
    counts = np.ones(2 * (len(diagram) + len(diagram.tests)), kind)
    counts[1] = counts[2] = 0
    return counts


def _count_in_python(variable: Any, high: Any, low: Any, tests: Any, counts: Any, modulus: Any) -> None:
    for node in range(2, len(variable)):
        test, one, zero = 2 * tests[variable[node]], 2 * high[node], 2 * low[node]
        to_0 = counts[test + 1] * counts[one] + counts[test] * counts[zero]
        to_1 = counts[test + 1] * counts[one + 1] + counts[test] * counts[zero + 1]
        counts[2 * node] = to_0 % modulus if modulus else to_0
        counts[2 * node + 1] = to_1 % modulus if modulus else to_1


_count = Kernel(_count_in_python)
