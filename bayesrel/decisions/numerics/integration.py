"""The ages at which to look at a set of curves, and integrals over them. None of it depends on the unit."""

import math
from collections.abc import Callable

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves

# Lobatto's four-point rule on [0, 1]; neighbouring panels share their ends.
_PLACES = np.array([0, (1 - 5**-0.5) / 2, (1 + 5**-0.5) / 2, 1])
_WEIGHTS = np.array([1, 5, 5, 1]) / 12
SPENT = 30.0  # the cumulative hazard beyond which nothing survives that matters


def knots_of(curves: Curves, lowest: float, highest: float = SPENT) -> Array:
    """Return rising ages that resolve the curves from the cumulative hazard `lowest` to `highest`.

    Many draws get fewer knots: their errors average out, and stay far below the Monte Carlo error.
    """
    step = np.clip(0.012 * curves.size ** (1 / 3), 0.012, 0.12)
    first, last = np.arcsinh(np.log([lowest, highest]) / 2)
    count = math.ceil((last - first) / step) + 1
    levels = np.exp(2 * np.sinh(np.linspace(first, last, count)))  # closest where most units fail
    ages = _quantiles_of_failures(curves.thinned(32), levels)
    logs = np.sort(np.log(ages[(ages > 1e-250) & (ages < 1e250)]))
    if logs.size < 2:
        raise DataError("life has almost no chance of failing at any age, so there is nothing to decide.")
    chosen = logs[np.linspace(0, logs.size - 1, min(count, logs.size)).round().astype(int)]
    return np.unique(np.exp(_filled(chosen, widest=max(5 * step, np.ptp(chosen) / (2 * count)))))


def _quantiles_of_failures(curves: Curves, levels: Array) -> Array:
    """Return the ages at these levels of hazard, among the units that ever fail."""
    ever = curves.failed(np.array([1e290]))
    with limits_allowed():
        return curves.inverse_cumulative_hazard(
            np.where(ever < 1, -np.log1p(ever * np.expm1(-levels)), levels)
        )


def _filled(points: Array, widest: float) -> Array:
    """Split every gap that is wider than `widest` into equal parts."""
    places = np.concatenate([[0], np.cumsum(np.maximum(np.ceil(np.diff(points) / widest), 1))])
    return np.interp(np.arange(places[-1] + 1), places, points)


def predictive_age(curves: Curves, knots: Array, failed: float) -> float:
    """Return the age by which this share has failed, of the units that ever fail."""

    def share(ages: Array) -> Array:
        return curves.failed(ages).mean(axis=0)

    target = failed * share(knots[-1:] * 1e30)[0]
    rough = curves.thinned(100).failed(knots).mean(axis=0)
    guess = knots[min(np.searchsorted(rough, target), knots.size - 1)]
    return crossing(lambda age: share(np.array([age]))[0] - target, guess)


def crossing(rising: Callable[[float], float], guess: float) -> float:
    """Return the age at which a rising function passes 0."""
    from scipy.optimize import brentq

    def at(log_ratio: float) -> float:
        return rising(guess * math.exp(log_ratio))

    direction = 1 if at(0) < 0 else -1
    near, far = 0.0, 0.25 * direction
    while at(far) * direction < 0:
        if abs(far) > 200:
            return math.inf if direction > 0 else 0.0
        near, far = far, 2 * far
    return guess * math.exp(brentq(at, near, far, xtol=1e-10))


def annuity(times: Array, discount: float) -> Array:
    """Return the present value of paying 1 per unit of time until each time."""
    return -np.expm1(-discount * times) / discount if discount else times


class Integral:
    """The discounted integral from 0 of a function of age, draw by draw, at any ages."""

    def __init__(self, function: Callable[[Array], Array], knots: Array, discount: float = 0.0) -> None:
        self.function, self.knots, self.discount = function, knots, discount
        self.origin, self.values = function(np.zeros(1)), function(knots[:1])
        self.totals = self._start(knots[:1], self.values)

    def _reach(self, last: int) -> None:
        """Tabulate up to this knot. Heavy tails have many knots that are seldom needed."""
        knots = self.knots[self.values.shape[1] - 1 : last + 1]
        if knots.size > 1:
            values = np.hstack([self.values[:, -1:], self.function(knots[1:])])
            panels = self._panels(knots[:-1], knots[1:], values[:, :-1], values[:, 1:])
            self.values = np.hstack([self.values, values[:, 1:]])
            self.totals = np.hstack([self.totals, self.totals[:, -1:] + np.cumsum(panels, axis=1)])

    def __call__(self, ages: Array) -> tuple[Array, Array]:
        """Return the function and its integral at these ages."""
        below = np.maximum(np.searchsorted(self.knots, ages, side="right") - 1, 0)
        self._reach(below.max())
        values, totals = self.values[:, below], self.totals[:, below]
        starts = self.knots[below]
        if (late := ages > starts).any():
            ends = self.function(ages[late])
            totals[:, late] += self._panels(starts[late], ages[late], values[:, late], ends)
            values[:, late] = ends
        if (early := ages < starts).any():
            values[:, early] = self.function(ages[early])
            totals[:, early] = self._start(ages[early], values[:, early])
        return values, totals

    def _start(self, ages: Array, values: Array) -> Array:
        return annuity(ages, self.discount) * (self.origin + values) / 2

    def _panels(self, starts: Array, ends: Array, first: Array, last: Array) -> Array:
        """Integrate over log-age, with the weights scaled to make a constant exact."""
        nodes = starts * (ends / starts) ** _PLACES[:, None]
        weights = _WEIGHTS[:, None] * nodes * np.exp(-self.discount * (nodes - starts))
        exact = np.exp(-self.discount * starts) * annuity(ends - starts, self.discount)
        weights *= exact / weights.sum(axis=0)
        with limits_allowed():
            inner = weights[1] * self.function(nodes[1]) + weights[2] * self.function(nodes[2])
            return weights[0] * first + inner + weights[3] * last
