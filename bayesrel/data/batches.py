"""Dated lives as batches: the units that entered service in one month, and are of one design."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.dates import MONTH, month_numbers
from bayesrel.data.grouping import column_named, is_blank
from bayesrel.data.lifedata import LifeData
from bayesrel.data.vocabulary import role_of, split_header
from bayesrel.errors import DataError

Floats = NDArray[np.float64]
MAX_DESIGNS, MAX_CODES = 4, 8
MIN_RETURNS = 5  # of each design, for a column to be used unasked
_DESIGN = re.compile(r"\b(?:design|revision|rev|version)\b")
_CODE = re.compile(r"\b(?:failure|fault|defect|damage|cause) code\b")
_DISTANCE = re.compile(r"\b(?:odometer|mileage|km|miles|kilometres|kilometers)\b")


def has_batches(data: Any) -> bool:
    """Say whether these are dated lives, each of which was watched from new."""
    if not isinstance(data, LifeData) or data.dates is None or data.waits is not None:
        return False
    return not (np.isnan(data.dates.start).any() or data.entry.any() or data.is_right_truncated)


def are_returns(data: Any) -> bool:
    """Say whether these are a warranty chart, or lives that were cut at the end of a warranty."""
    if not has_batches(data) or not data.n_failures:
        return False
    return data.dates.month_ages is not None or (data.reading and data.reading.warranty) is not None


def month_name(month: float) -> str:
    return str(np.datetime64(int(month), "M"))


@dataclass(frozen=True)
class Batches:
    """The batches in the order of their months.

    Attributes
    ----------
    of_row, elapsed : ndarray
        For each row, its batch; and the time from its start to the end of the records.
    month, design : ndarray
        For each batch. The design 0 is that of the newest.
    designs : list of str
    month_length : float
        In the data's unit.
    """

    of_row: NDArray[np.intp]
    elapsed: Floats
    month: Floats
    design: NDArray[np.intp]
    designs: list[str]
    month_length: float

    @classmethod
    def of(cls, data: LifeData, design: str | None = None) -> Self:
        assert data.dates is not None
        dates, months = data.dates, month_numbers(data.dates.start)
        kinds, designs = _designs(data, design, months)
        keys, of_row = np.unique(np.column_stack([months, kinds]), axis=0, return_inverse=True)
        pace = float(np.nanmedian(dates.paces(data.last_ages)))
        elapsed = data.last_ages + (dates.end.max() - dates.end) * pace
        if dates.month_ages is not None:
            waited = month_numbers(dates.end.max(keepdims=True)) - months
            elapsed = dates.month_ages[waited.astype(int).clip(0, dates.month_ages.size - 1)]
        return cls(of_row.ravel(), elapsed, keys[:, 0], keys[:, 1].astype(int), designs, pace * MONTH)

    def __len__(self) -> int:
        return self.month.size


def _designs(data: LifeData, name: str | None, months: Floats) -> tuple[NDArray[np.intp], list[str]]:
    """Return each row's design, and their names from the newest back."""
    if name is None:
        return np.zeros(months.size, int), [""]
    column = column_named(data.columns, "design", name)
    if is_blank(column).any():
        raise DataError(f"Some units have no {name!r}. Give every one its design, returned or not.")
    labels = column.astype(str).str.strip().to_numpy()
    newest = (
        pd.Series(months * data.count).groupby(labels).sum() / pd.Series(data.count).groupby(labels).sum()
    )
    order = newest.sort_values(ascending=False, kind="stable").index
    if len(order) > MAX_DESIGNS:
        raise DataError(
            f"{name!r} has {len(order):,} designs, and at most {MAX_DESIGNS} are fitted together."
        )
    return order.get_indexer(labels), list(order)


def _headed(data: LifeData, pattern: re.Pattern[str]) -> list[str]:
    return [str(name) for name in data.columns if pattern.search(str(name).casefold().replace("_", " "))]


def design_column(data: LifeData) -> str | None:
    """Return the column whose header says that it holds a few designs, if each has had some returns."""
    for name in _headed(data, _DESIGN):
        values = data.columns[name]
        returns = pd.Series(data.count * np.isfinite(data.upper)).groupby(values.to_numpy()).sum()
        if not is_blank(values).any() and 1 < len(returns) <= MAX_DESIGNS and returns.min() >= MIN_RETURNS:
            return name
    return None


def code_column(data: LifeData) -> str | None:
    """Return the column that says how each returned unit failed, if it has a few codes."""
    modes = [str(name) for name in data.columns if role_of(split_header(str(name))[0]) == "mode"]
    for name in [*modes, *_headed(data, _CODE)]:
        if 1 < data.columns[name][np.isfinite(data.upper)].nunique() <= MAX_CODES:
            return name
    return None


def distance_column(data: LifeData) -> str | None:
    """Return the column of the distances at which units were returned."""
    numeric = data.columns.select_dtypes("number")
    return next((name for name in _headed(data, _DISTANCE) if name in numeric), None)
