"""Reading a table of life data."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError


def read(
    source: Any, *, time: str | None = None, unit: str | None = None, resolution: float | None = None
) -> LifeData:
    """Read a plain CSV file or data frame: time and status (F or S), or lower and upper; count; entry."""
    is_frame = isinstance(source, pd.DataFrame)
    frame = source.copy() if is_frame else pd.read_csv(source)
    count, entry = (frame.pop(name) if name in frame else None for name in ("count", "entry"))
    if "lower" in frame:
        lower, upper = frame.pop("lower"), frame.pop("upper").fillna(np.inf)
    else:
        lower = frame.pop(time or "time")
        status = frame.pop("status") if "status" in frame else pd.Series("F", index=frame.index)
        if not status.isin(["F", "S"]).all():
            raise DataError("The status must be F or S.")
        upper = np.where(status == "F", lower, np.inf)
    data = LifeData.from_intervals(
        lower, upper, count, entry, columns=frame, unit=unit, resolution=resolution
    )
    if is_frame:
        return data
    return data._described(Path(source).name, path=str(Path(source).resolve()))
