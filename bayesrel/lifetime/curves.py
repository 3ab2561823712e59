"""Draws of a survival curve in plain NumPy: what decisions compute with, under the labelled `Lifetime`.

Ages come as a flat array shared by all draws, or as (draws, k); results are (draws, k).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Values
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.laws.numerics import bisect_ages, highest_between, residual_moment
from bayesrel.lifetime.rework import NO_REWORK, Rework

# The cumulative hazards at which a mode is looked for: far into both tails, and closely in the body.
MODE_HAZARDS = np.concatenate([np.geomspace(1e-10, 1e-3, 8), np.geomspace(3e-3, 30, 48)])


def resampled(weights: Array, size: int, offset: float = 0.5) -> Array:
    """Return `size` indices in order, each as often as its weight deserves (systematic resampling)."""
    bounds = np.cumsum(weights)
    return np.searchsorted(bounds[:-1], (np.arange(size) + offset) / size * bounds[-1], side="right")


class Curves(ABC):
    """A set of survival curves, one for each draw of what is unknown."""

    size: int
    rework: Rework = NO_REWORK  # the failures that the work itself causes, beyond those of the curves

    @abstractmethod
    def log_survival(self, t: Array) -> Array: ...

    @abstractmethod
    def log_density(self, t: Array) -> Array: ...

    @abstractmethod
    def take(self, draws: Array) -> "Curves":
        """Return the curves of the draws with these indices."""

    @abstractmethod
    def plug_in(self) -> "Curves":
        """Return the one curve that takes the posterior medians as the truth."""

    @abstractmethod
    def heavy_tailed(self) -> Array:
        """Return whether each draw's mean is infinite."""

    def without_frailty(self) -> tuple["Curves", Array]:
        """Return the curves of an average position, and the variance of the factor that each one keeps.

        That gamma factor multiplies the hazard of every unit at the position. The variance is (draws, 1).
        """
        return self, np.zeros((self.size, 1))

    def by_frailty(self) -> list["Curves"]:
        """Return the curves of equally common kinds of position; none if all are alike."""
        return []

    def limit(self) -> Array:
        """Return the age at which each draw's survival reaches 0."""
        return np.full(self.size, np.inf)

    def survival(self, t: Array) -> Array:
        return np.exp(self.log_survival(t))

    def failed(self, t: Array) -> Array:
        """Return 1 less the survival, with its relative accuracy kept at early ages."""
        return -np.expm1(self.log_survival(t))

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        """Return the ages at which the cumulative hazard reaches `h`."""
        h = np.broadcast_to(h, (self.size, h.shape[-1]))
        ages = np.where(
            np.isinf(h), self.limit()[:, None], bisect_ages(lambda t: -self.log_survival(t), h, 50)
        )
        return np.where(h <= 0, 0.0, ages)

    def residual_life(self, t: Array) -> Array:
        return self._moment(t, t, 1)

    def mean(self) -> Array:
        return self.residual_life(np.zeros(1))[:, 0]

    def variance(self) -> Array:
        return self._moment(np.zeros(1), self.mean()[:, None], 2)[:, 0]

    def mode(self) -> Array:
        """Return the age of highest density: the best of many quantiles, refined between its neighbours."""
        with limits_allowed():
            ages = self.inverse_cumulative_hazard(np.append(0, MODE_HAZARDS))
            best = 1 + np.nan_to_num(self.log_density(ages[:, 1:]), nan=-np.inf).argmax(axis=1)
            around = np.minimum(best[:, None] + np.arange(-1, 2), MODE_HAZARDS.size)
            low, middle, high = np.take_along_axis(ages, around, axis=1).T
            peak = highest_between(self.log_density, low, np.where(np.isinf(high), 2 * middle, high))
        # A density that falls from the very first quantile is highest where the support begins.
        return np.where(best == 1, ages[:, 0], peak)

    def _moment(self, t: Array, centre: Array, power: int) -> Array:
        spent = -self.log_survival(t)
        with limits_allowed():
            moment = residual_moment(lambda h: self.inverse_cumulative_hazard(spent + h), centre, power)
        return np.where(self.heavy_tailed()[:, None], np.inf, np.where(np.isinf(spent), 0.0, moment))

    def thinned(self, most: int) -> "Curves":
        """Return at most this many draws, evenly spaced."""
        return self if self.size <= most else self.take(np.arange(most) * self.size // most)

    def tail_power(self, early_age: float) -> Array:
        """Return the power of age at which survival ends up falling. A mean needs more than 1."""
        near, far = self.log_survival(np.nan_to_num(early_age, posinf=1) * np.array([1e100, 1e150])).T
        with limits_allowed():
            return np.where(np.isinf(far), np.inf, (near - far) / np.log(1e50))

    def even_sample(self, most: int) -> "Curves":
        """Return at most this many draws, spread as `representatives` are."""
        return self if self.size <= most else self.take(self.representatives(most))

    def representatives(self, count: int) -> Array:
        """Return the indices of so many draws, spread evenly over the ranks of the B10 life."""
        order = np.argsort(self.inverse_cumulative_hazard(-np.log([0.9]))[:, 0])
        return np.sort(order[(2 * np.arange(count) + 1) * self.size // (2 * count)])


class FamilyCurves(Curves):
    """One family, with draws of its parameters."""

    def __init__(self, family: Family, values: Values) -> None:
        arrays = np.broadcast_arrays(*values.values())
        self.family = family
        self.values = {name: np.reshape(array, (-1, 1)) for name, array in zip(values, arrays, strict=True)}
        self.size = arrays[0].size

    def _full(self, formula: Callable[..., Array], x: Array) -> Array:
        with limits_allowed():
            result = formula(NUMPY, self.family, x, self.values)
        shape = self.size, x.shape[-1]
        return result if np.shape(result) == shape else np.broadcast_to(result, shape)

    def log_survival(self, t: Array) -> Array:
        return self._full(evaluate.log_survival, t)

    def log_density(self, t: Array) -> Array:
        return self._full(evaluate.log_density, t)

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        return self._full(evaluate.inverse_cumulative_hazard, h)

    def residual_life(self, t: Array) -> Array:
        if self.family.residual_life is None:
            return super().residual_life(t)
        with limits_allowed():
            return np.broadcast_to(self.family.residual_life(t, **self.values), (self.size, t.shape[-1]))

    def variance(self) -> Array:
        if self.family.variance is None:
            return super().variance()
        with limits_allowed():
            return self.family.variance(**self.values)[:, 0]

    def heavy_tailed(self) -> Array:
        return np.isinf(self.mean()) if self.family.residual_life else np.zeros(self.size, bool)

    def limit(self) -> Array:
        high = self.family.support_at(self.values)[1]
        return super().limit() if high is None else high[:, 0]

    def take(self, draws: Array) -> "FamilyCurves":
        return FamilyCurves(self.family, {name: value[draws] for name, value in self.values.items()})

    def plug_in(self) -> "FamilyCurves":
        return FamilyCurves(self.family, {name: np.median(value) for name, value in self.values.items()})


class RowCurves(FamilyCurves):
    """One family, with parameters as (draws, rows): each row takes its own age."""

    def __init__(self, family: Family, values: Values) -> None:
        self.family = family
        self.values = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        self.size, self.rows = next(iter(self.values.values())).shape

    def _full(self, formula: Callable[..., Array], x: Array) -> Array:
        return super()._full(formula, np.broadcast_to(x, (*x.shape[:-1], self.rows)))


def family_curves(family: Family, values: Values) -> FamilyCurves:
    """Return the curves of parameters that are (draws, 1) or (draws, rows)."""
    by_row = any(value.shape[1] > 1 for value in values.values())
    return RowCurves(family, values) if by_row else FamilyCurves(family, values)


class PooledCurves(Curves):
    """Draws from several families: in each draw, one of them is the truth."""

    def __init__(self, parts: Sequence[Curves], owner: Array) -> None:
        """Draw i belongs to ``parts[owner[i]]``; each part holds its own draws in order."""
        self.parts, self.owner, self.size = list(parts), owner, owner.size

    def _each(self, method: str, x: Array | None = None) -> Array:
        shape = (self.size,) if x is None else (self.size, x.shape[-1])
        result = np.empty(shape)
        for index, part in enumerate(self.parts):
            mine = self.owner == index
            arguments = () if x is None else (x[mine] if x.ndim == 2 and len(x) == self.size else x,)
            result[mine] = getattr(part, method)(*arguments)
        return result

    def log_survival(self, t: Array) -> Array:
        return self._each("log_survival", t)

    def log_density(self, t: Array) -> Array:
        return self._each("log_density", t)

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        return self._each("inverse_cumulative_hazard", h)

    def residual_life(self, t: Array) -> Array:
        return self._each("residual_life", t)

    def variance(self) -> Array:
        return self._each("variance")

    def heavy_tailed(self) -> Array:
        return self._each("heavy_tailed").astype(bool)

    def limit(self) -> Array:
        return self._each("limit")

    def take(self, draws: Array) -> "PooledCurves":
        present, owner = np.unique(self.owner[draws], return_inverse=True)
        places = [(np.cumsum(self.owner == i) - 1)[draws[self.owner[draws] == i]] for i in present]
        return PooledCurves([self.parts[i].take(own) for i, own in zip(present, places, strict=True)], owner)

    def plug_in(self) -> Curves:
        return max(self.parts, key=lambda part: part.size).plug_in()


class TruncatedCurves(Curves):
    """The lives of the units that fail by a latest age. Each of the k ages that it takes has its own."""

    def __init__(self, whole: Curves, latest: Array) -> None:
        self.whole, self.latest, self.size = whole, latest, whole.size
        self.seen = whole.failed(latest)

    def log_survival(self, t: Array) -> Array:
        ages = np.minimum(t, self.latest)
        with limits_allowed():
            truncated = np.log1p(-np.minimum(self.whole.failed(ages) / self.seen, 1))
        return np.where(np.isinf(self.latest), self.whole.log_survival(ages), truncated)

    def log_density(self, t: Array) -> Array:
        return np.where(t <= self.latest, self.whole.log_density(t) - np.log(self.seen), -np.inf)

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        with limits_allowed():
            return self.whole.inverse_cumulative_hazard(-np.log1p(self.seen * np.expm1(-h)))

    def take(self, draws: Array) -> "TruncatedCurves":
        return TruncatedCurves(self.whole.take(draws), self.latest)

    def plug_in(self) -> "TruncatedCurves":
        return TruncatedCurves(self.whole.plug_in(), self.latest)

    def heavy_tailed(self) -> Array:
        return self.whole.heavy_tailed() & np.isinf(self.latest).any()


class MixtureCurves(Curves):
    """A population of two kinds of unit; with no second kind, the rest never fail."""

    def __init__(self, fraction: Array, first: Curves, second: Curves | None) -> None:
        self.fraction, self.first, self.second = np.reshape(fraction, (first.size, -1)), first, second
        self.size = first.size

    def log_survival(self, t: Array) -> Array:
        second = 0.0 if self.second is None else self.second.log_survival(t)
        with limits_allowed():
            return mixed_log_survival(NUMPY, self.fraction, self.first.log_survival(t), second)

    def log_density(self, t: Array) -> Array:
        first = np.log(self.fraction) + self.first.log_density(t)
        if self.second is None:
            return first
        return np.logaddexp(first, np.log1p(-self.fraction) + self.second.log_density(t))

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        if self.second is not None:
            return super().inverse_cumulative_hazard(h)
        with limits_allowed():
            share = -np.expm1(-h) / self.fraction
            return np.where(
                share < 1, self.first.inverse_cumulative_hazard(-np.log1p(-np.minimum(share, 1))), np.inf
            )

    def heavy_tailed(self) -> Array:
        if self.second is None:
            return np.ones(self.size, bool)
        return self.first.heavy_tailed() | self.second.heavy_tailed()

    def residual_life(self, t: Array) -> Array:
        if self.second is None:
            return np.full((self.size, t.shape[-1]), np.inf)
        with limits_allowed():
            share = np.nan_to_num(self.fraction * np.exp(self.first.log_survival(t) - self.log_survival(t)))
            life = share * self.first.residual_life(t) + (1 - share) * self.second.residual_life(t)
        return np.where(self.heavy_tailed()[:, None], np.inf, life)

    def variance(self) -> Array:
        if self.second is None:
            return np.full(self.size, np.inf)
        p = self.fraction[:, 0]
        with limits_allowed():
            between = p * (1 - p) * (self.first.mean() - self.second.mean()) ** 2
        total = p * self.first.variance() + (1 - p) * self.second.variance() + between
        return np.where(self.heavy_tailed(), np.inf, total)

    def limit(self) -> Array:
        return super().limit() if self.second is None else np.maximum(self.first.limit(), self.second.limit())

    def take(self, draws: Array) -> "MixtureCurves":
        return MixtureCurves(
            self.fraction[draws], self.first.take(draws), self.second and self.second.take(draws)
        )

    def plug_in(self) -> "MixtureCurves":
        fraction = np.median(self.fraction, keepdims=True)
        return MixtureCurves(fraction, self.first.plug_in(), self.second and self.second.plug_in())


def mixed_log_survival(m: Any, fraction: Any, first: Any, second: Any) -> Any:
    """Return the log-survival of a two-part mixture, keeping its relative accuracy at early ages."""
    failed = -fraction * m.expm1(first) - (1 - fraction) * m.expm1(second)
    late = m.logaddexp(m.log(fraction) + first, m.log1p(-fraction) + second)
    return m.where(failed < 0.5, m.log1p(-m.minimum(failed, 0.6)), late)
