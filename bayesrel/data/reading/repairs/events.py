"""A log of work orders or events, as RepairData."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.data.dates import Dates
from bayesrel.data.gaps import END, EVENTS, FAILURE, LISTED, PREVENTIVE, START
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.assets import Assets, read_assets, within_sites
from bayesrel.data.reading.columns.roles import OPTIONAL_IN_A_LOG, Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import MAX_ROWS, Options, check_shape, listed, quoted
from bayesrel.data.reading.repairs import merging
from bayesrel.data.reading.repairs.costs import read_costs
from bayesrel.data.reading.repairs.event_columns import LogColumns, find_columns
from bayesrel.data.reading.repairs.event_times import Times, read_times
from bayesrel.data.reading.repairs.leftovers import account_for_log
from bayesrel.data.reading.repairs.merging import Orders, Rows
from bayesrel.data.reading.repairs.order_types import IGNORED, Types, read_types
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.dates import date_columns
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.numbers import counts, spans
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.repairdata import PAST_UNKNOWN, RETIRED, WATCH, RepairData
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import is_position, name_key
from bayesrel.display import plural

WHOLE_ASSET = ("all", "all parts", "whole", "complete", "complete unit")


def read_events(table: Table) -> RepairData:
    table, remarks = _without_remarks(table)
    roles, options = Roles(table, OPTIONAL_IN_A_LOG), table.options
    found = find_columns(roles)
    assets = within_sites(roles, read_assets(table, found.asset), _clock(table, found))
    account_for_log(roles, found, assets)
    count = _counts(table, found.count)
    types = _types(table, found, count)
    costs = read_costs(table, found.costs)
    times = _with_remarks(read_times(table, found, assets, types), assets, remarks)
    columns = pd.DataFrame({column.name: extra(table, column) for column in found.others})
    refuse_cells(table.faults, table.place)

    part = np.full(len(table), -1)
    if found.part:
        columns[found.part.name] = _one_spelling(options, columns[found.part.name])
        part = pd.factorize(columns[found.part.name])[0]
    orders = Orders(assets.index, part, _places(table, found), types.codes, costs, count)
    events = _events(table, found, times, orders)
    rows = pd.concat([events, _positions(found, times, orders), _edges(times)], ignore_index=True)
    return RepairData(
        assets.names[rows["asset"]],
        rows["age"],
        np.array(EVENTS, dtype=object)[rows["code"]],
        rows["cost"],
        columns=_columns_of(rows, columns, found, orders),
        part=found.part.name if found.part else None,
        unit=times.unit,
        history="unfailed" if options.history == "unfailed" else "unknown",
        resolution=times.resolution if count is None else 0,  # a count can put several failures in a day
        retired=assets.names[times.is_retired & ~np.isnan(times.ends)],
        dates=None if times.new is None else Dates(times.new[rows["asset"]], rows["date"].to_numpy()),
    )


def _without_remarks(table: Table) -> tuple[Table, Column | None]:
    """Set aside the column in which an export of ours says what its starts and ends are."""
    for column in table.columns:
        if column.header == WATCH and set(column.distinct[1]) <= {"", PAST_UNKNOWN, RETIRED}:
            return replace(table, columns=[c for c in table.columns if c is not column]), column
    return table, None


def _with_remarks(times: Times, assets: Assets, remarks: Column | None) -> Times:
    if remarks is None:
        return times
    places, texts = remarks.distinct
    is_unknown, is_retired = (
        assets.any((np.array(texts) == word)[places]) for word in (PAST_UNKNOWN, RETIRED)
    )
    return replace(times, starts=np.where(is_unknown, 0, times.starts), is_retired=is_retired)


def _clock(table: Table, found: LogColumns) -> Floats:
    """Return each row's date or age as it stands, which is enough to put the rows in order."""
    if found.date is not None:
        return date_columns([found.date], table.options)[0]
    assert found.meter is not None
    return spans(table, found.meter)[0]


def _counts(table: Table, column: Column | None) -> Floats | None:
    if column is None:
        return None
    if table.options.repeat_window is not None:
        message = f"{quoted(column.name)} counts the failures, so {flag('repeat_window')} has none to join."
        raise Ambiguous(message, [{"repeat_window": None}, {"count": "none"}])
    count = counts(table, column, empty=1)
    is_whole = (count >= 0) & (count <= MAX_ROWS) & (count == np.round(count))
    table.fault(~is_whole & ~np.isnan(count), column, "is not a count")
    refuse_cells(table.faults, table.place)
    check_shape(int(count.sum()))
    table.options.note(f"{quoted(column.name)} counts the failures in each row, all taken at its time.")
    return count


def _types(table: Table, found: LogColumns, count: Floats | None) -> Types:
    types = read_types(table, found.type)
    is_void = merging.cancelled(table, found, np.isin(types.codes, (FAILURE, PREVENTIVE)))
    if count is not None:
        is_void |= (types.codes == FAILURE) & (count == 0)
    is_waiting = merging.not_yet_done(table, found, types.codes == FAILURE)
    return replace(
        types, codes=np.where(is_void | is_waiting, np.int8(IGNORED), types.codes), is_waiting=is_waiting
    )


def _one_spelling(options: Options, parts: pd.Series) -> pd.Series:
    """Case and spacing do not part two names, and an order for "all" names no one part."""
    first: dict[str, str] = {}
    names = [name for name in parts.dropna().unique() if isinstance(name, str)]
    usual = {name: first.setdefault(name_key(name), name) for name in names}
    if others := {name: own for name, own in usual.items() if name != own}:
        options.note(f"Read {listed(others)} as other spellings of a part's name.")
    is_whole = parts.astype(str).str.casefold().isin(WHOLE_ASSET)
    return parts.replace(others).mask(is_whole) if is_whole.any() else parts.replace(others)


def _places(table: Table, found: LogColumns) -> Rows:
    """Number the positions that a part can have on its asset, such as the two ends of a motor."""
    column = next((column for column in found.others if is_position(column.header)), None)
    return np.zeros(len(table), np.intp) if column is None else pd.factorize(column.labels)[0]


def _frame(asset: Rows, age: Floats, code: Rows | int, date: Floats | None, row: Rows | int) -> pd.DataFrame:
    """Return rows of the data. Each takes its columns from a `row` of the table, or from none at -1."""
    date = np.full(asset.size, np.nan) if date is None else date
    return pd.DataFrame({"asset": asset, "age": age, "code": code, "date": date, "row": row, "cost": np.nan})


def _events(table: Table, found: LogColumns, times: Times, orders: Orders) -> pd.DataFrame:
    """Return the failures and planned renewals, and those before the watch that give a part its age."""
    options = table.options
    rows = np.flatnonzero(np.isin(orders.code, (FAILURE, PREVENTIVE)) & ~np.isnan(times.age))
    if orders.count is None:
        rows = merging.without_duplicates(table, found, rows)
    lists_every_renewal = False
    if table.has_separate_failures and times.seconds is not None:
        rows, lists_every_renewal = merging.without_replaced_failures(options, times, orders, rows)
    rows, earlier = _within_watch(options, times, orders, rows, lists_every_renewal)
    rows, cost = merging.merged(options, times, orders, rows)
    code, rows = np.append(orders.code[rows], np.full(earlier.size, PREVENTIVE)), np.append(rows, earlier)
    date = None if times.seconds is None else times.seconds[rows]
    events = _frame(orders.asset[rows], times.age[rows], code, date, rows)
    return events.assign(cost=np.append(cost, np.full(earlier.size, np.nan)))


def _within_watch(
    options: Options, times: Times, orders: Orders, rows: Rows, lists_every_renewal: bool
) -> tuple[Rows, Rows]:
    """Return the rows from the time in which failures were recorded, and each part's last before it."""
    watch = times.watch
    if watch is None or times.seconds is None:
        return rows, rows[:0]
    seconds, asset = times.seconds[rows], orders.asset[rows]
    # An order outside an asset's stated start or end stays, to be refused.
    is_early = (seconds < watch.first[asset]) & (watch.first > watch.first_record)[asset]
    is_late = (seconds > watch.until) | np.isnan(watch.last[asset])
    earlier = rows[is_early & ~is_late][np.argsort(seconds[is_early & ~is_late], kind="stable")]
    positions = pd.MultiIndex.from_arrays([orders.asset[earlier], orders.part[earlier]])
    earlier = earlier[~positions.duplicated(keep="last") & lists_every_renewal]
    if outside := int(np.sum(is_early | is_late)):
        use = "; the last before it gives each part its age" if earlier.size else ""
        options.note(
            f"{plural(outside, 'order')} outside the time of recorded failures are not counted{use}."
        )
    return rows[~is_early & ~is_late], earlier


def _positions(found: LogColumns, times: Times, orders: Orders) -> pd.DataFrame:
    """Return a row for each part that a register lists for an asset, or a sheet of parts for all."""
    rows = np.flatnonzero((orders.code == LISTED) & (orders.part >= 0))
    is_for_all = found.asset.is_blank[rows] if found.asset else np.ones(rows.size, bool)
    own = rows[~is_for_all]
    shared = rows[is_for_all & ~np.isin(orders.part[rows], orders.part[own])]
    every = np.arange(times.ends.size)
    check_shape(shared.size * every.size)
    asset = np.append(orders.asset[own], np.tile(every, shared.size))
    rows, age = np.append(own, np.repeat(shared, every.size)), np.nan_to_num(times.starts)[asset]
    date = None
    if times.watch is not None and times.new is not None:
        date = np.where(np.isnan(times.starts), times.new, times.watch.first)[asset]
    return _frame(asset, age, LISTED, date, rows)[age < times.ends[asset]]


def _edges(times: Times) -> pd.DataFrame:
    """Return the start of each watch that was not from new, and each end that is known."""
    late, ended, watch = (
        np.flatnonzero(~np.isnan(times.starts)),
        np.flatnonzero(~np.isnan(times.ends)),
        times.watch,
    )
    starts = _frame(late, times.starts[late], START, watch.first[late] if watch else None, -1)
    return pd.concat(
        [starts, _frame(ended, times.ends[ended], END, watch.last[ended] if watch else None, -1)]
    )


def _columns_of(rows: pd.DataFrame, columns: pd.DataFrame, found: LogColumns, orders: Orders) -> pd.DataFrame:
    """Return each row's columns. One that is no order has those that describe its asset."""
    taken = {}
    for column in found.others:
        values = columns[column.name]
        if _describes_assets(column, values, found, orders):
            taken[column.name] = values.groupby(orders.asset).first().take(rows["asset"]).array
        else:
            values = values.astype(object) if values.dtype.kind in "iub" else values
            taken[column.name] = values.reindex(rows["row"]).array
    return pd.DataFrame(taken)


def _describes_assets(column: Column, values: pd.Series, found: LogColumns, orders: Orders) -> bool:
    """A column that is filled in for some parts and never for others describes the parts."""
    if column in (found.part, found.order) or column.role == "mode":
        return False
    if values.groupby(orders.asset).nunique().max() > 1:
        return False
    has_part = (orders.part >= 0) & (orders.code != LISTED)
    is_filled = values.notna()[has_part].groupby(orders.part[has_part]).any()
    if is_filled.any() and not is_filled.all() and not column.is_joined:
        return False
    return not (found.asset and values.notna()[found.asset.is_blank & (orders.code == LISTED)].any())
