"""The input to `read`: files, streams or data frames."""

import hashlib
import os
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, check_bytes, check_shape
from bayesrel.data.reading.several.combining import Candidate, one_table
from bayesrel.data.reading.tables.sheets import OLE, ZIP, Sheet, read_sheets
from bayesrel.data.reading.tables.table import Table, from_frame, from_grid
from bayesrel.data.reading.tables.text import read_text
from bayesrel.errors import DataError

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")  # of the files that are read from a folder


@dataclass(frozen=True)
class Input:
    """One file, stream or data frame."""

    content: pd.DataFrame | bytes | str
    name: str | None = None
    path: str | None = None  # absolute

    @classmethod
    def opened(cls, source: Any) -> "Input":
        frame = _frame(source)
        return cls(*_contents(source)) if frame is None else cls(frame)

    @property
    def size(self) -> int:
        """Roughly, the bytes of CSV that would take as long to read."""
        if isinstance(self.content, pd.DataFrame):
            return 8 * self.content.size + 1
        return len(self.content) * (20 if self.content[:4] in (ZIP, OLE) else 1) + 1

    @property
    def as_bytes(self) -> bytes:
        content = self.content
        if isinstance(content, pd.DataFrame):
            content = content.to_csv()
        return content.encode("utf-8", "replace") if isinstance(content, str) else content

    def candidates(self, options: Options) -> list[Candidate]:
        """Return the tables that it holds, not yet read."""
        name = Path(self.name or "table").stem
        if isinstance(self.content, pd.DataFrame):
            return [Candidate(name, partial(from_frame, self.content))]
        raw = self.as_bytes
        check_bytes(len(raw))
        if not raw or raw.isspace():
            raise DataError(f"There are no data: {self.name or 'the file'} is empty.")
        if raw.startswith((ZIP, OLE)):
            sheets = read_sheets(raw, options)
            if len(sheets) == 1 and self.name:
                return [Candidate(name, partial(_from_sheet, sheets[0]))]
            return [Candidate(sheet.name, partial(_from_sheet, sheet), is_sheet=True) for sheet in sheets]
        if options.sheet is not None:
            raise DataError(f"{flag('sheet')} is for workbooks, but {self.name or 'the file'} is text.")
        return [Candidate(name, self._from_text)]

    def _from_text(self, options: Options) -> Table:
        if isinstance(self.content, str):
            options.encoding = "utf-8"
        return from_grid(read_text(self.as_bytes, options), options, options.is_one_of_several)


def _from_sheet(sheet: Sheet, options: Options) -> Table:
    return from_grid(sheet.cells(options), options, options.is_one_of_several)


@dataclass(frozen=True)
class Source:
    """All the input, taken in once so that it can be read in several ways."""

    inputs: tuple[Input, ...]

    @classmethod
    def opened(cls, source: Any) -> "Source":
        if isinstance(source, Mapping) and _are_tables(source.values()):
            return cls(tuple(replace(Input.opened(each), name=str(name)) for name, each in source.items()))
        if isinstance(source, list | tuple) and _are_tables(source):
            return cls(tuple(map(Input.opened, source)))
        return cls(tuple(map(Input.opened, files_in(source))))

    def with_files(self, paths: Iterable[str]) -> "Source":
        """Return it with these files too, less any that it already has."""
        more = [each for path in paths for each in Source.opened(path).inputs]
        known = [each.path for each in self.inputs]
        return Source((*self.inputs, *(each for each in more if each.path not in known)))

    @property
    def name(self) -> str | None:
        return ", ".join(each.name for each in self.inputs if each.name) or None

    @property
    def path(self) -> str | None:
        return self.inputs[0].path

    @property
    def size(self) -> int:
        return sum(each.size for each in self.inputs)

    @property
    def digest(self) -> str:
        """What tells the first input's content from any other."""
        return hashlib.sha256(self.inputs[0].as_bytes).hexdigest()

    def table(self, options: Options) -> Table:
        """Return the record as one table. The option `sheet` is for the first input."""
        first, *others = self.inputs
        candidates = first.candidates(options)
        for each in others:
            candidates += each.candidates(replace(options, sheet=None))
        return one_table(candidates, options)


def files_in(source: Any) -> list[Any]:
    """Return the tables in a folder, or else the source itself."""
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):
        return [source]
    files = [path for path in sorted(Path(source).iterdir()) if path.suffix.lower() in TABLE_SUFFIXES]
    files = [path for path in files if not path.name.startswith((".", "~$"))]  # hidden and lock files
    if not files:
        raise DataError(f"Cannot read {source}: it is a folder with no CSV file or workbook in it.")
    return files


def _are_tables(sources: Collection[Any]) -> bool:
    def is_table(each: Any) -> bool:
        is_frame = isinstance(each, pd.DataFrame) or type(each).__name__ in ("DataFrame", "LazyFrame")
        return is_frame or isinstance(each, str | os.PathLike) or hasattr(each, "read")

    return bool(sources) and all(map(is_table, sources))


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
    while part := file.read(min(1 << 24, limits.MAX_BYTES + 1)):
        parts.append(part)
        size += len(part)
        check_bytes(size)
    return parts[0][:0].join(parts) if parts else b""
