"""The likelihood of an asset's readings with its own start and rate integrated out, and their posterior.

On the clock L of its `Course`, the straightened readings of an asset have the covariance

    start_sd² + rate_sd² L L' + noise² min(L, L') + error² I

The last two terms are taken out by predicting each reading from those before it. That leaves independent
innovations, y = start * f + rate * x + scale * sqrt(v) * Z. For a path, y is each reading; for a Wiener
process, each step; and with both noises, what a Kalman filter did not foresee. Seven sums then hold all that
an asset's readings say, so the work is linear in their number. Everything here is for NumPy and PyTensor.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.data.readings import Readings
from bayesrel.laws.maths import LOG_ROOT_2PI, Array, Maths, Value
from bayesrel.lifetime.degradation.course import TINY, Course

PATH, WIENER, GAMMA, NOISY_PATH = range(4)  # the last has the noises of both the first two
MIN_SPAN = 1e-7  # of the clock; it gives a reading at age 0 a variance
Sums = Mapping[str, Value]


@dataclass(frozen=True)
class Wear:
    """The parameters in the form that all the models share, for each unit of the clock.

    A gamma process has the shape (rate / noise)², and its rate parameter is rate / noise². Between assets
    that parameter is gamma, with the shape (rate / rate_sd)². A lognormal rate has the median `rate`, and
    its logarithm the standard deviation rate_sd / rate.
    """

    start: Value
    start_sd: Value
    rate: Value
    rate_sd: Value
    noise: Value  # of the process
    error: Value  # of a reading

    def faster(self, form: int, speed: Value) -> "Wear":
        """Return the wear under conditions that multiply its mean by `speed`.

        A Wiener process runs on a faster clock. A gamma process keeps its shape, as in Lawless and Crowder.
        """
        noise = self.noise * speed ** {GAMMA: 1, PATH: 0}.get(form, 0.5)
        return replace(self, rate=self.rate * speed, rate_sd=self.rate_sd * speed, noise=noise)

    def stretched(self, factor: Value) -> "Wear":
        """Return the wear with its rate and its process in another unit."""
        return replace(
            self, rate=self.rate * factor, rate_sd=self.rate_sd * factor, noise=self.noise * factor
        )

    def scale(self, form: int) -> Value:
        """Return the standard deviation of an innovation whose `v` is 1."""
        return self.noise if form == WIENER else self.error


def rows_of(found: Readings, owners: int, form: int, exact_start: bool) -> dict[str, Any]:
    """Return the arrays from which `sums` are made. A gamma process with an exact start has it at 0."""
    counts = np.bincount(found.asset, minlength=owners)
    rows = {"owner": found.asset, "counts": counts.astype(float), "age": found.age}
    if form == PATH:
        return rows | {"y": found.wear}
    if form == NOISY_PATH:
        return rows | {"y": found.wear, "before": found.before} | _by_turn(found.asset, counts)
    first = found.first & (form == WIENER or not exact_start)
    return rows | {"before": found.before, "y": found.steps, "first": 1.0 * first}


def _by_turn(asset: Array, counts: Array) -> dict[str, Array]:
    """Lay the rows out as (turn, asset). After an asset's last reading, that one is repeated."""
    first = np.cumsum(counts) - counts
    table = first + np.minimum(np.arange(max(counts.max(), 2))[:, None], counts - 1)
    return {"table": np.maximum(table, 0), "turn": np.arange(asset.size) - first[asset]}


@dataclass(frozen=True)
class Innovations:
    """For each reading. `erring` is the share of its variance that is the error of reading it."""

    y: Value
    f: Value
    x: Value
    v: Value
    erring: Value
    log_slope: Value = 0.0  # of the transform


def innovations(m: Maths, form: int, rows: Mapping[str, Value], course: Course, ratio: Value) -> Innovations:
    """Return those of a path or a Wiener process. `ratio` is the process's noise over a reading's error."""
    x, wear = course.clock(m, rows["age"]), rows["y"]
    if form == WIENER:
        x = x - course.clock(m, rows["before"])
        return Innovations(wear, rows["first"], x, m.maximum(x, MIN_SPAN), 0.0)
    y = course.straightened(m, wear) - course.run_in(m, rows["age"])
    slope = course.slope(m, wear) + 0 * wear  # by which the transform stretches a reading's error
    found = Innovations(y, 1 + 0 * wear, x, slope**2, 1.0, m.log(slope))
    return found if form == PATH else _filtered(m, found, rows, course, ratio)


def _filtered(
    m: Maths, found: Innovations, rows: Mapping[str, Value], course: Course, ratio: Value
) -> Innovations:
    """Run the Kalman filter of a random walk over all assets at once, a reading of each at a time."""

    def step(now: list[Value], before: list[Value]) -> list[Value]:
        *series, error, walked = now
        *estimates, unsure = before[5:]
        missed = [each - estimate for each, estimate in zip(series, estimates, strict=True)]
        variance = unsure + walked + error
        erring = error / variance
        estimates = [each - erring * miss for each, miss in zip(series, missed, strict=True)]
        return [*missed, variance, erring, *estimates, error * (1 - erring)]

    walked = m.maximum(found.x - course.clock(m, rows["before"]), 0) * ratio**2
    columns = [each[..., rows["table"]] for each in (found.y, found.f, found.x, found.v, walked)]
    y, f, x, v, erring = (each[..., rows["turn"], rows["owner"]] for each in m.recur(step, columns, 9, 5))
    return Innovations(y, f, x, v, erring, found.log_slope)


def normal_sums(m: Maths, found: Innovations, rows: Mapping[str, Value]) -> dict[str, Value]:
    """Return each asset's sums."""
    y, f, x, v = found.y, found.f, found.x, found.v
    by_f, by_x = f / v, x / v
    terms = {"ff": by_f * f, "fx": by_f * x, "xx": by_x * x, "fy": by_f * y, "xy": by_x * y, "yy": y**2 / v}
    return _totals(m, terms | {"log_v": m.log(v) - 2 * found.log_slope}, rows)


def gamma_sums(m: Maths, rows: Mapping[str, Value], course: Course) -> dict[str, Value]:
    y, f = rows["y"], rows["first"]
    x = course.clock(m, rows["age"]) - course.clock(m, rows["before"])
    log_y = m.log(m.where(f > 0, 1.0, y))
    terms = {"f": f, "fx": f * x, "fy": f * y, "x": (1 - f) * x, "y": (1 - f) * y}
    return _totals(m, terms | {"log_y": log_y, "x_log_y": x * log_y}, rows)


def sums(
    m: Maths, form: int, rows: Mapping[str, Value], course: Course, ratio: Value = 0.0
) -> dict[str, Value]:
    if form == GAMMA:
        return gamma_sums(m, rows, course)
    return normal_sums(m, innovations(m, form, rows, course, ratio), rows)


def _totals(m: Maths, terms: Mapping[str, Value], rows: Mapping[str, Value]) -> dict[str, Value]:
    totals = {name: m.sums_by(term, rows["owner"], rows["counts"]) for name, term in terms.items()}
    return totals | {"n": rows["counts"]}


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
