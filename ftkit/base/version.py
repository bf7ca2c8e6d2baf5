"""The release number, in one place for the build and for provenance."""

__version__ = "0.1.0"
