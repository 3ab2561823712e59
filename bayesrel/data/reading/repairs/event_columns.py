"""Which column of a log holds what. The names are those of SAP PM, Maximo and plain spreadsheets."""

from dataclasses import dataclass

from bayesrel.data.reading.columns.codes import code, codes_of, is_varied
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.order_types import is_known_type
from bayesrel.data.reading.tables.cells import Column
from bayesrel.data.reading.tables.dates import are_serials
from bayesrel.data.vocabulary import UNITS, fold, unit_of
from bayesrel.errors import DataError


def _tiers(text: str) -> list[frozenset[str]]:
    """Read headers in tiers, which semicolons part. A column of an earlier tier is preferred."""
    return [frozenset(map(fold, tier.split(","))) for tier in text.split(";")]


_HEADERS = {
    "asset": _tiers(
        """asset, assetnum, equipment, equnr, equip, equi, eq, anlage, equipement, equipo;
        machine, maschine, system, vehicle, truck, engine, pump, tag, unit, serial, sn, fleet;
        functional location, functional loc, func loc, floc, tplnr, location, technischer platz; id, item"""
    ),
    "status": _tiers(
        """event, event type, order type, work type, worktype, auart, auftragsart, wo type, work order type,
        maintenance type, job type, order category, notification type;
        type, action, activity, activity type, kind, category, typ, art"""
    ),
    "date": _tiers(
        """date, datum, fecha, event date, failure date, malfunction start, malfunct start, faildate;
        actual start, actual start date, actstart, act start, reported date, report date, reportdate,
        reported; basic start date, basic start, bas start date, gstrp, eckstarttermin, order date,
        start date, created on"""
    ),
    "start": _tiers(
        """installed, installed on, install date, installdate, installation date, date installed,
        commissioned, in service date, start up date, inbetriebnahme"""
    ),
    "part": _tiers("part, component, object part, maintainable item, bauteil, komponente, assembly"),
    "order": _tiers("order, work order, workorder, wo, wonum, aufnr, auftrag, job, notification, ticket"),
}
_NUMBERING = {"id", "no", "nr", "num", "number", "name", "code", "tag"}  # "Equipment No." is "equipment"
_METERS = {"meter", "metre", "reading", "odometer", "counter", "smu", "smr", "mileage", "zahlerstand"}
_NOT_AGES = {
    "labour",
    "labor",
    "lab",
    "work",
    "man",
    "down",
    "downtime",
    "repair",
    "duration",
    "wait",
    "crew",
}
_NOT_AGES |= {
    "actual",
    "act",
    "est",
    "estimated",
    "planned",
    "lead",
    "outage",
    "ttr",
    "mttr",
    "lost",
    "spent",
}
_NOT_SPENT = {"center", "centre", "plan", "planned", "est", "estimated", "budget", "element", "code"}
_TOTALS = {"total", "tot", "sum", "gesamt", "gesamtkosten", "totalcost", "acttotalcost"}


@dataclass(frozen=True)
class LogColumns:
    asset: Column | None
    date: Column | None
    meter: Column | None  # of running time or ages
    installed: Column | None
    type: Column | None
    part: Column | None
    order: Column | None
    costs: list[Column]
    others: list[Column]  # kept beside the events; the part and the order are among them


def find_columns(roles: Roles) -> LogColumns:
    asset = roles.take("asset", headed_as(roles, "asset"))
    installed = roles.take("start", [c for c in headed_as(roles, "start") if c.kind == "dates"])
    date = roles.take("date", date_candidates(roles))
    costs = roles.columns_named("cost", roles.options.cost) if roles.options.cost else _costs(roles)
    kind = roles.take("status", _types(roles))
    order = next(iter(headed_as(roles, "order")), None)
    part = roles.take("part", headed_as(roles, "part"))
    meter = roles.take("time", _meters(roles, date, [*costs, order]))
    if meter is not None and meter.kind == "dates" and date is None:
        date, meter = meter, None
    if date is None and meter is None:
        raise DataError(
            f"None of the columns ({listed(c.name for c in roles.table.columns)}) looks like a date or a "
            f"running meter. Name one with {flag('date')} or {flag('time')}."
        )
    if asset is None and "asset" not in roles.given:
        _check_one_asset(roles, order)
    taken = [asset, date, meter, installed, kind, *costs]
    others = [column for column in roles.table.columns if column not in taken and column.header]
    return LogColumns(asset, date, meter, installed, kind, part, order, costs, others)


def is_meter(column: Column) -> bool:
    """Say whether a header names an instrument, which may be reset, and not merely an age."""
    return bool(_METERS.intersection(column.key.split()))


def headed_as(roles: Roles, role: str) -> list[Column]:
    def spellings(column: Column) -> set[str]:
        words = column.key.split()
        return {column.key, " ".join(words[:-1]) if words and words[-1] in _NUMBERING else column.key}

    tiers = ([c for c in roles.free if c.sample and tier & spellings(c)] for tier in _HEADERS[role])
    return next(filter(None, tiers), [])


def date_candidates(roles: Roles) -> list[Column]:
    named = [c for c in headed_as(roles, "date") if c.kind == "dates" or _are_numbered_dates(c)]
    return named or [column for column in roles.free if column.kind == "dates"]


def _are_numbered_dates(column: Column) -> bool:
    return are_serials(column) or all(len(text) == 8 and text.isdigit() for text in column.sample)


def _types(roles: Roles) -> list[Column]:
    """Return the columns that hold the codes that the user named, or else that look like order types."""
    options, headed = roles.options, headed_as(roles, "status")
    coded = [column for column in roles.free if column.kind != "dates" and not is_varied(column)]
    if named := {code(text) for text in (*options.failed, *options.preventive)}:
        holding = [column for column in coded if named.intersection(codes_of(column))]
        return [column for column in holding if column in headed] or holding or headed
    worded = [column for column in coded if any(map(is_known_type, codes_of(column)))]
    return [column for column in worded if column in headed] or headed or worded


def _costs(roles: Roles) -> list[Column]:
    def is_cost(column: Column) -> bool:
        is_money = column.role == "money" or column.key.endswith("cost") or "kosten" in column.key
        return is_money and column.kind == "numbers" and not _NOT_SPENT.intersection(column.key.split())

    costs = [
        column for column in roles.free if is_cost(column) and not column.key.startswith(("est", "plan"))
    ]
    return [column for column in costs if _TOTALS.intersection(column.key.split())][:1] or costs


def _meters(roles: Roles, date: Column | None, taken: list[Column | None]) -> list[Column]:
    numeric = [column for column in roles.free if column.kind == "numbers" and column not in taken]
    numeric = [
        c for c in numeric if is_meter(c) or not _NOT_AGES.intersection(c.key.split()) or "since" in c.key
    ]
    timed = [c for c in numeric if c.role == "time" or (c.unit or unit_of(c.header)) in UNITS.values()]
    found = [column for column in numeric if is_meter(column)] or timed
    return found or ([] if date else [column for column in numeric if column.role is None])


def _check_one_asset(roles: Roles, order: Column | None) -> None:
    """Warn of a column of names that repeat, which may be the assets under a header that is not known."""
    for column in roles.free:
        texts = set(column.top)
        is_short = all(len(text.split()) <= 2 for text in texts)
        is_label = column.kind == "text" or all(text.isdigit() for text in texts)
        repeats = 1 < len(texts) <= len(column.top) / 2
        if column is not order and column.role not in ("money", "mode") and is_short and is_label and repeats:
            roles.options.warn(
                f"All rows are read as one asset's; if {quoted(column.name)} names the asset, say so.",
                [{"asset": column.name}],
            )
            return
