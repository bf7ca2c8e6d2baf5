"""The draw kernel: values of the distributions. Each comes from tail probabilities, which the bias may tilt."""

from __future__ import annotations

import math

from ftkit.base.jit import helper
from ftkit.dynamics.monte_carlo.kernel import layout
from ftkit.dynamics.monte_carlo.kernel.layout import Engine
from ftkit.dynamics.monte_carlo.kernel.memory import ask
from ftkit.dynamics.monte_carlo.kernel.streams import uniform


@helper
def _tail(s: Engine, site: int) -> float:
    """The probability beyond a random quantile: negative in the lower half, positive in the upper."""
    if s.bias_kernel:
        ask(s.bias_kernel, s, layout.TAIL, site)
        return s.tail
    level = uniform(s, s.draw_sites + site)
    return -level if level < 0.5 else 1 - level


@helper
def _hazard(tail: float) -> float:
    return -math.log(tail) if tail > 0 else -math.log1p(tail)


@helper
def _normal(tail: float) -> float:
    """A rough rational quantile, then two of Halley's steps, each of which triples its digits."""
    mass = abs(tail)
    root = math.sqrt(-2 * math.log(mass))
    z = root - (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root))
    for _ in range(2):
        shift = (0.5 * math.erfc(z / math.sqrt(2.0)) - mass) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
        z += shift / (1 - z * shift / 2)
    return z if tail > 0 else -z


@helper
def _log_gamma_variate(s: Engine, site: int, shape: float) -> float:
    """Marsaglia and Tsang's method at shape + 1, times U^(1 / shape), which puts the lower tail in one uniform."""
    centre = shape + 2 / 3
    while True:
        z = _normal(_tail(s, site))
        root = 1 + z / math.sqrt(9 * centre)
        if root > 0:
            log_cube = 3 * math.log(root)
            bound = z * z / 2 + centre * (log_cube - math.expm1(log_cube))
            if math.log(uniform(s, s.draw_sites + site)) < bound:
                return math.log(centre) + log_cube - _hazard(-_tail(s, site + 1)) / shape


def draw(s: Engine, kind: int, site: int, a: float, b: float) -> float:
    """NaN where the arguments define no distribution. A gamma takes two sites and a beta four."""
    if not abs(a) + abs(b) < math.inf:
        return math.nan
    if kind == layout.EXPONENTIAL:
        return _hazard(_tail(s, site)) / abs(a) if a >= 0 else math.nan
    if kind == layout.UNIFORM:
        tail = _tail(s, site)
        return (b if tail > 0 else a) - (b - a) * tail if a <= b else math.nan
    if kind == layout.NORMAL or kind == layout.LOGNORMAL:
        value = a + b * _normal(_tail(s, site)) if b >= 0 else math.nan
        return value if kind == layout.NORMAL else math.exp(value)
    if a <= 0 or b <= 0:
        return math.nan
    if kind == layout.WEIBULL:
        return a * math.pow(_hazard(_tail(s, site)), 1 / b)
    first = _log_gamma_variate(s, site, a)
    if kind == layout.GAMMA:
        return b * math.exp(first)
    return 1 / (1 + math.exp(_log_gamma_variate(s, site + 2, b) - first))
