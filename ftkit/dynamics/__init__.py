"""Dependency groups, and the solvers that give their joint laws."""
