"""Tables in which one asset has many rows. Those are events or readings, and would pass for lives."""

import re

import numpy as np
import pandas as pd

from bayesrel.data.reading.columns.behaviour import amounts, is_identifier
from bayesrel.data.reading.columns.codes import codes_of
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column, Floats, is_month
from bayesrel.data.vocabulary import is_group, unit_of
from bayesrel.errors import DataError

MIN_STEPS = 5  # from one row of an asset to its next; fewer rise by chance too often
MOSTLY = 0.9  # a meter may be reset, and a reading may step back
MAX_COLUMNS = 30


def check_not_histories(roles: Roles) -> None:
    """Refuse, or warn of, an identifier that repeats with rising ages."""
    is_chart = roles.options.returns or sum(is_month(column.header) for column in roles.table.columns) > 1
    if roles.is_canonical or is_chart:
        return
    columns = roles.table.columns[:MAX_COLUMNS]
    assets = {c: codes for c in roles.free[:MAX_COLUMNS] if (codes := _repeating(c)) is not None}
    if not assets:
        return
    numbers = {c: x for c in columns if c.role != "money" and (x := amounts(c)) is not None}
    ages = [c for c in numbers if c is roles.given.get("time") or c.role == "time" or _has_time_unit(c)]
    ages = ages or [c for c in numbers if c.role is None and not is_identifier(c)]
    dated = [column for column in columns if column.kind == "dates"]
    # In a history of repairs, a row marks the end of watching each asset.
    has_ends = any(
        "end" in codes_of(c) for c in columns if c.role in ("status", "event") and c.kind == "text"
    )
    for asset, codes in assets.items():
        for age in (c for c in ages if c is not asset and _rises_within(codes, numbers[c], has_ends)):
            others = {c: x for c, x in numbers.items() if c not in (asset, age) and c in roles.free}
            kind = "events" if has_ends else _kind(roles, asset, codes, numbers[age], others, dated)
            _judge(roles, asset, age, kind)
        if (
            len(dated) == 1
            and not ages
            and asset.role == "name"
            and not roles.given
            and not roles.options.as_of
        ):
            raise DataError(
                f"{quoted(asset.name)} repeats with one date a row, so this is a log of events and not "
                f"a table of lives. {_REMEDIES['events']}"
            )


_REMEDIES = {
    "events": f"Read it with {flag('kind', 'repairs')}, or give a row for each life.",
    "readings": f"Read it with {flag('kind', 'degradation')} and a --threshold, or give a row for each unit.",
}


def _judge(roles: Roles, asset: Column, age: Column, kind: str | None) -> None:
    seen = f"{quoted(asset.name)} repeats with rising {quoted(age.name)}"
    if kind:
        raise DataError(
            f"{seen}, so the rows are {kind} of the same units, and not lives. {_REMEDIES[kind]} If each row "
            f"really is another unit, delete the column {quoted(asset.name)}."
        )
    if not is_group(asset.header):
        roles.options.warn(
            f"{seen}, as it would if the rows were events or readings of the same units, which are not "
            f"lives; if it only groups separate units, name it with {flag('other')}."
        )


def _has_time_unit(column: Column) -> bool:
    return column.role is None and unit_of(column.header) in ("h", "km", "miles", "cycles", "days", "min")


def _repeating(column: Column) -> Floats | None:
    """Return a number for each row's label, if the column could name assets that have several rows."""
    if column.kind in ("dates", "nothing") or column.role not in (None, "name", "condition"):
        return None
    texts = column.top
    if column.kind == "numbers" and not all(re.fullmatch(r"\d+(-\d+)*", text) for text in set(texts)):
        return None
    codes, labels = pd.factorize(np.array(texts, dtype=object))
    return (
        codes.astype(float)
        if (len(labels) > 1 or column.role == "name") and all(texts) and len(texts) - len(labels) >= MIN_STEPS
        else None
    )


def _steps(codes: Floats, values: Floats) -> Floats:
    """Return the change from each row to the next of the same asset."""
    order = np.argsort(codes, kind="stable")
    with np.errstate(invalid="ignore"):
        steps = np.diff(values[order])[np.diff(codes[order]) == 0]
    return steps[~np.isnan(steps)]


def _is_monotone(steps: Floats) -> bool:
    moves = steps[steps != 0]
    return moves.size >= max(MIN_STEPS, steps.size / 4) and abs(np.sign(moves).mean()) >= 2 * MOSTLY - 1


def _is_sorted(values: Floats) -> bool:
    steps = _steps(np.zeros(values.size), values)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _rises_within(codes: Floats, ages: Floats, has_ends: bool) -> bool:
    """Say whether ages run one way within each asset, and not merely because the table is sorted by age."""
    return _is_monotone(_steps(codes, ages)) and (
        has_ends or not _is_sorted(ages) or _on_schedule(codes, ages)
    )


def _on_schedule(codes: Floats, ages: Floats) -> bool:
    """Say whether the assets are seen at the same ages, each once."""
    pairs = pd.DataFrame({"asset": codes, "age": ages})
    return not pairs.duplicated().any() and pairs["age"].nunique() <= len(pairs) / 2


def _kind(
    roles: Roles,
    asset: Column,
    codes: Floats,
    ages: Floats,
    others: dict[Column, Floats],
    dated: list[Column],
) -> str | None:
    """Return what the rows surely are. Lives that are sorted within their groups rise too."""
    is_asset = not is_group(asset.header)
    if (is_asset or _on_schedule(codes, ages)) and not roles.has_status_header():
        measured = [x for c, x in others.items() if c.role is None and not is_identifier(c)]
        if any(_is_monotone(_steps(codes, values)) and not _is_sorted(values) for values in measured):
            return "readings"
    return "events" if is_asset and len(dated) == 1 else None
