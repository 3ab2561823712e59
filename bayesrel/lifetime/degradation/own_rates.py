"""An asset's own start and rate, integrated out of the sums of its readings. For NumPy and PyTensor."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value
from bayesrel.lifetime.degradation.likelihood import Sums, Wear

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NEWTON_STEPS = 4


@dataclass(frozen=True)
class Own:
    """An asset's log-likelihood, and the posterior of its start and rate, in the terms of `Wear`."""

    log_likelihood: Value
    start: Value
    rate: Value
    start_variance: Value
    covariance: Value
    rate_variance: Value


def normal_update(m: Maths, wear: Wear, s: Sums, scale: Value) -> Own:
    """With A = I + D S D, where D holds the two spreads and S the sums, Woodbury's identity gives it all."""
    b, rate, precision = wear.start, wear.rate, scale**-2
    by_start = (s["fy"] - b * s["ff"] - rate * s["fx"]) * precision
    by_rate = (s["xy"] - b * s["fx"] - rate * s["xx"]) * precision
    squares = (s["yy"] - b * s["fy"] - rate * s["xy"]) * precision - b * by_start - rate * by_rate
    first, second = wear.start_sd**2, wear.rate_sd**2
    ff, fx, xx = s["ff"] * precision, s["fx"] * precision, s["xx"] * precision
    determinant = 1 + first * ff + second * xx + first * second * m.maximum(ff * xx - fx**2, 0)
    start_variance = first * (1 + second * xx) / determinant
    rate_variance = second * (1 + first * ff) / determinant
    covariance = -first * second * fx / determinant
    start_shift = start_variance * by_start + covariance * by_rate
    rate_shift = covariance * by_start + rate_variance * by_rate
    # Far from the data this difference is all rounding, which must not pass for a perfect fit.
    rounding = 1e-13 * (s["yy"] * precision + b**2 * ff + rate**2 * xx)
    left = m.maximum(squares - start_shift * by_start - rate_shift * by_rate, rounding)
    logs = -s["n"] * (LOG_ROOT_2PI + m.log(scale)) - (s["log_v"] + m.log(determinant) + left) / 2
    return Own(logs, b + start_shift, rate + rate_shift, start_variance, covariance, rate_variance)


def lognormal_update(m: Maths, wear: Wear, s: Sums, scale: Value) -> Own:
    """With the start integrated out, the log-likelihood of a rate r is pull * r - weight * r² / 2.

    The integral over ln r is by Gauss and Hermite's rule, around the mode.
    """
    traded = s["fx"] * wear.start_sd**2 / (scale**2 + wear.start_sd**2 * s["ff"])  # start, for each of rate
    weight = m.maximum(s["xx"] - traded * s["fx"], 0) / scale**2
    pull = (s["xy"] - wear.start * s["fx"] - traded * (s["fy"] - wear.start * s["ff"])) / scale**2
    centre, tightness = m.log(wear.rate), (wear.rate / wear.rate_sd) ** 2
    mode, width = _mode(m, pull, weight, centre, tightness)
    rate = m.exp(mode)
    given = normal_update(m, replace(wear, rate=rate, rate_sd=0.0), s, scale)

    def log_height(step: Value) -> Value:
        change = rate * m.expm1(step)
        return change * (pull - weight * (rate + change / 2)) - tightness * step * (mode - centre + step / 2)

    logs = [log_height(score * width) + score**2 / 2 for score in _SCORES]
    top = logs[0]
    for each in logs[1:]:
        top = m.maximum(top, each)
    masses = [w / _WEIGHTS.sum() * m.exp(each - top) for w, each in zip(_WEIGHTS, logs, strict=True)]
    total, mean, square = (sum(x * z**k for x, z in zip(masses, _SCORES, strict=True)) for k in range(3))
    prior = m.log(tightness) / 2 - tightness * (mode - centre) ** 2 / 2
    median = rate * m.exp(width * mean / total)
    variance = (median * width) ** 2 * m.maximum(square / total - (mean / total) ** 2, 0.01)
    return Own(
        given.log_likelihood + prior + top + m.log(total * width),
        given.start - traded * (median - rate),
        median,
        given.start_variance + traded**2 * variance,
        -traded * variance,
        variance,
    )


def _mode(m: Maths, pull: Value, weight: Value, centre: Value, tightness: Value) -> tuple[Value, Value]:
    """Return the mode of ln r and the width there. The start is what a normal rate would give."""
    median = m.exp(centre)
    guess = (pull + tightness / median) / (weight + tightness / median**2)
    # Readings that show no wear leave a rate about as large as they could have missed.
    mode = m.log(m.maximum(guess, 0.3 / m.sqrt(weight + 1 / median**2)))
    for _ in range(NEWTON_STEPS):
        rate = m.exp(mode)
        slope = rate * (pull - weight * rate)
        curvature = weight * rate**2 + m.maximum(-slope, 0) + tightness
        mode = mode + m.minimum((slope - tightness * (mode - centre)) / curvature, 1.0)
    return mode, curvature**-0.5
