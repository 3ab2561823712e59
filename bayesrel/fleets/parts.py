"""A fleet's table, split into its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.records import Records
from bayesrel.errors import DataError, unknown
from bayesrel.fleets.pooling import Borrowed
from bayesrel.laws.maths import Array


@dataclass(frozen=True)
class Part:
    """What a worker needs of one part."""

    kind: type[Records]
    arguments: dict[str, Any]  # of its data, less the columns
    cells: dict[str, list[Any]]  # for each cost or option read from a column, the distinct values there
    columns: pd.DataFrame | None  # its rows of the other columns, if the model may need them
    named: bool
    seed: int
    borrowed: Borrowed | None = None  # in a pooled fleet, what the other parts say of its shape


class Parts:
    """The parts in order of first appearance. Rows with no part number make a part of their own."""

    def __init__(self, data: Records, by: str, of_options: Mapping[str, str], with_columns: bool) -> None:
        labels = _column(data, "by", by)
        self.codes, found = pd.factorize(labels.mask(_blank(labels)), use_na_sentinel=False)
        self.index = pd.Index(found, name=by)
        self.kind, self.arrays = type(data), data.fingerprint()
        self.arguments = {name: x for name, x in data.arguments().items() if name not in ("columns", "part")}
        self.frame = data.columns if with_columns else None
        columns = {name: _column(data, name, column) for name, column in of_options.items()}
        self.columns = {
            name: x.astype(object).mask(_blank(x), None).to_numpy() for name, x in columns.items()
        }
        self._named = self.index.notna()
        self._order = np.argsort(self.codes, kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(self.codes)))

    def __len__(self) -> int:
        return len(self.index)

    def part(self, number: int, seed: int, borrowed: Borrowed | None = None) -> Part:
        rows = self._rows(number)
        cells = {name: self.cells(number, name) for name in self.columns}
        frame = None if self.frame is None else self.frame.iloc[rows]
        arguments = {name: x[rows] if isinstance(x, np.ndarray) else x for name, x in self.arguments.items()}
        return Part(self.kind, arguments, cells, frame, bool(self._named[number]), seed, borrowed)

    def cells(self, number: int, option: str) -> list[Any]:
        """Return the distinct values that a part has in the column of an option."""
        return list(dict.fromkeys(x for x in self.columns[option][self._rows(number)] if x is not None))

    def _rows(self, number: int) -> Array:
        return self._order[self._starts[number] : self._starts[number + 1]]

    @property
    def facts(self) -> tuple[Any, ...]:
        """What a checkpoint must match."""
        frame = None if self.frame is None else pd.util.hash_pandas_object(self.frame.astype(str)).to_numpy()
        options = (column.tolist() for column in self.columns.values())
        return *self.arrays, self.codes, self._named, frame, *options


def _column(data: Records, argument: str, name: Any) -> pd.Series:
    if data.columns.columns.empty:
        raise DataError(
            f"{argument} names the column {name!r}, but the data have no columns beside the ages."
        )
    if not isinstance(name, str) or name not in data.columns:
        raise unknown(f"column for {argument}:", name, data.columns.columns)
    return data.columns[name]


def _blank(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column.isna()
    return column.isna() | (column.astype(str).str.strip() == "")
