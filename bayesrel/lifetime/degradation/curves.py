"""Draws of the time that wear takes to reach its threshold. One set of curves holds any mix of models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.degradation import first_passage
from bayesrel.lifetime.degradation.course import Course, exprel
from bayesrel.lifetime.degradation.likelihood import GAMMA, PATH

OPTIONAL = {
    **dict.fromkeys(("covariance", "age", "sudden_rate", "lognormal"), 0.0),
    **dict.fromkeys(("levelling", "running_in", "settling", "runaway"), 0.0),
    "exponent": 1.0,
    "origin": 1.0,
    "sudden_shape": 1.0,
}
PARAMETERS = ("form", "distance", "level_sd", "rate", "rate_sd", "noise", "error", "clock", *OPTIONAL)
SURELY_WEARS = 8.0  # standard deviations of the rate above 0; fewer than 1e-15 of assets then stand still
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)


@dataclass(frozen=True, eq=False)
class WearCurves(Curves):
    """Each parameter is (draws, 1), with the meaning that it has in `Wear` or in `Course`.

    Ages count in units of `clock`. Wear is straightened, and 0 at the threshold.
    """

    form: Array  # which noises there are
    distance: Array  # from the level now to the threshold
    level_sd: Array  # of the level now
    covariance: Array  # of that level with the rate
    rate: Array
    rate_sd: Array
    lognormal: Array  # 1 where the rate is
    noise: Array
    error: Array
    exponent: Array
    levelling: Array
    running_in: Array
    settling: Array
    runaway: Array
    origin: Array  # the size of a crack at the threshold
    clock: Array
    age: Array  # now
    sudden_rate: Array  # failures by other causes have the cumulative hazard rate × (age / clock)^shape
    sudden_shape: Array
    threshold: float
    direction: int  # 1 if the level rises
    exact_start: bool  # a reading at age 0 is the asset's start, and has no error

    @classmethod
    def of(cls, threshold: float, direction: int, exact_start: bool, **given: Array | float) -> "WearCurves":
        values = OPTIONAL | given
        arrays = np.array(
            np.broadcast_arrays(*(np.reshape(values[name], (-1, 1)) for name in PARAMETERS)), float
        )
        named = dict(zip(PARAMETERS, arrays, strict=True))
        return cls(**named, threshold=threshold, direction=direction, exact_start=exact_start)

    @classmethod
    def joined(cls, parts: Sequence["WearCurves"]) -> "WearCurves":
        values: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in PARAMETERS
        }
        return replace(parts[0], **values)

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.rate)

    def take(self, draws: Array) -> "WearCurves":
        return replace(self, **{name: getattr(self, name)[draws] for name in PARAMETERS})

    def thinned(self, most: int) -> "WearCurves":
        return self if self.size <= most else self.take(np.arange(most) * self.size // most)

    def plug_in(self) -> "WearCurves":
        """In an average, the medians are those of the commonest model: medians across models are of none."""
        parts = [
            self.rate_sd,
            self.exponent - 1,
            self.lognormal,
            self.levelling,
            self.running_in,
            self.runaway,
        ]
        model = np.hstack([*(x != 0 for x in parts), self.form]).astype(int) @ 2 ** np.arange(len(parts) + 1)
        own = self.take(np.flatnonzero(model == np.bincount(model).argmax()))
        medians: dict[str, Any] = {name: np.median(getattr(own, name), keepdims=True) for name in PARAMETERS}
        return replace(self, **medians)

    @cached_property
    def forms(self) -> list[tuple[int, Array, "WearCurves"]]:
        """Each form that is present, with its draws and their curves. All of a part's rates have one law."""
        kinds = 2 * self.form[:, 0] + self.lognormal[:, 0]
        rows = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        return [(int(self.form[own[0], 0]), own, self.take(own)) for own in rows]

    @cached_property
    def course(self) -> Course:
        parts = ("levelling", "running_in", "settling", "runaway")
        present = {name: getattr(self, name) for name in parts if getattr(self, name).any()}
        return Course(self.exponent, origin=self.origin, **present)

    def level_of(self, wear: Array | float) -> Any:
        """Return the reading for wear that is 0 at the threshold, and not straightened."""
        return self.threshold + self.direction * wear

    def _aged(self, t: Array) -> tuple[Array, Array]:
        """Return the age now to the power `exponent`, and what this further time adds to that."""
        with limits_allowed():
            now = (self.age / self.clock) ** self.exponent
            grown = np.expm1(self.exponent * np.log1p(t / self.age))
            further = np.where(self.age > 0, now * grown, (t / self.clock) ** self.exponent)
        return now, np.minimum(further, 1e100)

    def span(self, t: Array) -> Array:
        """Return how far the clock runs in this further time."""
        now, further = self._aged(t)
        if self.course.levelling is None:
            return further
        return np.exp(-self.levelling * now) * further * exprel(NUMPY, -self.levelling * further)

    def run_in(self, t: Array) -> Array:
        """Return the wear that running in adds in this further time."""
        now, further = self._aged(t)
        return -self.running_in * np.exp(-self.settling * now) * np.expm1(-self.settling * further)

    @cached_property
    def last_span(self) -> Array:
        """How far the clock can still run, which is without end unless wear levels off."""
        with limits_allowed():
            return np.exp(-self.levelling * (self.age / self.clock) ** self.exponent) / self.levelling

    def time_for(self, span: Array) -> Array:
        """Undo `span`."""
        with limits_allowed():
            slowed = -np.log1p(-np.minimum(span / self.last_span, 1)) / self.levelling
            further = np.where(self.levelling > 0, slowed, span)
            later = self.clock * (further + (self.age / self.clock) ** self.exponent) ** (1 / self.exponent)
        return np.maximum(later - self.age, 0)

    @cached_property
    def steady_distance(self) -> Array:
        """Roughly, the distance that running in leaves."""
        return np.maximum(self.distance - self.run_in(1e6 * self.clock), 0.1 * self.distance)

    @cached_property
    def usual_span(self) -> Array:
        """Roughly, the span in which the threshold is reached; or one that the clock does reach."""
        speed = np.maximum(np.maximum(self.rate, self.rate_sd), self.noise**2 / self.distance)
        return np.minimum(np.maximum(self.steady_distance, self.level_sd) / speed, 0.99 * self.last_span)

    def log_survival(self, t: Array) -> Array:
        span, room = np.broadcast_arrays(self.span(t), self.distance)
        if self.course.running_in is not None:
            room = room - self.run_in(t)
        logs = np.empty(span.shape)
        with limits_allowed():
            for form, rows, own in self.forms:
                logs[rows] = first_passage.LOG_SURVIVAL[form](own, span[rows], room[rows])
            if self.fails_suddenly:
                logs -= self.sudden_hazard(t)
        return np.where(t > 0, np.minimum(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf), 0), 0.0)

    @property
    def fails_suddenly(self) -> bool:
        return bool(self.sudden_rate.any())

    def sudden_hazard(self, t: Array) -> Array:
        """Return the cumulative hazard of other causes in this further time."""
        now, later = ((age / self.clock) ** self.sudden_shape for age in (self.age, self.age + t))
        return self.sudden_rate * (later - now)

    def sudden_lives(self, hazards: Array) -> Array:
        """Return the ages at which new assets have these cumulative hazards of other causes."""
        with limits_allowed():
            return self.clock * (hazards / self.sudden_rate) ** (1 / self.sudden_shape)

    def representatives(self, count: int) -> Array:
        """Rank the draws by a normal approximation to the B10 life, which is far quicker than the life."""
        spread = np.sqrt(self.rate_sd**2 + self.noise**2 / self.usual_span)
        lives = self.time_for(self.steady_distance / (self.rate + 1.28 * spread))
        order = np.argsort(lives[:, 0], kind="stable")
        return np.sort(order[(2 * np.arange(count) + 1) * self.size // (2 * count)])

    def log_density(self, t: Array) -> Array:
        """A central difference, since the gamma process has no closed form."""
        step = 1e-6
        earlier, later = self.log_survival(t * (1 - step)), self.log_survival(t * (1 + step))
        with limits_allowed():
            logs = (earlier + later) / 2 + np.log((earlier - later) / (2 * step * t))
        return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)

    def heavy_tailed(self) -> Array:
        """Mark the draws in which some assets hardly wear, or level off short of the threshold."""
        stalls = (self.rate < SURELY_WEARS * self.rate_sd) & (self.lognormal == 0) & (self.form != GAMMA)
        stalls &= (self.form != PATH) | (self.exponent <= 1)
        if self.course.levelling is not None:
            lasts = self.log_survival(1e12 * self.clock) > log_ndtr(-SURELY_WEARS)
            stalls |= (self.levelling > 0) & lasts
        return (stalls & (self.sudden_rate == 0))[:, 0]

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        """Halve a bracket around the usual life, and then close it by false position."""
        h = np.broadcast_to(h, (self.size, h.shape[-1]))
        usual = self.time_for(self.usual_span)

        def gap(place: Array) -> Array:
            return np.clip(np.log(-self.log_survival(usual * np.exp(np.sinh(place) / 8)) / h), -50, 50)

        ends, gaps = (
            np.multiply.outer([-7.0, 7.0], np.ones(h.shape)),
            np.multiply.outer([-50, 50], np.ones(h.shape)),
        )
        with limits_allowed():
            for step in range(13):
                share = 0.5 if step < 10 else np.nan_to_num(gaps[0] / (gaps[0] - gaps[1]), nan=0.5)
                place = ends[0] + share * (ends[1] - ends[0])
                found = gap(place)
                moved = np.stack([found < 0, found >= 0])
                ends, gaps = np.where(moved, place, ends), np.where(moved, found, gaps)
        ages = np.where(ends[1] == 7, np.inf, usual * np.exp(np.sinh(place) / 8))
        return np.where(h <= 0, 0.0, np.where(np.isinf(h), np.inf, ages))

    def _moment(self, t: Array, centre: Array, power: int) -> Array:
        """Average over normal scores, which takes few nodes since these laws are nearly lognormal."""
        if self.fails_suddenly:  # which bends the law too sharply for that
            return super()._moment(t, centre, power)
        if self.heavy_tailed().all():
            return np.full((self.size, t.shape[-1]), np.inf)
        spent, moment = -self.log_survival(t), 0.0
        with limits_allowed():
            for score, weight in zip(_SCORES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
                ages = self.inverse_cumulative_hazard(spent - log_ndtr(-score))
                moment = moment + weight * np.where(np.isinf(ages), 0, ages - centre) ** power
        return np.where(self.heavy_tailed()[:, None], np.inf, np.where(np.isinf(spent), 0.0, moment))
