"""The rows of a wear sheet, before its positions are split into the parts that they held."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.tables.cells import Floats, Mask
from bayesrel.data.reading.wear.remarks import Remarks
from bayesrel.data.readings import Readings

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Sheet:
    """`wear` rises to 0 at the threshold, and is NaN in a row that has only a remark."""

    positions: Assets
    clock: Floats  # an age, or a date in seconds
    wear: Floats
    remarks: Remarks
    dates: Floats | None  # in seconds, if there are any

    @property
    def is_read(self) -> Mask:
        return ~np.isnan(self.wear)

    def take(self, rows: Rows) -> "Sheet":
        positions = replace(self.positions, index=self.positions.index[rows])
        dates = None if self.dates is None else self.dates[rows]
        return Sheet(positions, self.clock[rows], self.wear[rows], self.remarks.take(rows), dates)

    def readings(self, owner: Rows) -> Readings:
        """Return the readings of sorted rows, by each row's position or part."""
        return Readings(owner[self.is_read], self.clock[self.is_read], self.wear[self.is_read])

    def named(self, rows: Mask) -> list[str]:
        """Return the positions that have any of these rows."""
        return list(self.positions.names[self.positions.any(rows)])
