"""How a column behaves, whatever its header says. Its first rows are enough to tell."""

import math
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading.tables.cells import TOP, Column, Floats
from bayesrel.data.reading.tables.numbers import number
from bayesrel.data.vocabulary import COUNT_HINT, UNITS, fold, split_header


def amounts(column: Column) -> Floats | None:
    """Return the first numbers of a column, with NaN where a cell has none; None if it is not numeric."""
    if column.kind != "numbers":
        return None
    if column.stored is not None and not np.isnan(stored := column.stored[:TOP]).any():
        return stored
    places, texts = pd.factorize(np.array(column.top, dtype=object))
    values = np.array([_either_mark(text) for text in texts])[places]
    return values if 2 * np.isnan(values).sum() <= values.size or np.isfinite(values).sum() > 1 else None


def _either_mark(text: str) -> float:
    value = number(text, ".")
    return number(text, ",") if math.isnan(value) else value


def is_whole(values: Floats) -> bool:
    """Say whether these could be counts."""
    return bool(np.all(np.isfinite(values) & (values >= 0) & (values == np.round(values))))


def is_identifier(column: Column) -> bool:
    """Say whether a column names each row: by serial numbers, or by numbering them in turn."""
    texts = column.top
    if len(set(texts)) < len(texts) or not all(texts) or len(texts) < 2:
        return False
    if (column.role == "name" and not COUNT_HINT.search(column.key)) or (
        column.kind == "text" and all(re.search(r"\d", text) for text in texts)
    ):
        return True
    return (
        len(texts) > 2 + (column.role != "name")
        and all(map(str.isdecimal, texts))
        and set(np.diff(list(map(float, texts)))) == {1}
    )


def is_label(column: Column) -> bool:
    """Say whether a column could name the assets of a log: it has a few short names, and they repeat."""
    texts = [text for text in column.top if text]
    names = set(texts)
    if column.role in ("money", "mode") or not 1 < len(names) <= len(texts) / 2:
        return False
    if column.kind == "text":
        return all(len(name.split()) <= 3 for name in names)
    return column.kind == "numbers" and all(
        re.fullmatch(r"\d+(?:-\w+)*|\d+[^\W\d]\w*", name) for name in names
    )


def varies_within(column: Column, groups: NDArray[np.intp]) -> bool:
    """Say whether any group of rows has two different cells that are not blank."""
    filled = ~column.is_blank
    return bool(pd.Series(column.distinct[0][filled]).groupby(groups[filled]).nunique().max() > 1)


def is_in_blocks(column: Column) -> bool:
    """Say whether the rows of each name stand together."""
    places = column.distinct[0][:TOP]
    return np.count_nonzero(np.diff(places)) + 1 == np.unique(places).size


def names_a_time(column: Column) -> bool:
    """Say whether a header names an age or a unit of use. A lone letter does not: 'Bush D' is an asset."""
    bracket = split_header(column.header)[1]
    if column.unit or bracket:
        return UNITS.get(fold(column.unit or bracket or "")) is not None or column.role == "time"
    words = column.key.split()
    return column.role == "time" or any(word in UNITS for word in words if len(word) > 1 or len(words) == 1)
