"""Reading lives, repairs or wear readings from a file, a stream or a data frame."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayesrel.data.reading.advice import Ambiguous, Trial, with_offers
from bayesrel.data.reading.declared import COLUMN_OPTIONS, DECLARED, LIVES, REPAIRS, WEAR, ReadingOptions
from bayesrel.data.reading.lives.table import read_lives
from bayesrel.data.reading.options import Options
from bayesrel.data.reading.repairs.events import read_events
from bayesrel.data.reading.source import Source
from bayesrel.data.reading.tables.cells import clean
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.reading.wear.layouts import read_wear
from bayesrel.data.records import Reading, Records
from bayesrel.data.rounding import Rounding
from bayesrel.errors import DataError

READERS: dict[str, Callable[[Table], Records]] = {LIVES: read_lives, REPAIRS: read_events, WEAR: read_wear}
TRIAL_BYTES = 20_000_000  # read again, in all, to try out advice
MAX_TRIALS = 30


def read(source: Any, **options: Any) -> Records:
    """Read lives from a table in any of the usual layouts, a log of work orders, or readings of wear.

    Most tables need no options. One that could mean two things is refused, with the readings that would
    work and the options for each.

    Parameters
    ----------
    source : path, "-", file object or data frame
        CSV, TSV, text, xlsx, xls or ods; "-" is standard input. A frame may be pandas or Polars. The tables
        of a workbook, a folder, a list, or a dict by name are read as one record.
    kind : {"lives", "repairs", "degradation"}
        A row for each unit or class of units; for each event in the history of an asset; or for each reading
        or age at which assets were read. In a log, `time` is the running meter and `status` the order type.
        In the last two, `start` and `end` are the dates of installation and retirement.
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
    exposure : str or int, optional
        In a summary, the column of the total time that each row's units ran for its `failures`.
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
        A sheet's name, or its position from 1; or "all", to stack sheets of lives.
    also : path or list, optional
        Further tables of the same record, such as a register of assets or a sheet of parts.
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
    site : str or int, optional
        The column of plants or lines, where an asset's name holds only within one; or ``"none"``.
    preventive, ignore : str, number or list, optional
        The order types that are overhauls or planned renewals, and those that are no event.
    cost : str or list, optional
        The columns that add up to an order's cost.
    history : {"unknown", "unfailed", "complete"}, optional
        What happened before an asset's first record: anything; no failure or overhaul; or nothing, since
        the log goes back to new. By default "unknown" in a log with dates, and otherwise "complete".
    since : str or date, optional
        The date from which failures were recorded. Earlier planned renewals only give the parts' ages.
    repeat_window : float, optional
        An order this soon after the last of its kind is the same event. By default, one on the same day is.
    level : str or int, optional
        The column of wear readings.
    threshold : float, optional
        The level of wear at which an asset has failed.
    new_level : float, optional
        The reading of a new asset, from which those first read in mid-life are given an age.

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
    return read_with(source, options)


def _signature() -> inspect.Signature:
    source = inspect.Parameter("source", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    defaults = dict.fromkeys(DECLARED) | {"kind": LIVES}
    options = [inspect.Parameter(name, source.KEYWORD_ONLY, default=x) for name, x in defaults.items()]
    return inspect.Signature([source, *options])


read.__signature__ = _signature()  # type: ignore[attr-defined]


def read_with(source: Any, given: Mapping[str, Any], date_unit: str = "days") -> Records:
    """Do what `read` does. Ages from dates are in `date_unit`, unless the options name a unit."""
    _options(given, date_unit)  # so that a bad option is refused before any input is consumed
    return read_source(Source.opened(source), given, date_unit)


def read_source(source: Source, given: Mapping[str, Any], date_unit: str) -> Records:
    """Read a source that is open. Any advice in an error or a warning has been tried on it."""
    given = dict(given)
    source = source.with_files(_options(given, date_unit).also)

    def attempt(trial: Trial) -> Records:
        return _read(source, _options(given | trial, date_unit))

    options = _options(given, date_unit)
    budget = int(np.clip(TRIAL_BYTES / source.size, 3, MAX_TRIALS))
    try:
        data = _read(source, options)
    except Ambiguous as doubt:
        raise DataError(with_offers(str(doubt), doubt.trials, attempt, budget, given)) from None
    budget = max(budget // max(len(options.warnings), 1), 1) if budget > 3 else 0
    warnings = []
    for said, trials in options.warnings.items():
        warnings.append(with_offers(said, trials, attempt, budget, given).replace("\n  ", " "))
    digest = source.digest if options.as_of else None
    data.reading = Reading(ReadingOptions.checked(given).given(), date_unit, None, digest, options.shipments)
    return data.described(source.name, options.notes, warnings, source.path)


def _options(given: Mapping[str, Any], date_unit: str) -> Options:
    """Return fresh options for one reading, with names and codes cleaned as the table's cells will be."""
    options = Options.checked(given)
    Rounding.checked(options.resolution, options.rounding)
    options.date_unit = date_unit
    for name, value in options.given().items():
        if name in COLUMN_OPTIONS:
            options.named[name] = clean(value)
        elif isinstance(value, tuple):
            setattr(options, name, tuple(map(clean, value)))
    return options


def _read(source: Source, options: Options) -> Records:
    return READERS[options.kind](source.table(options))
