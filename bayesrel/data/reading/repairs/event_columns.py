"""Which column of a log holds what: by its whole header, or by how it behaves."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.reading.columns.behaviour import (
    amounts,
    is_in_blocks,
    is_label,
    is_whole,
    names_a_time,
    varies_within,
)
from bayesrel.data.reading.columns.codes import code, codes_of, is_varied, understood
from bayesrel.data.reading.columns.log_headers import NUMBERING, headed
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import WEAR, flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.order_types import is_known_type
from bayesrel.data.reading.tables.cells import Column, is_date
from bayesrel.data.reading.tables.dates import are_serials
from bayesrel.errors import DataError

_METERS = {"meter", "metre", "reading", "odometer", "counter", "smu", "smr", "mileage", "zahlerstand"}
_NOT_AGES = set(
    "labour labor lab work man down downtime repair duration wait crew actual act est estimated planned "  # noqa: SIM905
    "lead outage ttr mttr lost spent interval".split()
)
_NOT_SPENT = {"center", "centre", "plan", "planned", "est", "estimated", "budget", "element", "code"}
_TOTALS = {"total", "tot", "sum", "gesamt", "gesamtkosten", "totalcost", "acttotalcost"}


@dataclass(frozen=True)
class LogColumns:
    asset: Column | None
    date: Column | None
    meter: Column | None  # of running time or ages
    entry: Column | None  # of the ages or dates from which each asset, or each row, was watched
    installed: Column | None
    retired: Column | None
    type: Column | None
    count: Column | None
    part: Column | None
    order: Column | None
    costs: list[Column]
    others: list[Column]  # kept beside the events; the part and the order are among them


def find_columns(roles: Roles) -> LogColumns:
    _rename_spans(roles)
    asset = roles.take("asset", headed(roles.free, "asset"))
    installed, retired = (roles.take(role, dates_headed(roles, role)) for role in ("start", "end"))
    entry, stop = _spans(roles)
    date = roles.take("date", [stop] if stop and stop.kind == "dates" else date_candidates(roles))
    costs = roles.columns_named("cost", roles.options.cost) if roles.options.cost else _costs(roles)
    order = next(iter(headed(roles.free, "order")), None)
    roles.free = [column for column in roles.free if column not in (*costs, order)]
    part = roles.take("part", headed(roles.free, "part"))
    count = roles.take("count", [c for c in headed(roles.free, "count") if _could_count(c)])
    kind = roles.take("status", _types(roles))
    meter = roles.take("time", [stop] if stop in roles.free else _meters(roles, date, asset, part))
    if meter is not None and meter.kind == "dates":
        if date is not None:
            raise DataError(f"{quoted(meter.name)} holds dates. Give it as {flag('date')} instead.")
        date, meter = meter, None
    if date is None and meter is None:
        raise DataError(
            f"None of the columns ({listed(c.name for c in roles.table.columns)}) looks like a date or a "
            f"running meter. Name one with {flag('date')} or {flag('time')}."
        )
    asset = asset or asset_by_behaviour(roles)
    taken = [asset, date, meter, entry, installed, retired, kind, count, *costs]
    others = [
        column for column in roles.table.columns if column not in taken and (column.header or column is part)
    ]
    return LogColumns(asset, date, meter, entry, installed, retired, kind, count, part, order, costs, others)


def _rename_spans(roles: Roles) -> None:
    """In rows of (start, stop, event), the columns given as `start` and `end` are the entry and the time."""
    for given, meant in (("start", "entry"), ("end", "time")):
        column = roles.given.get(given)
        if column is None or holds_dates(column) or not column.sample:
            continue
        if roles.given.get(meant):
            raise DataError(f"{quoted(column.name)} holds no dates. Give {flag(meant)} or {flag(given)}.")
        roles.given[meant] = roles.given.pop(given)


def _spans(roles: Roles) -> tuple[Column | None, Column | None]:
    """Return the column from which rows were watched, and in counting-process rows the one that ends them."""
    kinds = ("numbers", "dates")
    starts, stops = roles.headed("lower", kinds=kinds), roles.headed("upper", kinds=kinds)
    begin = roles.given.get("entry") or next(iter(starts), None)
    stop = roles.given.get("time") or next(iter(stops or roles.headed("time")), None)
    # A job has a start and an end too, but only a period of watching starts where the last one stopped.
    is_chained = begin is not None and stop is not None and _is_chained(begin, stop)
    entry = roles.take("entry", roles.headed("entry", kinds=kinds) or starts[: int(is_chained)])
    return entry, stop if entry is not None and stop in stops else None


def _is_chained(begin: Column, stop: Column) -> bool:
    if begin.kind != stop.kind:
        return False
    starts = [text for text in begin.top if code(text) != "0"]
    stops = set(map(code, stop.top))
    return not starts or sum(code(text) in stops for text in starts) > len(starts) / 3


def is_meter(column: Column) -> bool:
    """Say whether a header names an instrument, which may be reset, and not merely an age."""
    return bool(_METERS.intersection(column.key.split()))


def holds_dates(column: Column) -> bool:
    """Say whether a column holds dates; as plain numbers, only if its header is that of a date."""
    if column.kind == "dates":
        return True
    is_dated = column.role in ("start", "end") or any(
        headed([column], x) for x in ("date", "start", "end", "removal")
    )
    is_dated = is_dated or "date" in column.key.split()
    is_numbered = are_serials(column) or all(len(text) == 8 and text.isdigit() for text in column.sample)
    return is_dated and bool(column.sample) and is_numbered


def dates_headed(roles: Roles, role: str) -> list[Column]:
    """Return the columns of dates with one of a role's headers. A register's may be plain numbers."""
    columns = roles.free + [c for c in roles.kept if c.is_joined and c not in roles.other]
    found = headed(columns, role)
    if role == "end" and not found:
        found = headed((c for c in columns if c.is_joined or roles.options.kind == WEAR), "removal")
    found = list(filter(holds_dates, found))
    roles.free += [column for column in found if column not in roles.free]
    return found


def date_candidates(roles: Roles) -> list[Column]:
    own = [column for column in roles.free if not column.is_joined]
    return [c for c in headed(own, "date") if holds_dates(c)] or [c for c in own if c.kind == "dates"]


def asset_by_behaviour(roles: Roles) -> Column | None:
    """Find the assets under an unknown header: as the sheets, as numbered names, or as blocks of rows."""
    stacked = roles.table.stacked
    if "asset" in roles.given:
        return None
    labels = [column for column in roles.free if is_label(column) and not headed([column], "site")]
    numbered = [c for c in labels if NUMBERING.difference({"code"}).intersection(c.key.split()[-1:])]
    if len(numbered) == 1:
        return roles.take("asset", numbered)
    blocks = [column for column in labels if is_in_blocks(column)]
    if stacked and not any(is_date(name) or is_date(f"{name}-01") for name in stacked.distinct[1]):
        return stacked
    if not blocks:
        return None
    finest = max(blocks, key=lambda column: len(column.distinct[1]))
    roles.options.warn(
        f"{quoted(finest.name)} is taken to name the assets, since its rows stand in blocks; say whether it "
        f"does with {flag('asset')}.",
        [{"asset": finest.name}, {"asset": "none"}],
    )
    return roles.take("asset", [finest])


def _could_count(column: Column) -> bool:
    values = amounts(column)
    if values is None or not is_whole(np.nan_to_num(values)):
        return False
    return not (values.size > 2 and np.all(np.diff(values) == 1))  # which numbers the rows


def _types(roles: Roles) -> list[Column]:
    """Return the columns that hold the codes that the user named, or else that look like order types."""
    options, named = roles.options, headed(roles.free, "status")
    coded = [column for column in roles.free if column.kind != "dates" and not is_varied(column)]
    given = (*options.failed, *options.preventive, *options.ignore)
    if wanted := {code(word.strip()) for text in given for word in (text, *text.split(","))}:
        holding = [column for column in coded if wanted.intersection(codes_of(column))]
        return [column for column in holding if column in named] or holding or named
    worded = [column for column in coded if any(map(is_known_type, codes_of(column)))]
    flags = [column for column in coded if column.role in ("event", "censored") and understood(column)]
    return [column for column in worded if column in named] or named or worded or flags


def _costs(roles: Roles) -> list[Column]:
    def is_cost(column: Column) -> bool:
        is_money = column.role == "money" or column.key.endswith("cost") or "kosten" in column.key
        return is_money and column.kind == "numbers" and not _NOT_SPENT.intersection(column.key.split())

    costs = [
        column for column in roles.free if is_cost(column) and not column.key.startswith(("est", "plan"))
    ]
    return [column for column in costs if _TOTALS.intersection(column.key.split())][:1] or costs


def _meters(roles: Roles, date: Column | None, asset: Column | None, part: Column | None) -> list[Column]:
    numeric = [column for column in roles.free if column.kind == "numbers"]
    numeric = [
        c for c in numeric if is_meter(c) or not _NOT_AGES.intersection(c.key.split()) or "since" in c.key
    ]
    if date is not None:
        numeric = [column for column in numeric if not _is_setting(column, asset, part)]
    found = [column for column in numeric if is_meter(column)] or list(filter(names_a_time, numeric))
    if found or date is not None:
        return found
    unknown = [column for column in numeric if column.role is None]
    return [column for column in unknown if not is_label(column)] or unknown


def _is_setting(column: Column, *owners: Column | None) -> bool:
    """Say whether a column has one value for each asset or part, as an interval has and a meter has not."""
    filled = ~column.is_blank
    groups = [owner.distinct[0] for owner in owners if owner] or [np.zeros(filled.size, np.intp)]
    return any(np.bincount(each[filled]).max() > 1 and not varies_within(column, each) for each in groups)
