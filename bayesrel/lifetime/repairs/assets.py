"""Where each asset stands today, under each draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.expected import mean_time_between, steady_mtbf
from bayesrel.lifetime.repairs.simulation import Paths, gamma_factors

_BY_DRAW = ("virtual", "elapsed", "conditions", "own", "own_variance")
CELLS = 2_000_000  # draws times assets, held at once
MIN_DRAWS = 200
MAX_FAILURES = 5000  # of one simulated asset
SETTLES = 0.9  # a repair that keeps less of the virtual age soon forgets the past
OVERFLOW = 1e15  # stands for a count that overflows


def draws_for(assets: int) -> int:
    """Return how many draws to keep for a fleet of this size."""
    return max(CELLS // assets, MIN_DRAWS)


@dataclass(frozen=True)
class AssetStates:
    """The arrays are (draws, assets)."""

    curves: RepairCurves
    names: list[Any]
    virtual: Array  # the virtual age just after the last repair or overhaul
    elapsed: Array  # the running time since then
    conditions: Array  # the factor on the hazard that the asset's conditions give
    own: Array  # the mean of its own further factor, given its failures so far
    own_variance: Array  # of that factor, over the square of its mean

    @classmethod
    def joined(cls, parts: Sequence["AssetStates"]) -> "AssetStates":
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_DRAW
        }
        return replace(parts[0], curves=RepairCurves.joined([part.curves for part in parts]), **arrays)

    def take(self, assets: Array) -> "AssetStates":
        arrays = {name: getattr(self, name)[:, assets] for name in _BY_DRAW}
        return replace(self, names=[self.names[i] for i in assets], **arrays)

    def of_draws(self, draws: Array) -> "AssetStates":
        arrays = {name: getattr(self, name)[draws] for name in _BY_DRAW}
        return replace(self, curves=self.curves.take(draws), **arrays)

    def repaired(self) -> "AssetStates":
        """Return the states after a repair today."""
        virtual = self.curves.keep * self.virtual + self.curves.q * self.elapsed
        return replace(self, virtual=virtual, elapsed=0 * self.elapsed)

    def own_factors(self, rng: np.random.Generator) -> Array:
        """Draw each asset's own factor."""
        return gamma_factors(self.own, self.own_variance, rng)

    def mtbf(self, own: Array) -> Array:
        """Return each asset's current MTBF, given its own factor."""
        curves = self.curves.times_rate(self.conditions * own)
        # A failure is recorded at the end of its period, which adds half of one to each run.
        runs = mean_time_between(curves, self.virtual, self.virtual + self.elapsed) + curves.resolution / 2
        # Where failures come in clusters, the next run says only whether the asset is in a quiet spell.
        settles = (self.curves.shape < 1) & (self.curves.q > 0) & (self.curves.keep < SETTLES)
        if (draws := np.flatnonzero(settles)).size:
            runs[draws] = steady_mtbf(self.curves.take(draws), (self.conditions * own)[draws])
        return runs / self.curves.rework.per_failure

    @property
    def has_closed_form(self) -> Array:
        """Mask of the draws whose counts are Poisson, and so need no simulation."""
        return self.curves.is_poisson & (self.curves.resolution == 0)

    def future_failures(self, ends: Array, rng: np.random.Generator, averaged: bool = False) -> Array:
        """Simulate the failures in the periods up to these `ends`, as (draws, assets, periods).

        With `averaged`, a draw that has a closed form gives its expected counts instead.
        """
        counts = np.empty((*self.own.shape, ends.size))
        is_exact = self.has_closed_form
        exact, rest = self.of_draws(np.flatnonzero(is_exact)), self.of_draws(np.flatnonzero(~is_exact))
        means = exact.poisson_means(ends, exact.own if averaged else exact.own_factors(rng))
        counts[is_exact] = means if averaged else rng.poisson(np.minimum(means, OVERFLOW))
        counts[~is_exact] = rest.simulated_failures(ends, rng)
        return counts

    def poisson_means(self, ends: Array, own: Array) -> Array:
        """Return the expected failures in each period under minimal repair, given the assets' own factors."""
        ages = self.virtual + self.elapsed
        totals = np.stack([self.curves.cumulative(ages + end) for end in np.append(0, ends)], axis=-1)
        with limits_allowed():
            steps = np.nan_to_num(np.diff(totals), nan=OVERFLOW, posinf=OVERFLOW)
        return np.maximum(steps, 0) * (self.conditions * own)[..., None]

    def simulated_failures(self, ends: Array, rng: np.random.Generator) -> Array:
        factors = (self.conditions * self.own_factors(rng)).reshape(-1, 1)
        curves = self.curves.take(np.repeat(np.arange(self.curves.size), len(self.names))).times_rate(factors)
        virtual, elapsed = (np.array(x).reshape(-1, 1) for x in (self.virtual, self.elapsed))
        paths, counts = Paths(curves, virtual, elapsed), np.zeros((factors.size, ends.size))
        for failed, time, _ in paths.run(np.full(factors.size, ends[-1]), rng, MAX_FAILURES):
            counts[failed, np.searchsorted(ends[:-1] * (1 + 1e-9), time)] += 1
        return counts.reshape(*self.own.shape, ends.size)


def states_at(curves: RepairCurves, ages: Array, failures: Array) -> AssetStates:
    """Return the states of assets known only by their ages, and just repaired.

    The `failures` expected by those ages, and the one just repaired, are taken as evenly spaced.
    """
    repairs = failures + 1
    virtual = np.nan_to_num(curves.carried(repairs) * ages / repairs)
    virtual = np.where(curves.keep == 1, curves.q * ages, virtual)
    ones = np.ones(virtual.shape)
    return AssetStates(
        curves, list(range(1, ages.size + 1)), virtual, 0 * ones, ones, ones, curves.frailty * ones
    )
