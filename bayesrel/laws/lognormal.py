"""The lognormal law: ln T is normal with mean `mu` and standard deviation `sigma`."""

import numpy as np
from scipy.special import log_ndtr

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value


def log_density(m: Maths, t: Value, mu: Value, sigma: Value) -> Value:
    return -(((m.log(t) - mu) / sigma) ** 2) / 2 - m.log(t) - m.log(sigma) - LOG_ROOT_2PI


def residual_life(t: Value, mu: Value, sigma: Value) -> Value:
    z = (mu - np.log(t)) / sigma
    return np.exp(mu + sigma**2 / 2 + log_ndtr(z + sigma) - log_ndtr(z)) - t


LOGNORMAL = Family(
    "lognormal",
    (Parameter("mu", power=1, log=True), Parameter("sigma", prior=(0.12, 2.8))),
    log_survival=lambda m, t, mu, sigma: m.log_ndtr((mu - m.log(t)) / sigma),
    log_density=log_density,
    inverse_cumulative_hazard=lambda m, h, mu, sigma: m.exp(mu - sigma * m.ndtri_exp(-h)),
    locate=lambda m, t, sigma: (m.log(t), sigma),
    residual_life=residual_life,
    variance=lambda mu, sigma: np.expm1(sigma**2) * np.exp(2 * mu + sigma**2),
)
