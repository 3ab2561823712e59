"""Reading lives, repairs or wear readings from a file, a stream or a data frame."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.reading import options as limits
from bayesrel.data.reading.advice import Ambiguous, Trial, with_offers
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.lives.histories import check_not_histories
from bayesrel.data.reading.lives.layouts import read_layout
from bayesrel.data.reading.lives.leftovers import account_for_columns
from bayesrel.data.reading.options import Options, check_bytes, check_shape, flag
from bayesrel.data.reading.repairs.events import read_events
from bayesrel.data.reading.tables.blocks import stacked
from bayesrel.data.reading.tables.cells import clean
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.sheets import OLE, ZIP, read_sheet
from bayesrel.data.reading.tables.table import Table, from_frame, from_grid
from bayesrel.data.reading.tables.text import read_text
from bayesrel.data.reading.wear.layouts import read_wear
from bayesrel.data.records import Records
from bayesrel.data.rounding import Rounding
from bayesrel.data.validation import check_rows
from bayesrel.errors import DataError, non_negative, real, unknown

Name = str | int | None
Names = str | int | Iterable[str | int] | None
Codes = str | float | Iterable[str | float] | None
ROLES = (
    "time",
    "status",
    "count",
    "entry",
    "right_truncation",
    "lower",
    "upper",
    "start",
    "end",
    "inspected",
    "failures",
    "asset",
    "date",
    "part",
    "level",
)
# The options that only some kinds of table take.
ONLY_FOR = {
    "lives": (
        *(
            "status",
            "failed",
            "as_of",
            "left_censored",
            "count",
            "entry",
            "right_truncation",
            "lower",
            "upper",
            "end",
            "inspected",
        ),
        *("failures", "returns", "shipping", "resolution", "rounding"),
    ),
    "repairs": (
        *("asset", "date", "status", "failed", "as_of", "preventive", "ignore", "part", "cost", "history"),
        "repeat_window",
    ),
    "degradation": ("asset", "date", "level", "threshold"),
}
READERS: dict[str, Callable[[Table], Records]] = {"repairs": read_events, "degradation": read_wear}
HISTORIES = ("unknown", "unfailed", "complete")
TRIAL_BYTES = 20_000_000  # read again, in all, to try out advice
MOST_TRIALS = 30


def read(
    source: Any,
    *,
    kind: str = "lives",
    time: Name = None,
    status: Name = None,
    failed: Codes = None,
    left_censored: Codes = None,
    count: Name = None,
    entry: Name = None,
    right_truncation: Name = None,
    lower: Name = None,
    upper: Name = None,
    start: Name = None,
    end: Name = None,
    inspected: Name = None,
    failures: Name = None,
    returns: Names = None,
    shipping: str | None = None,
    other: Names = None,
    as_of: Any = None,
    sheet: Name = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    resolution: float | None = None,
    rounding: str | None = None,
    asset: Name = None,
    date: Name = None,
    preventive: Codes = None,
    ignore: Codes = None,
    part: Name = None,
    cost: Names = None,
    history: str | None = None,
    repeat_window: float | None = None,
    level: Name = None,
    threshold: float | None = None,
) -> Any:
    """Read lives from a table in any of the usual layouts, a log of work orders, or readings of wear.

    Most tables need no options. One that could mean two things is refused, with the readings that would
    work and the options for each.

    Parameters
    ----------
    source : path, "-", file object or data frame
        CSV, TSV, text, xlsx, xls or ods; "-" is standard input. A frame may be pandas or Polars.
    kind : {"lives", "repairs", "degradation"}
        A row for each unit or class of units; for each event in the history of an asset; or for each reading
        or age at which assets were read. In a log, `time` is the running meter and `status` the order type.
        In the last two, `start` is the date of installation.
    time, status, count, entry : str or int, optional
        The columns of ages, of failed or not, of units in the row, and of ages from which units were
        watched. Give a header, or a position from 1. All but `time` may be ``"none"``. A status that is a
        column of dates means failed where it has one.
    failed : str, number or list, optional
        The status codes that mean failed. A code of known meaning keeps it; any other means not failed.
    left_censored : str, number or list, optional
        The status codes of units found already failed.
    right_truncation : str or int, optional
        The column of ages by which each unit had to fail to be recorded, or ``"none"``.
    lower, upper : str or int, optional
        The columns of ages between which each unit failed.
    start, end : str or int, optional
        The columns of dates, or meter readings, at installation and removal.
    inspected, failures : str or int, optional
        The columns of units inspected at each age, and of those found failed.
    returns : str or list, optional
        The columns of a warranty chart's returns, each by itself or as ``"FIRST:LAST"``. `start` is then
        the month of shipment, and `count` the quantity.
    shipping : {"end", "even"}, optional
        Whether a chart's units enter service at the end of the month of shipment, or evenly through it. By
        default "even" if some were returned in that month, and otherwise "end".
    other : str or list, optional
        Columns that are no part of the lives, however they look. They are kept in `columns`.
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
    asset, date, part : str or int, optional
        The columns of a log that name the asset, date the order, and name the part renewed; or ``"none"``.
    preventive, ignore : str, number or list, optional
        The order types that are overhauls or planned renewals, and those that are no event.
    cost : str or list, optional
        The columns that add up to an order's cost.
    history : {"unknown", "unfailed", "complete"}, optional
        What happened before an asset's first record: anything; no failure or overhaul; or nothing, since
        the log goes back to new. By default "unknown" in a log with dates, and otherwise "complete".
    repeat_window : float, optional
        An order this soon after the last of its kind is the same event. By default, one on the same day is.
    level : str or int, optional
        The column of wear readings.
    threshold : float, optional
        The level of wear at which an asset has failed.

    Returns
    -------
    LifeData, RepairData or DegradationData
        Its `notes` list each choice made, its `warnings` the doubtful ones, and `columns` the rest.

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
    return read_with(dict(locals()))


def read_with(arguments: Mapping[str, Any]) -> Records:
    """Do what `read` does. The further argument `date_unit` is that of ages from dates, if none is given."""
    given = {**(read.__kwdefaults__ or {}), **arguments}
    _options(given)  # so that a bad option is refused before any input is consumed
    opened = _Source.opened(given.pop("source"))

    def attempt(trial: Trial) -> Records:
        return _read(opened, given | trial)[0]

    budget = int(np.clip(TRIAL_BYTES / opened.size, 3, MOST_TRIALS))
    try:
        data, options = _read(opened, given)
    except Ambiguous as doubt:
        raise DataError(with_offers(str(doubt), doubt.trials, attempt, budget, given)) from None
    budget = max(budget // max(len(options.warnings), 1), 1) if budget > 3 else 0
    warnings = [
        with_offers(said, trials, attempt, budget, given) for said, trials in options.warnings.items()
    ]
    return data.described(
        opened.name, options.notes, [" ".join(x.split("\n  ")) for x in warnings], opened.path
    )


def _check_kind(given: dict[str, Any]) -> None:
    kind = given["kind"]
    if not isinstance(kind, str) or kind not in ONLY_FOR:
        raise unknown("kind", kind, ONLY_FOR)
    for other, names in ONLY_FOR.items():
        for name in (name for name in names if name not in ONLY_FOR[kind] and given[name] is not None):
            raise DataError(f"{flag(name)} is for {flag('kind', other)}. Give that, or leave it out.")


def _options(given: dict[str, Any]) -> Options:
    _check_kind(given)
    if _text(given["history"]) not in (None, *HISTORIES):
        raise unknown("history", given["history"], HISTORIES)
    window = given["repeat_window"]
    if given["day_first"] not in (None, True, False):
        raise DataError(f"day_first must be True or False, not {given['day_first']!r}.")
    if _text(given["shipping"]) not in (None, "end", "even"):
        raise unknown("shipping", given["shipping"], ("end", "even"))
    Rounding.checked(given["resolution"], given["rounding"])
    return Options(
        named={role: clean(str(given[role])) for role in ROLES if given[role] is not None},
        failed=_several(given["failed"]),
        left_censored=_several(given["left_censored"]),
        preventive=_several(given["preventive"]),
        ignore=_several(given["ignore"]),
        costs=_several(given["cost"]),
        history=_text(given["history"]),
        repeat_window=None if window is None else non_negative("repeat_window", window),
        threshold=None if given["threshold"] is None else real("threshold", given["threshold"]),
        other=_several(given["other"]),
        returns=_several(given["returns"]),
        shipping=_text(given["shipping"]),
        as_of=_text(given["as_of"]),
        sheet=_text(given["sheet"]),
        encoding=_text(given["encoding"]),
        separator=None if given["separator"] is None else str(given["separator"]),
        decimal=_decimal(given["decimal"]),
        day_first=given["day_first"],
        unit=_text(given["unit"]),
        date_unit=given.get("date_unit", "days"),
    )


def _text(value: Any) -> str | None:
    return None if value is None else str(value).strip()


def _several(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(clean(str(each)) for each in (given if several else [given]))


def _decimal(decimal: str | None) -> str | None:
    marks = {None: None, ".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
    if _text(decimal) not in marks:
        raise DataError(f"{flag('decimal')} must be point or comma, not {decimal!r}.")
    return marks[_text(decimal)]


@dataclass(frozen=True)
class _Source:
    """The input, taken in once so that it can be read in several ways."""

    content: pd.DataFrame | bytes | str
    name: str | None = None
    path: str | None = None  # absolute

    @classmethod
    def opened(cls, source: Any) -> "_Source":
        frame = _frame(source)
        return cls(*_contents(source)) if frame is None else cls(frame)

    @property
    def size(self) -> int:
        """Roughly, the bytes of CSV that would take as long to read."""
        if isinstance(self.content, pd.DataFrame):
            return 8 * self.content.size + 1
        return len(self.content) * (20 if self.content[:4] in (ZIP, OLE) else 1) + 1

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
    while part := file.read(min(1 << 24, limits.MOST_BYTES + 1)):
        parts.append(part)
        size += len(part)
        check_bytes(size)
    return parts[0][:0].join(parts) if parts else b""


def _read(source: _Source, given: dict[str, Any]) -> tuple[Records, Options]:
    """Read the source in the one way that these options give."""
    options = _options(given)
    table = source.table(options)
    if given["kind"] == "lives":
        return _read_lives(stacked(table), given), options
    return READERS[given["kind"]](table), options


def _read_lives(table: Table, given: dict[str, Any]) -> LifeData:
    rounded = Rounding.checked(given["resolution"], given["rounding"])
    roles = Roles(table)
    check_not_histories(roles)
    latest = roles.right_truncation()
    rows = read_layout(roles)
    latest = latest if rows.origin is None else latest[rows.origin]
    arrays = (rows.lower, rows.upper, rows.count, rows.entry)
    kept = [column for column in table.columns if column in roles.free or column in roles.kept]
    columns = pd.DataFrame({column.name: extra(table, column) for column in kept})
    check_rows(*arrays, latest, table.place, rounded, table.faults, rows.origin)
    account_for_columns(roles, rows)
    if kept and rows.origin is not None:
        columns = columns.iloc[rows.origin]
    recording = {name: given[name] for name in ("resolution", "rounding")}
    data = LifeData.from_intervals(
        *arrays, right_truncation=latest, columns=columns, unit=rows.unit, **recording
    )
    data.removed = rows.removed & np.isinf(data.upper)
    return data
