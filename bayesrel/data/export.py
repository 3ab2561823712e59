"""Writing tables to CSV and xlsx, with users' text kept as text."""

import csv
import datetime
import io
import math
import numbers
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import DataError
from bayesrel.files import PathLike, atomic

SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_575, 16_384, 32_767
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")  # noqa: RUF001


def export(table: Any, path: PathLike) -> None:
    """Write a table to a CSV or xlsx file, replacing any old file only once the new one is whole.

    Text is never written as a formula. In CSV, text that starts with ``=``, ``+``, ``-`` or ``@`` gets an
    apostrophe in front. Infinity is written as ``inf``, and a missing value as an empty cell.

    Parameters
    ----------
    table : DataFrame, LifeData or result
        A data frame, whose named index becomes columns, or anything with ``to_frame()`` or ``table``.
    path : str or path
        Ends in ``.csv`` or ``.xlsx``. It may not be the file that the data were read from.

    Examples
    --------
    >>> import pathlib, tempfile, bayesrel as br
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "drills.csv")
    ...     br.export(br.load_dataset("drills"), path)
    ...     br.read(path).n_units
    324
    """
    frame = table
    if not isinstance(table, pd.DataFrame):
        frame = table.to_frame() if hasattr(table, "to_frame") else getattr(table, "table", None)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Cannot export a {type(table).__name__}. Give a data frame, such as fit.summary().")
    owners = [] if isinstance(table, pd.DataFrame | pd.Series) else [table, getattr(table, "data", None)]
    write_table(frame, path, [getattr(owner, "path", None) for owner in owners])


def write_table(frame: pd.DataFrame, path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Write a data frame in the format that the suffix names, unless `path` is one of `inputs`."""
    writer = {".csv": _write_csv, ".xlsx": _write_xlsx}.get(Path(path).suffix.lower())
    if writer is None:
        raise DataError(f"Cannot write {path}: a table's name must end in .csv or .xlsx.")
    # Unnamed labels, such as parameter names, are content too; unnamed row numbers are not.
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    with atomic(path, inputs) as scratch:
        writer(frame.set_axis(names, axis=1), scratch)


def _inert(value: Any) -> Any:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return value if isinstance(value, numbers.Number) or not _FORMULA.match(str(value)) else f"'{value}"


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    columns = [
        values if values.dtype.kind in "biufM" else values.astype(object).map(_inert, na_action="ignore")
        for _, values in frame.items()
    ]
    safe = pd.DataFrame({j: values.array for j, values in enumerate(columns)})
    names = [_inert(name) for name in frame.columns]
    texts = [
        *names,
        *(v for values in columns if values.dtype.kind == "O" for v in values if isinstance(v, str)),
    ]
    # Excel needs the byte-order mark to see UTF-8; plain ASCII is left without one for other programs.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    # Where the list separator is a semicolon, an unquoted "a;=b" would be split into a formula.
    quoting: Any = (
        csv.QUOTE_NONNUMERIC if any(re.search(r"[;\t\r]", text) for text in texts) else csv.QUOTE_MINIMAL
    )
    safe.to_csv(path, header=names, index=False, encoding=encoding, errors="replace", quoting=quoting)


def _write_xlsx(frame: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    if len(frame) > SHEET_ROWS or frame.shape[1] > SHEET_COLUMNS:
        raise DataError(
            f"A sheet holds {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns at most. Write CSV."
        )
    settings = {"remove_timezone": True, "default_date_format": "yyyy-mm-dd hh:mm:ss", "in_memory": True}
    content = io.BytesIO()  # XlsxWriter would hide a failed write in an error of its own
    with xlsxwriter.Workbook(content, settings) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        for j, (name, values) in enumerate(frame.items()):
            sheet.set_column(j, j, min(max(len(str(name)) + 2, 20 if values.dtype.kind == "M" else 12), 50))
            for i, value in enumerate([name, *values]):
                _write_cell(sheet, i, j, value)
    path.write_bytes(content.getvalue())


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, numbers.Real) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, column, value)
    elif len(text := str(value)) > CELL_LENGTH:
        raise DataError(
            f"Row {row + 1} has text longer than the {CELL_LENGTH:,} characters of a cell. Write CSV."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such text into the file as markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)
