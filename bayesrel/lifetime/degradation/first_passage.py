"""The chance that wear has not yet reached its threshold, for each kind of noise.

Each takes the `span` that the clock has run, and the `room` that running in has left by then.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betainc, erfcx, exprel, gammainc, gammaincc, log_ndtr, ndtr, ndtri_exp

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Array
from bayesrel.lifetime.degradation.likelihood import GAMMA, NOISY_PATH, PATH, WIENER

if TYPE_CHECKING:
    from bayesrel.lifetime.degradation.curves import WearCurves

ROOT_2 = np.sqrt(2)


def _lever(c: WearCurves, span: Array, room: Array) -> Array:
    """Return the factor by which the spread of the rate spreads the level.

    For a normal rate that is the span. For a lognormal one it is the logarithmic mean of that and the span
    that the room takes at the median rate, which makes the usual normal score exact.
    """
    if not c.lognormal.any():
        return span
    needed = np.maximum(room, 1e-9 * c.distance) / c.rate
    return needed * exprel(np.log(span / needed))


def _path(c: WearCurves, span: Array, room: Array) -> Array:
    """The level is normal. Only assets that wear, and are short of the threshold now, are counted.

    With an exact start and an exponent of 1, that is the Alpha law.
    """
    lever = _lever(c, span, room)
    spread = np.sqrt(c.level_sd**2 + 2 * c.covariance * lever + (c.rate_sd * lever) ** 2)
    never = np.where(c.lognormal > 0, -np.inf, log_ndtr(-c.rate / c.rate_sd))

    def log_short(score: Array) -> Array:
        short = log_ndtr(-score)
        return short + NUMPY.log1mexp(np.minimum(never - short, 0))

    # Far out the score all but reaches its limit, and the gap between them is known better than either.
    gap = (room + c.rate * c.covariance / c.rate_sd**2) / (c.rate_sd * span)
    far = np.log(gap) - (c.rate / c.rate_sd) ** 2 / 2 - LOG_ROOT_2PI
    is_far = (gap < 1e-7) & (c.level_sd < 1e-6 * spread) & (c.lognormal == 0)
    short = np.where(is_far, far, log_short((c.rate * span - room) / spread))
    return short - log_short(-c.distance / c.level_sd)


def _wiener(c: WearCurves, span: Array, room: Array) -> Array:
    """First passage with a normal drift (Peng and Tseng, 2009), written with scaled error functions."""
    room = np.maximum(room, 1e-9 * c.distance)
    by_rate = (c.rate_sd * _lever(c, span, room)) ** 2
    spread = np.sqrt(c.noise**2 * span + by_rate)
    direct = (c.rate * span - room) / spread
    mirrored = (c.rate * span + room + 2 * room * by_rate / (c.noise**2 * span)) / spread
    log_back = np.where(
        mirrored > 0,
        np.log(erfcx(mirrored / ROOT_2) / 2) - direct**2 / 2,
        (mirrored - direct) * (mirrored + direct) / 2 + log_ndtr(-mirrored),
    )
    late = np.log((erfcx(direct / ROOT_2) - erfcx(mirrored / ROOT_2)) / 2) - direct**2 / 2
    return _with_random_start(c, np.where(direct > 0, late, np.log1p(-ndtr(direct) - np.exp(log_back))))


def _gamma(c: WearCurves, span: Array, room: Array) -> Array:
    """The wear is gamma; with a gamma rate between assets, it is beta prime (Lawless and Crowder, 2004)."""
    shape, room, k = np.broadcast_arrays(
        (c.rate / c.noise) ** 2 * span, room * c.rate / c.noise**2, (c.rate / c.rate_sd) ** 2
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
    added = c.level_sd**2 + 2 * c.covariance * c.usual_span
    return log_ndtr(ndtri_exp(log_survival) / np.sqrt(1 + added / variance))


LOG_SURVIVAL = {PATH: _path, WIENER: _wiener, GAMMA: _gamma, NOISY_PATH: _wiener}
