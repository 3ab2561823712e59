"""The generalised gamma law in Prentice's form, whose parameters are nearly independent in a fit.

ln T has location `mu` and spread `sigma`. `q` = 1 is Weibull, `q` = `sigma` is gamma, and small `q` is
lognormal.
"""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value

TINY = -40.0
MIN_Q = 1e-4  # the law is lognormal to four digits here, and below it the formulas cancel


def _log_gamma_variate(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    return q * (m.log(t) - mu) / sigma - 2 * m.log(q)


def log_survival(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    q = m.maximum(q, MIN_Q)
    a, log_x = q**-2, _log_gamma_variate(m, t, mu, sigma, q)
    # With a large q the variate underflows at ordinary ages, where the cdf is a plain power of it.
    early = m.log1mexp(a * m.minimum(log_x, TINY) - m.gammaln(a + 1))
    return m.where(log_x < TINY, early, m.log_gammaincc(a, m.exp(m.maximum(log_x, TINY - 1))))


def log_density(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    q = m.maximum(q, MIN_Q)
    log_x = _log_gamma_variate(m, t, mu, sigma, q)
    return m.log(q / sigma) - m.log(t) + log_x / q**2 - m.exp(log_x) - m.gammaln(q**-2)


def inverse_cumulative_hazard(m: Maths, h: Value, mu: Value, sigma: Value, q: Value) -> Value:
    q = m.maximum(q, MIN_Q)
    a = q**-2
    early = (m.log1mexp(-h) + m.gammaln(a + 1)) / a
    late = m.log(m.gamma_inverse_hazard(a, m.where(early < TINY, 30.0, h)))
    return m.exp(mu + sigma / q * (m.where(early < TINY, early, late) + 2 * m.log(q)))


GENERALISED_GAMMA = Family(
    "generalised_gamma",
    (
        Parameter("mu", power=1, log=True),
        Parameter("sigma", prior=(0.1, 2.2)),
        Parameter("q", prior=(0.15, 2.5)),
    ),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    locate=lambda m, t, sigma, q: (m.log(t), sigma),
)
