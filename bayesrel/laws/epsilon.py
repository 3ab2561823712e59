"""The epsilon law, R(t) = ((d - t)/(d + t))^(lam d/2): useful life, then wear-out.

The hazard starts at `lam` and grows without bound towards the longest possible life, `d`.
"""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value


def log_survival(m: Maths, t: Value, lam: Value, d: Value) -> Value:
    return -lam * (d / 2 * m.log1p(2 * t / (d - t)))


def log_density(m: Maths, t: Value, lam: Value, d: Value) -> Value:
    return m.log(lam) + m.log1p(t / (d - t)) - m.log1p(t / d) + log_survival(m, t, lam, d)


EPSILON = Family(
    "epsilon",
    (Parameter("lam", power=-1), Parameter("d", prior=(0.7, 30), power=1, support_end="upper")),
    log_survival,
    log_density,
    inverse_cumulative_hazard=lambda m, h, lam, d: d * m.tanh(h / (lam * d)),
    support=lambda lam, d: (None, d),
)
