"""The loglogistic law, R(t) = 1/(1 + (t/scale)^shape), whose median is `scale`.

The mean is infinite for a `shape` of 1 or less, and the variance for 2 or less.
"""

import numpy as np
from scipy.special import betainc, betaincc, expit

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value


def log_survival(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    return -m.softplus(shape * (m.log(t) - m.log(scale)))


def log_density(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    log_odds = shape * (m.log(t) - m.log(scale))
    return m.log(shape) - m.log(t) + log_odds - 2 * m.softplus(log_odds)


def residual_life(t: Value, shape: Value, scale: Value) -> Value:
    log_odds, a = shape * np.log(t / scale), 1 / shape
    mean, survival = scale / np.sinc(a), expit(-log_odds)
    share = np.where(log_odds > 0, betainc(1 - a, a, survival), betaincc(a, 1 - a, expit(log_odds)))
    life = np.where(log_odds < -40, mean - t, mean * share / survival)
    return np.where(shape > 1, np.where(log_odds > 40, t / (shape - 1), life), np.inf)


def variance(shape: Value, scale: Value) -> Value:
    return np.where(shape > 2, scale**2 * (1 / np.sinc(2 / shape) - np.sinc(1 / shape) ** -2), np.inf)


LOGLOGISTIC = Family(
    "loglogistic",
    (Parameter("shape", prior=(0.65, 14)), Parameter("scale", power=1)),
    log_survival,
    log_density,
    inverse_cumulative_hazard=lambda m, h, shape, scale: scale * m.exp((h + m.log1mexp(-h)) / shape),
    locate=lambda m, t, shape: (m.log(t), 1 / shape),
    residual_life=residual_life,
    variance=variance,
)
