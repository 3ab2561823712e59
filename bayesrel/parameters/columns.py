"""The data's extra columns, as numbers or as levels, with errors that name what is wrong."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array


def column(frame: pd.DataFrame, name: str, needed: Array | bool = True) -> pd.Series:
    """Return a column that has a value in every row where one is needed."""
    if name not in frame.columns:
        if frame.columns.empty:
            raise DataError(f"The data have no column {name!r}, nor any besides the ages and counts.")
        raise unknown("column", name, frame.columns)
    values = frame[name]
    empty = values.isna().to_numpy()
    if not pd.api.types.is_numeric_dtype(values):
        empty = empty | (values.astype(str).str.strip() == "").to_numpy()
    if (rows := np.flatnonzero(empty & needed)).size:
        places = listed([str(row + 1) for row in rows[:1000]])
        raise DataError(
            f"Column {name!r} has an empty cell in data row {places}. Fill it in, or remove the row."
        )
    return values


def label(value: Any) -> str | int | float:
    """Return a level as plain Python, with 3.0 and 3 the same."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool | np.bool_):
        return int(value) if float(value).is_integer() else float(value)  # type: ignore[call-overload]
    return str(value).strip()


def levels_of(values: pd.Series) -> tuple[list[Any], Array]:
    """Return the sorted levels, and each row's place among them."""
    codes, distinct = pd.factorize(values)
    labels = [label(value) for value in distinct]
    if len({isinstance(x, str) for x in labels}) > 1:
        labels = [str(x) for x in labels]
    levels = sorted(set(labels))
    place = {level: i for i, level in enumerate(levels)}
    return levels, np.array([place[x] for x in labels], dtype=int)[codes]


def find_level(name: str, levels: Sequence[Any], value: Any, hint: str = "") -> int:
    """Return the place of a level; a number may be given as text, as the command line does."""
    texts = [str(level) for level in levels]
    if str(label(value)) in texts:
        return texts.index(str(label(value)))
    as_number = pd.to_numeric(str(value), errors="coerce")
    if as_number in levels:
        return levels.index(as_number)
    raise DataError(f"{unknown(f'level of {name}:', value, levels)}{hint}")
