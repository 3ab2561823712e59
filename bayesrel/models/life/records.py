"""LifeData in a saved file: JSON, and groups of arrays over the rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.laws.maths import Array
from bayesrel.models.draws import Draws

ROWS = ("lower", "upper", "count", "entry")


def to_record(data: LifeData) -> tuple[dict[str, Any], dict[str, Draws]]:
    rows = {name: getattr(data, name) for name in ROWS}
    if data.is_right_truncated:
        rows["right_truncation"] = data.right_truncation
    stored = [_stored(name, column) for name, column in data.columns.items()]
    groups = {"observed_data": rows}
    if stored:
        groups["constant_data"] = {f"column{i}": values for i, (_, values) in enumerate(stored)}
    record = {"unit": data.unit, "assumed_step": data.assumed_step, "columns": [each for each, _ in stored]}
    return record | {"source": data.source, "notes": data.notes, "cautions": data.reading_warnings}, groups


def _stored(name: Any, column: pd.Series) -> tuple[dict[str, Any], Array]:
    """Return a column's description, and its numbers or its places among the description's levels."""
    record: dict[str, Any] = {"name": name, "dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return record, column.to_numpy()
    places, levels = pd.factorize(column)
    record["levels"] = [x if isinstance(x, int | float) else str(x) for x in levels.tolist()]
    return record, places


def from_record(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> LifeData:
    columns = {
        column["name"]: _restored(column, groups["constant_data"][f"column{i}"])
        for i, column in enumerate(record["columns"])
    }
    rows = groups["observed_data"]
    data = LifeData.from_intervals(
        *(rows[name] for name in ROWS),
        right_truncation=rows.get("right_truncation"),
        columns=columns or None,
        unit=record["unit"],
    )
    data.assumed_step = record.get("assumed_step")  # not in format 1
    return data.described(record["source"], record["notes"], record["cautions"])


def _restored(record: Mapping[str, Any], values: Array) -> pd.Series:
    if "levels" in record:
        values = np.array([*record["levels"], None], dtype=object)[values]
    if record["dtype"] == "str":  # as a type, that keeps empty cells empty only from pandas 3 on
        return pd.Series(values)
    if record["dtype"].startswith("interval"):
        return _intervals(values, record["dtype"])
    column = pd.Series(values, dtype=values.dtype)
    try:
        return column.astype(record["dtype"])
    except (TypeError, ValueError, ImportError):  # a type that cannot be made from text stays as its text
        return column


def _intervals(texts: Array, dtype: str) -> pd.Series:
    """Read intervals back from texts such as "(0.5, 2.0]"."""
    kind = pd.api.types.pandas_dtype(dtype)
    ends = pd.Series(texts, dtype=object).str[1:-1].str.split(", ", n=1)
    left, right = (ends.str[side].astype(kind.subtype) for side in (0, 1))
    return pd.Series(pd.arrays.IntervalArray.from_arrays(left, right, closed=kind.closed))
