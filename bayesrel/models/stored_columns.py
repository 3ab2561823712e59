"""What all kinds of data keep in a saved file: their extra columns, and where they came from."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesrel.data.dates import Dates
from bayesrel.data.records import Reading, Records
from bayesrel.laws.maths import Array
from bayesrel.models.draws import Draws

Data = TypeVar("Data", bound=Records)


def shared_record(data: Records) -> tuple[dict[str, Any], dict[str, Draws]]:
    columns, arrays = stored_frame(data.columns)
    record: dict[str, Any] = {"unit": data.unit, "columns": columns, "source": data.source}
    record |= {"notes": data.notes, "cautions": data.reading_warnings}
    record["reading"] = data.reading and asdict(data.reading)
    groups = {"constant_data": arrays} if arrays else {}
    if data.dates is not None:
        groups["dates"] = {"start": data.dates.start, "end": data.dates.end}
        months = data.dates.month_ages
        record["month_ages"] = None if months is None else months.tolist()
    return record, groups


def described_by(data: Data, record: Mapping[str, Any], groups: Mapping[str, Draws]) -> Data:
    """Give loaded data their source and notes; and from format 3 on, their reading and dates."""
    if record.get("reading"):
        data.reading = Reading.from_record(record["reading"])
    if "dates" in groups:
        months = record["month_ages"]
        data.dates = Dates(groups["dates"]["start"], groups["dates"]["end"], months and np.array(months))
    return data.described(record["source"], record["notes"], record["cautions"])


def columns_from_record(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> dict[str, Any] | None:
    return restored_frame(record["columns"], groups["constant_data"]) if record["columns"] else None


def stored_frame(frame: pd.DataFrame) -> tuple[list[dict[str, Any]], Draws]:
    """Return the description of each column, and their arrays."""
    stored = [stored_column(name, column) for name, column in frame.items()]
    return [each for each, _ in stored], {f"column{i}": values for i, (_, values) in enumerate(stored)}


def restored_frame(described: list[dict[str, Any]], arrays: Draws) -> dict[str, pd.Series]:
    """Undo `stored_frame`."""
    return {each["name"]: restored_column(each, arrays[f"column{i}"]) for i, each in enumerate(described)}


def stored_column(name: Any, column: pd.Series) -> tuple[dict[str, Any], Array]:
    """Return a column's description, and its numbers or its places among the description's levels."""
    record: dict[str, Any] = {"name": name, "dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return record, column.to_numpy()
    places, levels = pd.factorize(column)
    record["levels"] = [x if isinstance(x, int | float) else str(x) for x in levels.tolist()]
    return record, places


def restored_column(record: Mapping[str, Any], values: Array) -> pd.Series:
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
