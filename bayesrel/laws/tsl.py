"""The truncated skew Laplace law: a hazard that rises, by less than twofold, to 1/`phi`.

`lam` sets how soon it gets there. The law is exponential at lam = 0 and again as lam grows without
bound, so data say little about `lam` and its posterior can have two modes.
"""

from functools import partial

import numpy as np

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value, newton_inverse


def log_survival(m: Maths, t: Value, lam: Value, phi: Value) -> Value:
    return m.log1p(-m.expm1(-lam * t / phi) / (2 * lam + 1)) - t / phi


def log_density(m: Maths, t: Value, lam: Value, phi: Value) -> Value:
    return m.log((1 + lam) / (2 * lam + 1) / phi) + m.log1p(-m.expm1(-lam * t / phi)) - t / phi


def inverse_cumulative_hazard(m: Maths, h: Value, lam: Value, phi: Value) -> Value:
    start = h - m.expm1(-lam * h) / (2 * lam + 1)
    unit = {"lam": lam, "phi": 1.0}
    return phi * newton_inverse(
        m, h, start, partial(log_survival, m, **unit), partial(log_density, m, **unit)
    )


def residual_life(t: Value, lam: Value, phi: Value) -> Value:
    fading = np.exp(-lam * t / phi)
    return phi * (2 * (1 + lam) - fading / (1 + lam)) / (2 * (1 + lam) - fading)


def variance(lam: Value, phi: Value) -> Value:
    second = 2 * phi**2 * (2 * (1 + lam) - (1 + lam) ** -2) / (2 * lam + 1)
    return second - residual_life(0, lam, phi) ** 2


TSL = Family(
    "tsl",
    (Parameter("lam", prior=(0.03, 30), zero=True), Parameter("phi", power=1)),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    locate=lambda m, t, lam: (m.log(t) - m.log1p(lam / (1 + lam) / (2 * lam + 1)), 1.0),
    residual_life=residual_life,
    variance=variance,
)
