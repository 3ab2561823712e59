"""The layouts whose cells are ages, and the choice among all layouts."""

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.reading.advice import Ambiguous, Trial
from bayesrel.data.reading.columns.codes import STATUS_ROLES, codes_of, understood
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.columns.status import Status, read_status
from bayesrel.data.reading.columns.status_doubts import could_be_status
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.calendar import dated_pair, from_dates
from bayesrel.data.reading.lives.counted import (
    Counted,
    counted_lists,
    from_inspections,
    inspection_columns,
    two_rows_each,
)
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.lives.summaries import from_summary, summary_columns
from bayesrel.data.reading.lives.warranty import from_warranty_chart, return_columns
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Floats, Mask
from bayesrel.data.reading.tables.dates import are_serials
from bayesrel.data.reading.tables.numbers import counts, number, numbers, spans
from bayesrel.errors import DataError


def read_layout(roles: Roles) -> Rows:
    """Tell the layout from the options and headers, and read it."""
    given = {role for role, column in roles.given.items() if column}
    if sum(bool(given & kind) for kind in ({"time"}, {"upper"}, {"start", "end"})) > 1:
        raise DataError(f"Give only one of {flag('time')}, {flag('upper')} and {flag('start')}.")
    if roles.options.returns:
        return from_warranty_chart(roles, return_columns(roles))
    if given <= {"right_truncation"} and roles.options.failed in ((), ("0",)) and _is_surpyval(roles):
        return _surpyval(roles)
    if not given & {"time", "lower", "upper", "exposure"}:
        has_time = _has_ages(roles)
        if not has_time and "end" not in given and (months := return_columns(roles)):
            return from_warranty_chart(roles, months)
        if (given & {"start", "end"} or not has_time) and (pair := dated_pair(roles)):
            return from_dates(roles, *pair)
    if roles.options.as_of:
        message = f"{flag('as_of')} is for a table of dates or a warranty chart, and this one gives ages."
        raise Ambiguous(message, [{"as_of": None}])
    if roles.options.shipping:
        raise DataError(f"{flag('shipping')} is for warranty charts. Name the months with {flag('returns')}.")
    if summary := summary_columns(roles):
        return from_summary(roles, *summary)
    if lists := counted_lists(roles):
        return _lists(roles, list(lists), lists)
    if counted := inspection_columns(roles):
        return from_inspections(roles, *counted)
    if given & {"lower", "upper"} or ("time" not in given and _has_bounds(roles)):
        return _intervals(roles)
    failures, suspensions = roles.headed("failures", "event"), roles.headed("suspensions", "censored")
    if len(suspensions) == 1 and len(failures) <= 1 and "status" not in given and not roles.options.failed:
        has_time = "time" in given or bool(roles.headed("time"))
        are_flags = all(c.role in STATUS_ROLES and understood(c) for c in failures + suspensions)
        if failures and has_time and not are_flags:
            return _life_table(roles, failures[0], suspensions[0])
        if not has_time and _are_lists(roles, failures + suspensions):
            return _lists(roles, failures + suspensions)
    return _times(roles)


def _has_ages(roles: Roles) -> bool:
    """An odometer that was read only at a claim gives no age to the units that are running."""
    ends = [column.is_blank for column in roles.headed("end", kinds=("dates",))]
    ages = [column for column in roles.headed("time") if column.kind == "numbers"]
    return any(not any(end.any() and column.is_blank[end].all() for end in ends) for column in ages)


def _is_surpyval(roles: Roles) -> bool:
    """Its names fix its codes, where there are enough of them or a code that only it would use."""
    found = {column.key: column for column in roles.free}
    if "c" not in found or not ("x" in found or {"xl", "xr"} <= found.keys()):
        return False
    return bool(found.keys() & {"n", "xl", "tl", "tr"}) or "-1" in codes_of(found["c"])


def _has_bounds(roles: Roles) -> bool:
    lower = roles.headed("lower", kinds=("numbers", "nothing"))
    return bool(lower) and (bool(roles.headed("upper")) or lower[0].key.startswith("last inspect"))


def _are_lists(roles: Roles, columns: list[Column]) -> bool:
    """Tell lists of ages from flags or counts beside a time whose header is unknown."""
    if any(column.role in STATUS_ROLES and understood(column) for column in columns):
        return False
    others = [column for column in roles.free if column not in columns]
    return not any(c.role == "status" or (c.role is None and c.kind == "numbers") for c in others)


def _ages(roles: Roles, column: Column) -> tuple[Floats, Floats]:
    lower, upper = spans(roles.table, column)
    roles.table.fault(np.isnan(lower), column, "is not a time")
    sums = [number(column.total, mark) for mark in ".,"]
    if (
        column.total
        and np.isfinite(lower).all()
        and not np.isclose(sums, [[lower.sum()], [lower.size]], 1e-3).any()
    ):
        roles.options.warn(
            f"The last row was taken for a total and left out, but {quoted(column.total)} is not the sum of "
            f"{quoted(column.name)}. If the row is a unit, change its label."
        )
    if np.any(np.isinf(upper) & np.isfinite(lower)):
        roles.options.note("A time such as 50+ or 'over 50' is a unit still running at that age.")
    ranged = (lower < upper) & np.isfinite(upper)
    if ranged.any():
        roles.options.note("A class such as 20 - 40 holds failures after the first age, up to the second.")
        if np.any(np.isin(lower[ranged] - 1, upper[ranged]) & ~np.isin(lower[ranged], upper[ranged])):
            roles.options.warn("The classes leave gaps, as 10 - 19 and 20 - 29 do; they are read as written.")
    return lower, upper


def _times(roles: Roles) -> Rows:
    """One age or class of ages a row, with or without a status."""
    table = roles.table
    _claim_lone_numbers(roles)
    marks = roles.status_column()
    time = roles.time(has_status=marks is not None)
    if "entry" not in roles.given and (starts := [c for c in roles.headed("lower") if c.sample]):
        raise Ambiguous(
            f"{quoted(starts[0].name)} could be an entry age or the start of an interval. Name it with "
            f"{flag('entry')} or {flag('lower')}.",
            [{role: starts[0].name} for role in ("entry", "lower", "other")],
        )
    lower, upper = _ages(roles, time)
    is_grouped = np.any((lower < upper) & np.isfinite(upper))
    if is_grouped and marks and marks.role == "event" and marks.kind == "numbers" and not understood(marks):
        count, marks = roles.count(_freed(roles, marks)), None
    else:
        count = roles.count(_unnamed_counts(roles) if is_grouped else None)
    entered, entry = roles.entry()
    if status := roles.status(marks, has_running=bool(np.isinf(upper).any())):
        table.fault(status.missing & np.isfinite(upper), status.column, f"is not a status{status.advice}")
        table.fault(status.failed & np.isinf(upper) & np.isfinite(lower), time, "is marked as failed too")
        _check_not_ranged(roles, ~status.failed, lower, upper, time)
        lower, upper = (
            np.where(status.left & np.isfinite(lower), 0, lower),
            np.where(status.failed, upper, np.inf),
        )
    elif time.role in ("suspensions", "censored"):
        upper = np.full(len(table), np.inf)
        roles.options.note("Every time is a unit still running, as its header says.")
    elif not np.isinf(upper).any():
        roles.options.note("No column marks units still running, so every time is a failure.")
        return Rows(
            lower, upper, count, entry, roles.unit(time, entered), assumed_failed=time.role != "failures"
        )
    return Rows(
        lower, upper, count, entry, roles.unit(time, entered), removed=status.removed if status else False
    )


def _claim_lone_numbers(roles: Roles) -> None:
    """Take 'Failure' or 'N' above the only numbers for the time, not for a flag or a count."""
    if "time" in roles.given or any(column.role == "time" for column in roles.free):
        return
    lone = [c for c in roles.free if c.kind == "numbers" and c.role not in ("name", "money")]
    if len(lone) == 1 and (lone[0].role == "event" or lone[0].key == "n") and not understood(lone[0]):
        roles.given["time"] = roles.take("time", lone)


def _freed(roles: Roles, column: Column) -> list[Column]:
    roles.free.append(column)
    return [column]


def _unnamed_counts(roles: Roles) -> list[Column]:
    """Return what could count the units in a frequency table whose header does not say."""
    numeric = [c for c in roles.free if c.kind == "numbers" and c.role in (None, "failures", "name")]
    return [column for column in numeric if column.role != "name" or column.key.startswith(("number", "no"))]


def _check_not_ranged(roles: Roles, running: Mask, lower: Floats, upper: Floats, column: Column) -> None:
    ranged = running & (lower < upper) & np.isfinite(upper)
    roles.table.fault(ranged, column, "is a range, but a unit that did not fail needs one age")


def _lists(roles: Roles, columns: list[Column], counted: Counted | None = None) -> Rows:
    """A list of failure times beside a list of suspension times, or the second alone."""
    table, parts = roles.table, []
    for column in columns:
        roles.free.remove(column)
        lower, upper = spans(table, column)
        present = ~column.missing(np.isnan(lower))
        table.fault(present & np.isnan(lower), column, "is not a time")
        is_running = column.role in ("suspensions", "censored")
        if is_running:
            _check_not_ranged(roles, present, lower, upper, column)
        parts.append((np.flatnonzero(present), lower[present], np.where(is_running, np.inf, upper)[present]))
        roles.options.note(
            f"{quoted(column.name)} lists {'units still running' if is_running else 'failures'}."
        )
    origin, lower, upper = (np.concatenate(side) for side in zip(*parts, strict=True))
    own = [
        _list_counts(roles, counted[c], rows)
        for c, (rows, _, _) in zip(columns, parts, strict=True)
        if counted
    ]
    count, (entered, entry) = roles.count(), roles.entry()
    ages = np.bincount(origin, minlength=len(table))
    table.fault(
        (ages > 1) & ((count != 1) | (entry != 0)),
        columns[0],
        "shares its count or entry age with a suspension",
    )
    for column, (rows, _, _) in zip(columns, parts, strict=True):
        # Lists that share rows run side by side, so a gap in one may be a lost time.
        if (gaps := np.flatnonzero(rows != np.arange(rows.size))).size and ages.max() > 1:
            roles.options.warn(f"{quoted(column.name)} has no time on {table.place(int(gaps[0]))}.")
    if (unused := np.flatnonzero(ages == 0)).size:
        roles.options.warn(f"Rows without a time were skipped, the first on {table.place(int(unused[0]))}.")
    count = np.concatenate(own) if own else count[origin]
    return Rows(lower, upper, count, entry[origin], roles.unit(*columns, entered), origin)


def _list_counts(roles: Roles, column: Column | None, rows: NDArray[np.intp]) -> Floats:
    """Return the counts beside the rows of a list that have a time."""
    if column is None:
        return np.ones(rows.size)
    roles.free.remove(column)
    count, listed_rows = counts(roles.table, column, empty=np.nan), np.isin(np.arange(len(roles.table)), rows)
    roles.table.fault(~listed_rows & (count > 0), column, "has no time beside it")
    roles.options.note(f"{quoted(column.name)} counts the units at each time beside it.")
    return count[rows]


def _life_table(roles: Roles, failures: Column, suspensions: Column) -> Rows:
    """An age a row, with the numbers failed and suspended there."""
    table = roles.table
    roles.free = [column for column in roles.free if column not in (failures, suspensions)]
    time = roles.time(has_status=True)
    if any("time" in column.key for column in (failures, suspensions)):
        raise DataError(
            f"{listed(c.name for c in (time, failures, suspensions))} could each hold times. Remove one, or "
            f"name the columns with {flag('time')} and {flag('status')}."
        )
    lower, upper = _ages(roles, time)
    failed, running = counts(table, failures, empty=0), counts(table, suspensions, empty=0)
    _check_not_ranged(roles, running > 0, lower, upper, time)
    table.fault((failed > 0) & np.isinf(upper), time, "has failures, but no upper age")
    each = roles.count() if np.all((failed == 1 - running) & np.isin(failed, (0, 1))) else 1
    entered, entry = roles.entry()
    roles.options.note(
        f"{quoted(failures.name)} and {quoted(suspensions.name)} count the units at each time."
    )
    return two_rows_each(lower, upper, failed * each, lower, running * each, entry, roles.unit(time, entered))


def _intervals(roles: Roles) -> Rows:
    """A lower and an upper age a row, either of which may be open."""
    table = roles.table
    first = roles.take("lower", roles.headed("lower"))
    last = roles.given.get("time") or roles.take("upper", roles.headed("upper") or roles.headed("time"))
    if first is None or last is None:
        raise DataError(f"Intervals need two columns. Name them with {flag('lower')} and {flag('upper')}.")
    lower, upper = numbers(table, first, empty=-np.inf), numbers(table, last, empty=np.inf)
    if last.key == "right" and (upper == -1).any():
        upper = np.where(upper == -1, np.inf, upper)
        roles.options.note("-1 under 'right' is a unit still running, as in WeibullR.")
    table.fault((lower == -np.inf) & (upper == np.inf), first, "leaves the row with no age at all")
    roles.options.note(
        f"Each life ended after {quoted(first.name)} and by {quoted(last.name)}; "
        "with no upper age the unit is still running."
    )
    count = roles.count(roles.headed("failures"))
    entered, entry = roles.entry()
    status = _interval_status(roles, has_running=bool(np.isinf(upper).any()))
    if first.key.startswith("start") and "lower" not in roles.given:
        _check_not_episodes(roles, first, last, status is not None and bool(np.isfinite(upper).all()))
    if status:
        running = ~status.failed & ~status.missing
        table.fault(status.failed & np.isinf(upper), last, "leaves a failure with no upper age")
        table.fault(status.missing & np.isfinite(upper), status.column, f"is not a status{status.advice}")
        if last.role != "time":
            _check_not_ranged(roles, running & np.isfinite(lower), lower, upper, last)
        lower, upper = np.where(running & np.isfinite(upper), upper, lower), np.where(running, np.inf, upper)
        lower = np.where(status.left & (lower == upper), 0, lower)
    return Rows(np.where(lower == -np.inf, 0, lower), upper, count, entry, roles.unit(first, last, entered))


def _interval_status(roles: Roles, has_running: bool) -> Status | None:
    if roles.is_canonical and not roles.options.failed:
        worded = (c for c in roles.free if c.role in STATUS_ROLES and understood(c))
        if column := next(worded, None):
            return read_status(roles.table, column)
        if not has_running and any(c.role in STATUS_ROLES and could_be_status(c) for c in roles.free):
            roles.options.warn(
                f"Every row has an upper age, so all failed; to use a status, give {flag('failed')}."
            )
        return None
    # A table with open upper ends has its own way to say "still running".
    if has_running and not roles.has_status_header():
        return None
    return roles.status(roles.status_column())


def _check_not_episodes(roles: Roles, first: Column, last: Column, has_status: bool) -> None:
    names = listed([first.name, last.name])
    if has_status:
        ends = (("entry", "time"), ("lower", "upper"), ("start", "end"))
        trials: list[Trial] = [{low: first.name, high: last.name} for low, high in ends]
        raise Ambiguous(
            f"With a status beside them, {names} could be the ages between which a unit was watched (give "
            f"{flag('entry')} and {flag('time')}), between which it failed ({flag('lower')} and "
            f"{flag('upper')}), or dates or meter readings ({flag('start')} and {flag('end')}).",
            trials,
        )
    if are_serials(first) and are_serials(last):
        roles.options.warn(
            f"{names} are read as ages; if they are dates, give {flag('start')} and {flag('end')}."
        )


def _surpyval(roles: Roles) -> Rows:
    """SurPyval's columns, whose full set of names fixes the codes."""
    table = roles.table
    found = {c.key: c for c in roles.free if c.key in ("x", "xl", "xr", "c")}
    if understood(found["c"]):  # words, not SurPyval's codes
        return _intervals(roles) if "xl" in found else _times(roles)
    roles.free = [column for column in roles.free if column not in found.values()]
    lower, upper = spans(table, found["x"]) if "x" in found else np.full((2, len(table)), np.nan)
    if "xl" in found and "xr" in found:
        lower = np.where(np.isnan(lower), numbers(table, found["xl"], -np.inf), lower)
        upper = np.where(np.isnan(upper), numbers(table, found["xr"], np.inf), upper)
    codes = numbers(table, found["c"])
    table.fault(~np.isin(codes, (-1, 0, 1, 2)), found["c"], "is not one of SurPyval's codes -1, 0, 1 and 2")
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    is_left = (codes == -1) & (lower == 0)
    table.fault((ranged & ~is_left) != (codes == 2), found["c"], "does not agree with the row's times")
    age = np.where(np.isfinite(upper), upper, lower)
    lower = np.select([codes == -1, codes == 2], [0, lower], age)
    roles.options.note(
        "The codes under 'c' are SurPyval's: 0 failed, 1 running, -1 left-censored, 2 interval."
    )
    count, (_, entry) = roles.count(), roles.entry()
    return Rows(lower, np.where(codes == 1, np.inf, age), count, entry, roles.unit())
