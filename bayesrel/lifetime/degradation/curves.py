"""Draws of the time that wear takes to reach its threshold. One set of curves holds any mix of models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betainc, erfcx, gammainc, gammaincc, log_ndtr, ndtr, ndtri_exp

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.degradation.likelihood import GAMMA, PATH, WIENER

PARAMETERS = (
    "form",
    "distance",
    "level_sd",
    "covariance",
    "rate",
    "rate_sd",
    "noise",
    "exponent",
    "clock",
    "age",
    "sudden_rate",
    "sudden_shape",
)
SURELY_WEARS = 8.0  # standard deviations of the rate above 0; fewer than 1e-15 of assets then stand still
ROOT_2 = np.sqrt(2)
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)


@dataclass(frozen=True, eq=False)
class WearCurves(Curves):
    """Each parameter is (draws, 1). The rate and the noise are for each unit of (age / clock)^exponent."""

    form: Array  # PATH, WIENER or GAMMA
    distance: Array  # from the level now to the threshold
    level_sd: Array  # of the level now
    covariance: Array  # of that level with the rate
    rate: Array
    rate_sd: Array
    noise: Array  # the error of a reading of a path; or the spread of a process's step
    exponent: Array
    clock: Array
    age: Array  # now
    sudden_rate: Array  # failures by other causes have the cumulative hazard rate × (age / clock)^shape
    sudden_shape: Array
    threshold: float
    direction: int  # 1 if the level rises
    exact_start: bool  # a reading at age 0 is the asset's start, and has no error

    @classmethod
    def of(cls, threshold: float, direction: int, exact_start: bool, **given: Array | float) -> "WearCurves":
        values = {"covariance": 0.0, "age": 0.0, "sudden_rate": 0.0, "sudden_shape": 1.0} | given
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
        model = np.hstack([self.form, self.rate_sd > 0, self.exponent == 1]).astype(int) @ [4, 2, 1]
        own = self.take(np.flatnonzero(model == np.bincount(model).argmax()))
        medians: dict[str, Any] = {name: np.median(getattr(own, name), keepdims=True) for name in PARAMETERS}
        return replace(self, **medians)

    @cached_property
    def forms(self) -> list[tuple[int, Array, "WearCurves"]]:
        """Each form that is present, with its draws and their curves."""
        rows = {int(form): np.flatnonzero(self.form == form) for form in np.unique(self.form)}
        return [(form, own, self.take(own)) for form, own in rows.items()]

    def level_of(self, wear: Array | float) -> Any:
        """Return the reading for wear that is 0 at the threshold."""
        return self.threshold + self.direction * wear

    def span(self, t: Array) -> Array:
        """Return how far the clock runs in this further time."""
        with limits_allowed():
            grown = np.expm1(self.exponent * np.log1p(t / self.age))
            span = np.where(
                self.age > 0,
                (self.age / self.clock) ** self.exponent * grown,
                (t / self.clock) ** self.exponent,
            )
        return np.minimum(span, 1e100)

    def time_for(self, span: Array) -> Array:
        """Undo `span`."""
        with limits_allowed():
            later = self.clock * (span + (self.age / self.clock) ** self.exponent) ** (1 / self.exponent)
        return np.maximum(later - self.age, 0)

    @cached_property
    def usual_span(self) -> Array:
        """Roughly, the span in which the threshold is reached."""
        by_noise = np.where(self.form == PATH, 0, self.noise**2 / self.distance)
        return np.maximum(self.distance, self.level_sd) / np.maximum(
            np.maximum(self.rate, self.rate_sd), by_noise
        )

    def log_survival(self, t: Array) -> Array:
        span = self.span(t)
        logs = np.empty(span.shape)
        with limits_allowed():
            for form, rows, own in self.forms:
                logs[rows] = _LOG_SURVIVAL[form](own, span[rows])
            if self.fails_suddenly:
                logs -= self.sudden_hazard(t)
        return np.where(span > 0, np.minimum(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf), 0), 0.0)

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
        spread = np.sqrt(self.rate_sd**2 + (self.form != PATH) * self.noise**2 / self.usual_span)
        order = np.argsort(self.time_for(self.distance / (self.rate + 1.28 * spread))[:, 0], kind="stable")
        return np.sort(order[(2 * np.arange(count) + 1) * self.size // (2 * count)])

    def log_density(self, t: Array) -> Array:
        """A central difference, since the gamma process has no closed form."""
        step = 1e-6
        earlier, later = self.log_survival(t * (1 - step)), self.log_survival(t * (1 + step))
        with limits_allowed():
            logs = (earlier + later) / 2 + np.log((earlier - later) / (2 * step * t))
        return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)

    def heavy_tailed(self) -> Array:
        stalls = (self.rate < SURELY_WEARS * self.rate_sd) & (self.sudden_rate == 0)
        return (stalls & ((self.form == WIENER) | ((self.form == PATH) & (self.exponent <= 1))))[:, 0]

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


def _path(c: WearCurves, span: Array) -> Array:
    """The level is normal. Only assets that wear, and are short of the threshold now, are counted.

    With an exact start and an exponent of 1, that is the Alpha law.
    """
    spread = np.sqrt(c.level_sd**2 + 2 * c.covariance * span + (c.rate_sd * span) ** 2)
    never = log_ndtr(-c.rate / c.rate_sd)

    def log_short(score: Array) -> Array:
        short = log_ndtr(-score)
        return short + NUMPY.log1mexp(np.minimum(never - short, 0))

    # Far out the score all but reaches its limit, and the gap between them is known better than either.
    gap = (c.distance + c.rate * c.covariance / c.rate_sd**2) / (c.rate_sd * span)
    far = np.log(gap) - (c.rate / c.rate_sd) ** 2 / 2 - LOG_ROOT_2PI
    is_far = (gap < 1e-7) & (c.level_sd < 1e-6 * spread)
    short = np.where(is_far, far, log_short((c.rate * span - c.distance) / spread))
    return short - log_short(-c.distance / c.level_sd)


def _wiener(c: WearCurves, span: Array) -> Array:
    """First passage with a normal drift (Peng and Tseng, 2009), written with scaled error functions."""
    spread = np.sqrt(c.noise**2 * span + (c.rate_sd * span) ** 2)
    direct = (c.rate * span - c.distance) / spread
    mirrored = (c.rate * span + c.distance + 2 * c.distance * span * (c.rate_sd / c.noise) ** 2) / spread
    log_back = np.where(
        mirrored > 0,
        np.log(erfcx(mirrored / ROOT_2) / 2) - direct**2 / 2,
        (mirrored - direct) * (mirrored + direct) / 2 + log_ndtr(-mirrored),
    )
    late = np.log((erfcx(direct / ROOT_2) - erfcx(mirrored / ROOT_2)) / 2) - direct**2 / 2
    return _with_random_start(c, np.where(direct > 0, late, np.log1p(-ndtr(direct) - np.exp(log_back))))


def _gamma(c: WearCurves, span: Array) -> Array:
    """The wear is gamma; with a gamma rate between assets, it is beta prime (Lawless and Crowder, 2004)."""
    shape, room, k = np.broadcast_arrays(
        (c.rate / c.noise) ** 2 * span, c.distance * c.rate / c.noise**2, (c.rate / c.rate_sd) ** 2
    )
    # Each tail is computed where it is the smaller, so that both keep their digits.
    chance, early, alike = np.empty(shape.shape), shape < room, k > 1e8
    for rows, tail in ((early & alike, gammaincc), (~early & alike, gammainc)):
        chance[rows] = tail(shape[rows], room[rows])
    rows = early & ~alike
    chance[rows] = betainc(k[rows], shape[rows], k[rows] / (k[rows] + room[rows]))
    rows = ~early & ~alike
    chance[rows] = betainc(shape[rows], k[rows], room[rows] / (k[rows] + room[rows]))
    return _with_random_start(c, np.where(early, np.log1p(-chance), np.log(chance)))


def _with_random_start(c: WearCurves, log_survival: Array) -> Array:
    """Narrow the normal score by the share that the start adds to the spread at the usual life."""
    if not c.level_sd.any():
        return log_survival
    variance = c.noise**2 * c.usual_span + (c.rate_sd * c.usual_span) ** 2
    return log_ndtr(ndtri_exp(log_survival) / np.sqrt(1 + c.level_sd**2 / variance))


_LOG_SURVIVAL = {PATH: _path, WIENER: _wiener, GAMMA: _gamma}
