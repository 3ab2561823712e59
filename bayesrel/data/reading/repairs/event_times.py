"""The age of each row of a log, and the ages between which each asset was watched."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import DAY, day_of
from bayesrel.data.gaps import END, FAILURE, PREVENTIVE, START
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.calendar import calendar_unit
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.repairs.event_columns import LogColumns
from bayesrel.data.reading.repairs.meters import running_time, usage
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.dates import date_columns
from bayesrel.data.reading.tables.numbers import number, numbers
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import SECONDS, UNITS, fold, unit_of
from bayesrel.errors import DataError

AT_LAST_ROW = "last"
UNLIKELY_SILENCE = 1e-4  # the chance, for an asset in service, of so long a time without any order
STRAY_DATE = 3  # a date this many times the log's length away from the rest is a slip


@dataclass(frozen=True)
class Watch:
    """The dates of each asset, in seconds."""

    new: Floats  # at which its age was 0
    first: Floats
    last: Floats


@dataclass(frozen=True)
class Times:
    age: Floats  # of each row; NaN if it has none
    starts: Floats  # of each asset; NaN if it was watched from new
    ends: Floats  # NaN if it is not known
    seconds: Floats | None  # each row's date
    unit: str | None
    resolution: float = 0.0
    watch: Watch | None = None


def read_times(table: Table, found: LogColumns, asset: Any, names: Any, codes: Any) -> Times:
    needed = codes >= 0  # an order that is ignored needs no time
    if found.date is None:
        assert found.meter is not None
        return _undated(table, found.meter, asset, names, codes)
    seconds, installed, as_of = _dates(table, found, needed)
    installed = _by_asset(installed, asset).min().to_numpy()
    first, last = _watch(table.options, seconds, as_of, asset, names, codes)
    first = np.where(installed > first, np.minimum(installed, last), first)
    if found.meter is None:
        return _by_calendar(table, found.date, seconds, asset, installed, first, last)
    return _by_meter(table, found.meter, seconds, asset, names, needed, first, last)


def _by_asset(values: Floats, asset: Any) -> Any:
    return pd.Series(values).groupby(asset)


def _dates(table: Table, found: LogColumns, needed: Any) -> tuple[Floats, Floats, float]:
    """Return each row's date and date of installation, and the date of the extract, in seconds."""
    options, date = table.options, found.date
    assert date is not None
    as_of = "" if options.as_of in (None, AT_LAST_ROW) else str(options.as_of)
    seconds, *installed, (now,) = date_columns([date, *filter(None, [found.installed])], options, [as_of])
    if as_of and np.isnan(now):
        raise DataError(f"{flag('as_of')} must be a date such as 2024-12-31, not {quoted(as_of)}.")
    since = installed[0] if installed else np.full(len(table), np.nan)
    if options.repeat_window is None:  # orders are then joined by the day
        seconds, since = seconds // DAY * DAY, since // DAY * DAY
    table.fault(np.isnan(seconds) & needed, date, "is not a date")
    table.fault(seconds // DAY > now // DAY, date, "is after the date of the extract")
    table.fault(seconds < since, date, "is before the asset was installed")
    table.fault(_stray(seconds), date, "is far from every other date (mend it, or delete the row)")
    refuse_cells(table.faults, table.place)
    if np.isnan(seconds).all():
        raise DataError(f"{quoted(date.name)} holds no dates. Name another column with {flag('date')}.")
    options.note(f"The date is {quoted(date.name)}.")
    return seconds, since, now


def _stray(seconds: Floats) -> Any:
    """Mark a mistyped year, which would stretch the watch of every asset."""
    known = np.sort(seconds[~np.isnan(seconds)])
    if known.size < 6:
        return np.zeros(seconds.size, bool)
    trimmed = max(known.size // 50, 1)
    low, high = known[trimmed], known[-1 - trimmed]
    reach = max(STRAY_DATE * (high - low), 2 * SECONDS["years"])
    return (seconds < low - reach) | (seconds > high + reach)


def _watch(
    options: Options, seconds: Floats, as_of: float, asset: Any, names: Any, codes: Any
) -> tuple[Floats, Floats]:
    """Return the dates between which each asset was watched: those of the whole log, unless it shows not."""
    own = _by_asset(seconds, asset)
    own_first, own_last, orders = (x.to_numpy() for x in (own.min(), own.max(), own.nunique()))
    opening, closing = np.nanmin(seconds), np.fmax(np.nanmax(seconds), as_of)
    order = np.lexsort((seconds, asset))
    steps = np.where(np.diff(asset[order], prepend=-1) == 0, np.diff(seconds[order], prepend=0), 0)
    longest = _by_asset(steps, asset[order]).max().to_numpy()

    def is_silent(silence: Floats) -> Any:
        share = silence / (silence + own_last - own_first + DAY)
        return ((1 - share) ** (orders - 1) < UNLIKELY_SILENCE) & (silence > 2 * longest) & (orders > 4)

    stated_first, stated_last = (
        _by_asset(np.where(codes == edge, seconds, np.nan), asset).max().to_numpy() for edge in (START, END)
    )
    joined = is_silent(own_first - opening) & np.isnan(stated_first)
    left = is_silent(closing - own_last) & np.isnan(stated_last) & (options.as_of != AT_LAST_ROW)
    first = np.where(joined, own_first, opening)
    last = np.where(left | (options.as_of == AT_LAST_ROW), np.fmax(own_last, first), closing)
    if np.isnan(stated_last).any() and options.as_of is None:
        options.note(
            f"No end of watching is stated, so it is the last date in the log, {day_of(closing)}; "
            f"give the date of the extract with {flag('as_of')}."
        )
    for marked, side, edge in ((joined, "start long after", "start"), (left, "stop long before", "end")):
        if marked.any():
            options.warn(
                f"The orders of {listed(names[marked])} {side} the log's {edge}, so they are taken as out of "
                f"service in that time; if not, add a row of the type {edge!r} for each."
            )
    return np.where(np.isnan(stated_first), first, stated_first), np.where(
        np.isnan(stated_last), last, stated_last
    )


def _by_calendar(
    table: Table, date: Column, seconds: Floats, asset: Any, installed: Floats, first: Floats, last: Floats
) -> Times:
    options = table.options
    unit = calendar_unit(options)
    step, origin = SECONDS[unit], np.where(np.isnan(installed), first, installed)
    from_new = (installed >= first) | (options.history == "complete")
    if options.history != "complete" and np.isnan(installed).any():
        options.note(
            f"Ages, in {unit}, count from the start of each asset's records, since no column gives a running "
            "meter (--time) or the date of installation (--start)."
        )
    else:
        options.note(f"Ages, in {unit}, count from each asset's installation or the start of its records.")
    starts = np.where(from_new, np.nan, (first - origin) / step)
    resolution = DAY / step if not np.nansum(seconds % DAY) else 0.0
    ages, ends = (seconds - origin[asset]) / step, (last - origin) / step
    return Times(ages, starts, ends, seconds, unit, resolution, Watch(origin, first, last))


def readings_of_age(table: Table, meter: Column) -> tuple[Floats, str | None]:
    values = numbers(table, meter, empty=np.nan)
    table.fault((values < 0) | np.isinf(values), meter, "is not a possible age")
    refuse_cells(table.faults, table.place)
    table.options.note(f"The age is {quoted(meter.name)}.")
    found, given = meter.unit or unit_of(meter.header), table.options.unit
    if found and given and found != UNITS.get(fold(given), given):
        table.options.warn(f"The table is in {found}; the ages are labelled {given} but not converted.")
    return values, given or found


def _by_meter(
    table: Table,
    meter: Column,
    seconds: Floats,
    asset: Any,
    names: Any,
    needed: Any,
    first: Floats,
    last: Floats,
) -> Times:
    """Carry each meter, at its asset's own rate of use, to the dates on which it was not read."""
    values, unit = readings_of_age(table, meter)
    age = running_time(table, meter, values, seconds, asset, names)
    read = ~np.isnan(age)
    table.fault(needed & ~read, meter, "is needed, since this asset has no reading to go by")
    rate = usage(age, seconds, asset)
    ages, dates = _by_asset(age, asset), _by_asset(np.where(read, seconds, np.nan), asset)
    starts = np.maximum(ages.min().to_numpy() - rate * (dates.min().to_numpy() - first), 0)
    ends = ages.max().to_numpy() + rate * (last - dates.max().to_numpy())
    if np.isnan(ends).any():
        table.options.warn(f"Left out {listed(names[np.isnan(ends)])}, with no reading; give one for each.")
    table.options.note("Each meter is carried to the start and end of watching at its own rate of use.")
    # A meter that goes back to 0 within the log belongs to an asset that was new then.
    from_new = (starts == 0) | (table.options.history == "complete")
    with np.errstate(divide="ignore", invalid="ignore"):  # an asset that never ran has no rate
        new = dates.min().to_numpy() - ages.min().to_numpy() / rate
    watch = Watch(np.where(np.isfinite(new), new, first), first, last)
    return Times(age, np.where(from_new, np.nan, starts), ends, seconds, unit, watch=watch)


def _undated(table: Table, meter: Column, asset: Any, names: Any, codes: Any) -> Times:
    options = table.options
    values, unit = readings_of_age(table, meter)
    table.fault(np.isnan(values) & (codes >= 0), meter, "is not a number")
    age = running_time(table, meter, values, None, asset, names)

    def latest(rows: Any) -> Floats:
        return _by_asset(np.where(rows, age, np.nan), asset).max().to_numpy()

    starts, ends, last_row = latest(codes == START), latest(codes == END), latest(True)
    if options.history in ("unknown", "unfailed"):
        starts = np.where(np.isnan(starts), _by_asset(age, asset).min().to_numpy(), starts)
    elif np.isnan(starts).any():
        options.note(f"The records are taken to go back to age 0; if they do not, give {flag('history')}.")
    if options.as_of in (None, AT_LAST_ROW):
        # Any later order shows that the asset ran on; a failure alone does not say when watching stopped.
        is_open = (latest(codes == FAILURE) == last_row) & (options.as_of is None)
        assumed = np.where(is_open, np.nan, last_row)
        if np.any(np.isnan(ends) & ~is_open):
            options.note("An asset with no stated end was watched until its last row.")
    else:
        assumed = np.full(names.size, _common_end(options, meter))
        table.fault((age > assumed[0]) & np.isin(codes, (FAILURE, PREVENTIVE)), meter, "is after the end")
    return Times(age, starts, np.where(np.isnan(ends), assumed, ends), None, unit)


def _common_end(options: Options, meter: Column) -> float:
    end = number(options.as_of or "", options.decimal or ".")
    if not np.isfinite(end):
        raise DataError(f"{quoted(meter.name)} holds ages, so {flag('as_of')} must be an age too, or 'last'.")
    return end
