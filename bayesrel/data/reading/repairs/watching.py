"""The dates between which each asset of a log was watched."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.dates import DAY, day_of
from bayesrel.data.gaps import END, FAILURE, START
from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.repairs.event_columns import LogColumns
from bayesrel.data.reading.repairs.order_types import Types
from bayesrel.data.reading.tables.cells import Floats, Mask
from bayesrel.data.reading.tables.dates import date_columns
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import SECONDS
from bayesrel.errors import DataError

AT_LAST_ROW = "last"
UNLIKELY_SILENCE = 1e-4  # the chance, for an asset in service, of so long a time without any order
STRAY_DATE = 3  # a date this many times the log's length away from the rest is a slip
FREQUENT = 3 * DAY  # between an asset's failures; a day is then too coarse to count them by
EARLY_END = 0.05  # of the log's length; an asset whose watch ends sooner than this has left service


@dataclass(frozen=True)
class LogDates:
    """The dates in a log, in seconds; NaN where there is none. All but the last two are of each row."""

    seconds: Floats
    installed: Floats
    retired: Floats
    entered: Floats
    as_of: float
    since: float


@dataclass(frozen=True)
class Watch:
    """The dates of each asset, in seconds. One that was never watched has none."""

    installed: Floats
    first_record: Floats
    first: Floats  # from which its failures were recorded
    last: Floats
    is_retired: Mask
    until: float  # to which failures were recorded, if other orders went on


def read_dates(table: Table, found: LogColumns, assets: Assets, types: Types, needed: Mask) -> LogDates:
    options, date = table.options, found.date
    assert date is not None
    entry = found.entry if found.entry and found.entry.kind == "dates" else None
    columns = [column for column in (date, found.installed, found.retired, entry) if column]
    stated = {
        "as_of": "" if options.as_of == AT_LAST_ROW else options.as_of or "",
        "since": options.since or "",
    }
    *read, moments = date_columns(columns, options, list(stated.values()))
    for (name, text), moment in zip(stated.items(), moments, strict=True):
        if text and np.isnan(moment):
            raise DataError(f"{flag(name)} must be a date such as 2024-12-31, not {quoted(text)}.")
    for column, values in zip(columns[1:], read[1:], strict=True):
        table.fault(np.isnan(values) & ~column.is_blank, column, "is not a date")
    if not _keeps_clock(options, read[0], assets, types):
        read = [values // DAY * DAY for values in read]
    by_column, none = dict(zip(columns, read, strict=True)), np.full(len(table), np.nan)
    seconds, installed, retired, entered = (
        by_column[column] if column else none for column in (date, found.installed, found.retired, entry)
    )
    if types.is_waiting is not None:  # its date may lie ahead, and says nothing of how long the log ran
        seconds = np.where(types.is_waiting, np.nan, seconds)
    table.fault(np.isnan(seconds) & needed, date, "is not a date")
    table.fault(seconds // DAY > moments[0] // DAY, date, "is after the date of the extract")
    table.fault(seconds < installed, date, "is before the asset was installed")
    table.fault(needed & (seconds // DAY > retired // DAY), date, "is after the asset was retired")
    table.fault(seconds < entered, date, "is before the asset was watched")
    table.fault(_stray(seconds), date, "is far from every other date (mend it, or delete the row)")
    refuse_cells(table.faults, table.place)
    if np.isnan(seconds).all():
        raise DataError(f"{quoted(date.name)} holds no dates. Name another column with {flag('date')}.")
    options.note(f"The date is {quoted(date.name)}.")
    installed = np.where(types.is_installation, np.fmin(installed, seconds), installed)
    return LogDates(seconds, installed, retired, entered, *moments)


def _keeps_clock(options: Options, seconds: Floats, assets: Assets, types: Types) -> bool:
    """Orders are joined by the day, unless failures come too often for that or a window is given."""
    failures = assets.grouped(np.where(types.codes == FAILURE, seconds, np.nan))
    span, gaps = (failures.max() - failures.min()).sum(), (failures.count() - 1).clip(lower=0).sum()
    has_clock = np.unique(seconds[types.codes == FAILURE] % DAY).size > gaps / 4 + 1
    if options.repeat_window is None and has_clock and gaps > 5 and span / gaps < FREQUENT:
        options.note("Failures come within days of each other, so their times of day tell them apart.")
        options.repeat_window = 0.0
    return options.repeat_window is not None


def _stray(seconds: Floats) -> Mask:
    """Mark a mistyped year, which would stretch the watch of every asset."""
    known = np.sort(seconds[~np.isnan(seconds)])
    if known.size < 6:
        return np.zeros(seconds.size, bool)
    trimmed = max(known.size // 50, 1)
    low, high = known[trimmed], known[-1 - trimmed]
    reach = max(STRAY_DATE * (high - low), 2 * SECONDS["years"])
    return (seconds < low - reach) | (seconds > high + reach)


def watch_of(table: Table, found: LogColumns, dates: LogDates, assets: Assets, types: Types) -> Watch:
    """Return each asset's dates: those of the whole log, unless it or a register shows otherwise."""
    options, seconds = table.options, dates.seconds
    opening, closing = np.nanmin(seconds), np.fmax(np.nanmax(seconds), dates.as_of)
    installed, retired = assets.least(dates.installed), assets.greatest(dates.retired)
    started, ended = (
        assets.greatest(np.where(types.codes == edge, seconds, np.nan)) for edge in (START, END)
    )
    started = np.fmin(started, assets.least(dates.entered))
    _check_installations(options, found, assets, installed < assets.greatest(dates.installed))

    own_first, own_last = assets.least(seconds), assets.greatest(seconds)
    joined = _is_unlikely(own_first - opening, seconds, assets) & np.isnan(started) & ~(installed >= opening)
    left = _is_unlikely(closing - own_last, seconds, assets) & np.isnan(ended)
    ends_at_rows = options.as_of == AT_LAST_ROW or not np.isnan(dates.entered).all()
    left &= not ends_at_rows and found.retired is None
    _warn_of_silence(options, assets, joined, left)
    if np.isnan(ended).any() and options.as_of is None and not ends_at_rows:
        options.note(
            f"No end of watching is stated, so it is the last date in the log, {day_of(closing)}; "
            f"give the date of the extract with {flag('as_of')}."
        )

    first = np.fmax(np.where(np.isnan(started), np.where(joined, own_first, opening), started), installed)
    last = np.where(left | (ends_at_rows and np.isnan(dates.as_of)), np.fmax(own_last, first), closing)
    last = np.fmin(np.where(np.isnan(ended), last, ended), np.fmax(retired, own_last + 0 * retired))
    is_retired = left | (retired < closing + DAY) | assets.any(types.is_retirement)
    is_retired |= closing - ended > max(EARLY_END * (closing - opening), SECONDS["months"])
    since, until = _failures_recorded(table, dates, types, opening, closing)
    watched_from, last = np.fmax(first, since), np.fmin(last, until)
    if (unwatched := watched_from > last).any():
        options.note(f"Left out {listed(assets.names[unwatched])}, not in service while the log was kept.")
    return Watch(installed, first, watched_from, np.where(unwatched, np.nan, last), is_retired, until)


def _check_installations(options: Options, found: LogColumns, assets: Assets, varies: Mask) -> None:
    if found.installed and varies.any():
        options.warn(
            f"{quoted(found.installed.name)} has several dates for {listed(assets.names[varies])}, and the "
            "first is taken as the asset's; if a part was fitted later, add that as a planned renewal."
        )


def _is_unlikely(silence: Floats, seconds: Floats, assets: Assets) -> Mask:
    """Mark the assets whose orders come too often for so long a time to pass without one."""
    order = np.lexsort((seconds, assets.index))
    is_same = np.diff(assets.index[order], prepend=-1) == 0
    steps = np.empty(order.size)
    steps[order] = np.where(is_same, np.diff(seconds[order], prepend=0), 0)
    orders = assets.grouped(seconds).nunique().to_numpy()
    share = silence / (silence + assets.greatest(seconds) - assets.least(seconds) + DAY)
    return (
        ((1 - share) ** (orders - 1) < UNLIKELY_SILENCE)
        & (silence > 2 * assets.greatest(steps))
        & (orders > 4)
    )


def _warn_of_silence(options: Options, assets: Assets, joined: Mask, left: Mask) -> None:
    for marked, side, edge in ((joined, "start long after", "start"), (left, "stop long before", "end")):
        if marked.any():
            options.warn(
                f"The orders of {listed(assets.names[marked])} {side} the log's {edge}, so they are taken as "
                f"out of service in that time; if not, add a row of the type {edge!r} for each."
            )


def _failures_recorded(
    table: Table, dates: LogDates, types: Types, opening: float, closing: float
) -> tuple[float, float]:
    """Return the dates between which failures were recorded; NaN where that is the log's own edge."""
    failures = dates.seconds[types.codes == FAILURE]
    since, until = dates.since, np.nan
    if since > closing:
        raise DataError(f"{flag('since')} is after the end of the log, {day_of(closing)}.")
    if not table.has_separate_failures or failures.size < 2:
        return since, until
    first, last = failures.min(), failures.max()
    too_long = -np.log(UNLIKELY_SILENCE) * (last - first + DAY) / np.unique(failures).size
    if np.isnan(since) and first - opening > too_long:
        since = first - DAY  # so that those of the first day fall within the watch
        table.options.warn(
            f"The failures start on {day_of(first)}, long after the other orders, so they are taken as "
            f"recorded only from then; give the true date with {flag('since')}."
        )
    if np.isnan(dates.as_of) and closing - last > too_long:
        until = last
        table.options.warn(
            f"The failures stop on {day_of(last)}, long before the other orders, which are left out after "
            f"that; if failures were recorded to a later date, give it with {flag('as_of')}."
        )
    return since, until
