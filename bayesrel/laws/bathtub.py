"""The bathtub law: early failures plus wear-out, H(t) = (t/scale)^shape + early_weight (t/scale)^early_shape.

Wear-out alone would be Weibull, with this `shape` and `scale`. Beside it acts a hazard that falls or stays
level (`early_shape` at most about 1), and that has added `early_weight` to H by the age `scale`: a weight of
0.05 means that about 5% of units fail early.
"""

import numpy as np

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import NUMPY, Maths, Value

NEWTON_STEPS = 8  # enough for double precision when one shape is a thousand times the other
LEVELS = np.exp(2 * np.sinh(np.linspace(-3.3, 1.75, 24)))  # of hazard, from 1e-12 to 270
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def _log_parts(
    m: Maths, log_age: Value, shape: Value, early_shape: Value, early_weight: Value
) -> tuple[Value, Value]:
    """Return ln H of wear-out and of early failure, for ages in units of the scale."""
    return shape * log_age, m.log(early_weight) + early_shape * log_age


def log_survival(
    m: Maths, t: Value, shape: Value, scale: Value, early_shape: Value, early_weight: Value
) -> Value:
    wear, early = _log_parts(m, m.log(t) - m.log(scale), shape, early_shape, early_weight)
    return -m.exp(wear) - m.exp(early)


def log_density(
    m: Maths, t: Value, shape: Value, scale: Value, early_shape: Value, early_weight: Value
) -> Value:
    wear, early = _log_parts(m, m.log(t) - m.log(scale), shape, early_shape, early_weight)
    # t h(t) = shape H_wear + early_shape H_early. Taking out the larger part keeps both from underflowing.
    larger = m.constant(m.maximum(wear, early))
    wear_share, early_share = m.exp(wear - larger), m.exp(early - larger)
    log_hazard = larger + m.log(shape * wear_share + early_shape * early_share) - m.log(t)
    return log_hazard - m.exp(larger) * (wear_share + early_share)


def inverse_cumulative_hazard(
    m: Maths, h: Value, shape: Value, scale: Value, early_shape: Value, early_weight: Value
) -> Value:
    # ln H is convex in ln t, so Newton's method falls steadily from where either part alone reaches h.
    log_h = m.log(h)
    log_age = m.minimum(log_h / shape, (log_h - m.log(early_weight)) / early_shape)
    for _ in range(NEWTON_STEPS):
        log_age = m.constant(log_age)  # at the root, the last step alone has the right gradient
        wear, early = (m.exp(x - log_h) for x in _log_parts(m, log_age, shape, early_shape, early_weight))
        slope = m.constant((shape * wear + early_shape * early) / (wear + early))
        log_age = log_age - m.log(wear + early) / slope
    return scale * m.exp(log_age)


def _moment(
    t: Value, power: int, shape: Value, scale: Value, early_shape: Value, early_weight: Value
) -> Value:
    """Return E[T^power - t^power | T > t], the integral of R(u) / R(t) over u^power from t on.

    The panels end where either part has added set amounts of hazard, so they resolve the bend between them.
    """
    t, k, scale, j, w = (
        x[..., None] for x in np.broadcast_arrays(t, shape, scale, early_shape, early_weight)
    )
    wear, early = (t / scale) ** k, w * (t / scale) ** j
    ends = np.sort(np.concatenate([np.log(wear + LEVELS) / k, np.log((early + LEVELS) / w) / j], axis=-1))
    middles, halves = (ends[..., 1:] + ends[..., :-1]) / 2, np.diff(ends) / 2
    total = np.exp(power * ends[..., 0]) - (t / scale)[..., 0] ** power  # all but 1e-12 outlive the first end
    for node, weight in zip(NODES, WEIGHTS, strict=True):
        log_age = middles + halves * node
        added = sum(map(np.exp, _log_parts(NUMPY, log_age, k, j, w))) - wear - early
        total += np.sum(power * weight * halves * np.exp(power * log_age - added), axis=-1)
    return scale[..., 0] ** power * total


def residual_life(t: Value, shape: Value, scale: Value, early_shape: Value, early_weight: Value) -> Value:
    values = shape, scale, early_shape, early_weight
    wear, early = (t / scale) ** shape, early_weight * (t / scale) ** early_shape
    # Where H is huge its increments cancel, and the hazard is as good as constant over the life left.
    return np.where(wear + early > 1e7, t / (shape * wear + early_shape * early), _moment(t, 1, *values))


def variance(**values: Value) -> Value:
    return _moment(0.0, 2, **values) - _moment(0.0, 1, **values) ** 2


BATHTUB = Family(
    "bathtub",
    (
        Parameter("shape", prior=(1.3, 10)),
        Parameter("scale", power=1),
        Parameter("early_shape", prior=(0.3, 1.05)),
        # Smaller weights would put wear-out just beyond any data in which only 1% have failed.
        Parameter("early_weight", prior=(0.06, 2)),
    ),
    log_survival,
    log_density,
    inverse_cumulative_hazard=inverse_cumulative_hazard,
    residual_life=residual_life,
    variance=variance,
    sudden_end=True,
)
