"""From orders to events: those that were cancelled or entered twice go, and those of one job are joined."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.dates import DAY
from bayesrel.data.gaps import FAILURE, PREVENTIVE
from bayesrel.data.reading.advice import Trial
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options
from bayesrel.data.reading.repairs.event_columns import LogColumns
from bayesrel.data.reading.repairs.event_times import Times
from bayesrel.data.reading.tables.cells import Floats, Mask
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import YES, fold
from bayesrel.display import duration, plural

Rows = NDArray[np.intp]
_CANCELLED = {"cancelled", "canceled", "void", "voided", "rejected", "duplicate", "storniert"}
_WAITING = {"wappr", "appr", "wsch", "wmatl", "crtd", "open", "pending", "not started", "waiting"}
_CANCELLED_CODES = {"CAN", "CANC", "DLFL", "NCMP", "LOVM", "LÖVM"}  # of Maximo and SAP
WIDE_WINDOW = 0.1  # of the mean time between failures; a wider one hides enough short gaps to look like wear
MATERIAL = 0.05  # of the orders; to drop or join more could change the answer


@dataclass(frozen=True)
class Orders:
    """Each row's asset, part, position, event, cost and number of failures."""

    asset: Rows
    part: Rows
    position: Rows  # of the part on its asset
    code: NDArray[np.int8]
    cost: Floats
    count: Floats | None


def cancelled(table: Table, found: LogColumns, is_event: Mask) -> Mask:
    """Mark the events that a status, a flag or the name of their sheet calls cancelled."""
    marked = _with_status(table, found, _says_cancelled)
    for column in (column for column in found.others if column.key in _CANCELLED):
        marked |= np.isin(column.labels, list(YES))
    marked &= is_event
    if count := int(marked.sum()):
        said = f"Left out {plural(count, 'cancelled order')}"
        _tell(table.options, count, int(is_event.sum()), said, "if they were done, correct their status")
    return marked


def not_yet_done(table: Table, found: LogColumns, is_failure: Mask) -> Mask:
    """Mark the planned work that is still waiting. A failure has happened, however far its repair is."""
    marked = _with_status(table, found, lambda status: fold(status) in _WAITING) & ~is_failure
    if count := int(marked.sum()):
        table.options.warn(
            f"Left out {plural(count, 'order')} of planned work whose status says that it is not yet done; "
            "correct the status of any that is."
        )
    return marked


def _with_status(table: Table, found: LogColumns, says: Callable[[str], bool]) -> Mask:
    marked = np.zeros(len(table), bool)
    for column in found.others:
        is_status = (
            column is table.stacked or "status" in column.key or {"state", "stat"} & set(column.key.split())
        )
        if is_status and column.name not in table.options.other and not column.is_joined:
            places, texts = column.distinct
            marked |= np.array(list(map(says, texts)))[places]
    return marked


def _says_cancelled(status: str) -> bool:
    """A code counts alone, or in capitals among other codes: 'can be billed' cancels nothing."""
    words = re.findall(r"\w+", status)
    if status.upper() in _CANCELLED_CODES:
        return True
    if all(word.isupper() and 2 < len(word) < 6 for word in words) and _CANCELLED_CODES.intersection(words):
        return True
    folded = fold(status).split()
    return bool(_CANCELLED.intersection(folded)) and not {"not", "no", "nicht"}.intersection(folded)


def _tell(options: Options, count: int, total: int, said: str, advice: str, *trials: Trial) -> None:
    """Note what was done to some of the orders, or warn of it if they are many."""
    if count > MATERIAL * total:
        options.warn(f"{said}; {advice}.", trials)
    else:
        options.note(f"{said}.")


def without_duplicates(table: Table, found: LogColumns, rows: Rows) -> Rows:
    """Drop a row that repeats another in every cell. Without dates or orders, such a row is a tie."""
    if found.date is None and found.order is None:
        return rows
    columns = [c for c in table.columns if c is not table.stacked or c.name in table.options.named.values()]
    if found.asset is not None and found.asset not in columns:
        columns.append(found.asset)
    cells = pd.DataFrame({j: column.distinct[0][rows] for j, column in enumerate(columns)})
    repeated = cells.duplicated().to_numpy()
    if count := int(repeated.sum()):
        said = f"Left out {plural(count, 'row')} that repeated another exactly"
        _tell(table.options, count, rows.size, said, "if they are separate failures, add a column of counts")
    return rows[~repeated]


def without_replaced_failures(
    options: Options, times: Times, orders: Orders, rows: Rows
) -> tuple[Rows, bool]:
    """Drop the replacements that record a failure again. Also say whether most failures have one."""
    assert times.seconds is not None
    jobs = pd.MultiIndex.from_arrays([orders.asset[rows], orders.part[rows], times.seconds[rows] // DAY])
    is_failure = orders.code[rows] == FAILURE
    is_repeat = (orders.code[rows] == PREVENTIVE) & jobs.isin(jobs[is_failure])
    if count := int(is_repeat.sum()):
        options.note(f"A replacement on the day of its part's failure is that failure ({count:,} of them).")
    return rows[~is_repeat], count > is_failure.sum() / 2


def merged(options: Options, times: Times, orders: Orders, rows: Rows) -> tuple[Rows, Floats]:
    """Return a row and a cost for each event. Orders of one kind, for one part, at one time, are one."""
    keys = (orders.asset, orders.part, orders.position, orders.code)
    rows = rows[np.lexsort((times.age[rows], *(key[rows] for key in reversed(keys))))]
    if orders.count is not None:
        counts = np.where(orders.code[rows] == FAILURE, orders.count[rows], 1).astype(int)
        return np.repeat(rows, counts), np.repeat(orders.cost[rows] / np.maximum(counts, 1), counts)
    if not rows.size:
        return rows, np.zeros(0)
    is_alike = np.logical_and.reduce([np.diff(key[rows]) == 0 for key in keys])
    first = np.flatnonzero(np.append(True, ~(is_alike & _is_close(options, times, rows, is_alike))))
    _tell_of_joining(options, rows.size - first.size, rows.size, times.unit)
    known = np.add.reduceat(~np.isnan(orders.cost[rows]), first)
    return rows[first], np.where(known, np.add.reduceat(np.nan_to_num(orders.cost[rows]), first), np.nan)


def _is_close(options: Options, times: Times, rows: Rows, is_alike: Mask) -> Mask:
    """Mark each of the sorted rows, after the first, that is at the time of the one before."""
    gaps = np.diff(times.age[rows])
    if options.repeat_window is not None:
        is_close = gaps <= options.repeat_window * (1 + 1e-9)
        _check_window(options, times, gaps[is_alike & ~is_close])
        return is_close
    if times.seconds is None:
        return np.zeros(gaps.size, bool)
    return np.diff(times.seconds[rows] // DAY) == 0


def _tell_of_joining(options: Options, joined: int, total: int, unit: str | None) -> None:
    if not joined:
        return
    orders, window = plural(joined, "order"), options.repeat_window
    if window is not None:
        when = f"within {duration(window, unit)} of" if window else "at the same time as"
        options.note(f"Joined {orders} {when} another of its kind to it, with the costs.")
        return
    said = f"Joined {orders} of {total:,} to another of its kind on the same day, with the costs"
    advice = "if they are separate failures, give times of day and a --repeat-window, or a column of counts"
    _tell(options, joined, total, said, advice)


def _check_window(options: Options, times: Times, gaps: Floats) -> None:
    window = options.repeat_window or 0
    if gaps.size and window > max(WIDE_WINDOW * gaps.mean(), times.resolution):
        options.warn(
            f"{flag('repeat_window')} removes every short time between failures, and is wide enough to make "
            "them look like wear-out; narrow it."
        )
