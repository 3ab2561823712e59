"""How a column behaves, whatever its header says. Its first rows are enough to tell."""

import math
import re

import numpy as np
import pandas as pd

from bayesrel.data.reading.tables.cells import TOP, Column, Floats
from bayesrel.data.reading.tables.numbers import number
from bayesrel.data.vocabulary import COUNT_HINT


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
