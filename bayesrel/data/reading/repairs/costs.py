"""What each order of a log cost."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.numbers import spans
from bayesrel.data.reading.tables.table import Table
from bayesrel.display import plural
from bayesrel.errors import DataError

SHOWN = 3


def read_costs(table: Table, columns: list[Column]) -> Floats:
    """Return each row's cost: the sum of its columns. It is NaN if all are empty, or any is no amount."""
    amounts, is_unread = {}, np.zeros(len(table), bool)
    for column in columns:
        try:
            amounts[column.name] = _amounts(table, column)
        except DataError as doubt:
            table.options.warn(f"{doubt} Until then its costs are not counted.")
            continue
        is_unread |= _warn_of_unread(table, column, amounts[column.name])
    if not amounts:
        return np.full(len(table), np.nan)
    costs = np.where(is_unread, np.nan, pd.DataFrame(amounts).sum(axis=1, min_count=1))
    table.options.note(f"The cost is {' plus '.join(map(quoted, amounts))}.")
    if np.any(costs <= 0):
        table.options.note(
            f"Costs of 0 ({np.sum(costs == 0):,}) and credits ({np.sum(costs < 0):,}) count as they stand."
        )
    return costs


def _amounts(table: Table, column: Column) -> Floats:
    if any(sign in "".join(column.sample) for sign in "$€£"):
        column = replace(column, cells=np.array([cell.strip("$€£ \xa0") for cell in column.cells], object))
    low, high = spans(table, column)
    return np.where((low == high) & np.isfinite(low), low, np.nan)


def _warn_of_unread(table: Table, column: Column, amounts: Floats) -> np.ndarray:
    is_unread = np.isnan(amounts) & ~column.missing(np.isnan(amounts))
    if (rows := np.flatnonzero(is_unread)).size:
        cells = ", ".join(f"{quoted(column.text(row))} on {table.place(row)}" for row in rows[:SHOWN])
        table.options.warn(
            f"{quoted(column.name)} is no amount for {plural(rows.size, 'order')} ({cells}), whose cost is "
            "taken as unknown; mend it if it is known."
        )
    return is_unread
