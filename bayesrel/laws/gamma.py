"""The gamma law: failure after `shape` shocks that come `scale` apart on average."""

import numpy as np

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import NUMPY, Maths, Value


def log_density(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    return shape * (m.log(t) - m.log(scale)) - t / scale - m.log(t) - m.gammaln(shape)


def residual_life(t: Value, shape: Value, scale: Value) -> Value:
    x = t / scale
    hazard_times_x = np.exp(shape * np.log(x) - x - NUMPY.gammaln(shape) - NUMPY.log_gammaincc(shape, x))
    return scale * np.where(
        x > 1e3 * (shape + 1), 1 + (shape - 1) / (x - shape + 3), shape - x + hazard_times_x
    )


GAMMA = Family(
    "gamma",
    (Parameter("shape", prior=(0.3, 60)), Parameter("scale", power=1)),
    log_survival=lambda m, t, shape, scale: m.log_gammaincc(shape, t / scale),
    log_density=log_density,
    inverse_cumulative_hazard=lambda m, h, shape, scale: scale * m.gamma_inverse_hazard(shape, h),
    locate=lambda m, t, shape: (m.log(t / shape), m.sqrt(shape + 1) / shape),
    residual_life=residual_life,
    variance=lambda shape, scale: shape * scale**2,
)
