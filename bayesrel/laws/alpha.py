"""The Alpha law: 1/T is normal, truncated at 0. It describes wear at a random, steady rate.

`alpha` is the mean wear rate over its standard deviation, and the median life is near `beta / alpha`.
Survival falls like 1/t, so the mean and variance are infinite.
"""

import numpy as np

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value


def log_survival(m: Maths, t: Value, alpha: Value, beta: Value) -> Value:
    x, log_norm = beta / t, m.log_ndtr(alpha)
    far = x * (alpha + 1) < 0.05
    early = x > alpha
    smaller = m.log_ndtr(m.where(early, alpha - x, x - alpha))
    before_median = m.log1p(-m.exp(smaller - log_norm))
    gap = m.where(early | far, -1.0, m.log_ndtr(-alpha) - smaller)
    near = m.where(early, before_median, smaller + m.log1mexp(gap) - log_norm)
    return m.where(far, _log_narrow_mass(m, m.where(far, x, 0.01), alpha) - log_norm, near)


def _log_narrow_mass(m: Maths, x: Value, alpha: Value) -> Value:
    """Return ln(Phi(x - alpha) - Phi(-alpha)) for small x, where the difference cancels."""
    c2, x2 = (x / 2 - alpha) ** 2, x**2
    series = x2 * ((c2 - 1) / 24 + x2 * (c2 * (c2 - 6) + 3) / 1920)
    return m.log(x) - c2 / 2 - LOG_ROOT_2PI + m.log1p(series)


def log_density(m: Maths, t: Value, alpha: Value, beta: Value) -> Value:
    return m.log(beta) - 2 * m.log(t) - (beta / t - alpha) ** 2 / 2 - LOG_ROOT_2PI - m.log_ndtr(alpha)


def log_cdf(m: Maths, t: Value, alpha: Value, beta: Value) -> Value:
    early = beta / t > alpha
    late = m.log1mexp(m.where(early, -1.0, log_survival(m, t, alpha, beta)))
    return m.where(early, m.log_ndtr(alpha - beta / t) - m.log_ndtr(alpha), late)


def inverse_cumulative_hazard(m: Maths, h: Value, alpha: Value, beta: Value) -> Value:
    log_norm = m.log_ndtr(alpha)
    early = alpha - m.ndtri_exp(m.log1mexp(-m.minimum(h, 1)) + log_norm)
    late = alpha + m.ndtri_exp(m.logaddexp(m.log_ndtr(-alpha), log_norm - m.maximum(h, 0.5)))
    y = m.exp(m.minimum(log_norm - h + alpha**2 / 2 + LOG_ROOT_2PI, 0))
    far = y * (1 - alpha * y / 2 + (2 * alpha**2 + 1) * y**2 / 6)
    return beta / m.where(y * (alpha + 1) < 1e-4, far, m.where(h < 0.7, early, late))


def locate(m: Maths, t: Value, alpha: Value) -> tuple[Value, Value]:
    size = m.sqrt(alpha**2 + 1)
    return m.log(t * size), 1 / size


ALPHA = Family(
    "alpha",
    (Parameter("alpha", prior=(0.7, 14)), Parameter("beta", power=1)),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    log_cdf=log_cdf,
    locate=locate,
    residual_life=lambda t, alpha, beta: np.inf + 0 * t,
    variance=lambda alpha, beta: np.inf * beta,
)
