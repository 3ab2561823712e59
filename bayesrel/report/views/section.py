"""What a view gives: sections whose tables are still frames, and whose figures are still to be drawn."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import Result, number, printable, rough
from bayesrel.lifetime.intervals import headed
from bayesrel.report.document import Block, Table

MAX_ROWS = 60
FIGURE_WORDS = ("never", "now", "at failure", "infinite", "over 99.9%", "nan", "-")


@dataclass(frozen=True, eq=False)
class Figure:
    """A plot that belongs with a section: the name of a function of `bayesrel.plot`, and what it is given."""

    plot: str
    subject: Result


@dataclass(frozen=True)
class Section:
    """A titled part of a result: sentences, then a table whose index is its first column, then notes."""

    title: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()  # for a page or a notebook

    def block(self) -> Block:
        """Return it as plain data, without its figures."""
        table = None if self.table is None else _plain_table(self.table)
        return Block(self.title, list(map(str, self.sentences)), table, list(map(str, self.notes)))


def titled(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def interval_columns(table: pd.DataFrame, is_known: bool) -> pd.DataFrame:
    """Head a table of medians and intervals. What is known exactly has only a value."""
    if is_known:
        return table[["median"]].set_axis(["value"], axis=1)
    return headed(table)


def _plain_table(table: pd.DataFrame) -> Table:
    levels = table.index.nlevels
    rows = [[printable(str(name or "")) for name in table.index.names] + [_cell(c) for c in table.columns]]
    for label, *values in table.head(MAX_ROWS).itertuples():
        labels = label if levels > 1 else [label]
        rows.append([_cell(value) for value in (*labels, *values)])
    if len(table) > MAX_ROWS:
        rows.append([f"and {len(table) - MAX_ROWS:,} more"] + [""] * (len(rows[0]) - 1))
    return Table(rows, [False] * levels + [_holds_figures(column) for _, column in table.items()], levels)


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return rough(float(value), 4) if abs(float(value)) >= 1000 else number(float(value))
    return "-" if value is None or value is pd.NA else printable(str(value))


def _holds_figures(column: pd.Series) -> bool:
    """Tell a column of numbers, even if they are already written out and some are words such as never."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return all(str(x)[:1].isdigit() or str(x) in FIGURE_WORDS for x in column.head(MAX_ROWS))
