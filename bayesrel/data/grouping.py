"""The rows of each value of a column, such as a part number."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.errors import DataError, unknown


class Grouping:
    """Groups in order of first appearance. Rows with no value make a group whose name is missing.

    Parameters
    ----------
    labels : Series
    for_all : ndarray of bool
        The rows that belong to every group if they have no value, such as the end of an asset's watch.
    """

    def __init__(self, labels: pd.Series, for_all: NDArray[np.bool_]) -> None:
        labels = labels.mask(is_blank(labels))
        is_shared = for_all & labels.isna().to_numpy()
        own = np.flatnonzero(~is_shared)
        codes, names = pd.factorize(labels.iloc[own], use_na_sentinel=False)
        self.names = pd.Index(names, name=labels.name)
        self.codes = np.full(len(labels), -1)
        self.codes[own] = codes
        self.shared = np.flatnonzero(is_shared)
        self._order = own[np.argsort(codes, kind="stable")]
        self._starts = np.append(0, np.cumsum(np.bincount(codes)))

    def __len__(self) -> int:
        return len(self.names)

    def own_rows(self, number: int) -> NDArray[np.intp]:
        return self._order[self._starts[number] : self._starts[number + 1]]

    def rows(self, number: int) -> NDArray[np.intp]:
        """Return a group's own rows and the shared ones, in the table's order."""
        if not self.shared.size:
            return self.own_rows(number)
        return np.union1d(self.own_rows(number), self.shared)


def column_named(columns: pd.DataFrame, argument: str, name: Any) -> pd.Series:
    """Return the column that an argument names."""
    if columns.columns.empty:
        raise DataError(
            f"{argument} names the column {name!r}, but the data have no columns beside the ages."
        )
    if not isinstance(name, str) or name not in columns:
        raise unknown(f"column for {argument}:", name, columns.columns)
    return columns[name]


def is_blank(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column.isna()
    return column.isna() | (column.astype(str).str.strip() == "")
