"""The truncated Fisher–Tippett law: a load or life between `lower` and `upper`.

The distance below `upper` is Weibull with this `shape` and `scale`, cut off where it passes `lower`.
"""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import LOG_2, Maths, Value
from bayesrel.laws.weibull3 import log_extreme_cdf


def _depth(m: Maths, t: Value, scale: Value, shape: Value, upper: Value) -> Value:
    """Return ln(((upper - t)/scale)^shape), held below the point where its exponential overflows."""
    return m.minimum(shape * m.log((upper - t) / scale), 600)


def log_cdf(m: Maths, t: Value, scale: Value, shape: Value, upper: Value, lower: Value) -> Value:
    here, floor = _depth(m, t, scale, shape, upper), _depth(m, lower, scale, shape, upper)
    share = m.log1mexp(-shape * m.log1p((t - lower) / (upper - t)))
    return log_extreme_cdf(m, floor + share) - log_extreme_cdf(m, floor) - m.exp(here)


def log_survival(m: Maths, t: Value, scale: Value, shape: Value, upper: Value, lower: Value) -> Value:
    here, floor = _depth(m, t, scale, shape, upper), _depth(m, lower, scale, shape, upper)
    late = log_extreme_cdf(m, here) - log_extreme_cdf(m, floor)
    early = m.log1mexp(m.minimum(log_cdf(m, t, scale, shape, upper, lower), -0.5))
    return m.where(late > -LOG_2, early, late)


def log_density(m: Maths, t: Value, scale: Value, shape: Value, upper: Value, lower: Value) -> Value:
    here, floor = _depth(m, t, scale, shape, upper), _depth(m, lower, scale, shape, upper)
    return m.log(shape / (upper - t)) + here - m.exp(here) - log_extreme_cdf(m, floor)


def inverse_cumulative_hazard(
    m: Maths, h: Value, scale: Value, shape: Value, upper: Value, lower: Value
) -> Value:
    floor = shape * m.log((upper - lower) / scale)
    log_mass = log_extreme_cdf(m, floor)
    # The depth falls from the floor by this fraction; solving for it keeps early quantiles exact.
    size = m.exp(m.minimum(m.maximum(floor, -600), 600))
    fall = m.softplus(m.log1mexp(-h) + size + m.maximum(log_mass, -600)) / size
    left = log_mass - h
    depth = m.where(left < -40, left, m.log(-m.log1mexp(m.maximum(left, -41))))
    log_ratio = m.where(fall < 0.5, m.log1p(-m.minimum(fall, 0.6)), depth - floor)
    return lower - (upper - lower) * m.expm1(log_ratio / shape)


FISHER_TIPPETT = Family(
    "fisher_tippett",
    (
        Parameter("scale", power=1),
        Parameter("shape", prior=(0.8, 12)),
        Parameter("upper", prior=(0.5, 30), power=1, support_end="upper"),
        Parameter("lower", power=1, zero=True, given=0.0),
    ),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    log_cdf=log_cdf,
    support=lambda scale, shape, upper, lower: (lower, upper),
    locate=lambda m, t, shape, upper, lower: (m.log(m.maximum(upper - t, 1e-3 * t)), 1 / shape),
)
