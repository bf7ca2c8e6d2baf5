"""Text to a validated model: read the files, register the names, resolve them, and check the whole."""

from ftkit.read.builder import ModelBuilder
from ftkit.read.loading import load, loads
from ftkit.read.options import override, parse_duration, parse_number

__all__ = ["ModelBuilder", "load", "loads", "override", "parse_duration", "parse_number"]
