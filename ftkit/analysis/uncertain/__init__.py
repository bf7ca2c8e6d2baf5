"""Parameters that are not known exactly: distributions and fuzzy numbers."""
