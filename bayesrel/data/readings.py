"""Readings of wear as the models take them: by asset and age, and one at each age."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class Readings:
    asset: NDArray[Any]
    age: NDArray[Any]
    wear: NDArray[Any]  # which rises

    @classmethod
    def of(cls, asset: NDArray[Any], age: NDArray[Any], wear: NDArray[Any]) -> "Readings":
        """Sort the rows, and average those of one asset at one age."""
        order = np.lexsort((age, asset))
        asset, age, wear = asset[order], age[order], wear[order]
        first = np.flatnonzero(np.append(True, (np.diff(asset) != 0) | (np.diff(age) != 0)))
        return cls(asset[first], age[first], np.add.reduceat(wear, first) / np.diff(first, append=age.size))

    def take(self, rows: Any) -> "Readings":
        return Readings(self.asset[rows], self.age[rows], self.wear[rows])

    def of_asset(self, asset: int) -> "Readings":
        """Return one asset's readings, as those of asset 0."""
        own = self.take(slice(*np.searchsorted(self.asset, [asset, asset + 1])))
        return Readings(0 * own.asset, own.age, own.wear)

    @cached_property
    def first(self) -> NDArray[np.bool_]:
        return np.diff(self.asset, prepend=-1) != 0

    @property
    def last(self) -> NDArray[np.bool_]:
        return np.roll(self.first, -1)

    @property
    def before(self) -> NDArray[Any]:
        """The age at the reading before; 0 for an asset's first."""
        return np.where(self.first, 0.0, np.roll(self.age, 1))

    @property
    def steps(self) -> NDArray[Any]:
        """The wear since the reading before; for an asset's first, the wear itself."""
        return self.wear - np.where(self.first, 0.0, np.roll(self.wear, 1))

    def rising(self, floor: float) -> NDArray[np.bool_]:
        """Mark the readings that are above `floor` and above all their asset's earlier ones."""
        highest = pd.Series(self.wear).groupby(self.asset).cummax().to_numpy()
        return (self.wear > floor) & (self.first | (self.wear > np.roll(highest, 1)))

    @property
    def noise(self) -> float:
        """A robust estimate of a reading's error, from the distance of each to its neighbours' line."""
        inner = np.flatnonzero(~self.first & ~self.last)
        inner = inner[self.age[inner + 1] > self.age[inner - 1]]
        if not inner.size:
            return 0.0
        share = (self.age[inner] - self.age[inner - 1]) / (self.age[inner + 1] - self.age[inner - 1])
        line = self.wear[inner - 1] + share * (self.wear[inner + 1] - self.wear[inner - 1])
        return float(1.2 * np.median(np.abs(self.wear[inner] - line)))  # 1.48 / sqrt(1.5), for a normal error

    @cached_property
    def slopes(self) -> NDArray[Any]:
        """Each asset's rate of wear by least squares; NaN for one that was read at one age."""
        size, count = int(self.asset.max()) + 1, np.maximum(np.bincount(self.asset), 1)
        age = self.age - (np.bincount(self.asset, self.age) / count)[self.asset]
        spread = np.bincount(self.asset, age**2, size)
        return np.bincount(self.asset, age * self.wear, size) / np.where(spread > 0, spread, np.nan)

    @property
    def usual_rate(self) -> float:
        """The median rate of the assets that wear; infinite if none does."""
        rising = self.slopes[self.slopes > 0]
        return float(np.median(rising)) if rising.size else np.inf
