"""Boolean work: simplification, modules, variable orders, BDDs, paths, cut sets and importance."""

from ftkit.logic.builder import build, gate_probabilities
from ftkit.logic.laws import Laws
from ftkit.logic.orders import ORDERS
from ftkit.logic.structure import Structure

__all__ = ["ORDERS", "Laws", "Structure", "build", "gate_probabilities"]
