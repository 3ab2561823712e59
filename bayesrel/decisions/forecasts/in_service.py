"""Units that are running now: the chance that each fails soon, and the life it has left."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.forecasts.positions import Positions, positions_of, running_units
from bayesrel.decisions.forecasts.survivors import Survivors, survivors
from bayesrel.errors import DataError, positive
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.curves import Curves, resampled
from bayesrel.lifetime.intervals import interval, quantiles

_REMAINING_DRAWS = 1000
Fleet = tuple[Array, Survivors]  # distinct ages, and what is known from the survival of their units


class InService(Answer):
    """The outlook for each running unit.

    Attributes
    ----------
    table : DataFrame
        One row a unit: its `age`; the `probability` that it fails within the period, with the 90% interval
        `lower` to `upper`; and the further times that it outlives with probability 90% (`remaining_b10`) and
        50% (`remaining_median`).
    expected_failures : float
        Among these units within the period, not counting their replacements.
    expected_failures_interval : (float, float)
        The 90% interval of that expectation; the count itself also varies by chance.
    period : float
    """

    def __init__(self, life: Lifetime, units: Positions, period: float, fleets: list[Fleet]) -> None:
        ages, labels = units.ages, units.tags
        self.period = period
        distinct, places, counts = np.unique(ages, return_inverse=True, return_counts=True)
        size = life.curves.size
        rows, mean, totals = np.empty((6, distinct.size)), 0.0, np.zeros(1)
        for own, known in fleets:
            weights = np.full(size, 1 / size) if known.weights is None else known.weights
            chosen = np.searchsorted(distinct, own)
            rows[:, chosen], expected = _outlook(life.curves, weights, own, counts[chosen], period)
            mean, totals = mean + float(weights @ expected), totals + expected[_equally_likely(weights)]
        columns = ["age", "probability", "lower", "upper", "remaining_b10", "remaining_median"]
        self.table = pd.DataFrame(rows.T[places], index=labels, columns=columns).rename_axis("unit")
        self.expected_failures, self.expected_failures_interval = mean, interval(totals)
        unseen = decision_warnings.beyond_data(
            life, ages.max() + period, "The oldest unit's age after the period"
        )
        super().__init__(
            [life], units.warnings + [said for _, known in fleets for said in known.warnings] + unseen
        )


def _equally_likely(weights: Array) -> Array:
    """Return indices of draws that stand for the weighted ones; a few draws are repeated, to be exact."""
    return resampled(weights, weights.size if weights.size == 1 else max(weights.size, _REMAINING_DRAWS))


def _outlook(
    curves: Curves, weights: Array, ages: Array, counts: Array, period: float
) -> tuple[Array, Array]:
    """Return the table's columns for these distinct ages, and each draw's expected failures."""
    alike, totals, blocks = _equally_likely(weights), np.zeros(curves.size), []
    few: tuple[Curves, Array | None] = curves, weights
    if curves.size > _REMAINING_DRAWS:
        few = curves.take(resampled(weights, _REMAINING_DRAWS)), None
    for part in chunks(ages.size, alike.size):
        some = ages[part]
        chances = _failing(curves, some, -curves.log_survival(some), period)
        totals += chances @ counts[part]
        left = [_remaining(*few, some, share) for share in (0.1, 0.5)]
        blocks.append(np.vstack([some, weights @ chances, *quantiles(chances[alike], [0.05, 0.95]), *left]))
    return np.hstack(blocks), totals


def _failing(curves: Curves, ages: Array, spent: Array, further: Array | float) -> Array:
    """Return the chance of failing within a further time; 1 for a draw that rules out the age itself."""
    with limits_allowed():
        return np.where(np.isinf(spent), 1.0, -np.expm1(curves.log_survival(ages + further) + spent)).clip(0)


def _remaining(curves: Curves, weights: Array | None, ages: Array, share: float) -> Array:
    """Return the further time within which each unit fails with this predictive probability."""
    spent = -curves.log_survival(ages)
    # Step out from the draws' own quantiles until the answer is bracketed, then halve the bracket.
    few = curves.thinned(9)
    with limits_allowed():
        guesses = few.inverse_cumulative_hazard(-few.log_survival(ages) - np.log1p(-share)) - ages
    guess = np.median(guesses, axis=0)
    guess = np.where(
        (guess > 0) & (guess < np.inf),
        guess,
        np.maximum(ages, few.inverse_cumulative_hazard(np.array([1e-9]))[0]),
    )

    def short(logs: Array) -> Array:
        with limits_allowed():
            return np.average(_failing(curves, ages, spent, guess * np.exp(logs)), 0, weights) < share

    width = 0.5
    while width < 64 and np.any(~short(np.full(ages.size, -width)) | short(np.full(ages.size, width))):
        width *= 2
    logs, half = np.zeros(ages.size), width / 2
    while half > (1e-10 if curves.size < 100 else 1e-4):
        logs += np.where(short(logs), half, -half)
        half /= 2
    return np.where(logs > 63, np.inf, np.where(logs < -63, 0.0, guess * np.exp(logs)))


@recorded
def in_service(
    life: Lifetime,
    ages: ArrayLike | None = None,
    period: float | None = None,
    *,
    in_data: bool | None = None,
    separately: bool = False,
    tag: str | None = None,
) -> InService:
    """Give each running unit's chance of failing in the next period, and its remaining life.

    That the units have survived so far is evidence about their law, and is counted once.

    Parameters
    ----------
    life : Lifetime
    ages : float or array, optional
        The age of each unit today; by default those of the fit's own. A pandas Series keeps its labels.
    period : float
    in_data : bool, optional
        Whether these units are the suspensions of the fitted data, perhaps older by now; only their survival
        since then is new. By default a unit is taken to be one if it has the same age as one, or if all
        are older than those by the same time.
    separately : bool
        Take each age as a question of its own, and not as one more unit known to be running.
    tag : str, optional
        The column that names the fit's own units; by default the one that best tells them apart.

    Returns
    -------
    InService
        With `table` and `expected_failures`.

    Examples
    --------
    >>> import bayesrel as br
    >>> units = br.in_service(br.known("weibull", shape=2, scale=1000), ages=[0, 500, 1000], period=100)
    >>> units.table["probability"].round(3).tolist()
    [0.01, 0.104, 0.189]
    """
    life, period = require_lifetime(life), positive("period", period)
    units = running_units(life, tag=tag) if ages is None else positions_of(life, ages, None)
    if units is None:
        raise DataError("This life has no running units of its own. Give their ages (--ages).")
    decision_warnings.refuse_outlived(life, units.ages)
    if units.are_the_fits:  # whose survival it has counted
        return InService(life, units, period, [(np.unique(units.ages), Survivors())])
    together = list(np.unique(units.ages)[:, None]) if separately else [units.ages]
    fleets = [(np.unique(own), survivors(life, own, in_data)) for own in together]
    return InService(life, units, period, fleets)
