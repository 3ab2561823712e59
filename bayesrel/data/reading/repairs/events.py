"""A log of work orders or events, as RepairData."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import DAY, Dates
from bayesrel.data.gaps import END, EVENTS, FAILURE, PREVENTIVE, START
from bayesrel.data.reading.columns.roles import OPTIONAL_IN_A_LOG, Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.repairs.event_columns import LogColumns, find_columns
from bayesrel.data.reading.repairs.event_times import Times, read_times
from bayesrel.data.reading.repairs.order_types import IGNORED, read_types
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.repairdata import RepairData
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import MISSING, SUMMARIES, fold
from bayesrel.display import duration, plural

_CANCELLED = {"can", "canc", "cancelled", "canceled", "void", "rejected", "dlfl", "ncmp", "storniert", "lovm"}
WIDE_WINDOW = 0.1  # of the mean time between failures; a wider one hides enough short gaps to look like wear


def read_events(table: Table) -> RepairData:
    found, options = find_columns(Roles(table, OPTIONAL_IN_A_LOG)), table.options
    asset, names = read_assets(table, found.asset)
    codes = np.where(_cancelled(table, found), IGNORED, read_types(table, found.type))
    costs = _costs(table, found.costs)
    times = read_times(table, found, asset, names, codes)
    refuse_cells(table.faults, table.place)
    columns = pd.DataFrame({column.name: extra(table, column) for column in found.others})
    refuse_cells(table.faults, table.place)
    rows = np.flatnonzero(np.isin(codes, (FAILURE, PREVENTIVE)) & ~np.isnan(times.age))
    rows = _without_duplicates(table, found, rows)
    if found.part:
        columns[found.part.name] = _one_spelling(options, columns[found.part.name])
    part = pd.factorize(columns[found.part.name])[0] if found.part else np.zeros(len(table), int)
    rows, cost = _merged(options, times, rows, (asset, part, codes), costs)
    late, ended = np.flatnonzero(~np.isnan(times.starts)), np.flatnonzero(~np.isnan(times.ends))
    edges = np.concatenate([late, ended])
    edge_codes = np.repeat([START, END], [late.size, ended.size])
    return RepairData(
        names[np.concatenate([asset[rows], edges])],
        np.concatenate([times.age[rows], times.starts[late], times.ends[ended]]),
        np.array(EVENTS, dtype=object)[np.concatenate([codes[rows], edge_codes])],
        np.concatenate([cost, np.full(edges.size, np.nan)]),
        columns=_with_edges(columns, found, asset, rows, edges),
        part=found.part.name if found.part else None,
        unit=times.unit,
        history="unfailed" if options.history == "unfailed" else "unknown",
        resolution=times.resolution,
        dates=_dates(times, asset, rows, late, ended),
    )


def _dates(times: Times, asset: Any, rows: Any, late: Any, ended: Any) -> Dates | None:
    """Return the dates of the events, then of the starts, then of the ends."""
    if times.watch is None or times.seconds is None:
        return None
    watch = times.watch
    new = watch.new[np.concatenate([asset[rows], late, ended])]
    return Dates(new, np.concatenate([times.seconds[rows], watch.first[late], watch.last[ended]]))


def read_assets(table: Table, column: Column | None) -> tuple[Any, Any]:
    """Return each row's place among the assets, and their names. Case and spacing do not part two."""
    if column is None:
        table.options.note("No column names an asset, so the rows are the history of one.")
        return np.zeros(len(table), np.intp), np.array(["1"], dtype=object)
    places, texts = column.distinct
    if column.is_merged:  # a name that spans its asset's rows
        named = np.array([bool(text) for text in texts])[places]
        places = places[np.maximum.accumulate(np.where(named, np.arange(places.size), 0))]
    table.fault(np.array([text.casefold() in MISSING for text in texts])[places], column, "names no asset")
    summaries = np.array([not text.isdigit() and fold(text) in SUMMARIES for text in texts])
    table.fault(summaries[places], column, "marks a summary, not an asset (delete the row)")
    keys = np.array(["".join(text.casefold().split()) for text in texts], dtype=object)
    used, places = np.unique(places, return_inverse=True)
    _, first, same = np.unique(keys[used], return_index=True, return_inverse=True)
    names = np.array(texts, dtype=object)[used]
    table.options.note(f"The asset is {quoted(column.name)}.")
    if spellings := [name for name, own in zip(names, names[first][same], strict=True) if name != own]:
        table.options.note(f"Read {listed(spellings)} as other spellings of an asset's name.")
    return same[places], names[first]


def _cancelled(table: Table, found: LogColumns) -> Any:
    """Mark the orders that a column of their status calls cancelled."""
    marked = np.zeros(len(table), bool)
    for column in (c for c in found.others if "status" in c.key or c.key in ("state", "stat")):
        places, texts = column.distinct
        marked |= np.array([bool(_CANCELLED.intersection(fold(text).split())) for text in texts])[places]
    if marked.any():
        table.options.note(f"Left out {plural(int(marked.sum()), 'cancelled order')}.")
    return marked


def _one_spelling(options: Options, parts: pd.Series) -> pd.Series:
    """Case and spacing do not part two names."""
    first: dict[str, str] = {}
    names = [name for name in parts.dropna().unique() if isinstance(name, str)]
    usual = {name: first.setdefault("".join(name.casefold().split()), name) for name in names}
    if others := {name: own for name, own in usual.items() if name != own}:
        options.note(f"Read {listed(others)} as other spellings of a part's name.")
    return parts.replace(others)


def _costs(table: Table, columns: list[Column]) -> Floats:
    """Return each row's cost: the sum of its columns, or NaN if all are empty."""
    amounts = {}
    for column in columns:
        values = extra(table, column)
        if pd.api.types.is_numeric_dtype(values) and not np.isinf(values.astype(float)).any():
            amounts[column.name] = values.astype(float).to_numpy()
        else:
            table.options.warn(f"{quoted(column.name)} has cells that are no amounts, so it is not counted.")
    if not amounts:
        return np.full(len(table), np.nan)
    costs = pd.DataFrame(amounts).sum(axis=1, min_count=1).to_numpy()
    table.options.note(f"The cost is {' plus '.join(map(quoted, amounts))}.")
    if np.any(costs <= 0):
        table.options.note(
            f"Costs of 0 ({np.sum(costs == 0):,}) and credits ({np.sum(costs < 0):,}) count as they stand."
        )
    return costs


def _without_duplicates(table: Table, found: LogColumns, rows: Any) -> Any:
    """Drop a row that repeats another in every cell. Without dates or orders, such a row is a tie."""
    if found.date is None and found.order is None:
        return rows
    cells = pd.DataFrame({j: column.distinct[0][rows] for j, column in enumerate(table.columns)})
    repeated = cells.duplicated().to_numpy()
    if repeated.any():
        table.options.note(f"Left out {plural(int(repeated.sum()), 'row')} that repeated another exactly.")
    return rows[~repeated]


def _merged(
    options: Options, times: Times, rows: Any, keys: tuple[Any, ...], costs: Floats
) -> tuple[Any, Floats]:
    """Return the first row of each event, and its cost. Orders that agree in `keys` and time are one."""
    rows = rows[np.lexsort((times.age[rows], *(key[rows] for key in reversed(keys))))]
    if not rows.size:
        return rows, np.zeros(0)
    alike = np.logical_and.reduce([np.diff(key[rows]) == 0 for key in keys])
    close, when = np.zeros(alike.size, bool), "on the same day as"
    if options.repeat_window is not None:
        close = np.diff(times.age[rows]) <= options.repeat_window * (1 + 1e-9)
        when = f"within {duration(options.repeat_window, times.unit)} of"
        _check_window(options, times, np.diff(times.age[rows])[alike & ~close])
    elif times.seconds is not None:
        close = np.diff(times.seconds[rows] // DAY) == 0
    first = np.flatnonzero(np.append(True, ~(alike & close)))
    if joined := rows.size - first.size:
        options.note(f"Joined {plural(joined, 'order')} {when} another of its kind to it, with the costs.")
    known = np.add.reduceat(~np.isnan(costs[rows]), first)
    return rows[first], np.where(known, np.add.reduceat(np.nan_to_num(costs[rows]), first), np.nan)


def _check_window(options: Options, times: Times, gaps: Floats) -> None:
    window = options.repeat_window or 0
    if gaps.size and window > max(WIDE_WINDOW * gaps.mean(), times.resolution):
        options.warn(
            f"{flag('repeat_window')} removes every short time between failures, and is wide enough to make "
            "them look like wear-out; narrow it."
        )


def _with_edges(columns: pd.DataFrame, found: LogColumns, asset: Any, rows: Any, edges: Any) -> Any:
    """Return the columns of the events, then of the starts and ends, which keep what their asset has."""
    if columns.empty:
        return None
    by_asset = columns.groupby(asset)
    of_events = [column.name for column in found.others if column in (found.part, found.order)]
    of_events += [column.name for column in found.others if column.role == "mode"]
    constant = [name for name in columns if name not in of_events and by_asset[name].nunique().max() <= 1]
    of_assets = by_asset[constant].first().iloc[edges] if constant else pd.DataFrame(index=range(edges.size))
    whole = {name: object for name in columns if name not in constant and columns[name].dtype.kind in "iub"}
    return pd.concat([columns.iloc[rows].astype(whole), of_assets], ignore_index=True)[list(columns)]
