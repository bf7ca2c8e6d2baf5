"""Fatigue crack growth by the Paris-Erdogan law."""

from math import pi

import ftkit
from ftkit.math import exp, expm1, log, log1p, maximum, minimum, sqrt, where


@ftkit.degradation_model("paris_erdogan", maintainable=True)
def paris_erdogan(m: ftkit.ProcessBuilder) -> None:
    """A fatigue crack that grows by da/dN = c (ratio_factor geometry_factor stress_range sqrt(pi a))^m."""
    c = m.setting("c", unit="", at_least=0, about="the law's coefficient, for metres per cycle and MPa sqrt(m)")
    exponent = m.setting("m", unit="1", above=0, about="the law's exponent")
    initial = m.at_start(m.setting("initial_length", unit="m", above=0, about="the crack's length when new"))
    critical = m.setting("critical_length", unit="m", above=0, about="the length at which the part fails")
    stress = m.setting("stress_range", unit="MPa", at_least=0, about="of one cycle")
    cycle_rate = m.setting("cycle_rate", unit="1/h", at_least=0, about="load cycles per unit of time")
    geometry = m.setting("geometry_factor", default=1, unit="1", at_least=0, about="for the crack's shape")
    ratio = m.setting("ratio_factor", default=1, unit="1", at_least=0, about="for the stress ratio")
    if initial.number is not None and critical.number is not None and initial.number >= critical.number:
        m.warn("`initial_length` is not below `critical_length`, so it has failed from the start", "initial_length")

    ok, failed = m.states("ok", "failed")
    growth = m.variable("growth", unit="1", wear=True)
    m.variable("cycles", flow=where(ok, cycle_rate, 0), unit="1")
    first_speed = cycle_rate * c * (ratio * geometry * stress * sqrt(pi * initial)) ** exponent / initial
    span = log(critical / initial)
    k = 1 - exponent / 2
    if exponent.varies:
        # No one change of variable then straightens the law, so growth is log(a / a0).
        speed, limit, log_length = first_speed * exp(-k * minimum(growth, span)), span, growth
    else:
        # Growth is ((a / a0)^k - 1) / k, whose speed does not depend on the length, and which cannot blow up.
        speed, limit = first_speed, where(k == 0, span, expm1(k * span) / k)
        log_length = where(k == 0, growth, log1p(maximum(k * growth, -1 + 1e-15)) / k)
    m.flow(growth, where(ok, speed, 0))
    m.transition(ok, failed, when=growth >= limit)
    length = initial * exp(log_length)
    # For a large m the last rounding of growth is worth a long way, so the known final length is better.
    if not critical.varies:
        length = where(growth < limit, length, maximum(initial, critical))
    m.output("length", length, unit="m")


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [paris_erdogan]
