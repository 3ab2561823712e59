"""Quantiles and intervals of draws that may be infinite."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import percent
from bayesrel.errors import probability
from bayesrel.laws.maths import Array, limits_allowed


def quantiles(draws: Array, levels: Any) -> Any:
    """Return quantiles over the first axis; unlike NumPy's, they hold up when draws are infinite."""
    ordered = np.sort(draws, axis=0)
    place = np.asarray(levels) * (len(ordered) - 1)
    low, high = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    part = (place % 1).reshape(place.shape + (1,) * (ordered.ndim - 1))
    with limits_allowed():
        return np.where(low == high, low, low + part * (high - low))[()]


def interval(draws: Array, mass: float = 0.90) -> tuple[float, float]:
    """Return the equal-tailed interval that holds this mass."""
    low, high = quantiles(draws, [(1 - mass) / 2, (1 + mass) / 2])
    return float(low), float(high)


def interval_table(draws: Mapping[str, Array], mass: float = 0.90) -> pd.DataFrame:
    """Return the median and equal-tailed interval of each named set of draws."""
    levels = [0.5, (1 - mass) / 2, (1 + mass) / 2]
    rows = [quantiles(np.ravel(values), levels) for values in draws.values()]
    return pd.DataFrame(rows, index=list(draws), columns=["median", "lower", "upper"], dtype=float)


def headed(table: pd.DataFrame, mass: float = 0.90) -> pd.DataFrame:
    """Name the interval's columns for a reader."""
    return table.rename(columns={"lower": percent((1 - mass) / 2), "upper": percent((1 + mass) / 2)})


def summary_table(draws: Mapping[str, Array], mass: float) -> pd.DataFrame:
    """Return the median, equal-tailed interval, mean and standard deviation of each named set of draws."""
    table = interval_table(draws, probability("mass", mass))
    with limits_allowed():
        return table.assign(mean=[x.mean() for x in draws.values()], sd=[x.std() for x in draws.values()])
