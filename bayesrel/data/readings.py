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
