"""The age of each row of a log, and the ages between which each asset was watched."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.data.dates import DAY
from bayesrel.data.gaps import END, FAILURE, LISTED, PREVENTIVE, START
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.repairs.event_columns import LogColumns
from bayesrel.data.reading.repairs.meters import running_time, usage
from bayesrel.data.reading.repairs.order_types import Types
from bayesrel.data.reading.repairs.watching import AT_LAST_ROW, Watch, read_dates, watch_of
from bayesrel.data.reading.tables.cells import Column, Floats, Mask
from bayesrel.data.reading.tables.dates import calendar_unit
from bayesrel.data.reading.tables.numbers import number, numbers
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import SECONDS, UNITS, fold, unit_of
from bayesrel.errors import DataError


@dataclass(frozen=True)
class Times:
    age: Floats  # of each row; NaN if it has none
    starts: Floats  # of each asset; NaN if it was watched from new
    ends: Floats  # NaN if it is not known
    is_retired: Mask
    unit: str | None
    resolution: float = 0.0
    seconds: Floats | None = None  # each row's date
    new: Floats | None = None  # the date on which each asset's age was 0
    watch: Watch | None = None


def read_times(table: Table, found: LogColumns, assets: Assets, types: Types) -> Times:
    options = table.options
    needed = (types.codes >= 0) & (types.codes != LISTED)  # an order that is ignored needs no time
    if found.date is None:
        times = _undated(table, found, assets, types, needed)
    else:
        dates = read_dates(table, found, assets, types, needed)
        watch = watch_of(table, found, dates, assets, types)
        if options.history == "complete" and np.any(watch.first > watch.first_record):
            message = (
                f"{flag('history', 'complete')} cannot hold, since the first failures are not on record."
            )
            raise Ambiguous(message, [{"history": None}])
        if found.meter is None:
            times = _by_calendar(options, dates.seconds, assets, watch)
        else:
            times = _by_meter(table, found.meter, dates.seconds, assets, needed, watch)
    if found.entry and found.entry.kind != "dates":
        return _with_entry_ages(table, found, found.entry, assets, times)
    return times


def _by_calendar(options: Options, seconds: Floats, assets: Assets, watch: Watch) -> Times:
    unit, installed = calendar_unit(options), watch.installed
    step, origin = SECONDS[unit], np.where(np.isnan(installed), watch.first_record, installed)
    from_new = (installed >= watch.first) | (options.history == "complete")
    if options.history != "complete" and np.isnan(installed).any():
        options.note(
            f"Ages, in {unit}, count from the start of each asset's records, since no column gives a running "
            "meter (--time) or the date of installation (--start)."
        )
    else:
        options.note(f"Ages, in {unit}, count from each asset's installation or the start of its records.")
    starts = np.where(from_new | np.isnan(watch.last), np.nan, (watch.first - origin) / step)
    resolution = DAY / step if not np.nansum(seconds % DAY) else 0.0
    ages, ends = (seconds - origin[assets.index]) / step, (watch.last - origin) / step
    return Times(ages, starts, ends, watch.is_retired, unit, resolution, seconds, origin, watch)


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
    table: Table, meter: Column, seconds: Floats, assets: Assets, needed: Mask, watch: Watch
) -> Times:
    """Carry each meter, at its asset's own rate of use, to the dates on which it was not read."""
    options = table.options
    values, unit = readings_of_age(table, meter)
    age = running_time(table, meter, values, seconds, assets.index, assets.names)
    read_on = np.where(np.isnan(age), np.nan, seconds)
    table.fault(needed & np.isnan(age), meter, "is needed, since this asset has no reading to go by")
    rate = usage(age, seconds, assets.index)
    first_age, first_date = assets.least(age), assets.least(read_on)
    if (unread := np.isnan(first_age)).any():
        options.warn(
            f"There is no reading for {listed(assets.names[unread])}, taken to run as much as the others do; "
            "if that is wrong, give one for each."
        )
        first_age = np.where(unread, 0, first_age)
        first_date = np.where(unread, np.fmin(watch.installed, watch.first), first_date)
    last_age, last_date = (
        np.fmax(assets.greatest(age), first_age),
        np.fmax(assets.greatest(read_on), first_date),
    )
    starts = np.maximum(first_age - rate * (first_date - watch.first), 0)
    ends = last_age + rate * (watch.last - last_date)
    options.note("Each meter is carried to the start and end of watching at its own rate of use.")
    # A meter that goes back to 0 within the log belongs to an asset that was new then.
    from_new = ((starts == 0) & ~unread) | (watch.installed >= watch.first) | (options.history == "complete")
    with np.errstate(divide="ignore", invalid="ignore"):  # an asset that never ran has no rate
        new = first_date - first_age / rate
    starts = np.where(from_new | np.isnan(ends), np.nan, starts)
    new = np.where(np.isfinite(new), new, watch.first)
    return Times(age, starts, ends, watch.is_retired, unit, 0.0, seconds, new, watch)


def _undated(table: Table, found: LogColumns, assets: Assets, types: Types, needed: Mask) -> Times:
    options, codes, meter = table.options, types.codes, found.meter
    assert meter is not None
    _refuse_dates(options, found)
    values, unit = readings_of_age(table, meter)
    table.fault(np.isnan(values) & needed, meter, "is not a number")
    age = values
    if found.entry is None:
        age = running_time(table, meter, values, None, assets.index, assets.names)

    def latest(rows: Mask) -> Floats:
        return assets.greatest(np.where(rows, age, np.nan))

    starts = _undated_starts(options, found, latest(codes == START), assets.least(age))
    ends, last_row = latest(codes == END), assets.greatest(age)
    if options.as_of in (None, AT_LAST_ROW):
        # Any later order shows that the asset ran on; a failure alone does not say when watching stopped.
        is_open = (latest(codes == FAILURE) == last_row) & (options.as_of is None)
        assumed = np.where(is_open, np.nan, last_row)
        if np.any(np.isnan(ends) & ~is_open):
            options.note("An asset with no stated end was watched until its last row.")
        if np.isnan(last_row).any():
            options.warn(
                f"Left out {listed(assets.names[np.isnan(last_row)])}, with no age; give each a row, or give "
                f"the age that all had reached with {flag('as_of')}."
            )
    else:
        assumed = np.full(assets.names.size, _common_end(options, meter))
        table.fault((age > assumed[0]) & np.isin(codes, (FAILURE, PREVENTIVE)), meter, "is after the end")
    is_retired = assets.any(types.is_retirement)
    return Times(age, starts, np.where(np.isnan(ends), assumed, ends), is_retired, unit)


def _refuse_dates(options: Options, found: LogColumns) -> None:
    """Refuse a date that the user gave for a log that has none to set beside it."""
    has_dated_entry = found.entry is not None and found.entry.kind == "dates"
    given = {"since": options.since, "start": found.installed, "end": found.retired, "entry": has_dated_entry}
    for name, is_used in given.items():
        if is_used and getattr(options, name):
            message = f"{flag(name)} gives dates, but the orders have none. Name theirs with {flag('date')}."
            raise Ambiguous(message, [{name: None}])
    if column := found.installed or found.retired:
        options.warn(f"{quoted(column.name)} is not used, since the orders have no dates; add theirs.")


def _undated_starts(options: Options, found: LogColumns, stated: Floats, first_row: Floats) -> Floats:
    """A watch that starts at age 0 is from new, unless the user or an export of ours says otherwise."""
    if options.history in ("unknown", "unfailed"):
        return np.where(np.isnan(stated), first_row, stated)
    if options.history == "complete":
        _refuse_late_starts(stated)
    elif np.isnan(stated).any() and found.entry is None:
        options.note(f"The records are taken to go back to age 0; if they do not, give {flag('history')}.")
    return np.where(stated == 0, np.nan, stated)


def _refuse_late_starts(starts: Floats) -> None:
    if np.any(starts > 0):
        raise Ambiguous(
            f"{flag('history', 'complete')} says that the records go back to new, but the table has assets "
            "that were watched only from a later age.",
            [{"history": "unfailed"}, {"history": None}],
        )


def _with_entry_ages(table: Table, found: LogColumns, column: Column, assets: Assets, times: Times) -> Times:
    """Start each watch at its entry age. Rows of (start, stop, event) also end it at their last stop."""
    options = table.options
    if found.meter is None:
        message = f"{quoted(column.name)} holds ages, but the orders have only dates; see {flag('time')}."
        raise Ambiguous(message, [{"entry": "none"}])
    entry = numbers(table, column, empty=np.nan)
    table.fault((entry < 0) | (entry > times.age), column, f"is not between 0 and {quoted(found.meter.name)}")
    refuse_cells(table.faults, table.place)
    starts, ends = assets.least(entry), times.ends
    if column.role == "lower" or np.any(starts < assets.greatest(entry)):
        _check_unbroken(table, column, assets, entry, times.age)
        ends = np.fmax(ends, assets.greatest(times.age))
    if options.history == "complete":
        _refuse_late_starts(starts)
    options.note(f"Each asset was watched from its first age under {quoted(column.name)}.")
    watch = times.watch
    if watch is not None and times.new is not None:
        share = np.nan_to_num(starts / np.where(ends > 0, ends, np.nan))
        watch = replace(watch, first=times.new + share * (watch.last - times.new))
    starts = np.where(np.isnan(starts), times.starts, np.where(starts == 0, np.nan, starts))
    return replace(times, starts=starts, ends=ends, watch=watch)


def _check_unbroken(table: Table, column: Column, assets: Assets, start: Floats, stop: Floats) -> None:
    order = np.lexsort((start, stop, assets.index))
    before, after = order[:-1], order[1:]
    is_apart = ~np.isclose(start[after], stop[before]) & ~np.isnan(start[after])
    is_broken = np.zeros(order.size, bool)
    is_broken[after] = is_apart & (assets.index[after] == assets.index[before])
    why = "is not where the asset's last row stopped (after a break in watching, give it a new name)"
    table.fault(is_broken, column, why)


def _common_end(options: Options, meter: Column) -> float:
    end = number(options.as_of or "", options.decimal or ".")
    if not np.isfinite(end):
        raise DataError(f"{quoted(meter.name)} holds ages, so {flag('as_of')} must be an age too, or 'last'.")
    return end
