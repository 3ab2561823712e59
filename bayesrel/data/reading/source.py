"""The input to `read`: a file, a stream or a data frame."""

import hashlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, check_bytes, check_shape
from bayesrel.data.reading.tables.sheets import OLE, ZIP, read_sheet
from bayesrel.data.reading.tables.table import Table, from_frame, from_grid
from bayesrel.data.reading.tables.text import read_text
from bayesrel.errors import DataError


@dataclass(frozen=True)
class Source:
    """The input, taken in once so that it can be read in several ways."""

    content: pd.DataFrame | bytes | str
    name: str | None = None
    path: str | None = None  # absolute

    @classmethod
    def opened(cls, source: Any) -> "Source":
        frame = _frame(source)
        return cls(*_contents(source)) if frame is None else cls(frame)

    @property
    def size(self) -> int:
        """Roughly, the bytes of CSV that would take as long to read."""
        if isinstance(self.content, pd.DataFrame):
            return 8 * self.content.size + 1
        return len(self.content) * (20 if self.content[:4] in (ZIP, OLE) else 1) + 1

    @property
    def digest(self) -> str:
        """What tells this content from any other."""
        content = self.content
        if isinstance(content, pd.DataFrame):
            content = content.to_csv()
        if isinstance(content, str):
            content = content.encode("utf-8", "replace")
        return hashlib.sha256(content).hexdigest()

    def table(self, options: Options) -> Table:
        raw, name = self.content, self.name or "the file"
        if isinstance(raw, pd.DataFrame):
            return from_frame(raw, options)
        if isinstance(raw, str):
            raw, options.encoding = raw.encode("utf-8", "replace"), "utf-8"
        check_bytes(len(raw))
        if not raw or raw.isspace():
            raise DataError(f"There are no data: {name} is empty.")
        is_workbook = raw.startswith((ZIP, OLE))
        if options.sheet is not None and not is_workbook:
            raise DataError(f"{flag('sheet')} is for workbooks, but {name} is text.")
        return from_grid((read_sheet if is_workbook else read_text)(raw, options), options)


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
