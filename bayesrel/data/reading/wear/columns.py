"""Which columns of a wear sheet are the clock, the assets and the readings."""

import numpy as np
import pandas as pd

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.behaviour import amounts, is_label, names_a_time, varies_within
from bayesrel.data.reading.columns.log_headers import NUMBERING, headed
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.event_columns import asset_by_behaviour, date_candidates
from bayesrel.data.reading.tables.cells import TOP, Column
from bayesrel.data.reading.tables.numbers import number
from bayesrel.data.vocabulary import UNITS, fold, is_condition
from bayesrel.errors import DataError

_LEVELS = set(
    "level wear reading value measurement measured thickness crack vb loss degradation drift vibration "  # noqa: SIM905
    "resistance capacity verschleiss messwert".split()
)
_ASSETS = set(
    "tool specimen sample device part cell point cml tml werkzeug name case liner pad".split()  # noqa: SIM905
)
_SUMMARIES = {"mean", "average", "avg", "min", "max", "median", "total", "limit", "threshold", "sd", "std"}
_SUMMARIES |= {"worst", "best", "minimum", "maximum"}
_LIMITS = {"min", "minimum", "max", "maximum", "limit", "threshold", "reject", "discard"}
_MULTIPLES = {"megacycles", "kilocycles", "kcycles", "mcycles", "kilohours", "khours"}


def age_in(header: str, decimal: str | None) -> float:
    """Return the age in a header such as "250" or "250 h", or NaN."""
    amount, _, unit = header.partition(" ")
    return number(amount, decimal or ".") if amount and (not unit or fold(unit) in UNITS) else np.nan


def ages_across(roles: Roles) -> list[Column]:
    """Return the columns that are headed by ages. Numbers beside a clock name assets instead."""
    across = [c for c in roles.free if np.isfinite(age_in(c.header, roles.options.decimal))]
    rest = [column for column in roles.free if column not in across]
    if len(across) < 2 or any(roles.given.get(role) for role in ("level", "time", "date")):
        return []
    if roles.given.get("asset") or _named_assets(rest) or not rest or rest[0].kind == "text":
        return across
    if rest[0].kind == "dates" or _is_timed(rest[0]):
        return []
    if [column.header for column in across] == [str(i + 1) for i in range(len(across))]:
        raise Ambiguous(
            f"The headers {listed(c.name for c in across)} may be ages or the numbers of assets. Say what "
            f"{quoted(rest[0].name)} holds, with {flag('time')} or {flag('asset')}.",
            [{"time": rest[0].name}, {"asset": rest[0].name}],
        )
    return across


def _is_timed(column: Column) -> bool:
    return names_a_time(column) or bool(_MULTIPLES.intersection(column.key.split()))


def clock_column(roles: Roles) -> tuple[Column, bool]:
    """Return the column of ages or dates, and whether it is of dates. An age comes before a date."""
    if not roles.given.get("time") and (date := roles.given.get("date")):
        return date, True
    dates = date_candidates(roles)
    timed = [c for c in roles.free if c.kind == "numbers" and c not in dates and _is_timed(c)]
    ages = [c for c in timed if c.role == "time" or not _LEVELS.intersection(c.key.split())]
    ages = [column for column in ages if len(set(column.sample)) > 1] or ([] if dates else timed)
    if clock := roles.take("time", ages):
        return clock, clock.kind == "dates"
    if clock := roles.take("date", dates):
        return clock, True
    raise Ambiguous(
        f"None of the columns ({listed(c.name for c in roles.table.columns)}) looks like an age or a date. "
        f"Name one with {flag('time')} or {flag('date')}.",
        [{"time": column.name} for column in roles.free if column.kind == "numbers"],
    )


def _named_assets(columns: list[Column]) -> list[Column]:
    """Return the columns whose header names assets. One of decimals is an asset's readings all the same."""
    named = headed(columns, "asset")
    named = named or [c for c in columns if c.key and set(c.key.split()) <= _ASSETS | NUMBERING]
    return [c for c in named if c.kind == "text" or is_label(c) or all(map(str.isdigit, c.sample))]


def asset_column(roles: Roles, clock: Column | None) -> Column | None:
    """Return the column that names the assets; None in a sheet of one asset, or of a column for each."""
    if "asset" in roles.given:
        return roles.given["asset"]
    named = _named_assets(roles.free)
    if clock is None:
        return roles.take("asset", named or [c for c in roles.free[:1] if not c.header[:1].isdigit()])
    labels = [c for c in roles.free if is_label(c) and not headed([c], "site") and not c.is_blank.any()]
    parting = [column for column in named + labels if _tells_readings_apart(column, clock)]
    if len(set(clock.top)) < len(clock.top) and parting and not set(named) & set(parting):
        # The asset is the coarsest name that has one reading at each age; a part may have several pads.
        finer = [c for c in parting if not any(varies_within(each, c.distinct[0]) for each in named)]
        if finer:
            return roles.take("asset", [min(finer, key=lambda column: len(column.distinct[1]))])
    if len(named) == 2 and not set(named) & set(parting) and "site" not in roles.given:
        outer, inner = named
        raise Ambiguous(
            f"{listed(c.name for c in named)} name the assets only together, or one of them does. Choose "
            f"with {flag('asset')}, and give the other as {flag('site')} if both are needed.",
            [{"site": outer.name, "asset": inner.name}, *({"asset": column.name} for column in named)],
        )
    first = [c for c in roles.free[:1] if c.kind == "text" and len(set(c.top)) < len(c.top) and c.header]
    found = [column for column in named if column in parting] or named or first
    if not found and len([column for column in roles.free if column.kind == "numbers"]) > 1:
        return roles.table.stacked
    return roles.take("asset", found) or asset_by_behaviour(roles)


def _tells_readings_apart(column: Column, clock: Column) -> bool:
    """Say whether hardly any name has two rows at one age. A renewal may have, for the old and the new."""
    pairs = pd.DataFrame({"name": column.distinct[0][:TOP], "age": clock.distinct[0][:TOP]})
    return bool(pairs.duplicated().mean() < 0.2 * pairs["age"].duplicated().mean() + 1e-9)


def level_column(roles: Roles, asset: np.ndarray) -> Column:
    numeric = [column for column in roles.free if column.kind == "numbers"]
    worded = [column for column in numeric if _LEVELS.intersection(column.key.split())]
    varying = [column for column in numeric if varies_within(column, asset)]
    measured = [column for column in varying if column.role is None] or varying
    level = roles.take("level", [c for c in worded if c in varying] or measured or worded or numeric)
    if level is None:
        raise DataError(f"No column of numbers is left for the readings. Name it with {flag('level')}.")
    roles.options.note(f"The reading is {quoted(level.name)}.")
    return level


def columns_of_assets(roles: Roles) -> list[Column]:
    """Return the columns of a wide sheet that each hold one asset's readings."""
    options, numeric = roles.options, [column for column in roles.free if column.kind == "numbers"]
    assets = [c for c in numeric if not _is_summary(c) and not is_condition(c.header)] or numeric
    if unused := [column.name for column in roles.free if column not in assets and column.header]:
        options.note(f"Left out {listed(unused)}.")
    if odd := _off_the_scale(assets, float(options.threshold or 0)):
        options.warn(
            f"Left out {listed(c.name for c in odd)}, far from the other readings and the threshold; name it "
            f"with {flag('other')} if it is no asset, and otherwise check its unit."
        )
    assets = [column for column in assets if column not in odd]
    options.note(f"Each of these columns is an asset: {listed(c.name for c in assets)}.")
    return assets


def limit_columns(columns: list[Column]) -> list[Column]:
    """Return the columns whose header names a limit of wear, such as 'Min thickness'."""
    named = [(column, set(column.key.split())) for column in columns if column.kind == "numbers"]
    return [column for column, words in named if words & _LIMITS and words <= _LIMITS | _LEVELS | {"mm"}]


def _is_summary(column: Column) -> bool:
    words = set(column.key.split())
    return bool(words & _SUMMARIES) and words <= _SUMMARIES | _LEVELS | {"dev", "mm"}


def _off_the_scale(columns: list[Column], threshold: float) -> list[Column]:
    """Return the columns that lie wholly apart from the span between most first readings and the limit."""
    values = {c: x[np.isfinite(x)] for c in columns if (x := amounts(c)) is not None and np.isfinite(x).any()}
    if len(values) < 3:
        return []
    low, high = sorted([float(np.median([x[0] for x in values.values()])), threshold])
    margin = 2 * (high - low)
    return [c for c, x in values.items() if x.min() > high + margin or x.max() < low - margin]
