"""A table of wear readings, long or wide, as DegradationData."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import Dates
from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.calendar import calendar_unit
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.event_columns import date_candidates, headed_as
from bayesrel.data.reading.repairs.event_times import readings_of_age
from bayesrel.data.reading.repairs.events import read_assets
from bayesrel.data.reading.tables.cells import Column, Floats, is_date
from bayesrel.data.reading.tables.dates import date_columns
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.numbers import number, numbers
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import SECONDS, UNITS, fold, unit_of
from bayesrel.display import plural
from bayesrel.errors import DataError

OPTIONAL = ("asset", "date", "time", "start")
_LEVELS = set(
    "level wear reading value measurement measured thickness crack vb loss degradation drift vibration "  # noqa: SIM905
    "resistance capacity verschleiss messwert".split()
)
_ASSETS = {"tool", "specimen", "sample", "device", "part", "cell", "point", "cml", "tml", "werkzeug", "name"}
_SUMMARIES = {"mean", "average", "avg", "min", "max", "median", "total", "limit", "threshold", "sd", "std"}
_CONDITIONS = {"temp", "temperature", "ambient", "humidity", "load", "speed", "feed", "voltage", "pressure"}
_USAGE = ("cycles", "hours", "time", "age")  # the ends of headers such as "megacycles"


def read_wear(table: Table) -> DegradationData:
    roles, options = Roles(table, OPTIONAL), table.options
    if options.threshold is None:
        raise DataError(f"Give the level at which an asset has failed, with {flag('threshold')}.")
    if sum(is_date(c.header) for c in roles.free) > 1:
        raise DataError(
            "The headers are dates. Transpose the table, to a column of dates and one for each asset."
        )
    across = [c for c in roles.free if np.isfinite(_age_in(c.header, options.decimal))]
    labels = [c for c in roles.free[:1] if len(across) > 1 and c not in across]
    asset = roles.take("asset", _asset_columns(roles) or labels)
    if asset is not None and len(across) > 1 and "level" not in roles.given:
        return _by_rows(roles, asset, across)
    installed = roles.take("start", [c for c in headed_as(roles, "start") if c.kind == "dates"])
    clock = roles.given.get("date") or roles.take("time", _age_columns(roles))
    clock = clock or roles.take("date", date_candidates(roles))
    if clock is None:
        raise DataError(
            f"None of the columns ({listed(c.name for c in table.columns)}) looks like an age or a date. "
            f"Name one with {flag('time')} or {flag('date')}."
        )
    numeric = [c for c in roles.free if c.kind == "numbers"]
    if asset is None and len(numeric) > 1 and "level" not in roles.given:
        return _by_columns(roles, clock, installed, numeric)
    return _long(roles, asset, clock, installed, numeric)


def _asset_columns(roles: Roles) -> list[Column]:
    """Return the columns that name assets. One of decimals is an asset's readings, whatever its header."""
    named = headed_as(roles, "asset") or [c for c in roles.free if _ASSETS.intersection(c.key.split()[:1])]
    if (first := roles.free[:1]) and first[0].kind == "text" and len(named) == 1:
        # Of a part and the pads of that part, the assets are the finer.
        named = [max([*named, *first], key=lambda c: len(c.distinct[1]))]
    named = [c for c in named if c.kind == "text" or all(text.isdigit() for text in c.sample)]
    numbered = len(named) > 1 and all(c.kind == "numbers" for c in named)  # Tool 1, Tool 2, ...
    if named and not numbered:
        return named
    return [c for c in roles.free[:1] if c.kind == "text"]


def _age_columns(roles: Roles) -> list[Column]:
    numeric = [c for c in roles.free if c.kind == "numbers" and c not in date_candidates(roles)]
    timed = [c for c in numeric if (c.unit or unit_of(c.header)) in UNITS.values() or c.key.endswith(_USAGE)]
    timed = timed or [c for c in numeric if c.role == "time"]
    return [c for c in timed if not _LEVELS.intersection(c.key.split())] or timed


def _age_in(header: str, decimal: str | None) -> float:
    """Return the age in a header such as "250" or "250 h", or NaN."""
    amount, _, unit = header.partition(" ")
    return number(amount, decimal or ".") if amount and (not unit or fold(unit) in UNITS) else np.nan


def _levels(table: Table, column: Column) -> Floats:
    values = numbers(table, column, empty=np.nan)
    table.fault(np.isinf(values), column, "is not a possible reading")
    return values


def _long(
    roles: Roles, asset: Column | None, clock: Column, installed: Column | None, numeric: list[Column]
) -> DegradationData:
    table = roles.table
    codes, names = read_assets(table, asset)
    worded = [c for c in numeric if _LEVELS.intersection(c.key.split())]
    varying = [c for c in numeric if pd.Series(c.distinct[0]).groupby(codes).nunique().max() > 1]
    level = roles.take("level", [c for c in worded if c in varying] or varying or worded or numeric)
    if level is None:
        raise DataError(f"No column of numbers is left for the readings. Name it with {flag('level')}.")
    table.options.note(f"The reading is {quoted(level.name)}.")
    levels = _levels(table, level)
    ages, unit, dates = _ages(table, clock, installed, codes, ~np.isnan(levels))
    others = [c for c in table.columns if c.header and c not in (asset, clock, installed, level)]
    columns = pd.DataFrame({c.name: extra(table, c) for c in others}) if others else None
    if gaps := int(np.isnan(levels).sum()):
        table.options.note(f"Left out {plural(gaps, 'row')} with no reading.")
    return _data(
        table, names[codes], ages, levels, columns=columns, unit=unit, quantity=level.header, dates=dates
    )


def _by_columns(
    roles: Roles, clock: Column, installed: Column | None, numeric: list[Column]
) -> DegradationData:
    table = roles.table
    others = [c for c in numeric if (_SUMMARIES | _CONDITIONS).intersection(c.key.split()[:1])]
    assets = [c for c in numeric if c not in others] or numeric
    table.options.note(f"Each of these columns is an asset: {listed(c.name for c in assets)}.")
    if unused := [c.name for c in roles.free if c not in assets and c.header]:
        table.options.note(f"Left out {listed(unused)}.")
    levels = np.concatenate([_levels(table, column) for column in assets])
    codes = np.repeat(np.arange(len(assets)), len(table))
    ages, unit, dates = _ages(table, clock, installed, codes, ~np.isnan(levels))
    if np.unique(ages[codes == 0]).size < len(table) / 2:
        raise DataError(
            f"{quoted(clock.name)} repeats, so the rows seem to be of several assets. Name their column with "
            f"{flag('asset')}, and that of the readings with {flag('level')}."
        )
    return _data(
        table, np.array([c.name for c in assets], dtype=object)[codes], ages, levels, unit=unit, dates=dates
    )


def _by_rows(roles: Roles, asset: Column, across: list[Column]) -> DegradationData:
    table, options = roles.table, roles.options
    codes, names = read_assets(table, asset)
    options.note("Each row is an asset, and the headers are the ages.")
    ages = np.repeat([_age_in(c.header, options.decimal) for c in across], len(table))
    levels = np.concatenate([_levels(table, column) for column in across])
    others = {c.name: extra(table, c) for c in table.columns if c.header and c not in (asset, *across)}
    columns = pd.concat([pd.DataFrame(others)] * len(across), ignore_index=True) if others else None
    unit = options.unit or UNITS.get(fold(across[0].header.partition(" ")[2]))
    return _data(table, np.tile(names[codes], len(across)), ages, levels, columns=columns, unit=unit)


def _ages(
    table: Table, clock: Column, installed: Column | None, asset: Any, read: Any
) -> tuple[Floats, str | None, Dates | None]:
    """Return the readings' ages, unit and dates. In a wide table they run down each column in turn."""
    options, repeats = table.options, asset.size // len(table)
    needed = read.reshape(repeats, -1).any(axis=0)
    if clock.kind != "dates" and "date" not in options.named and "dat" not in clock.key:
        ages, unit = readings_of_age(table, clock)
        table.fault(np.isnan(ages) & needed, clock, "is not a number")
        return np.tile(ages, repeats), unit, _dates_beside(table, installed, needed, repeats)
    seconds, *since, _ = date_columns([clock, *filter(None, [installed])], options, [""])
    table.fault(np.isnan(seconds) & needed, clock, "is not a date")
    unit, seconds = calendar_unit(options), np.tile(seconds, repeats)
    origin = pd.Series(np.where(read, seconds, np.nan)).groupby(asset).transform("min").to_numpy()
    if installed is None:
        options.note(
            f"Ages, in {unit}, count from each asset's first reading, at which it is taken as new; if it was "
            f"not, give the dates of installation with {flag('start')}."
        )
    else:
        stated = pd.Series(np.tile(since[0], repeats)).groupby(asset).transform("min").to_numpy()
        origin = np.where(np.isnan(stated), origin, stated)
        table.fault((seconds < origin)[: len(table)], clock, "is before the asset was installed")
        options.note(f"Ages, in {unit}, count from {quoted(installed.name)}.")
    return (seconds - origin) / SECONDS[unit], unit, Dates(origin, seconds)


def _dates_beside(table: Table, installed: Column | None, needed: Any, repeats: int) -> Dates | None:
    """Return the dates of readings whose ages are a meter's, if one column has them all."""
    dated = [column for column in table.columns if column.kind == "dates" and column is not installed]
    if len(dated) != 1:
        return None
    try:
        seconds = date_columns(dated, replace(table.options, notes=[], warnings={}))[0]
    except DataError:  # the ages do not depend on them
        return None
    if np.isnan(seconds[needed]).any():
        return None
    return Dates(np.full(seconds.size * repeats, np.nan), np.tile(seconds, repeats))


def _data(table: Table, asset: Any, ages: Floats, levels: Floats, **labels: Any) -> DegradationData:
    refuse_cells(table.faults, table.place)
    assert table.options.threshold is not None
    return DegradationData(asset, ages, levels, table.options.threshold, **labels)
