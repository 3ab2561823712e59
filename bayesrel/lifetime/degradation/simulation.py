"""Simulated assets that wear, each with a start and a rate of its own."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA, NOISY_PATH, PATH, WIENER

FUTURES = 4000
HALVINGS = 7  # of a step, to find when a gamma process crossed


@dataclass(frozen=True)
class Assets:
    """Flat arrays, with a value for each asset. Wear is straightened, and 0 at the threshold."""

    form: Array
    start: Array
    rate: Array
    noise: Array
    error: Array

    @classmethod
    def drawn(cls, c: WearCurves, ranks: Array, rng: np.random.Generator) -> "Assets":
        """Draw an asset for each rank, from 0 to 1, of its rate. `ranks` is (draws, assets)."""
        with limits_allowed():
            cut = np.where((c.form == PATH) & (c.lognormal == 0), ndtr(-c.rate / c.rate_sd), 0)
            score = ndtri(cut + ranks * (1 - cut))
            shared = np.where(c.rate_sd > 0, c.covariance / c.rate_sd, 0)
            rate = np.where(
                c.lognormal > 0, c.rate * np.exp(c.rate_sd / c.rate * score), c.rate + c.rate_sd * score
            )
        own = np.sqrt(np.maximum(c.level_sd**2 - shared**2, 0)) * rng.standard_normal(ranks.shape)
        noise = c.noise * np.ones(ranks.shape)
        if (varied := np.flatnonzero((c.form == GAMMA) & (c.rate_sd > 0))).size:
            k = (c.rate[varied] / c.rate_sd[varied]) ** 2
            slower = np.maximum(gammaincinv(k, 1 - ranks[varied]) / k, 1e-100)
            rate[varied], noise[varied] = c.rate[varied] / slower, c.noise[varied] / slower
        start = shared * score + own - c.distance
        form, error = (np.repeat(each, ranks.shape[1]) for each in (c.form, c.error))
        return cls(form, start.ravel(), rate.ravel(), noise.ravel(), error)

    def take(self, rows: Array) -> "Assets":
        return Assets(self.form[rows], self.start[rows], self.rate[rows], self.noise[rows], self.error[rows])

    @property
    def wanders(self) -> Array:
        """Mark those that move in normal steps."""
        return (self.form == WIENER) | (self.form == NOISY_PATH)

    def steps(self, span: Array, rng: np.random.Generator) -> Array:
        """Draw the wear over each asset's span of the clock."""
        span = np.maximum(span, 0)  # a clock that has all but stopped may seem to go back
        steps = self.rate * span
        rows = np.flatnonzero(self.wanders)
        steps[rows] += self.noise[rows] * np.sqrt(span[rows]) * rng.standard_normal(rows.size)
        rows = np.flatnonzero(self.form == GAMMA)
        scale = self.noise[rows] ** 2 / self.rate[rows]
        steps[rows] = rng.standard_gamma(steps[rows] / scale) * scale
        return steps

    def errors(self, rng: np.random.Generator) -> Array:
        """Draw the error of one reading of each."""
        errors, rows = np.zeros(self.form.size), np.flatnonzero(self.error)
        errors[rows] = self.error[rows] * rng.standard_normal(rows.size)
        return errors

    def crossed(self, before: Array, after: Array, span: Array, rng: np.random.Generator) -> Array:
        """Mark those that reached the threshold in a step. A Wiener process may have come back since."""
        crossed, rows = after >= 0, np.flatnonzero(self.wanders & (after < 0) & (span > 0))
        hazard = 2 * before[rows] * after[rows] / (self.noise[rows] ** 2 * span[rows])
        crossed[rows] = rng.standard_exponential(rows.size) > hazard
        return crossed

    def crossing(self, before: Array, after: Array, span: Array, rng: np.random.Generator) -> Array:
        """Draw the share of a step at which each reached the threshold, given that it did."""
        before = np.minimum(before, -1e-12 * np.abs(after - before))
        shares = before / (before - np.abs(after))
        rows = np.flatnonzero(self.wanders & (span > 0))
        # For a Brownian bridge, the odds of that share are inverse Gaussian.
        near, far = -before[rows], np.maximum(np.abs(after[rows]), -1e-9 * before[rows])
        odds = rng.wald(near / far, near**2 / (self.noise[rows] ** 2 * span[rows]))
        shares[rows] = odds / (1 + odds)
        if not (rows := np.flatnonzero(self.form == GAMMA)).size:
            return shares
        shares[rows] = _gamma_crossing(
            before[rows], after[rows], (self.rate / self.noise)[rows] ** 2 * span[rows], rng
        )
        return shares


def future_wear(curves: WearCurves, times: Array, read: bool) -> Array:
    """Draw the wear after these rising further times, as (futures, times); if `read`, with errors."""
    rng, each = np.random.default_rng(0), -(-FUTURES // curves.size)
    drawn = Assets.drawn(curves, rng.random((curves.size, each)), rng)
    spans = np.repeat(np.diff(curves.span(times), prepend=0), each, axis=0)
    wear = drawn.start + np.cumsum([drawn.steps(span, rng) for span in spans.T], axis=0)
    wear = wear.T.reshape(curves.size, each, -1) + curves.run_in(times)[:, None]
    wear = curves.course.unstraightened(NUMPY, wear.reshape(curves.size, -1)).reshape(-1, times.size)
    return wear + read * drawn.errors(rng)[:, None]


def _gamma_crossing(low: Array, high: Array, shape: Array, rng: np.random.Generator) -> Array:
    """Halve the step again and again; the wear of a half is a beta share of the whole."""
    share = np.zeros(low.size)
    for depth in range(1, HALVINGS + 1):
        middle = low + (high - low) * rng.beta(shape / 2**depth, shape / 2**depth)
        later = middle < 0
        low, high, share = (
            np.where(later, middle, low),
            np.where(later, high, middle),
            share + later / 2**depth,
        )
    return share + 0.5 / 2**HALVINGS
