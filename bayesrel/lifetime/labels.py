"""Flat draws as labelled xarray objects, so that xarray pairs each draw with its own parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrel.deferred import xr
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array

Coords = Mapping[str, Any]  # the labels along each dimension, in order


@dataclass(frozen=True, eq=False)
class DrawLabels:
    """The labels of the chains and of the draws in each.

    If `stacked`, both have one entry for each draw, and make the one dimension `sample`, as ``az.extract``
    gives it.
    """

    chain: Array
    draw: Array
    stacked: bool = False

    @classmethod
    def numbered(cls, chains: int, size: int) -> Self:
        """Return the labels of `size` draws in all, counted from 0."""
        return cls(np.arange(chains), np.arange(size // chains))

    @property
    def sizes(self) -> dict[str, int]:
        if self.stacked:
            return {"sample": self.draw.size}
        return {"chain": self.chain.size, "draw": self.draw.size}

    @property
    def coords(self) -> Any:
        if not self.stacked:
            return {"chain": self.chain, "draw": self.draw}
        index = pd.MultiIndex.from_arrays([self.chain, self.draw], names=["chain", "draw"])
        return xr.Coordinates.from_pandas_multiindex(index, "sample")

    def label(self, values: Array, coords: Coords | None = None, name: str | None = None) -> xr.DataArray:
        """Return values whose first axis is the draws, and whose others have these `coords`."""
        coords = {dim: list(labels) for dim, labels in (coords or {}).items()}
        array = self.array(values, {dim: len(labels) for dim, labels in coords.items()}, name)
        return array.assign_coords(coords)

    def array(self, values: Array, sizes: Mapping[Any, int], name: str | None = None) -> xr.DataArray:
        """Return values whose first axis is the draws, with further dimensions of these sizes."""
        refuse_repeated([*self.sizes, *sizes])
        shape = {**self.sizes, **sizes}
        return xr.DataArray(np.reshape(values, tuple(shape.values())), self.coords, list(shape), name=name)


def refuse_repeated(dims: list[Any]) -> None:
    for dim in dims:
        if dims.count(dim) > 1:
            raise DataError(f"Two dimensions would both be called {dim!r}. Rename that column or dimension.")
