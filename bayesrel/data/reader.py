"""Reading a table of life data from a file, a stream or a data frame."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.reading import options as limits
from bayesrel.data.reading.cells import clean
from bayesrel.data.reading.extras import extra
from bayesrel.data.reading.layouts import read_layout
from bayesrel.data.reading.options import Options, check_bytes, check_shape, flag
from bayesrel.data.reading.roles import Roles
from bayesrel.data.reading.sheets import OLE, ZIP, read_sheet
from bayesrel.data.reading.table import Table, from_frame, from_grid
from bayesrel.data.reading.text import read_text
from bayesrel.data.rounding import Rounding
from bayesrel.data.validation import check_rows
from bayesrel.errors import DataError

Name = str | int | None


def read(
    source: Any,
    *,
    time: Name = None,
    status: Name = None,
    failed: str | float | Iterable[str | float] | None = None,
    count: Name = None,
    entry: Name = None,
    lower: Name = None,
    upper: Name = None,
    start: Name = None,
    end: Name = None,
    as_of: Any = None,
    sheet: Name = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    resolution: float | None = None,
    rounding: str | None = None,
) -> LifeData:
    """Read life data from a table, in any of the usual layouts.

    Most tables need no options. One that could mean two things is refused, with the option that settles it.

    Parameters
    ----------
    source : path, "-", file object or data frame
        CSV, TSV, text, xlsx, xls or ods; "-" is standard input. A frame may be pandas or Polars.
    time, status, count, entry : str or int, optional
        The columns of ages, of failed or not, of units in the row, and of ages from which units were
        watched. Give a header, or a position from 1. All but `time` may be ``"none"``. A status that is a
        column of dates means failed where it has one.
    failed : str, number or list, optional
        The status codes that mean failed. Every other code means not failed.
    lower, upper : str or int, optional
        The columns of ages between which each unit failed.
    start, end : str or int, optional
        The columns of dates, or meter readings, at installation and removal.
    as_of : str or date, optional
        The date of the extract, at which units with no end were still running.
    sheet : str or int, optional
        A sheet's name, or its position from 1.
    encoding, separator : str, optional
        Of a text file, such as ``"cp1251"`` and ``";"``.
    decimal : {".", ","}, optional
        The decimal mark.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    unit : str, optional
        The unit of time, as a label. Ages from dates are converted to it, and are in days by default.
    resolution : float, optional
        The step to which failure times were rounded. Each becomes an interval of that width.
    rounding : {"nearest", "up", "down"}, optional
        How they were rounded, as for `LifeData`.

    Returns
    -------
    LifeData
        Its `notes` list each choice made, its `warnings` any doubts, and its `columns` the other columns.

    Raises
    ------
    DataError
        If the table is ambiguous, has unusable rows, or is past 2,000,000 rows or 200 MB.

    Examples
    --------
    >>> import io, bayesrel as br
    >>> table = io.StringIO("Life [h];Status\\n41,5;1\\n57,25;1\\n63;0")
    >>> data = br.read(table, failed=1)
    >>> data.n_units, data.n_failures, data.unit
    (3, 2, 'h')
    """
    named = {"time": time, "status": status, "count": count, "entry": entry}
    named |= {"lower": lower, "upper": upper, "start": start, "end": end}
    options = Options(
        named={role: clean(str(name)) for role, name in named.items() if name is not None},
        failed=_codes(failed),
        as_of=_text(as_of),
        sheet=_text(sheet),
        encoding=_text(encoding),
        separator=None if separator is None else str(separator),
        decimal=_decimal(decimal),
        day_first=day_first,
        unit=_text(unit),
    )
    if day_first not in (None, True, False):
        raise DataError(f"day_first must be True or False, not {day_first!r}.")
    rounded = Rounding.checked(resolution, rounding)
    table, name, path = _table(source, options)
    return _life_data(table, rounded)._described(name, options.notes, options.cautions, path)


def _text(value: Any) -> str | None:
    return None if value is None else str(value).strip()


def _codes(failed: Any) -> tuple[str, ...]:
    if failed is None:
        return ()
    several = isinstance(failed, Iterable) and not isinstance(failed, str)
    return tuple(clean(str(code)) for code in (failed if several else [failed]))


def _decimal(decimal: str | None) -> str | None:
    marks = {None: None, ".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
    if _text(decimal) not in marks:
        raise DataError(f"{flag('decimal')} must be point or comma, not {decimal!r}.")
    return marks[_text(decimal)]


def _table(source: Any, options: Options) -> tuple[Table, str | None, str | None]:
    """Return the table, with the name and absolute path of its file."""
    if (frame := _frame(source)) is not None:
        return from_frame(frame, options), None, None
    raw, name, path = _contents(source)
    if isinstance(raw, str):
        raw, options.encoding = raw.encode("utf-8", "replace"), "utf-8"
    check_bytes(len(raw))
    if not raw or raw.isspace():
        raise DataError(f"There are no data: {name or 'the file'} is empty.")
    is_workbook = raw.startswith((ZIP, OLE))
    if options.sheet is not None and not is_workbook:
        raise DataError(f"{flag('sheet')} is for workbooks, but {name or 'the file'} is text.")
    return from_grid((read_sheet if is_workbook else read_text)(raw, options), options), name, path


def _frame(source: Any) -> pd.DataFrame | None:
    if type(source).__module__.startswith("polars."):
        source = source.collect() if hasattr(source, "collect") else source
        series = source.get_columns() if hasattr(source, "get_columns") else [source]
        check_shape(len(source), len(series))
        # Column by column, since to_pandas needs pyarrow.
        return pd.DataFrame({column.name: column.to_numpy() for column in series})
    if isinstance(source, pd.Series):
        return source.to_frame()
    return source if isinstance(source, pd.DataFrame) else None


def _contents(source: Any) -> tuple[bytes | str, str | None, str | None]:
    try:
        if isinstance(source, str) and source == "-":
            return _drain(getattr(sys.stdin, "buffer", sys.stdin)), "standard input", None
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.expanduser(source))
            with path.open("rb") as file:
                check_bytes(os.fstat(file.fileno()).st_size)
                return _drain(file), path.name, str(path.resolve())
        if hasattr(source, "read"):
            name = getattr(source, "name", None)
            if isinstance(name, str) and os.path.isfile(name):
                return _drain(source), Path(name).name, str(Path(name).resolve())
            return _drain(source), None, None
    except DataError:
        raise
    except UnicodeError:
        raise DataError(
            "The file was opened with the wrong encoding. Give its path, or open it with 'rb'."
        ) from None
    except (OSError, ValueError) as error:
        raise DataError(
            f"Cannot read {str(source)[:300]}: {getattr(error, 'strerror', None) or error}."
        ) from None
    raise DataError(
        f"Cannot read a {type(source).__name__}. Give a path, a file object or a data frame; "
        "for lists of times use br.LifeData(failures=[...], suspensions=[...])."
    )


def _drain(file: Any) -> bytes | str:
    """Read to the end, or to just past the limit: a pipe has no size to check first."""
    parts, size = [], 0
    while part := file.read(min(1 << 24, limits.MOST_BYTES + 1)):
        parts.append(part)
        size += len(part)
        check_bytes(size)
    return parts[0][:0].join(parts) if parts else b""


def _life_data(table: Table, rounded: Rounding | None) -> LifeData:
    roles = Roles(table)
    rows = read_layout(roles)
    origin = np.arange(len(table)) if rows.origin is None else rows.origin
    arrays = (rows.lower, rows.upper, rows.count, rows.entry)
    kept = [column for column in table.columns if column in roles.free or column in roles.kept]
    columns = pd.DataFrame({column.name: extra(table, column) for column in kept})
    check_rows(*arrays, table.place, rounded, table.faults, origin)
    if kept and rows.origin is not None:
        columns = columns.iloc[origin]
    step, direction = rounded or (None, None)
    return LifeData.from_intervals(
        *arrays, columns=columns, unit=rows.unit, resolution=step, rounding=direction
    )
