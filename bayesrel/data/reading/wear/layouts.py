"""A table of wear readings, long or wide, as DegradationData."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import Dates
from bayesrel.data.degradationdata import DegradationData, direction_of
from bayesrel.data.reading.columns.assets import Assets, read_assets, within_sites
from bayesrel.data.reading.columns.behaviour import amounts, is_label, varies_within
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.event_columns import dates_headed
from bayesrel.data.reading.repairs.event_times import readings_of_age
from bayesrel.data.reading.repairs.leftovers import account_for_assets
from bayesrel.data.reading.tables.cells import Column, Floats, is_date
from bayesrel.data.reading.tables.dates import calendar_unit, date_columns
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.numbers import numbers
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.reading.wear import columns as found
from bayesrel.data.reading.wear.remarks import Remarks, read_remarks
from bayesrel.data.reading.wear.renewals import Paths, paths_of
from bayesrel.data.reading.wear.sheet import Rows, Sheet
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import SECONDS, UNITS, fold
from bayesrel.display import plural
from bayesrel.errors import DataError

OPTIONAL = ("asset", "site", "date", "time", "start", "end", "status")
MANY_REPEATS = 0.2  # of the readings; more at an age that their asset already has may be of other assets


@dataclass(frozen=True)
class Clock:
    """When each row of the table was read. The dates are in seconds."""

    values: Floats
    is_calendar: bool  # the values are dates, and not ages
    unit: str | None
    dates: Floats | None = None
    installed: Floats | None = None
    removed: Floats | None = None

    def take(self, rows: Rows) -> "Clock":
        arrays: dict[str, Any] = {
            name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        return replace(self, **arrays)


@dataclass(frozen=True)
class Layout:
    """A reading in each row, whatever the layout was."""

    assets: Assets
    clock: Clock
    levels: Floats
    remarks: Remarks
    columns: pd.DataFrame
    quantity: str | None = None


def read_wear(table: Table) -> DegradationData:
    roles, options = Roles(table, OPTIONAL), table.options
    if options.threshold is None:
        raise DataError(f"Give the level at which an asset has failed, with {flag('threshold')}.")
    if sum(is_date(c.header) for c in roles.free) > 1:
        raise DataError(
            "The headers are dates. Transpose the table, to a column of dates and one for each asset."
        )
    across = found.ages_across(roles)
    layout = _by_rows(roles, across) if across else _by_clock(roles)
    refuse_cells(table.faults, table.place)
    return _data(table, layout, options.threshold)


def _by_clock(roles: Roles) -> Layout:
    ends = [roles.take(role, dates_headed(roles, role)) for role in ("start", "end")]
    column, is_calendar = found.clock_column(roles)
    asset = found.asset_column(roles, column)
    clock = _clock(roles, column, is_calendar, *ends)
    numeric = [each for each in roles.free if each.kind == "numbers" and each.role != "event"]
    if asset is None and len(numeric) > 1 and "level" not in roles.given:
        return _by_columns(roles, column, clock)
    return _long(roles, asset, column, clock, ends)


def _levels(table: Table, column: Column) -> Floats:
    values = numbers(table, column, empty=np.nan)
    table.fault(np.isinf(values), column, "is not a possible reading")
    return values


def _extras(table: Table, used: list[Column | None]) -> pd.DataFrame:
    others = {c.name: extra(table, c) for c in table.columns if c.header and c not in used}
    return pd.DataFrame(others, pd.RangeIndex(len(table)))


def _long(
    roles: Roles, asset: Column | None, column: Column, clock: Clock, ends: list[Column | None]
) -> Layout:
    table = roles.table
    assets = within_sites(roles, read_assets(table, asset), clock.values)
    remarks = read_remarks(roles, asset)
    level = found.level_column(roles, assets.index)
    levels = _levels(table, level)
    is_used = ~np.isnan(levels) | remarks.failed | remarks.removed
    _check_clock(table, column, clock, is_used)
    account_for_assets(roles, asset, assets)
    _check_own_limits(roles, assets)
    _check_repeats(roles, assets, clock.values)
    if gaps := int(np.sum(~is_used)):
        table.options.note(f"Left out {plural(gaps, 'row')} with no reading.")
    return Layout(assets, clock, levels, remarks, _extras(table, [asset, column, level, *ends]), level.header)


def _check_own_limits(roles: Roles, assets: Assets) -> None:
    for column in found.limit_columns(roles.free + [c for c in roles.kept if c not in roles.other]):
        limits = amounts(column)
        if (
            limits is not None
            and not varies_within(column, assets.index)
            and np.any(np.abs(limits - (roles.options.threshold or 0)) > 0)
        ):
            message = f"{quoted(column.name)} may give assets limits of their own; read each limit's apart."
            roles.doubt(False, message, [], [column])


def _check_repeats(roles: Roles, assets: Assets, clock: Floats) -> None:
    """Warn where many readings would be averaged with another at the same age."""
    pairs = pd.DataFrame({"asset": assets.index, "clock": clock})
    if "site" in roles.given or pairs.duplicated().mean() <= MANY_REPEATS:
        return
    labels = [column for column in roles.free if is_label(column)]
    for column in (
        column for column in labels if varies_within(column, pairs.groupby(list(pairs)).ngroup().to_numpy())
    ):
        message = f"Readings at one age are averaged, but {quoted(column.name)} may tell assets apart."
        roles.doubt(False, message, [{"site": column.name}], [column])


def _by_columns(roles: Roles, column: Column, clock: Clock) -> Layout:
    table = roles.table
    roles.refuse_unused(("site", "status", "failed"), "each column is an asset")
    columns = found.columns_of_assets(roles)
    if read_remarks(roles, None).any():
        table.options.warn(
            "The remarks speak of parts that failed or were replaced, which cannot be used where each column "
            "is an asset; give a row to each reading."
        )
    levels = np.concatenate([_levels(table, each) for each in columns])
    _check_clock(table, column, clock, ~np.isnan(levels).reshape(len(columns), -1).all(axis=0))
    if np.unique(clock.values).size <= len(table) / 2:
        raise DataError(
            f"{quoted(column.name)} repeats, so the rows seem to be of several assets. Name their column "
            f"with {flag('asset')}, and that of the readings with {flag('level')}."
        )
    index, rows = np.divmod(np.arange(levels.size), len(table))
    assets = Assets(index, np.array([each.name for each in columns], dtype=object))
    return Layout(assets, clock.take(rows), levels, Remarks.none(rows.size), pd.DataFrame(index=rows))


def _by_rows(roles: Roles, across: list[Column]) -> Layout:
    table, options = roles.table, roles.options
    roles.refuse_unused(("start", "end", "status", "failed"), "the headers are the ages")
    asset = found.asset_column(roles, None)
    assets = within_sites(roles, read_assets(table, asset), np.zeros(len(table)))
    options.note("Each row is an asset, and the headers are the ages.")
    ages = np.repeat([found.age_in(c.header, options.decimal) for c in across], len(table))
    levels = np.concatenate([_levels(table, column) for column in across])
    unit = options.unit or UNITS.get(fold(across[0].header.partition(" ")[2]))
    rows = np.tile(np.arange(len(table)), len(across))
    columns = _extras(table, [asset, *across]).iloc[rows]
    assets = replace(assets, index=assets.index[rows])
    return Layout(assets, Clock(ages, False, unit), levels, Remarks.none(rows.size), columns)


def _clock(
    roles: Roles, column: Column, is_calendar: bool, start: Column | None, end: Column | None
) -> Clock:
    table, options = roles.table, roles.options
    if not is_calendar:
        roles.refuse_unused(("start", "end"), f"{quoted(column.name)} gives the ages")
        ages, unit = readings_of_age(table, column)
        return Clock(ages, False, unit, _dates_beside(roles, ages))
    given = [each for each in (column, start, end) if each]
    read = dict(zip(given, date_columns(given, options), strict=False))
    for each in given[1:]:
        table.fault(np.isnan(read[each]) & ~each.is_blank, each, "is not a date")
    if start:
        table.fault(read[column] < read[start], column, "is before the asset was installed")
    if end:
        table.fault(read[column] > read[end], column, "is after the asset was removed")
    return Clock(
        read[column],
        True,
        calendar_unit(options),
        read[column],
        read[start] if start else None,
        read[end] if end else None,
    )


def _check_clock(table: Table, column: Column, clock: Clock, needed: np.ndarray) -> None:
    table.fault(
        np.isnan(clock.values) & needed, column, f"is not a {'date' if clock.is_calendar else 'number'}"
    )


def _dates_beside(roles: Roles, ages: Floats) -> Floats | None:
    """Return the dates of readings whose ages are a meter's, if one column has them all."""
    named = roles.given.get("date")
    dated = [named] if named else [c for c in roles.free if c.kind == "dates" and not c.is_joined]
    if len(dated) != 1 or "date" in roles.given.keys() - roles.used.keys():
        return None
    try:
        seconds = date_columns(dated, roles.options if named else roles.options.silent())[0]
    except DataError:  # the ages do not depend on them
        if named:
            raise
        return None
    is_missing = np.isnan(seconds) & ~np.isnan(ages)
    if named:
        roles.table.fault(is_missing, named, "is not a date")
    roles.free = [column for column in roles.free if column not in dated]
    return None if is_missing.any() else seconds


def _data(table: Table, layout: Layout, threshold: float) -> DegradationData:
    options, remarks = table.options, layout.remarks
    is_used = ~np.isnan(layout.levels) | remarks.failed | remarks.removed | remarks.new
    rows = np.flatnonzero(is_used & ~np.isnan(layout.clock.values))
    if np.isnan(layout.levels[rows]).all():
        raise DataError("There are no readings.")
    used, index = np.unique(layout.assets.index[rows], return_inverse=True)
    assets, clock, levels = (
        Assets(index, layout.assets.names[used]),
        layout.clock.take(rows),
        layout.levels[rows],
    )
    direction = direction_of(index, clock.values, levels, threshold)
    sheet = Sheet(assets, clock.values, direction * (levels - threshold), remarks.take(rows), clock.dates)
    paths = paths_of(sheet, options)
    part, origin = paths.parts.index, _origins(table, paths, clock, levels)
    step = SECONDS[str(clock.unit)] if clock.is_calendar else 1
    removed = (
        paths.removed if clock.removed is None else np.fmin(paths.removed, paths.parts.least(clock.removed))
    )
    dates = None
    if clock.dates is not None:
        dates = Dates(origin[part] if clock.is_calendar else np.full(rows.size, np.nan), clock.dates)
    data = DegradationData(
        paths.parts.names[part],
        (clock.values - origin[part]) / step,
        levels,
        threshold,
        columns=layout.columns.iloc[rows],
        unit=clock.unit,
        quantity=layout.quantity,
        removed_at=((removed - origin) / step)[part],
        failed_at=((paths.failed - origin) / step)[part],
        found_failed=paths.found_failed[part],
        dates=dates,
    )
    if (unread := ~paths.parts.any(sheet.is_read)).any():
        names = listed(paths.parts.names[unread])
        options.warn(f"Left out {names}, with no reading; give each at least its level when new.")
    return _with_ages(table, data, paths, clock, threshold + direction * paths.new_wear)


def _origins(table: Table, paths: Paths, clock: Clock, levels: Floats) -> Floats:
    """Return the clock at which each part's age is 0."""
    if not clock.is_calendar:  # a meter that ran on through a renewal is the machine's
        return np.where(paths.is_successor, paths.fitted, 0)
    first = paths.parts.least(np.where(np.isnan(levels), np.nan, clock.values))
    origin = np.fmin(paths.fitted, first)
    if clock.installed is None:
        return origin
    installed = paths.parts.greatest(clock.installed)
    # A register's date is that of the first part in the position, unless it moves on with each.
    is_own = ~paths.is_successor | (installed > np.roll(installed, 1))
    table.options.note(f"Ages, in {clock.unit}, count from the dates of installation.")
    return np.where(is_own & (installed <= first), installed, origin)


def _with_ages(
    table: Table, data: DegradationData, paths: Paths, clock: Clock, seen: float
) -> DegradationData:
    """Give an age to the parts that were first read in mid-life, if the level when new is known."""
    options = table.options
    if options.new_level is not None:
        return data.with_new_level(options.new_level, options.note)
    if not clock.is_calendar or (clock.installed is not None and not np.isnan(clock.installed).any()):
        return data
    if np.isfinite(seen):
        return data.aged_from(seen, options.note)
    options.note(
        f"Ages, in {clock.unit}, count from each asset's first reading, at which it is taken as new; if it "
        f"was not, give the dates of installation with {flag('start')}, or {flag('new_level')}."
    )
    return data
