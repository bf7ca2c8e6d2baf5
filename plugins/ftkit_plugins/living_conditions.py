"""Degradation inferred by fuzzy rules from the conditions in which a component lives."""

import ftkit


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return []
