"""The Weibull law, R(t) = exp(-(t/scale)^shape).

A `shape` above 1 means wear-out, and below 1 early failures; 63% have failed by `scale`.
"""

import numpy as np
from scipy.special import gammaln

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import NUMPY, Maths, Value


def log_survival(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    return -m.exp(shape * (m.log(t) - m.log(scale)))


def log_density(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    log_h = shape * (m.log(t) - m.log(scale))
    return m.log(shape) - m.log(t) + log_h - m.exp(log_h)


def inverse_cumulative_hazard(m: Maths, h: Value, shape: Value, scale: Value) -> Value:
    return scale * h ** (1 / shape)


def residual_life(t: Value, shape: Value, scale: Value) -> Value:
    h, a = (t / scale) ** shape, 1 / shape
    exact = scale * np.exp(gammaln(1 + a) + NUMPY.log_gammaincc(a, h) + h)
    # H can underflow long before the age is negligible, and cancels when it is huge.
    exact = np.where(h < 1e-17, scale * np.exp(gammaln(1 + a)) - t, exact)
    return np.where(h > 1e6, a * t / (h - a + 1), exact)


def variance(shape: Value, scale: Value) -> Value:
    first, second = gammaln(1 + 1 / shape), gammaln(1 + 2 / shape)
    return scale**2 * np.exp(2 * first) * np.expm1(second - 2 * first)


SHAPE = Parameter("shape", prior=(0.5, 10), alias="beta")
SCALE = Parameter("scale", power=1, alias="eta")

WEIBULL = Family(
    "weibull",
    (SHAPE, SCALE),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    locate=lambda m, t, shape: (m.log(t), 1 / shape),
    residual_life=residual_life,
    variance=variance,
)
