"""The likelihood of an asset's readings with its own start and rate integrated out, and their posterior.

Wear runs on the clock L = age^exponent. For a path or a Wiener process the observations are

    y = start * f + rate * x + noise * sqrt(v) * Z

with the start and the rate normal between assets. For a path, y is each reading, f = v = 1 and x = L. For a
Wiener process, y is each step, x = v is its span of L, and f marks the first. Seven sums then hold all that
an asset's readings say, so the work is linear in their number. Everything here is for NumPy and PyTensor.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.data.readings import Readings
from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value

PATH, WIENER, GAMMA = range(3)
TINY = 1e-300  # stands for an age of 0, where gradients fail
MIN_SPAN = 1e-7  # of the clock; it gives a reading at age 0 a variance
Sums = Mapping[str, Value]


@dataclass(frozen=True)
class Wear:
    """The parameters in the form that all the models share, for each unit of the clock.

    A gamma process has the shape (rate / noise)², and its rate parameter is rate / noise². Between assets
    that parameter is gamma, with the shape (rate / rate_sd)².
    """

    start: Value
    start_sd: Value
    rate: Value
    rate_sd: Value
    noise: Value

    def faster(self, form: int, speed: Value) -> "Wear":
        """Return the wear under conditions that multiply its mean by `speed`.

        A Wiener process runs on a faster clock. A gamma process keeps its shape, as in Lawless and Crowder.
        """
        noise = self.noise * speed ** {PATH: 0, WIENER: 0.5, GAMMA: 1}[form]
        return replace(self, rate=self.rate * speed, rate_sd=self.rate_sd * speed, noise=noise)


def rows_of(found: Readings, owners: int, form: int, exact_start: bool) -> dict[str, Any]:
    """Return the arrays from which `sums` are made. A gamma process with an exact start has it at 0."""
    rows = {"owner": found.asset, "counts": np.bincount(found.asset, minlength=owners).astype(float)}
    if form == PATH:
        return rows | {"age": found.age, "y": found.wear}
    first = found.first & (form == WIENER or not exact_start)
    return rows | {"age": found.age, "before": found.before, "y": found.steps, "first": 1.0 * first}


def on_clock(m: Maths, age: Value, exponent: Value) -> Value:
    return age if exponent is None else m.exp(exponent * m.log(m.maximum(age, TINY)))


def spans(m: Maths, age: Value, before: Value, exponent: Value) -> Value:
    return on_clock(m, age, exponent) - on_clock(m, before, exponent)


def sums(m: Maths, form: int, rows: Mapping[str, Value], exponent: Value) -> dict[str, Value]:
    """Return each asset's sums."""
    y = rows["y"]
    if form == PATH:
        x = on_clock(m, rows["age"], exponent)
        terms = {"ff": 1 + 0 * y, "fx": x, "xx": x**2, "fy": y, "xy": x * y, "yy": y**2, "log_v": 0 * y}
    elif form == WIENER:
        x, f = spans(m, rows["age"], rows["before"], exponent), rows["first"]
        v = m.maximum(x, MIN_SPAN)
        terms = {"ff": f / v, "fx": f * x / v, "xx": x**2 / v, "fy": f * y / v, "xy": x * y / v}
        terms |= {"yy": y**2 / v, "log_v": m.log(v)}
    else:
        x, f = spans(m, rows["age"], rows["before"], exponent), rows["first"]
        log_y = m.log(m.where(f > 0, 1.0, y))
        terms = {"f": f, "fx": f * x, "fy": f * y, "x": (1 - f) * x, "y": (1 - f) * y}
        terms |= {"log_y": log_y, "x_log_y": x * log_y}
    totals = {name: m.sums_by(term, rows["owner"], rows["counts"]) for name, term in terms.items()}
    return totals | {"n": rows["counts"]}


@dataclass(frozen=True)
class NormalUpdate:
    """An asset's log-likelihood, and the normal posterior of its own start and rate."""

    log_likelihood: Value
    start: Value
    rate: Value
    start_variance: Value
    covariance: Value
    rate_variance: Value


def normal_update(m: Maths, wear: Wear, s: Sums) -> NormalUpdate:
    """With A = I + D S D, where D holds the two spreads and S the sums, Woodbury's identity gives it all."""
    b, rate, precision = wear.start, wear.rate, wear.noise**-2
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
    logs = -s["n"] * (LOG_ROOT_2PI + m.log(wear.noise)) - (s["log_v"] + m.log(determinant) + left) / 2
    return NormalUpdate(logs, b + start_shift, rate + rate_shift, start_variance, covariance, rate_variance)


def gamma_log_likelihood(m: Maths, wear: Wear, s: Sums, varies: bool) -> Value:
    """Return each asset's log-likelihood, short of the sum of -ln Γ(shape × span) over its steps.

    Where the start is not exact, the first reading is taken as normal, with the process's mean and variance.
    """
    shape, rate = (wear.rate / wear.noise) ** 2, wear.rate / wear.noise**2
    variance = wear.start_sd**2 + wear.noise**2 * s["fx"] + (wear.rate_sd * s["fx"]) ** 2
    variance = m.where(s["f"] > 0, variance, 1.0)
    squares = (s["fy"] - wear.start - wear.rate * s["fx"]) ** 2 / variance
    logs = shape * s["x_log_y"] - s["log_y"] - s["f"] * (LOG_ROOT_2PI + (m.log(variance) + squares) / 2)
    total = shape * s["x"]
    logs = logs - 1e-12 * total  # more than rounding could add, where the terms are huge and cancel
    if not varies:
        return logs + total * m.log(rate) - rate * s["y"]
    k = m.minimum((wear.rate / m.maximum(wear.rate_sd, TINY)) ** 2, 1e8)  # beyond which the terms cancel
    rising = m.gammaln(k + total) - m.gammaln(k)
    return logs + rising + total * m.log(rate / k) - (k + total) * m.log1p(rate * s["y"] / k)
