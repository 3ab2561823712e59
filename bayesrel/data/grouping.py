"""The rows of each value of a column, such as a part number, or of several columns together."""

import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.display import printable
from bayesrel.errors import DataError, unknown

JOINT = " / "  # between the names of several columns, and between their values


class Grouping:
    """Groups in order of first appearance. Rows with no value make a group whose name is missing.

    Parameters
    ----------
    columns : DataFrame
    for_all : ndarray of bool
        The rows that, where they lack a value, belong to every group that agrees with those that they have.
        The end of an asset's watch is one: it has a site, but no part.
    """

    def __init__(self, columns: pd.DataFrame, for_all: NDArray[np.bool_]) -> None:
        labels = joint_labels(columns)
        is_shared = for_all & labels.isna().to_numpy()
        own = np.flatnonzero(~is_shared)
        codes, names = pd.factorize(labels.iloc[own], use_na_sentinel=False)
        self.names = pd.Index(names, name=labels.name)
        self.codes = np.full(len(labels), -1)
        self.codes[own] = codes
        self.shared = np.flatnonzero(is_shared)
        self._values = np.column_stack([pd.factorize(x.mask(is_blank(x)))[0] for _, x in columns.items()])
        self._order = own[np.argsort(codes, kind="stable")]
        self._starts = np.append(0, np.cumsum(np.bincount(codes)))

    def __len__(self) -> int:
        return len(self.names)

    def own_rows(self, number: int) -> NDArray[np.intp]:
        return self._order[self._starts[number] : self._starts[number + 1]]

    def rows(self, number: int) -> NDArray[np.intp]:
        """Return a group's own rows and the shared ones, in the table's order."""
        own = self.own_rows(number)
        if not self.shared.size:
            return own
        values = self._values[self.shared]
        return np.union1d(own, self.shared[np.all((values < 0) | (values == self._values[own[0]]), axis=1)])


def grouping_name(by: Any) -> Any:
    """Return the one name that stands for a column, or for a list of them."""
    if isinstance(by, Sequence) and not isinstance(by, str) and by:
        return JOINT.join(map(str, by))
    return by


def names_in(by: str, columns: Any) -> list[str]:
    """Undo `grouping_name`. Several columns may also be written with commas."""
    if not isinstance(by, str) or by in columns:
        return [by]
    return list(dict.fromkeys(name.strip() for name in by.split(JOINT if JOINT in by else ",")))


def columns_named(columns: pd.DataFrame, by: str) -> pd.DataFrame:
    named = pd.DataFrame({name: column_named(columns, "by", name) for name in names_in(by, columns)})
    return named.rename_axis(columns=by)


def joint_labels(columns: pd.DataFrame) -> pd.Series:
    """Return one name for each row; missing where any of the columns is blank."""
    each = [values.mask(is_blank(values)) for _, values in columns.items()]
    if len(each) == 1:
        return each[0]
    texts = [
        x.map(lambda v: f"{v:.15g}" if isinstance(v, float) else str(v), na_action="ignore") for x in each
    ]
    first, *others = (x.astype(object) for x in texts)
    return first.str.cat(others, sep=JOINT).rename(columns.columns.name)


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


def fleet_advice(part: str) -> str:
    """Name the command that separates the parts in this column."""
    return printable(f"`bayesrel fleet --by {shlex.quote(part)}` (by={part!r} in Python)")
