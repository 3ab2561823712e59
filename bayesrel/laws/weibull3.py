"""The shifted Weibull law: nothing fails before `shift`, and the life beyond it is Weibull."""

import numpy as np

from bayesrel.laws import weibull
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value


def log_cdf(m: Maths, t: Value, shape: Value, scale: Value, shift: Value) -> Value:
    return log_extreme_cdf(m, shape * m.log((t - shift) / scale))


def log_extreme_cdf(m: Maths, v: Value) -> Value:
    """Return ln(1 - exp(-e^v)) for any v."""
    return m.where(v < -40, v, m.log1mexp(-m.exp(m.minimum(m.maximum(v, -41), 6.5))))


def residual_life(t: Value, shape: Value, scale: Value, shift: Value) -> Value:
    return np.maximum(shift - t, 0) + weibull.residual_life(np.maximum(t - shift, 0), shape, scale)


WEIBULL3 = Family(
    "weibull3",
    (
        weibull.SHAPE,
        weibull.SCALE,
        Parameter("shift", prior=(0.001, 10), power=1, support_end="lower", zero=True),
    ),
    log_survival=lambda m, t, shape, scale, shift: weibull.log_survival(m, t - shift, shape, scale),
    log_density=lambda m, t, shape, scale, shift: weibull.log_density(m, t - shift, shape, scale),
    inverse_cumulative_hazard=lambda m, h, shape, scale, shift: (
        shift + weibull.inverse_cumulative_hazard(m, h, shape, scale)
    ),
    log_cdf=log_cdf,
    support=lambda shape, scale, shift: (shift, None),
    locate=lambda m, t, shape, shift: (m.log(m.maximum(t - shift, 1e-3 * t)), 1 / shape),
    residual_life=residual_life,
    variance=lambda shape, scale, shift: weibull.variance(shape, scale),
)
