"""The headers of logs, wear sheets and registers: those of SAP PM, Maximo and plain spreadsheets."""

from collections.abc import Iterable

from bayesrel.data.reading.tables.cells import Column
from bayesrel.data.vocabulary import POSITIONS, fold


def _tiers(text: str) -> list[frozenset[str]]:
    """Read headers in tiers, which semicolons part. A column of an earlier tier is preferred."""
    return [frozenset(map(fold, tier.split(","))) for tier in text.split(";")]


_HEADERS = {
    "asset": _tiers(
        """asset, assetnum, assetid, equipment, equnr, equip, equi, eq, anlage, equipement, equipo;
        machine, machineid, maschine, system, vehicle, vin, truck, engine, pump, tag, unit, serial, sn, fleet;
        functional location, functional loc, func loc, floc, tplnr, location, technischer platz; id, item"""
    ),
    "site": _tiers(
        """site, siteid, plant, maintenance plant, planning plant, werk, standort, factory, facility, mill,
        mine, depot, station, line, linie, area, building, vessel, ship, rig, platform, usine, planta"""
    ),
    "status": _tiers(
        """event, event type, order type, work type, worktype, auart, auftragsart, wo type, work order type,
        maintenance type, job type, order category, notification type, notifictn type, pm type, qmart;
        type, action, activity, activity type, kind, category, typ, art"""
    ),
    "date": _tiers(
        """date, datum, fecha, event date, failure date, malfunction start, malfunct start, faildate;
        actual start, actual start date, actstart, act start, reported date, report date, reportdate,
        reported; basic start date, basic start, bas start date, bsc start date, gstrp, eckstarttermin,
        order date, start date, created on"""
    ),
    "start": _tiers(
        """installed, installed on, install date, installdate, installation, installation date,
        date installed, commissioned, commissioning date, in service, in service date, in service since,
        start up date, inbetriebnahme, fitted, date fitted"""
    ),
    "end": _tiers(
        """retired, retired on, retirement, retirement date, date retired, decommissioned,
        decommissioning date, scrapped, disposed, disposal date, out of service, ausserbetriebnahme"""
    ),
    # In a log's own rows these may date a job, so they count only in a register or a wear sheet.
    "removal": _tiers("removed, removed on, removal date, date removed, taken out, sold, date sold"),
    "part": _tiers(
        "part, component, comp, object part, maintainable item, bauteil, komponente, assembly; " + POSITIONS
    ),
    "order": _tiers("order, work order, workorder, wo, wonum, aufnr, auftrag, job, notification, ticket"),
    "count": _tiers(
        """count, counts, n, failures, repairs, events, breakdowns, failure count, event count,
        number of failures, no of failures, n failures, number of repairs, number of events, anzahl"""
    ),
}
NUMBERING = {"id", "no", "nr", "num", "number", "name", "code", "tag"}  # "Equipment No." is "equipment"


def headed(columns: Iterable[Column], role: str) -> list[Column]:
    """Return the columns whose whole header is one of a role's, from the first tier that has any."""
    filled = [column for column in columns if column.sample]
    tiers = ([column for column in filled if tier & _spellings(column)] for tier in _HEADERS[role])
    return next(filter(None, tiers), [])


def _spellings(column: Column) -> set[str]:
    *words, last = column.key.split() or [""]
    return {column.key, " ".join(words)} if last in NUMBERING else {column.key}
