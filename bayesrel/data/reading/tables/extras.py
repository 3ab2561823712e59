"""The columns that are kept beside the times, for regression and grouping."""

import re

import numpy as np
import pandas as pd

from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.numbers import spans
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import SUMMARIES, is_label
from bayesrel.errors import DataError

_SUMMARIES = {word + end for word in SUMMARIES for end in ("", ":", ".")}


def extra(table: Table, column: Column) -> pd.Series:
    """Return a column that is kept beside the times: numbers if all its cells are, otherwise text."""
    if column.original is not None:
        return column.original
    values = _extra_numbers(table, column) if column.kind in ("numbers", "nothing") else None
    if values is None:
        _check_not_summaries(table, column)
        places, texts = column.distinct
        return pd.Series([text or None for text in texts]).take(places).reset_index(drop=True)
    is_whole = np.all((values == np.round(values)) & (np.abs(values) < 1e15))
    return pd.Series(values.astype(np.int64) if is_whole else values)


def _extra_numbers(table: Table, column: Column) -> Floats | None:
    places, texts = pd.factorize(column.cells)
    joined = "\n".join(texts)
    # Leading zeros, and more digits than a float keeps, belong to identifiers; so may 12E3 and 1.10.
    is_code = is_label(column.header) and re.search("[.,eE]", joined)
    if is_code or re.search(r"(?m)^ *(?:0\d|\d{16,} *$)", joined):
        return None
    if any(sign in joined for sign in "$€£"):
        cells = np.array([cell.strip("$€£ \xa0") for cell in column.cells], dtype=object)
        column = Column(column.name, column.header, cells, column.stored)
    if any(re.search(r"[a-df-z]", text.lower()) and "inf" not in text.lower() for text in column.sample):
        return None
    if column.stored is None and all(text.isascii() and text.isdigit() for text in texts):
        return texts.astype(float)[places]  # each setting is converted once
    try:
        low, high = spans(table, column)
    except DataError as doubt:
        table.options.warn(f"{doubt} Until then the column is kept as text.")
        return None
    unread = low != high
    return low if np.array_equal(column.missing(unread), unread) else None


def _check_not_summaries(table: Table, column: Column) -> None:
    """Catch a row such as 'Mean' or 'Subtotal', which would count as a unit."""
    places, texts = column.distinct
    if _SUMMARIES.isdisjoint(map(str.casefold, texts)):
        return
    rows = np.array([text.casefold() in _SUMMARIES for text in texts])[places]
    if column.role == "name":
        table.fault(rows, column, "marks a summary, not a unit (delete the row, or change its label)")
    elif column.role != "condition":  # a load may be "average"
        row = int(rows.argmax())
        table.options.warn(
            f"The row {quoted(column.text(row))} on {table.place(row)} is read as a unit; "
            "if it is a summary, delete it."
        )
