"""Spreadsheets: xlsx, xls and ods."""

import io
import itertools
import json
import re
import subprocess
import sys
import zipfile
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import ALL_SHEETS, flag
from bayesrel.data.reading.options import Options, check_bytes, listed, quoted
from bayesrel.data.reading.tables import unpack
from bayesrel.data.reading.tables.cells import is_value
from bayesrel.data.reading.tables.hidden import Cell, Unreported, unreported
from bayesrel.data.reading.tables.table import Cells, split_cells
from bayesrel.display import plural
from bayesrel.errors import DataError, unknown

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAST_ROW = 1_048_576
_DAMAGED = (
    "The file is not a workbook that can be read: it is damaged, protected by a password, or another kind of "
    "archive. Save it again as xlsx or CSV."
)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class Sheet:
    """One of the `count` sheets of a workbook."""

    workbook: bytes
    count: int
    name: str
    corner: Cell
    rows: list[list[Any]]
    merged: list[Any]

    @property
    def has_values(self) -> bool:
        cells = itertools.chain.from_iterable(self.rows)
        return any(not isinstance(cell, str) or cell.strip()[:1].isdigit() for cell in cells)

    def cells(self, options: Options) -> Cells:
        """Return the cells as a spreadsheet program shows them."""
        top, name = self.corner[0], quoted(self.name)
        if top + len(self.rows) == LAST_ROW:  # where spreadsheet programs, and calamine, drop the rest
            raise DataError(
                f"The sheet {name} reaches row {LAST_ROW:,}, the last that can be read, so rows may be "
                "lost. Give the table as CSV, or delete stray cells."
            )
        options.note(f"Read the sheet {name}" + (f", of {self.count}." if self.count > 1 else "."))
        more = unreported(self.workbook, self.name)
        more.merged += self.merged
        if not more.is_checked:
            options.warn("Error cells in this workbook could pass for empty ones; save it again as xlsx.")
        return _as_seen(_grid(self.rows, top), self.corner, more, options)


def read_sheets(raw: bytes, options: Options) -> list[Sheet]:
    """Return the sheet that was asked for, or else every visible one that is not empty."""
    if raw.startswith(ZIP):
        _check_archive(raw)
    names, *sheets = _unpack(raw, options.sheet)
    if not sheets and options.sheet == ALL_SHEETS:
        names, *sheets = _unpack(raw, None)
    if not sheets and options.sheet is not None:
        raise unknown("sheet", options.sheet, names)
    found = [Sheet(raw, len(names), *sheet) for sheet in sheets]
    if options.sheet is None and not any(sheet.has_values for sheet in found):
        raise DataError(
            f"No visible sheet holds data. The workbook has {listed(names)}; see {flag('sheet')}."
        )
    if len(found) > 1 and not all(sheet.rows for sheet in found):
        raise Ambiguous(
            f"The sheets {listed(s.name for s in found)} are too large to read together. Choose with "
            f"{flag('sheet')}, or save each as CSV.",
            [{"sheet": sheet.name} for sheet in found],
        )
    return found


def _grid(rows: list[list], top: int) -> Cells:
    shape = (len(rows), len(rows[0]) if rows else 1)
    cells, stored = split_cells(np.fromiter(itertools.chain.from_iterable(rows), object, shape[0] * shape[1]))
    return Cells(cells.reshape(shape), np.arange(shape[0]) + top + 1, stored.reshape(shape))


def _as_seen(grid: Cells, corner: Cell, more: Unreported, options: Options) -> Cells:
    """Put back what calamine gives as empty, since an empty cell can mean "still running"."""
    assert grid.stored is not None
    (top, left), (height, width) = corner, grid.cells.shape
    for (row, column), text in more.valueless.items():
        if 0 <= row - top < height and 0 <= column - left < width:
            grid.cells[row - top, column - left], grid.stored[row - top, column - left] = text, np.nan
    spanning = set()
    for (row, column), (last_row, last_column) in more.merged:
        i, j = row - top, column - left
        if 0 <= i < height and 0 <= j < width:
            # Words merged across columns are a title or a heading, which names no column by itself.
            end = last_column - left + 1 if is_value(grid.row(i)[j]) else j + 1
            for cells in (grid.cells, grid.stored):
                cells[i : last_row - top + 1, j:end] = cells[i, j]
            if last_row > row and is_value(grid.row(i)[j]):
                spanning.add(j)
            if last_row > row or end > j + 1:
                options.note("A merged cell holds for every row and column that it covers.")
    options.dates_from_1904 = more.dates_from_1904
    _warn_of_the_unseen(grid, top, more, options)
    return replace(grid, merged_columns=frozenset(spanning))


def _warn_of_the_unseen(grid: Cells, top: int, more: Unreported, options: Options) -> None:
    if more.hidden_rows and (hidden := np.intersect1d(more.hidden_rows, grid.used_rows() + top)).size:
        options.warn(
            f"The sheet has {plural(hidden.size, 'hidden row')}, from row {hidden[0] + 1}, read like the "
            "rest; to leave rows out, delete them."
        )
    if more.empty_formulas:
        options.warn(
            f"A formula on row {more.empty_formulas[0][0] + 1} shows no value, and is read as empty; if it "
            "was never calculated, open the file in a spreadsheet program and save it."
        )


def _check_archive(raw: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            usual = all(
                m.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.infolist()
            )
            # Stated sizes can be false, and then the checksums fail.
            sound = usual and size <= limits.MAX_BYTES and archive.testzip() is None
    except _ZIP_ERRORS:
        raise DataError(_DAMAGED) from None
    check_bytes(size)
    if not sound:
        raise DataError(_DAMAGED)


def _unpack(raw: bytes, sheet: str | None) -> list[list]:
    wanted = [] if sheet is None else [sheet.replace("\0", "")]
    command = [sys.executable, "-P", unpack.__file__, str(limits.MAX_CELLS), *wanted]
    done = subprocess.run(command, input=raw, capture_output=True, check=False)
    if done.returncode == 0:
        return [json.loads(line) for line in done.stdout.splitlines()]
    if b"ModuleNotFoundError" in done.stderr:
        raise ImportError("Reading spreadsheets needs the package python-calamine.")
    if done.returncode == unpack.TOO_LARGE or re.search(
        rb"memory allocation|MemoryError|[Ll]imit exceeded", done.stderr
    ):
        raise DataError(
            "A sheet is too large to open within the memory limit, or is damaged. Delete stray cells far "
            "from the table, or save the sheet as CSV."
        )
    raise DataError(_DAMAGED)
