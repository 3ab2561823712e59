"""Warranty (Nevada) charts: a row for each month's shipments, and a column for each month's returns."""

import numpy as np
from scipy.special import ndtr

from bayesrel.data.dates import month_numbers
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.lives.shipping import Chart
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import MONTHS, Column, Floats, is_date
from bayesrel.data.reading.tables.dates import are_serials, date_columns
from bayesrel.data.reading.tables.numbers import counts
from bayesrel.data.vocabulary import TOTALS, UNITS, fold
from bayesrel.display import number, percent
from bayesrel.errors import DataError

UNLIKELY_SILENCE = 3  # returns at the usual rate, in months that have none
MIN_FALLS = 3  # that chance should have given, before their absence is worth a warning
MAX_AHEAD = 120  # months, for a shipment that is planned
MATERIAL = 0.05  # the change in the Weibull shape from which a guessed convention is a warning


def return_columns(roles: Roles) -> list[Column]:
    """Return the columns of returns: those that the user named, or those headed by a month."""
    if roles.options.returns:
        return roles.columns_named("returns", roles.options.returns)
    if _month_names(roles):
        return [column for column in roles.free if column.key in MONTHS]
    months = [column for column in roles.free if is_date(column.header)]
    has_shipments = any(c.kind == "dates" or are_serials(c) for c in roles.table.columns)
    return months if has_shipments else []


def _month_names(roles: Roles) -> list[Column]:
    """Return the columns that hold nothing but months with no year."""
    return [c for c in roles.table.columns if c.sample and all(fold(text) in MONTHS for text in c.sample)]


def from_warranty_chart(roles: Roles, columns: list[Column]) -> Rows:
    """A month of shipment and a quantity a row, then the returns in each month."""
    table = roles.table
    roles.refuse_all_but(("start", "count"), "the table is a warranty chart")
    if roles.options.unit and UNITS.get(fold(roles.options.unit)) != "months":
        raise DataError(f"A warranty chart gives ages in months. Leave out {flag('unit')}.")
    sums = [
        column
        for column in roles.free
        if TOTALS.intersection(column.key.split()[:1]) and _follows(table.columns, column, columns)
    ]
    roles.free = [column for column in roles.free if column not in columns + sums]
    dated = [column for column in roles.free if column.kind == "dates"]
    shipped = roles.take("start", dated or _month_names(roles) or roles.headed("start")[:1])
    numeric = [column for column in roles.free if column.kind == "numbers" and column.role != "money"]
    quantity = roles.take("count", roles.headed("count") or numeric)
    if quantity is None:
        raise DataError(f"A warranty chart needs the quantity shipped. Name its column with {flag('count')}.")
    sent: Floats | None
    if all(is_date(c.header) for c in columns):
        columns = _months_passed(roles, columns)
        sent, age = _by_calendar(roles, shipped, columns)
    elif shipped in _month_names(roles) and all(c.key in MONTHS for c in columns):
        sent, age = None, _by_names(roles, shipped, columns)
    else:
        sent, age = _months_of_shipment(roles, shipped), _by_shape(roles, columns)
    returns = np.column_stack([counts(table, column, empty=0) for column in columns])
    units = counts(table, quantity)
    table.fault(
        np.asarray(((age < 0) & (returns > 0)).any(axis=1)),
        shipped or quantity,
        "has returns before its shipment",
    )
    table.fault(units < returns.sum(axis=1), quantity, "is less than the returns")
    _keep_future_shipments(roles, age, units)
    chart = Chart(age, returns, units)
    is_sound = not table.faults and chart.is_sound()
    if not is_sound:
        return chart.rows(chart.month_ends("end"), None)
    _check_not_cumulative(roles, age, returns)
    return chart.rows(_month_ends(roles, chart), sent)


def _months_of_shipment(roles: Roles, shipped: Column | None) -> Floats | None:
    """Return the months of a chart whose ages do not depend on them, if they can all be read."""
    if shipped is None or shipped.kind != "dates":
        return None
    try:
        (seconds,) = date_columns([shipped], roles.options.silent())[:1]
    except DataError:
        return None
    return None if np.isnan(seconds).any() else month_numbers(seconds)


def _follows(order: list[Column], column: Column, others: list[Column]) -> bool:
    return order.index(column) > max(map(order.index, others))


def _months_passed(roles: Roles, columns: list[Column]) -> list[Column]:
    """Leave out the empty columns of months still to come, which would read as months with no returns."""
    options, table = roles.options, roles.table
    (dates,) = date_columns([], options, [*(c.header for c in columns), options.as_of or columns[0].header])
    months, now = month_numbers(dates[:-1]), month_numbers(dates[-1:])[0]
    totals = np.array([np.nansum(counts(table, column, empty=0)) for column in columns])
    if options.as_of is not None:
        if not now >= np.nanmin(months) or totals[months > now].any():
            raise DataError(
                f"{flag('as_of')} must be a date no earlier than the last month that has returns."
            )
        return [column for column, month in zip(columns, months, strict=True) if not month > now]
    if not totals.any() or np.isnan(months).any():
        return columns
    later = months > months[totals > 0].max()
    is_blank = all(columns[i].missing(np.ones(len(table), bool)).all() for i in np.flatnonzero(later))
    if later.any() and is_blank and totals[~later].mean() * later.sum() >= UNLIKELY_SILENCE:
        options.warn(
            f"The empty months {listed(columns[i].name for i in np.flatnonzero(later))} are taken as still "
            f"to come; if they passed with no returns, give the date of the extract with {flag('as_of')}."
        )
        return [column for column, is_later in zip(columns, later, strict=True) if not is_later]
    return columns


def _check_not_cumulative(roles: Roles, age: Floats, returns: Floats) -> None:
    """Wear-out also makes returns rise, but chance would then still make some small steps fall."""
    watched = (age[:, :-1] > 0) & (age[:, 1:] > 0)
    steps, sums = np.diff(returns, axis=1)[watched], (returns[:, :-1] + returns[:, 1:])[watched]
    by_chance = np.sum(ndtr(-steps[steps > 0] / np.sqrt(np.abs(sums[steps > 0]) + 1)))
    if by_chance >= MIN_FALLS and not np.any(steps < 0):
        roles.options.warn(
            "No shipment's returns ever fall from one month to the next; if they are running totals, give "
            "each month's own returns instead."
        )


def _by_calendar(roles: Roles, shipped: Column | None, columns: list[Column]) -> tuple[Floats, Floats]:
    """Return each row's month of shipment, and the months from then to each cell."""
    if shipped is None:
        raise DataError(
            f"A warranty chart needs the month of shipment. Name its column with {flag('start')}."
        )
    sent, back = map(month_numbers, date_columns([shipped], roles.options, [c.header for c in columns]))
    return sent, _months_between(roles, shipped, columns, sent, back)


def _by_names(roles: Roles, shipped: Column, columns: list[Column]) -> Floats:
    """Return the months from shipment to each cell. With no years, rows and columns run forward in time."""

    def in_turn(first: float, names: list[str]) -> Floats:
        months = np.array([MONTHS.get(fold(name), np.nan) for name in names])
        return first + np.cumsum(np.diff(months, prepend=first) % 12)

    sent = in_turn(0, [shipped.text(row) for row in range(len(roles.table))])
    back = in_turn(sent[0], [column.header for column in columns])
    return _months_between(roles, shipped, columns, sent, back)


def _keep_future_shipments(roles: Roles, age: Floats, units: Floats) -> None:
    """Rows after the last month of returns are planned shipments, which a forecast takes in."""
    ahead = -age.max(axis=1)
    if roles.table.faults or not (is_future := ahead > 0).any():
        return
    shipments = np.bincount(ahead[is_future].astype(int) - 1, units[is_future])
    roles.options.shipments = tuple(shipments.tolist())
    roles.options.note(
        f"The {shipments.sum():,.0f} units after the last month of returns are future shipments, which are "
        "not fitted; `bayesrel warranty` forecasts their returns too."
    )


def _months_between(
    roles: Roles, shipped: Column, columns: list[Column], sent: Floats, back: Floats
) -> Floats:
    if np.isnan(back).any() or np.any(np.diff(np.sort(back)) != 1):
        raise DataError(
            f"A warranty chart needs a column for each month in turn, not {listed(c.name for c in columns)}."
        )
    age, table = back - sent[:, None], roles.table
    table.fault(np.isnan(sent), shipped, "is not a month")
    table.fault(
        age.min(axis=1) > 1,
        shipped,
        "is more than a month before the first column, so early returns are unknown",
    )
    table.fault(age.max(axis=1) < -MAX_AHEAD, shipped, "is long after the last month of returns")
    roles.options.note(
        "A warranty chart, in which an empty cell is no returns. The rest are running at the end of "
        f"{quoted(columns[int(back.argmax())].name)}."
    )
    return age


def _by_shape(roles: Roles, columns: list[Column]) -> Floats:
    """Return the months from shipment to each cell, from which corner of the chart is empty."""
    rows, width = len(roles.table), len(columns)
    empty = np.column_stack([column.missing(np.ones(rows, bool)) for column in columns])
    later = np.arange(rows)[:, None]
    first = float(columns[0].key.rpartition(" ")[2] != "0")
    if empty[np.arange(width) < later].all() and rows <= width + 1 and not empty[:, -1].all():
        roles.options.note("A warranty chart: its rows and its columns are months in turn.")
        roles.options.warn(
            f"The columns are not dates, so {quoted(columns[0].name)} is taken as the month "
            f"{'after' if first else 'of'} the first shipment; if it is not, head them with their months."
        )
        return np.arange(width) - later + first
    watched = width - np.argmin(empty[:, ::-1], axis=1) - width * empty.all(axis=1)
    if not np.array_equal(watched, np.clip(watched[-1] + later[::-1, 0], 0, width)):
        raise DataError(
            "These returns do not form a triangle, so it is not clear how long each shipment was watched. "
            "Head the columns with their months, or write 0 wherever a month passed with no returns."
        )
    roles.options.note("A warranty chart by months in service; each row is watched to its last filled cell.")
    return np.where(np.arange(width) < watched[:, None], np.arange(width) + first, -1.0)


def _month_ends(roles: Roles, chart: Chart) -> Floats:
    """Choose when in its month a unit entered service, say so, and return the ages at the months' ends."""
    options, same_month = roles.options, chart.has_same_month_returns()
    if same_month and options.shipping == "end":
        raise Ambiguous(
            "The chart has returns in the month of shipment, so units did not enter service only at its end.",
            [{"shipping": "even"}],
        )
    if same_month or options.shipping == "even":
        ends = chart.month_ends("even")
        options.note(
            "Units are taken to enter service evenly through the month of shipment, so at the ends of the "
            f"months their ages count as {', '.join(number(x, 3) for x in ends[:3])} and so on."
        )
        return ends
    options.note(
        "Units are taken to enter service at the end of the month of shipment, so a return k months later "
        "failed at an age between k - 1 and k months."
    )
    if options.shipping is None and chart.returns.any():
        (shape, b10), (other_shape, other_b10) = chart.weibull("end"), chart.weibull("even")
        tell = options.warn if abs(other_shape / shape - 1) > MATERIAL else options.note
        change = f"{percent(abs(other_b10 / b10 - 1))} {'longer' if other_b10 > b10 else 'shorter'}"
        tell(
            "Had units entered service evenly through the month of shipment, a Weibull shape would be "
            f"{number(other_shape, 3)} and not {number(shape, 3)}, and B10 {change}; say which is right with "
            f"{flag('shipping')}, even or end."
        )
    return chart.month_ends("end")
