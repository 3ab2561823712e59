"""The bias that integrating out a part's scale leaves in its evidence on the shape.

It is harmless in one fit, but adds up over many small parts (Neyman and Scott, 1948). For a Weibull shape k
and r failures, the best scale leaves a factor k^r in the likelihood, and integrating over the logarithm of
the scale leaves k^(r - 1). The score has mean 0 with k^(r - b), where b is 1 if a test ran to a set number of
failures, and falls to 0 where few units fail by set ages.

With each unit watched from the cumulative hazard E to H, the score is a sum of martingale integrals of
1 + ln h - w, where w is the mean of 1 + ln h over all exposure. Its covariance with the scale's score gives
b as the sum of the integrals of (1 + ln h - w)(h - E) from E to H, over the total exposure. The factor
1 + 1/r makes up for hazards that were fitted to the same failures; it is from simulation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import xlogy

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.models.draws import Draws, size_of
from bayesrel.parameters.family_priors import sets_time

if TYPE_CHECKING:
    from bayesrel.models.life.one_sample import OneSample

MANY_FAILURES = 200  # beside which one more power of the shape is nothing


def log_correction(model: OneSample, ridge: Draws) -> Array:
    """Return what to add to the log-evidence at rising shapes, each given with its likely scale.

    Other families are treated as the Weibull is, with their spread of log-life in place of 1/k.
    """
    data, parameters = model.data.of_known_age(), model.population.components[0]
    stated = [name for name, prior in model.priors.items() if not prior.default]
    if (
        not 0 < data.n_failures < MANY_FAILURES
        or sets_time(parameters.family, stated)
        or _ran_to_failures(data)
    ):
        return np.zeros(size_of(ridge))
    with limits_allowed():
        curves = model.curves(ridge)
        entry, last = (-curves.log_survival(ages) for ages in (data.entry, middles(data.lower, data.upper)))
        lacking = 1 - np.nan_to_num(np.clip(_power(entry, last, data.count, data.n_failures), 0, 1), nan=1)
        _, spread = parameters.locate(NUMPY, np.float64(1), parameters.fixed | ridge)
    steps = np.diff(np.broadcast_to(np.log(spread), lacking.shape))
    return np.append(0, -np.cumsum(steps * (lacking[1:] + lacking[:-1]) / 2))


def _ran_to_failures(data: LifeData) -> bool:
    """Tell whether every unit failed, or was stopped at the moment when another did."""
    ages, count = data.running
    return bool(np.isin(ages[count > 0], data.lower[data.lower == data.upper]).all())


def _power(entry: Array, last: Array, count: Array, failures: int) -> Array:
    """Return b for each shape, from hazards as (shapes, rows), scaled to expect the failures seen."""
    scaling = failures / ((last - entry) @ count)[:, None]
    entry, last = entry * scaling, last * scaling
    mean = ((xlogy(last, last) - xlogy(entry, entry)) @ count)[:, None] / failures

    def antiderivative(h: Array) -> Array:
        return h * (xlogy(h, h) + (0.5 - mean) * h) / 2 - entry * (xlogy(h, h) - mean * h)

    return (antiderivative(last) - antiderivative(entry)) @ count / failures * (1 + 1 / failures)
