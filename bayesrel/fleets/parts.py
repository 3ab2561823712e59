"""A fleet's table, split into its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.grouping import column_named, is_blank
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.fleets.pooling import Borrowed
from bayesrel.laws.maths import Array


@dataclass(frozen=True)
class Part:
    """What a worker needs of one part."""

    kind: type[Records]
    arguments: dict[str, Any]  # of its data, less the columns
    cells: dict[str, list[Any]]  # for each cost or option read from a column, the distinct values there
    values: dict[str, float]  # its recorded costs, and the time that an earlier analysis chose
    columns: pd.DataFrame | None  # its rows of the other columns, if the model may need them
    named: bool
    seed: int
    borrowed: Borrowed | None = None  # in a pooled fleet, what the other parts say of its shape


class Parts:
    """The parts in order of first appearance. Rows with no part number make a part of their own."""

    def __init__(self, data: Records, by: str, of_options: Mapping[str, str], with_columns: bool) -> None:
        self.groups = data.grouping(by)
        self.index = self.groups.names
        self.kind, self.arrays = type(data), data.fingerprint()
        self.arguments = {name: x for name, x in data.arguments().items() if name not in ("columns", "waits")}
        if not with_columns:
            self.arguments.pop("part", None)
        self.waits = data.waits if isinstance(data, LifeData) else None
        self.wait_rows = data.wait_rows(by) if isinstance(data, LifeData) else {}
        self.frame = data.columns if with_columns else None
        columns = {name: column_named(data.columns, name, column) for name, column in of_options.items()}
        self.columns = {
            name: x.astype(object).mask(is_blank(x), None).to_numpy() for name, x in columns.items()
        }
        self.values: dict[str, Array] = {}  # for each part, NaN where it has none
        self._named = self.index.notna()

    def __len__(self) -> int:
        return len(self.index)

    def add_values(self, name: str, by_part: pd.Series) -> None:
        """Give each part a number of its own under this name."""
        self.values[name] = by_part[by_part.index.notna()].reindex(self.index).to_numpy(float)

    def rescale(self, option: str, factor: float) -> None:
        """Multiply the numbers in the column of an option."""
        if factor != 1:
            cells = self.columns[option]
            numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
            self.columns[option] = np.where(np.isnan(numbers), cells, numbers * factor)

    def part(self, number: int, seed: int, borrowed: Borrowed | None = None) -> Part:
        rows = self.groups.rows(number)
        cells = {name: self.cells(number, name) for name in self.columns}
        values = {name: float(x[number]) for name, x in self.values.items() if not np.isnan(x[number])}
        frame = None if self.frame is None else self.frame.iloc[rows]
        arguments = {name: x[rows] if isinstance(x, np.ndarray) else x for name, x in self.arguments.items()}
        if self.waits is not None:
            arguments["waits"] = self.waits.take(self.wait_rows.get(self.index[number], []))
        return Part(self.kind, arguments, cells, values, frame, bool(self._named[number]), seed, borrowed)

    def cells(self, number: int, option: str) -> list[Any]:
        """Return the distinct values that a part has in the column of an option."""
        cells = self.columns[option][self.groups.own_rows(number)]
        return list(dict.fromkeys(cell for cell in cells if cell is not None))

    @property
    def facts(self) -> tuple[Any, ...]:
        """What a checkpoint must match."""
        frame = None if self.frame is None else pd.util.hash_pandas_object(self.frame.astype(str)).to_numpy()
        options = (column.tolist() for column in self.columns.values())
        waits = () if self.waits is None else (self.waits.length, self.waits.limit, self.waits.age)
        return *self.arrays, *waits, self.groups.codes, self._named, frame, *options, *self.values.values()
