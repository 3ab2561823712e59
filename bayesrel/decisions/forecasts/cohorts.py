"""The units under warranty, and the chance that each is returned by a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from bayesrel.data.batches import code_column
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.repairs.simulation import gamma_factors
from bayesrel.lifetime.returns import BatchLives, FieldUnits

MAX_DRAWS = 1000
BINS = 160
AGE_BANDS = 3  # within each of which the failure codes have shares of their own


@dataclass(frozen=True)
class Cohorts:
    """Units of one law: those running at `ages`, then those to be shipped in each period."""

    curves: Curves
    ages: Array
    counts: Array
    shipments: Array
    entries: Array  # (periods with shipments, times from now at which their units enter service)

    @property
    def units(self) -> Array:
        return np.append(self.counts, self.shipments)

    def returned(self, time: float, warranty: float) -> Array:
        """Return the chance that a unit of each cohort is returned by this time, as (draws, cohorts)."""
        curves = self.curves
        before = curves.log_survival(self.ages)
        after = curves.log_survival(np.maximum(np.minimum(self.ages + time, warranty), self.ages))
        with limits_allowed():  # a draw that rules out a unit's age has it fail at once
            running = np.where(np.isinf(before), time > 0, -np.expm1(after - before))
        shipped = curves.failed(np.clip(time - self.entries, 0, warranty).ravel())
        shipped = shipped.reshape(curves.size, *self.entries.shape).mean(axis=2)
        return np.hstack([running, shipped]).clip(0, 1)

    def by_group(self, time: float, warranty: float) -> Iterator[tuple[str, str, Array]]:
        """Yield the kind and the name of each group of returns, with its part of `returned`."""
        yield from ()


@dataclass(frozen=True)
class BatchCohorts(Cohorts):
    """Units in batches. Their `ages` count from shipment, and a return counts when it is reported."""

    field: FieldUnits
    batch: Array  # of each cohort that is running
    reach: float  # the greatest age that a unit can have under cover

    @cached_property
    def _lives(self) -> BatchLives:
        draws = self.curves.representatives(min(self.curves.size, MAX_DRAWS))
        knots = np.union1d(np.geomspace(1e-3, 0.5, 6) / BINS, np.linspace(0, 1, BINS + 1)) * self.reach
        return BatchLives(self.curves.take(draws), self.field.draws.take(draws), knots)

    @cached_property
    def _designs(self) -> Array:
        return np.append(self.field.batches.design[self.batch], np.zeros(self.shipments.size, int))

    @cached_property
    def _batches(self) -> list[tuple[Array, Array]]:
        """For each batch, its cohorts and its hazards between the knots. Each shipment is a new batch."""
        lives, rng, found = self._lives, np.random.default_rng(0), []
        for batch in np.unique(self.batch):
            own = np.flatnonzero(self.batch == batch)
            found.append((own, lives.hazards(self._designs[own[0]], lives.draws.factors[:, [batch]])))
        for place in self.ages.size + np.arange(self.shipments.size):
            factors = gamma_factors(np.ones(1), lives.draws.variance, rng)
            found.append((np.array([place]), lives.hazards(0, factors)))
        return found

    def _on_record(self, time: float, warranty: float) -> Array:
        """Return the share of each bin's failures that is on record by this time, as (bins, cohorts)."""
        reporting, knots, shipped = self.field.reporting, self._lives.knots, (time - self.entries).ravel()
        running = reporting.shares(knots, self.ages + time, self.ages + time, warranty)
        later = reporting.shares(knots, shipped, shipped, warranty).reshape(len(running), *self.entries.shape)
        return np.hstack([running, later.mean(axis=2)])

    def returned(self, time: float, warranty: float, weights: Array | None = None) -> Array:
        """`weights` are the shares that count, as (designs, draws, bins)."""
        today = self._on_record(0, warranty)
        added, result = (
            self._on_record(time, warranty) - today,
            np.empty((len(self._lives.draws.usage), today.shape[1])),
        )
        for own, hazards in self._batches:
            met = hazards @ added[:, own]
            counted = met if weights is None else (hazards * weights[self._designs[own[0]]]) @ added[:, own]
            result[:, own] = counted * exprel(-met)
        return result.clip(0, 1)

    def by_group(self, time: float, warranty: float) -> Iterator[tuple[str, str, Array]]:
        designs, total = self.field.batches.designs, self.returned(time, warranty)
        for each, name in enumerate(designs if len(designs) > 1 else ()):
            yield "design", name, total * (self._designs == each)
        for name, weights in self._code_shares():
            yield "failure code", name, self.returned(time, warranty, weights)

    def _code_shares(self) -> Iterator[tuple[str, Array]]:
        """Yield each code with draws of its share, which the returns of each design and band of age give."""
        data, batches, knots = self.field.data, self.field.batches, self._lives.knots
        if (column := code_column(data)) is None:
            return
        rows = np.flatnonzero(np.isfinite(data.upper))
        labels = data.columns[column].iloc[rows].fillna("none").astype(str).str.strip()
        names, code = np.unique(labels.to_numpy(str), return_inverse=True)
        edges = np.quantile(data.upper[rows], np.arange(1, AGE_BANDS) / AGE_BANDS)
        counts = np.zeros((len(batches.designs), AGE_BANDS, names.size))
        cells = batches.design[batches.of_row[rows]], np.searchsorted(edges, data.upper[rows]), code
        np.add.at(counts, cells, data.count[rows])
        # A band with few returns leans on its design's shares at all ages.
        usual = counts.sum(axis=1, keepdims=True) + 0.5
        counts += 2 * usual / usual.sum(axis=2, keepdims=True)
        draws = np.random.default_rng(1).standard_gamma(counts, (len(self._lives.draws.usage), *counts.shape))
        shares = (draws / draws.sum(axis=3, keepdims=True))[:, :, np.searchsorted(edges, knots[1:])]
        yield from zip(names.tolist(), shares.transpose(3, 1, 0, 2), strict=True)


def batch_cohorts(
    curves: Curves, field: FieldUnits, shipments: Array, entries: Array, horizon: float, warranty: float
) -> BatchCohorts:
    """Return the units that can still be returned, by batch and by week of shipment."""
    data, batches, reporting = field.data, field.batches, field.reporting
    slack = reporting.lags.max() + reporting.delays[np.argmax(reporting.reported > 0.99)]
    rows = np.flatnonzero(
        np.isinf(data.upper) & ~data.removed & (data.count > 0) & (batches.elapsed < warranty + slack)
    )
    weeks = np.floor(4 * batches.elapsed[rows] / batches.month_length + 1e-6)
    keys, place = np.unique([batches.of_row[rows], weeks], axis=1, return_inverse=True)
    counts = np.bincount(place.ravel(), data.count[rows]).astype(float)
    ages = np.bincount(place.ravel(), data.count[rows] * batches.elapsed[rows]) / counts
    reach = min(ages.max(initial=0) + horizon, warranty)
    return BatchCohorts(curves, ages, counts, shipments, entries, field, keys[0].astype(int), reach)
