"""Spreadsheets: xlsx, xls and ods."""

import io
import itertools
import json
import posixpath
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from bayesrel.data.reading import options as limits
from bayesrel.data.reading import unpack
from bayesrel.data.reading.options import Options, check_bytes, flag, listed, quoted
from bayesrel.data.reading.table import Grid, split_cells
from bayesrel.errors import DataError, unknown

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAST_ROW = 1_048_576
_DAMAGED = (
    "The file is not a workbook that can be read: it is damaged, protected by a password, or another kind of "
    "archive. Save it again as xlsx or CSV."
)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError)
# An error such as #DIV/0!, or a formula that was never calculated.
_VALUELESS = re.compile(rb'<c ([^<>]*\bt="e"[^<>]*)>|<c ([^<>]*)><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheet(raw: bytes, options: Options) -> Grid:
    """Return the cells of the sheet that was asked for, or of the only one with data."""
    if raw.startswith(ZIP):
        _check_archive(raw)
    names, *sheets = _unpack(raw, options.sheet)
    if not sheets and options.sheet is not None:
        raise unknown("sheet", options.sheet, names)
    if not sheets:
        raise DataError(
            f"No visible sheet holds data. The workbook has {listed(names)}; see {flag('sheet')}."
        )
    if len(sheets) > 1:
        raise DataError(
            f"Several sheets hold data: {listed(s[0] for s in sheets)}. Choose with {flag('sheet')}."
        )
    name, (top, left), rows = sheets.pop()
    if top + len(rows) == LAST_ROW:  # where spreadsheet programs, and calamine, drop the rest
        raise DataError(
            f"The sheet {quoted(name)} reaches row {LAST_ROW:,}, the last that can be read, so rows may be "
            "lost. Give the table as CSV, or delete stray cells."
        )
    options.note(f"Read the sheet {quoted(name)}" + (f", of {len(names)}." if len(names) > 1 else "."))
    shape = (len(rows), len(rows[0]) if rows else 1)
    cells, stored = split_cells(np.fromiter(itertools.chain.from_iterable(rows), object, shape[0] * shape[1]))
    grid = Grid(cells.reshape(shape), np.arange(shape[0]) + top + 1, stored.reshape(shape))
    # calamine gives these cells as empty, and an empty cell can mean "still running".
    for row, column in _valueless_cells(raw, name):
        if 0 <= row - top < shape[0] and 0 <= column - left < shape[1]:
            grid.cells[row - top, column - left] = grid.cells[row - top, column - left] or "#VALUE!"
    return grid


def _check_archive(raw: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            usual = all(
                m.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.infolist()
            )
            # Stated sizes can be false, and then the checksums fail.
            sound = usual and size <= limits.MOST_BYTES and archive.testzip() is None
    except _ZIP_ERRORS:
        raise DataError(_DAMAGED) from None
    check_bytes(size)
    if not sound:
        raise DataError(_DAMAGED)


def _unpack(raw: bytes, sheet: str | None) -> list[list]:
    wanted = [] if sheet is None else [sheet.replace("\0", "")]
    command = [sys.executable, "-P", unpack.__file__, str(limits.MOST_CELLS), *wanted]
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


def _valueless_cells(raw: bytes, name: str) -> Iterator[tuple[int, int]]:
    """Yield the row and column, from 0, of each xlsx cell that should have a value and has none."""
    xml = _sheet_xml(raw, name) if raw.startswith(ZIP) else b""
    if b't="e"' not in xml and b"</f>" not in xml:
        return
    for match in _VALUELESS.finditer(xml):
        attributes = match[1] or match[2]
        place = re.search(rb'\br="([A-Z]{1,3})(\d{1,8})"', attributes)
        if place and b't="str"' not in attributes:  # a formula may rightly give empty text
            yield int(place[2]) - 1, sum((c - 64) * 26**i for i, c in enumerate(place[1][::-1])) - 1


def _sheet_xml(raw: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        try:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
            return archive.read(posixpath.join("/xl", target).lstrip("/"))
        except (KeyError, StopIteration, ElementTree.ParseError):  # not xlsx
            return b""
