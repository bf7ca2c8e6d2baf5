"""The built-in degradation models, written on the public plugin API alone."""
