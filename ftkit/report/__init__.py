"""Results as text, JSON, CSV, DOT and HTML."""
