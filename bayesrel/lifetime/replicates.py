"""Repeating the study that gave the data: the same units, entry ages, censoring and inspections."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.data.nonparametric import product_limit
from bayesrel.data.rounding import rounding_margins
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves, TruncatedCurves


@dataclass(frozen=True)
class Units:
    """One entry for each unit of the data, or of a random sample of them."""

    rows: Array
    lower: Array
    upper: Array
    entry: Array
    latest: Array  # the age by which it had to fail to be recorded at all
    stop: Array  # the age at which watching would have ended had the unit not failed
    inspections: Array  # the common schedule on which failures were found, if there was one
    inspected_once: bool  # at its stop, so that only whether each unit had failed by then is known

    @property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @property
    def ages(self) -> Array:
        """The age that was written down: a failure's, the middle of its class, or that at the stop."""
        return middles(self.lower, self.upper)

    def lives(self, curves: Curves, rng: np.random.Generator) -> Array:
        """Draw a life for each unit, between its entry and its latest age, as (draws, units)."""
        if np.isfinite(self.latest).any():
            curves = TruncatedCurves(curves, self.latest)
        hazard = rng.standard_exponential((curves.size, self.rows.size)) - curves.log_survival(self.entry)
        return curves.inverse_cumulative_hazard(hazard)

    def intervals(self, lives: Array) -> tuple[Array, Array]:
        """Return what would be known of these lives, as the `lower` and `upper` of LifeData."""
        failed = lives <= self.stop
        lower, upper = np.minimum(lives, self.stop), np.where(failed, lives, np.inf)
        if self.inspected_once:
            return np.where(failed, self.entry, self.stop), np.where(failed, self.stop, np.inf)
        if self.inspections.size:
            after = np.searchsorted(self.inspections, lives)
            inside = failed & (after > 0) & (after < self.inspections.size)
            after = np.clip(after, 1, self.inspections.size - 1)
            lower = np.where(inside, self.inspections[after - 1], lower)
            upper = np.where(inside, self.inspections[after], upper)
        # Without a common schedule, all that is known of a unit's inspections is the pair around its failure.
        in_own_class = self.failed & (self.lower < lives) & (lives <= self.upper)
        return np.where(in_own_class, self.lower, lower), np.where(in_own_class, self.upper, upper)

    def recorded(self, lives: Array) -> Array:
        """Return the ages that would be written down: a class's middle, or the age at the stop."""
        return middles(*self.intervals(lives))

    def as_data(self, lower: Array, upper: Array) -> LifeData:
        return LifeData.from_intervals(lower, upper, entry=self.entry, right_truncation=self.latest)


def as_rounded(data: LifeData) -> LifeData:
    """Turn failure times that were plainly rounded into intervals, or their ties would pass for misfit."""
    exact = (data.lower == data.upper) & (data.count > 0)
    below, above = rounding_margins(data.lower, data.count * exact)
    if not (below.any() or above.any()):
        return data
    return data.changed(lower=np.maximum(data.lower - below, data.entry), upper=data.upper + above)


def units_of(data: LifeData, most: int, rng: np.random.Generator) -> Units:
    total = int(data.count.sum())
    if total <= most:
        rows = np.repeat(np.arange(data.count.size), data.count)
    else:
        chosen = np.sort(rng.choice(total, most, replace=False))
        rows = np.searchsorted(np.cumsum(data.count), chosen, side="right")
    lower, upper, entry = data.lower[rows], data.upper[rows], data.entry[rows]
    failed = np.isfinite(upper)
    grouped = failed & (lower < upper)
    bounds = np.unique(np.concatenate([lower[grouped], upper[grouped]]))
    scheduled = np.all(np.searchsorted(bounds, upper[grouped]) - np.searchsorted(bounds, lower[grouped]) == 1)
    stop = np.where(failed, _later_stops(np.where(failed, upper, lower), failed, entry, rng), lower)
    found_once = bool(np.all(lower[grouped] == entry[grouped]) and not scheduled)
    if found_once:
        # Each unit was inspected once, so one found failed would not have been watched any longer.
        stop = np.where(grouped, upper, stop)
    all_grouped = scheduled and np.array_equal(grouped, failed)
    inspections = bounds if all_grouped else np.zeros(0)
    once = found_once and np.array_equal(grouped, failed)
    return Units(rows, lower, upper, entry, data.right_truncation[rows], stop, inspections, once)


def _later_stops(last: Array, failed: Array, entry: Array, rng: np.random.Generator) -> Array:
    """Draw when watching would have stopped, from the Kaplan-Meier estimate of that age, beyond `last`."""
    # A unit that fails at the very age at which others stop was no longer there to be stopped.
    ends, watched = np.where(failed, np.nextafter(last, 0), last), last > entry
    ages, staying = product_limit(ends[watched], ~failed[watched], np.ones(watched.sum()), entry[watched])
    level = np.append(1, staying)[np.searchsorted(ages, last)] * rng.random(last.size)
    stops = np.append(ages, np.inf)[np.searchsorted(-staying, -level)]
    return np.maximum(stops, last)
