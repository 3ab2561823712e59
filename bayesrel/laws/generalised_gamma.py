"""The generalised gamma law in Prentice's form, whose parameters are nearly independent in a fit.

ln T has location `mu` and spread `sigma`. `q` = 1 is Weibull, `q` = `sigma` is gamma, and small `q` is
lognormal.
"""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value


def _log_gamma_variate(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    return q * (m.log(t) - mu) / sigma - 2 * m.log(q)


def log_survival(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    return m.log_gammaincc(q**-2, m.exp(m.maximum(_log_gamma_variate(m, t, mu, sigma, q), -700)))


def log_density(m: Maths, t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    log_x = _log_gamma_variate(m, t, mu, sigma, q)
    return m.log(q / sigma) - m.log(t) + log_x / q**2 - m.exp(log_x) - m.gammaln(q**-2)


def inverse_hazard(m: Maths, h: Value, mu: Value, sigma: Value, q: Value) -> Value:
    return m.exp(mu + sigma / q * m.log(q**2 * m.gamma_inverse_hazard(q**-2, h)))


GENERALISED_GAMMA = Family(
    "generalised_gamma",
    (
        Parameter("mu", power=1, log=True),
        Parameter("sigma", prior=(0.1, 2.2)),
        Parameter("q", prior=(0.15, 2.5)),
    ),
    log_survival,
    log_density,
    inverse_hazard=inverse_hazard,
    locate=lambda m, t, sigma, q: (m.log(t), sigma),
)
