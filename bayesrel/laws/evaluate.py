"""A family's formulas, extended from its support to every age."""

import math

from bayesrel.laws.family import Family, Formula, Values
from bayesrel.laws.maths import NUMPY, Maths, Value
from bayesrel.laws.numerics import bisect_ages


def typical(m: Maths, family: Family, values: Values) -> Value:
    """Return an age inside the support, of the order of a life."""
    low, high = family.support_at(values)
    scale = family.scale_parameter
    size = m.exp(values[scale.name]) if scale.log else values[scale.name] ** scale.power
    low = 0 if low is None else low
    if high is None:
        return low + size
    return m.minimum(low + size, (low + high) / 2)


def _extended(
    m: Maths, family: Family, formula: Formula, t: Value, values: Values, before: float, after: float
) -> Value:
    low, high = family.support_at(values)
    early, late = t <= (0 if low is None else low), t >= (math.inf if high is None else high)
    outside = early | late
    if m is NUMPY and not outside.any():
        return formula(m, t, **values)
    inside = formula(m, m.where(outside, m.constant(typical(m, family, values)), t), **values)
    return m.where(early, before, m.where(late, after, inside))


def log_survival(m: Maths, family: Family, t: Value, values: Values) -> Value:
    return _extended(m, family, family.log_survival, t, values, 0.0, -math.inf)


def log_density(m: Maths, family: Family, t: Value, values: Values) -> Value:
    """Return the log-density; at the lower end itself, the formula's limit from above."""
    low, _ = family.support_at(values)
    low = 0 if low is None else low
    at_start = (t >= low) & (t <= low)
    if m is not NUMPY or at_start.any():
        t = m.where(at_start, m.constant(low * (1 + 4e-16) + 1e-60 * typical(m, family, values)), t)
    return _extended(m, family, family.log_density, t, values, -math.inf, -math.inf)


def log_cdf(m: Maths, family: Family, t: Value, values: Values) -> Value:
    def from_survival(m: Maths, t: Value, **values: Value) -> Value:
        return m.log1mexp(family.log_survival(m, t, **values))

    return _extended(m, family, family.log_cdf or from_survival, t, values, -math.inf, 0.0)


def inverse_cumulative_hazard(m: Maths, family: Family, h: Value, values: Values) -> Value:
    """Return the age at which the cumulative hazard reaches `h`; 0 and infinity give the support's ends."""
    low, high = family.support_at(values)
    safe = m.where((h <= 0) | (h >= math.inf), 1.0, h)
    if family.inverse_cumulative_hazard:
        age = family.inverse_cumulative_hazard(m, safe, **values)
    else:
        age = bisect_ages(lambda t: -log_survival(m, family, t, values), safe)
    age = m.where(h >= math.inf, math.inf if high is None else high, age)
    return m.where(h <= 0, 0.0 if low is None else low, age)
