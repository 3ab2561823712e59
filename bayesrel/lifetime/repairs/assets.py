"""Where each asset stands today, under each draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.expected import mean_time_between
from bayesrel.lifetime.repairs.simulation import Paths, gamma_factors

_BY_DRAW = ("virtual", "elapsed", "conditions", "own", "own_variance")
CELLS = 2_000_000  # draws times assets, held at once
LEAST_DRAWS = 200


def draws_for(assets: int) -> int:
    """Return how many draws to keep for a fleet of this size."""
    return max(CELLS // assets, LEAST_DRAWS)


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
    resolution: float = 0.0

    @classmethod
    def joined(cls, parts: Sequence["AssetStates"]) -> "AssetStates":
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_DRAW}
        return replace(parts[0], curves=RepairCurves.joined([part.curves for part in parts]), **arrays)

    def take(self, assets: Array) -> "AssetStates":
        arrays = {name: getattr(self, name)[:, assets] for name in _BY_DRAW}
        return replace(self, names=[self.names[i] for i in assets], **arrays)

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
        return mean_time_between(curves, self.virtual, self.virtual + self.elapsed) + self.resolution / 2

    def paths(self, draws: Array, rng: np.random.Generator) -> Paths:
        """Return a path for each of these draws and each asset, the assets of one draw together."""
        factors = self.conditions[draws] * gamma_factors(self.own[draws], self.own_variance[draws], rng)
        curves = self.curves.take(np.repeat(draws, len(self.names))).times_rate(factors.reshape(-1, 1))
        virtual, elapsed = (x[draws].reshape(-1, 1) for x in (self.virtual, self.elapsed))
        return Paths(curves, virtual, elapsed, self.resolution)


def states_at(curves: RepairCurves, ages: Array, failures: Array) -> AssetStates:
    """Return the states of assets known only by their ages, and just repaired.

    The `failures` expected by those ages, and the one just repaired, are taken as evenly spaced.
    """
    repairs = failures + 1
    virtual = np.nan_to_num(curves.carried(repairs) * ages / repairs)
    virtual = np.where(curves.keep == 1, curves.q * ages, virtual)
    ones = np.ones(virtual.shape)
    return AssetStates(curves, list(range(1, ages.size + 1)), virtual, 0 * ones, ones, ones, curves.frailty * ones)
