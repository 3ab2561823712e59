"""The normal law with positive mode `mu` and spread `sigma`, truncated at 0."""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value


def _first_hazard(m: Maths, a: Value) -> Value:
    """Return the hazard at age 0, in units of 1/sigma, for a = mu/sigma."""
    return m.exp(-(a**2) / 2 - LOG_ROOT_2PI - m.log_ndtr(a))


def log_survival(m: Maths, t: Value, mu: Value, sigma: Value) -> Value:
    a, x = mu / sigma, t / sigma
    first = _first_hazard(m, a)
    early = -first * x * (1 + (a + first) * x / 2)  # the difference below cancels near 0
    return m.where(x * (a + 1) < 1e-5, early, m.log_ndtr(a - x) - m.log_ndtr(a))


def log_density(m: Maths, t: Value, mu: Value, sigma: Value) -> Value:
    return -(((t - mu) / sigma) ** 2) / 2 - m.log(sigma) - LOG_ROOT_2PI - m.log_ndtr(mu / sigma)


def inverse_cumulative_hazard(m: Maths, h: Value, mu: Value, sigma: Value) -> Value:
    a = mu / sigma
    first = m.maximum(_first_hazard(m, a), 1e-100)
    y = h / first
    return sigma * m.where(
        y * (a + 1) < 1e-5, y * (1 - (a + first) * y / 2), a - m.ndtri_exp(m.log_ndtr(a) - h)
    )


TRUNCATED_NORMAL = Family(
    "truncated_normal",
    (Parameter("mu", power=1), Parameter("sigma", prior=(0.06, 4), power=1)),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
)
