"""The hypoexponential law: two exponential stages in turn, at `rate1` and `rate2`.

The law is symmetric in its rates, so a fit orders them. Equal rates give the Erlang law.
"""

from functools import partial

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import NUMPY, Maths, Value, newton_inverse


def _stages(m: Maths, t: Value, rate1: Value, rate2: Value) -> tuple[Value, Value, Value]:
    """Return the slow and fast rates times t, and (1 - e^-x)/x at their difference x."""
    ordered = rate1 <= rate2
    slow, fast = m.where(ordered, rate1, rate2) * t, m.where(ordered, rate2, rate1) * t
    close = fast - slow < 1e-4
    x, y = m.where(close, 1.0, fast - slow), m.where(close, fast - slow, 0.0)
    return slow, fast, m.where(close, 1 - y / 2 * (1 - y / 3), -m.expm1(-x) / x)


def log_survival(m: Maths, t: Value, rate1: Value, rate2: Value) -> Value:
    slow, fast, ratio = _stages(m, t, rate1, rate2)
    early = fast < 1e-3  # the two terms of the formula cancel here, so expand the cdf
    a, b = m.where(early, slow, 0.0), m.where(early, fast, 0.0)
    cdf = a * b / 2 * (1 - (a + b) / 3 + (a * a + a * b + b * b) / 12 - (a + b) * (a * a + b * b) / 60)
    return m.where(early, m.log1p(-cdf), m.log1p(slow * ratio) - slow)


def log_density(m: Maths, t: Value, rate1: Value, rate2: Value) -> Value:
    slow, fast, ratio = _stages(m, t, rate1, rate2)
    return m.log(slow) - m.log(t) + m.log(fast * ratio) - slow


def inverse_cumulative_hazard(m: Maths, h: Value, rate1: Value, rate2: Value) -> Value:
    slow, fast = m.minimum(rate1, rate2), m.maximum(rate1, rate2)
    start = m.sqrt(h) * m.sqrt(h + 2 * slow / fast) / slow
    rates = {"rate1": rate1, "rate2": rate2}
    return newton_inverse(m, h, start, partial(log_survival, m, **rates), partial(log_density, m, **rates))


def residual_life(t: Value, rate1: Value, rate2: Value) -> Value:
    slow, _, ratio = _stages(NUMPY, t, rate1, rate2)
    still_in_slow_stage = 1 / (1 + slow * ratio)
    return 1 / NUMPY.maximum(rate1, rate2) + still_in_slow_stage / NUMPY.minimum(rate1, rate2)


HYPOEXPONENTIAL = Family(
    "hypoexponential",
    (Parameter("rate1", power=-1), Parameter("rate2", prior=(0.05, 50), power=-1, above_scale=True)),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    residual_life=residual_life,
    variance=lambda rate1, rate2: rate1**-2 + rate2**-2,
)
