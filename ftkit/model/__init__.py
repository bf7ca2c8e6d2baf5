"""Immutable expressions, trees and processes. Knows no file, solver or plugin."""
