"""Columns that a reading leaves unused. One that behaves like part of the lives is never passed over."""

import re

import numpy as np
import pandas as pd

from bayesrel.data.reading.advice import Ambiguous, Trial
from bayesrel.data.reading.columns.behaviour import amounts, is_identifier, is_whole
from bayesrel.data.reading.columns.codes import STATUS_ROLES, codes_of, is_varied, understood
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.vocabulary import COUNT_HINT, is_plain, is_plain_time

# Headers that name a part of the lives, so that such a column left over is a part that was not read.
_PARTS = ("count", "failures", "suspensions", "inspected", "lower", "upper", "entry", "right_truncation")


def account_for_columns(roles: Roles, rows: Rows) -> None:
    """Stop or warn wherever an unused column could change the reading."""
    if roles.is_canonical:
        return
    numeric = {c: x for c in roles.free if c.role != "money" and (x := amounts(c)) is not None}
    doubted = _second_table(roles, list(numeric)) + _bounds(roles, numeric)
    rest = {column: values for column, values in numeric.items() if column not in doubted}
    doubted += _counts(roles, rows, rest)
    for column, values in rest.items():
        if column not in doubted:
            _other_numbers(roles, column, values)
    if rows.assumed_failed and "status" not in roles.given:
        _all_failed(roles)


def _second_table(roles: Roles, numeric: list[Column]) -> list[Column]:
    """Find a second column of ages that has a status of its own, or the header of the first."""
    time = roles.used.get("time")
    if time is None:
        return []
    stem = re.sub(r"[\d ]+$", "", time.key)
    ages = [c for c in numeric if c.role in (None, "time", "failures", "suspensions")]
    twins = [c for c in ages if stem and re.sub(r"[\d ]+$", "", c.key) == stem and c.header == time.header]
    marks = [c for c in roles.free if not is_varied(c) and _is_second_status(c)]
    if not twins and not (marks and ages and "status" in roles.used):
        return []
    found = twins or [ages[0], marks[0]]
    message = (
        f"{listed(c.name for c in found)} {'looks' if len(found) == 1 else 'look'} like a second table "
        "of lives, which would be left out; put its rows below the first, with a column that tells them "
        "apart."
    )
    if "time" not in roles.options.named:
        raise Ambiguous(message)
    return roles.doubt(False, message, [], found)


def _is_second_status(column: Column) -> bool:
    if column.role == "mode" or not (meanings := understood(column)):
        return False
    return column.role in STATUS_ROLES or len(set(meanings.values()) - {"missing"}) > 1


def _bounds(roles: Roles, numeric: dict[Column, Floats]) -> list[Column]:
    """Find ages that bound the time, or each other, in every row."""
    time = roles.used.get("time")
    if time is None or not numeric or (ages := amounts(time)) is None:
        return []
    pool = {c: x for c, x in numeric.items() if c.role not in ("name", "condition", "count")}
    pool = {c: x for c, x in pool.items() if not _are_settings(x, ages)} | {time: ages}
    pool = dict(list(pool.items())[-8:])
    pairs = [(a, b) for a in pool for b in pool if a is not b and _is_bounded(pool[a], pool[b])]
    if is_plain_time(time.header) and "status" in roles.used:
        pairs = [(a, b) for a, b in pairs if time in (a, b) or _could_replace(ages, pool[a], pool[b])]
    if not pairs:
        return []
    first, last = max(
        pairs, key=lambda pair: (_has_open_ends(pool[pair[0]], pool[pair[1]]), np.nansum(pool[pair[0]]))
    )
    trials: list[Trial] = [{"time": None, "lower": first.name, "upper": last.name}]
    if time not in (first, last):
        trials.insert(0, trials[0] | {"entry": time.name})
    elif time is last:
        trials.append({"entry": first.name})
    else:
        trials.append({"right_truncation": last.name})
    message = f"{quoted(first.name)} is never above {quoted(last.name)}, so they may bound the lives."
    marks_survivors = _has_open_ends(pool[first], pool[last]) and "status" not in roles.used
    sure = marks_survivors and "time" not in roles.options.named
    return roles.doubt(sure, message, trials, [c for c in (first, last) if c is not time])


def _are_settings(values: Floats, ages: Floats) -> bool:
    """Say whether a column repeats a few positive values while the ages vary, as a price or a load does."""
    present = values[~np.isnan(values)]
    are_few = 3 * len(pd.unique(present)) <= len(pd.unique(ages))
    return are_few and bool(np.all(np.isfinite(present) & (present > 0)))


def _could_replace(ages: Floats, low: Floats, high: Floats) -> bool:
    """Say whether two other columns have to do with the ages, as two costs would not."""
    surround = not np.any((ages < low) | (high < ages))
    return surround or _is_bounded(ages, low)


def _has_open_ends(low: Floats, high: Floats) -> bool:
    return bool(np.any(np.isfinite(low) & ~np.isfinite(high)))


def _is_bounded(low: Floats, high: Floats) -> bool:
    """Say whether two columns are ages of which the first is never the greater, and not by mere size."""
    both = np.isfinite(low) & np.isfinite(high)
    if both.sum() < 2 or np.any(low[both] > high[both]) or np.any(low[both] < 0) or np.isinf(low).any():
        return False
    if set(low[both]) <= {0, 1} or np.array_equal(low, high):
        return False
    return bool(np.nanmax(low) >= high[both].min() or np.isinf(high).any())


def _counts(roles: Roles, rows: Rows, numeric: dict[Column, Floats]) -> list[Column]:
    """Find whole numbers that may count the units in each row, or those of them that failed."""
    if "count" in roles.given and roles.given["count"] is None:
        return []
    whole = [c for c, x in numeric.items() if _could_count(c, x)]
    if counted := roles.used.get("count"):
        return _failures_among(roles, counted, whole, numeric) if rows.assumed_failed else []
    if rows.origin is not None or any(map(is_identifier, roles.free)):
        whole = [column for column in whole if COUNT_HINT.search(column.key)]
    for column in whole:
        trials: list[Trial] = [{"count": column.name}]
        fewer = [c for c in whole if c is not column and np.all(numeric[c] <= numeric[column])]
        trials += [{"inspected": column.name, "failures": c.name} for c in fewer if rows.assumed_failed]
        # Survivors are what gets lumped into one row, so a count is at its largest there.
        lumped = rows.origin is None and np.isinf(rows.upper[numeric[column].argmax()])
        sure = lumped and bool(COUNT_HINT.search(column.key)) and not any(map(is_identifier, roles.free))
        message = (
            f"Each row is read as one unit, but {quoted(column.name)} may count units; see {flag('count')}."
        )
        roles.doubt(bool(sure), message, trials, [column])
    return whole


def _could_count(column: Column, values: Floats) -> bool:
    if not is_whole(values) or np.all(values == 1) or is_identifier(column):
        return False
    if COUNT_HINT.search(column.key):
        return True
    if column.role in ("name", "condition") and is_plain(column.header):
        return False
    # A few large settings that repeat are a condition, such as a temperature or a year.
    are_settings = values.min() > 20 and len(pd.unique(values)) <= values.size / 2
    return not are_settings and column.role not in ("time", "condition")


def _failures_among(
    roles: Roles, counted: Column, whole: list[Column], numeric: dict[Column, Floats]
) -> list[Column]:
    units = amounts(counted)
    fewer = [column for column in whole if units is not None and np.all(numeric[column] <= units)]
    for column in fewer:
        message = f"{quoted(column.name)} may count how many of {quoted(counted.name)} failed."
        trial = {"count": None, "inspected": counted.name, "failures": column.name}
        roles.doubt(False, message, [trial], [column])
    return fewer


def _other_numbers(roles: Roles, column: Column, values: Floats) -> None:
    time = roles.used.get("time")
    if column.role in _PARTS and not roles.given.keys() >= {column.role}:
        message = f"{quoted(column.name)} is not used, though its header names a part of the lives."
        roles.doubt(False, message, [], [column])
    elif time and "time" not in roles.options.named and not is_plain_time(time.header):
        varies = len(pd.unique(values)) > values.size / 2 and not is_identifier(column)
        if column.role is None and varies and np.all(values > 0):
            message = f"The time is taken to be {quoted(time.name)}, but {quoted(column.name)} could be."
            roles.doubt(False, message, [{"time": column.name}], [column])


def _all_failed(roles: Roles) -> None:
    """Warn of the guess that every row is a failure, unless no other column could say otherwise."""
    varying = [c for c in roles.free if len(set(c.sample)) > 1 and not is_identifier(c)]
    varying = [c for c in varying if is_varied(c) or len(codes_of(c)) > 1]
    if varying:
        roles.options.warn(
            f"Every row is read as a failure, though {listed(c.name for c in varying)} "
            f"var{'ies' if len(varying) == 1 else 'y'}. If some units did not fail, add a status column; "
            f"if all did, give {flag('status', 'none')}."
        )
