"""What a layout hands back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.dates import Dates
from bayesrel.data.reading.tables.cells import Floats, Mask


@dataclass
class Rows:
    """Observations, not yet checked."""

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    unit: str | None
    origin: NDArray[np.intp] | None = None  # the table's row for each, unless they are one to one
    assumed_failed: bool = False  # nothing says which units failed, so all are taken to have
    removed: Mask | bool = False  # the rows that the table shows to be out of service
    is_summary: bool = False  # of failures over exposure, with no true ages
    dates: Dates | None = None
