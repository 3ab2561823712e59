"""The layout whose cells are dates, or meter readings, at installation and removal."""

from itertools import permutations

import numpy as np

from bayesrel.data.dates import Dates
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.codes import STATUS_ROLES
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Floats, Mask, is_date
from bayesrel.data.reading.tables.dates import are_serials, calendar_unit, date_columns
from bayesrel.data.reading.tables.numbers import number, numbers
from bayesrel.data.vocabulary import SECONDS
from bayesrel.errors import DataError

_CLAIMS = {"claim", "return", "returned"}
_NEVER = 4_070_908_800  # 2099, in seconds: databases write 2099-12-31 or 9999-12-31 for "no end"


def dated_pair(roles: Roles) -> tuple[Column, Column | None] | None:
    """Return the columns of start and end dates, if the table has them."""
    kinds = ("dates", "numbers", "nothing")
    dated = [column for column in roles.free if column.kind == "dates"]
    starts = roles.headed("start", kinds=kinds[:2]) or roles.headed("lower", kinds=kinds[:1])
    ends = roles.headed("end", kinds=kinds) or roles.headed("upper", "event", kinds=("dates", "nothing"))
    if not {"start", "end"} & roles.given.keys():
        if not (starts and ends) and len(dated) > 1:
            raise Ambiguous(
                f"The table has dates under {listed(c.name for c in dated)}. Name those of installation and "
                f"removal with {flag('start')} and {flag('end')}, or a column of ages with {flag('time')}.",
                [{"start": a.name, "end": b.name} for a, b in permutations(dated[:3], 2)],
            )
        if not (starts and (ends or (roles.options.as_of and starts[0] in dated))):
            return None
    start, end = roles.take("start", starts), roles.take("end", ends)
    if start is None or (end is None and any(column in roles.free for column in dated)):
        raise DataError(f"Name both columns of dates, with {flag('start')} and {flag('end')}.")
    return start, end


def from_dates(roles: Roles, start: Column, end: Column | None) -> Rows:
    """A start and an end a row; a unit with no end is still running at the date of the extract."""
    table = roles.table
    roles.refuse_all_but(("start", "end", "status", "count", "entry"), "each life runs between two dates")
    end = end or Column("the end", "", np.full(len(table), "", dtype=object))
    is_dated = start.kind != "numbers" or end.kind == "dates" or _are_serial_dates(roles, start)
    first, last, now = (_moments if is_dated else _readings)(roles, start, end)
    is_open = end.missing(np.isnan(last))
    if is_dated and (far := last >= _NEVER).any():
        last, is_open = np.where(far, np.nan, last), is_open | far
        roles.options.warn(f"{quoted(end.text(int(far.argmax())))} is read as no end: still running.")
    are_claims = bool(_CLAIMS.intersection(end.key.split()))
    if are_claims and is_open.any():
        _keep_outcomes(roles, is_open)
    marks = roles.status_column()
    count = roles.count()
    failed = ~is_open
    if status := roles.status(marks) if marks is None or failed.any() or marks.sample else None:
        table.fault(
            status.missing & ~is_open, status.column, "does not say whether the removal was a failure"
        )
        table.fault(status.failed & is_open, end, "leaves a failure with no date")
        failed = status.failed
    elif failed.any():
        roles.options.note(f"No column gives a reason, so every entry under {quoted(end.name)} is a failure.")
        if (last == now).sum() > 1:
            roles.options.warn(
                "Several units end at the extract and are read as failures. If they were still running, "
                f"leave {quoted(end.name)} empty."
            )
    if np.isnan(now) and (waiting := is_open & ~failed & ~np.isnan(first)).any():
        raise DataError(
            f"The unit on {table.place(int(waiting.argmax()))} has no end, so it is still running. Give the "
            f"{'date' if is_dated else 'reading'} at which the table was extracted with {flag('as_of')}."
        )
    table.fault(last > now, end, "is after the date of the extract")
    table.fault(is_open & (first > now), start, "is after the date of the extract")
    table.fault(last < first, end, f"is before {quoted(start.name)}")
    unit = calendar_unit(roles.options) if is_dated else roles.unit(start, end)
    step = SECONDS[unit] if is_dated and unit else 1
    age = (np.where(is_open, now, last) - first) / step
    roles.options.note(
        f"Ages{f' in {unit}' if unit else ''} run from {quoted(start.name)} to {quoted(end.name)}"
        + (f", or to {roles.options.as_of} where that is empty." if is_open.any() else ".")
    )
    lower = np.where(status.left, 0, age) if status else age
    return Rows(
        lower,
        np.where(failed, age, np.inf),
        count,
        _entry(roles, first, step),
        unit,
        assumed_failed=not status and not are_claims and bool(failed.any()),
        removed=(~is_open & ~(last == now) & ~status.in_service) if status else False,
        dates=Dates(first, np.where(is_open, now, last)) if is_dated else None,
    )


def _keep_outcomes(roles: Roles, is_open: Mask) -> None:
    """Set aside what a claim records beside its date, such as a code or a mileage. That is no status."""
    outcomes = [c for c in roles.free if c.role not in STATUS_ROLES and c.is_blank[is_open].all()]
    roles.kept += outcomes
    roles.free = [column for column in roles.free if column not in outcomes]


def _are_serial_dates(roles: Roles, start: Column) -> bool:
    if all(len(text) == 8 and text.isdigit() and text[:2] in ("19", "20") for text in start.sample):
        return True
    # Under other headers such numbers may be meter readings.
    serials = (
        are_serials(start)
        and not start.unit
        and (start.role == "start" or is_date(roles.options.as_of or ""))
    )
    if serials:
        roles.options.note(f"The numbers under {quoted(start.name)} are read as a spreadsheet's dates.")
    return serials


def _moments(roles: Roles, start: Column, end: Column) -> tuple[Floats, Floats, float]:
    as_of = roles.options.as_of
    first, last, (now,) = date_columns([start, end], roles.options, [as_of or ""])
    if as_of and np.isnan(now):
        raise DataError(f"{flag('as_of')} must be a date such as 2024-12-31, not {quoted(as_of)}.")
    roles.table.fault(np.isnan(first), start, "is not a date")
    roles.table.fault(np.isnan(last) & ~end.missing(np.isnan(last)), end, "is not a date")
    # A bare date covers its whole day, so a removal at noon on that day is not after it.
    that_day = np.concatenate([first, last])
    that_day = that_day[(that_day > now) & (that_day < now + SECONDS["days"])]
    return first, last, that_day.max() if that_day.size and ":" not in (as_of or "") else now


def _readings(roles: Roles, start: Column, end: Column) -> tuple[Floats, Floats, float]:
    """Read starts and ends that are years or meter readings."""
    now = number(roles.options.as_of or "", roles.options.decimal or ".")
    if roles.options.as_of and not np.isfinite(now):
        raise DataError(f"{quoted(start.name)} holds numbers, so {flag('as_of')} must be a number too.")
    first, last = numbers(roles.table, start), numbers(roles.table, end, empty=np.nan)
    for column, values in ((start, first), (end, last)):
        roles.table.fault(np.isinf(values), column, "is not finite")
    return np.where(np.isinf(first), np.nan, first), last, now


def _entry(roles: Roles, first: Floats, step: float) -> Floats:
    """Return entry ages, from ages or from the dates on which records began."""
    dated = [
        c
        for c in [roles.given.get("entry"), *roles.headed("entry", kinds=("dates",))]
        if c and c.kind == "dates"
    ]
    if not dated or not (column := roles.take("entry", dated)):
        return roles.entry()[1]
    began = date_columns([column], roles.options)[0]
    roles.table.fault(np.isnan(began), column, "is not a date")
    roles.options.note(f"Each unit was watched from the date under {quoted(column.name)}.")
    return np.maximum(began - first, 0) / step
