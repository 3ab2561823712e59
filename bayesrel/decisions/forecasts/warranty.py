"""The returns to expect under a warranty, by future period."""

from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.data.warranty_period import checked_warranty, unwatched_warnings
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import PeriodForecast
from bayesrel.decisions.arguments import current_ages, numbers
from bayesrel.decisions.forecasts.cohorts import Cohorts, batch_cohorts
from bayesrel.decisions.forecasts.counts import BinomialSum
from bayesrel.decisions.periods import Periods
from bayesrel.display import duration, plural
from bayesrel.errors import DataError, positive, probability, unknown, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, require_lifetime

MAX_PERIODS = 120
MAX_AGES = 1000  # beyond this, neighbouring ages are merged
ENTRIES = {
    "even": (np.arange(8) + 0.5) / 8,
    "end": np.ones(1),
}  # when in their period shipments enter service
UNSEEN = 0.25  # a larger share of the returns, from ages beyond the data, is worth a warning


class WarrantyForecast(PeriodForecast):
    """The returns of the coming periods. Intervals hold the count itself with 90% probability.

    Attributes
    ----------
    mean, sd : float
        Of the returns over the horizon.
    interval : (int, int)
    by_period : DataFrame
        Each period's `end`, its `returns`, the `cumulative` returns and any `cost`, each with ``_lower``
        and ``_upper``.
    by_group : DataFrame
        The `returns` over the horizon of each design and of each failure code, if the data have them.
    cost : float or None
        The expected cost of the claims, whose interval is `cost_interval`.
    units, shipped : int
        Those under warranty today, and those still to be shipped.
    horizon, warranty : float
    """

    quantities = MappingProxyType({"returns": "Returns", "cost": "Cost"})

    def __init__(
        self,
        life: Lifetime,
        cohorts: Cohorts,
        periods: Periods,
        warranty: float,
        claim_cost: float | None,
    ) -> None:
        self.horizon, self.warranty, self.claim_cost = periods.horizon, warranty, claim_cost
        self.units, self.shipped = int(cohorts.counts.sum()), int(cohorts.shipments.sum())
        self.by_period = self._table(cohorts, periods.frame())
        if periods.is_dated:
            is_same = np.array_equal(periods.months, periods.equal_ends)
            same = self.by_period.drop(columns="date").set_axis(periods.months.index) if is_same else None
            self.by_month = self._table(cohorts, periods.months.to_frame()) if same is None else same
        self._total = BinomialSum(cohorts.returned(self.horizon, warranty), cohorts.units)
        self.mean, self.sd = self._total.mean, self._total.sd
        self.interval = self.quantile(0.05), self.quantile(0.95)
        groups = cohorts.by_group(self.horizon, warranty)
        rows = [
            {"kind": kind, "group": name} | _row("returns", BinomialSum(x, cohorts.units))
            for kind, name, x in groups
        ]
        self.by_group = pd.DataFrame(
            rows, columns=["kind", "group", "returns", "returns_lower", "returns_upper"]
        )
        self.cost = self.cost_interval = None
        if claim_cost is not None:
            self.cost, self.cost_interval = (
                claim_cost * self.mean,
                tuple(claim_cost * x for x in self.interval),
            )
        super().__init__([life], self._unseen(life, cohorts) + _unwatched(life, warranty))

    def _table(self, cohorts: Cohorts, periods: pd.DataFrame) -> pd.DataFrame:
        rows, before = [], np.zeros(1)
        for end in periods["end"]:
            so_far = cohorts.returned(end, self.warranty)
            own = BinomialSum(np.maximum(so_far - before, 0), cohorts.units)
            rows.append(_row("returns", own) | _row("cumulative", BinomialSum(so_far, cohorts.units)))
            before = so_far
        table = periods.join(pd.DataFrame(rows, periods.index))
        if self.claim_cost is not None:
            for end in ("", "_lower", "_upper"):
                table[f"cost{end}"] = self.claim_cost * table[f"returns{end}"]
        return table

    def quantile(self, p: float) -> int:
        """Return the number of returns over the horizon that is not exceeded with probability `p`."""
        return self._total.quantile(probability("p", p))

    def _unseen(self, life: Lifetime, cohorts: Cohorts) -> list[str]:
        span = life.provenance.span
        if span is None or self.warranty <= span[1]:
            return []
        within = cohorts.returned(self.horizon, span[1]).mean(axis=0) @ cohorts.units
        if within >= (1 - UNSEEN) * self.mean:
            return []
        return [
            f"About {1 - within / self.mean:.0%} of these returns come at ages beyond the oldest in the data "
            f"({duration(span[1], life.unit)}), so they rest on the form of the distribution; forecast "
            "again as "
            "units age."
        ]


def _row(name: str, count: BinomialSum) -> dict[str, float]:
    return {name: count.mean, f"{name}_lower": count.quantile(0.05), f"{name}_upper": count.quantile(0.95)}


def _unwatched(life: Lifetime, warranty: float) -> list[str]:
    provenance = life.provenance
    if provenance.observed is None or provenance.suspensions is None:
        return []
    data, _ = provenance.observed()
    return unwatched_warnings(data, warranty) if data else []


def _unit_counts(name: str, values: Any) -> Array:
    counts = np.atleast_1d(numbers(name, values))
    if counts.ndim > 1 or not np.all((counts >= 0) & (counts < 1e12) & (counts == np.round(counts))):
        raise DataError(f"{name} must be a flat list of whole numbers, 0 or more, with none missing.")
    return counts


def _running(life: Lifetime, ages: Any, counts: Any, has_shipments: bool) -> tuple[Array, Array]:
    """Return the ages of the running units, and how many there are of each."""
    if ages is None:
        if counts is not None:
            raise DataError("counts needs ages: the age today of the units in each count.")
        known = life.provenance.suspensions
        if known is not None and known[0].size:
            return known
        if has_shipments:
            return np.zeros(0), np.zeros(0)
        raise DataError(
            "There are no running units to forecast for. Add the units that have not come back to the "
            "data, as suspensions, or give their ages and counts, or future shipments."
        )
    today, units = current_ages(ages), _unit_counts("counts", 1 if counts is None else counts)
    if units.size not in (1, today.size):
        raise DataError(
            f"ages has {today.size:,} values and counts has {units.size:,}; give one count for each age."
        )
    return today, np.broadcast_to(units, today.shape)


def _merged(ages: Array, counts: Array) -> tuple[Array, Array]:
    """Add up the units of equal ages; or, where there are very many ages, of neighbouring ones."""
    distinct, place = np.unique(ages, return_inverse=True)
    if distinct.size <= MAX_AGES:
        return distinct, np.bincount(place, counts, distinct.size).astype(float)
    place = place * MAX_AGES // distinct.size
    units = np.bincount(place, counts)
    return np.bincount(place, ages * counts) / units, units


def _periods(life: Lifetime, horizon: float, periods: int | None) -> Periods:
    if periods is None:
        periods = int(horizon) if horizon.is_integer() and horizon <= MAX_PERIODS else 1
    return Periods.of(life, horizon, whole("periods", periods, most=MAX_PERIODS))


@recorded
def warranty_forecast(
    life: Lifetime,
    horizon: float,
    warranty: float | None = None,
    *,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    periods: int | None = None,
    shipments: ArrayLike | None = None,
    shipping: str = "even",
    claim_cost: float | None = None,
) -> WarrantyForecast:
    """Forecast warranty returns by period.

    All units share one unknown law, so the intervals are wider than those of a fitted curve.

    Parameters
    ----------
    life : Lifetime
    horizon : float
        How far ahead to look.
    warranty : float, optional
        The age at which a unit's cover ends; by default it never does.
    ages, counts : array, optional
        The ages today of the running units, and how many there are of each. By default the fit's own,
        each in its batch if the fit has batches.
    periods : int, optional
        The number of equal periods. By default one for each unit of time, up to 120, and otherwise one.
    shipments : int or list, optional
        The units to be shipped in each coming period, or one number for every period.
    shipping : {"even", "end"}
        When in their period those enter service.
    claim_cost : float, optional
        Of one return.

    Returns
    -------
    WarrantyForecast
        With `mean`, `sd`, `interval`, `quantile`, `by_period` and `cost`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=1.5, scale=60)
    >>> future = br.warranty_forecast(life, 3, 12, ages=[11, 6, 1], counts=[1000, 1200, 1500])
    >>> round(future.mean, 1), future.interval
    (64.7, (52, 78))
    """
    life, length = require_lifetime(life), checked_warranty(warranty)
    split = _periods(life, positive("horizon", horizon), periods)
    if not isinstance(shipping, str) or shipping not in ENTRIES:
        raise unknown("shipping", shipping, ENTRIES)
    sent = np.zeros(0) if shipments is None else _unit_counts("shipments", shipments)
    if shipments is not None and np.ndim(shipments) == 0:
        sent = np.repeat(sent, split.count)
    if sent.size > split.count:
        raise DataError(
            f"shipments has {sent.size} values for {plural(split.count, 'period')}; give one for each."
        )
    entries = (np.arange(sent.size)[:, None] + ENTRIES[shipping]) * split.equal_ends[0]
    cost = None if claim_cost is None else positive("claim_cost", claim_cost)
    if ages is None and counts is None and (field := life.provenance.in_field()):
        by_batch = batch_cohorts(life.curves, field, sent, entries, split.horizon, length)
        return WarrantyForecast(life, by_batch, split, length, cost)
    today, units = _running(life, ages, counts, bool(sent.size))
    covered = (today < length) & (units > 0)
    if covered.any():
        decision_warnings.refuse_outlived(life, today[covered])
    cohorts = Cohorts(life.curves, *_merged(today[covered], units[covered]), sent, entries)
    return WarrantyForecast(life, cohorts, split, length, cost)
