"""The layouts in which a row counts both failures and survivors."""

import re

import numpy as np

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.behaviour import amounts, is_whole
from bayesrel.data.reading.columns.codes import understood
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.numbers import counts, numbers
from bayesrel.data.vocabulary import COUNT_HINT
from bayesrel.errors import DataError

Counted = dict[Column, Column | None]  # each list of times, and the column that counts its units
_FAILURE_WORD = re.compile(r"\b(?:fail(?:ed|ures?|s)?|cracked|defective|broken|dead|deaths)\b")


def counted_lists(roles: Roles) -> Counted:
    """Return a list of failure times and one of suspension times, if counts of their own go with them."""
    columns = roles.table.columns
    tallies = [c for c in columns if c.role == "count" or COUNT_HINT.search(c.key)]
    lists = [
        c for c in columns if c.role in ("failures", "event", "suspensions", "censored") and c not in tallies
    ]
    if sorted(c.role in ("failures", "event") for c in lists) != [False, True] or roles.headed("time"):
        return {}
    pairs = _paired(columns, lists, tallies)
    if (time := roles.given.get("time")) and time in pairs and len(roles.given) == 1:
        message = f"{quoted(time.name)} is one of two lists of times, which have their own counts."
        raise Ambiguous(message, [{"time": None}])
    return pairs if {*pairs, *pairs.values()} <= {*roles.free, None} and not roles.given else {}


def _paired(columns: list[Column], lists: list[Column], tallies: list[Column]) -> Counted:
    """Pair each list with the count whose header names it, or else with the one after it, or before it."""
    named: Counted = {ages: next((c for c in tallies if ages.key in c.key), None) for ages in lists}
    found = [count for count in named.values() if count]
    if len(set(found)) == len(found) == min(len(tallies), 2) > 0:
        return named
    for step in (1, -1):
        beside = {columns.index(count) - step: count for count in tallies}
        if all(columns.index(ages) in beside for ages in lists):
            return {ages: beside[columns.index(ages)] for ages in lists}
    return {}


def inspection_columns(roles: Roles) -> tuple[Column, Column] | None:
    """Return the columns of units inspected and of those found failed, if the table has both."""
    asked = bool({"inspected", "failures"} & roles.given.keys())
    tested = roles.headed("inspected") or roles.headed("count")
    failed = [c for c in roles.free if c.role in ("event", "failures", None) and counts_failures(c)]
    if not asked:
        if len(tested) != 1 or len(failed) != 1 or roles.options.failed or "status" in roles.given:
            return None
        has_others = roles.headed("suspensions", "censored", "lower") or roles.headed(
            "status", kinds=("text", "numbers")
        )
        are_flags = tested[0].role == "count" and understood(failed[0]) is not None
        if has_others or are_flags or not _at_most(failed[0], tested[0]):
            return None
    inspected, failures = roles.take("inspected", tested), roles.take("failures", failed)
    if inspected is None or failures is None:
        raise DataError(f"Name both columns of counts, with {flag('inspected')} and {flag('failures')}.")
    return inspected, failures


def counts_failures(column: Column) -> bool:
    values = amounts(column)
    named = bool(_FAILURE_WORD.search(column.key)) and "time" not in column.key
    return named and values is not None and is_whole(np.nan_to_num(values))


def _at_most(failures: Column, inspected: Column) -> bool:
    fewer, more = amounts(failures), amounts(inspected)
    return fewer is not None and more is not None and not np.any(fewer > more)


def from_inspections(roles: Roles, inspected: Column, failures: Column) -> Rows:
    """An age a row, with the units inspected at that age and the number found failed."""
    table = roles.table
    roles.refuse_all_but(("time", "inspected", "failures", "entry"), "each row is an inspection")
    time = roles.time(has_status=True)
    ages, tested, failed = numbers(table, time), counts(table, inspected), counts(table, failures, empty=0)
    table.fault(failed > tested, failures, f"is more than {quoted(inspected.name)}")
    entered, entry = roles.entry()
    lower, running = np.zeros(len(table)), tested - failed
    if _are_followed(inspected, ages, tested, failed):
        lower, running = np.append(0, ages[:-1]), running - np.append(tested[1:], 0)
        roles.options.note(
            f"The same units are inspected at each age, since {quoted(inspected.name)} falls by those that "
            "failed; a failure came after the inspection before."
        )
    else:
        roles.options.note(
            f"Each row is other units, inspected once: {quoted(failures.name)} of {quoted(inspected.name)} "
            "had failed by that age, and the rest were running."
        )
        _check_not_followed(roles, inspected, ages, tested, failed)
    return two_rows_each(lower, ages, failed, ages, running, entry, roles.unit(time, entered))


def _are_followed(inspected: Column, ages: Floats, tested: Floats, failed: Floats) -> bool:
    if ages.size < 2 or not np.all(ages[1:] > ages[:-1]):
        return False
    withdrawn = (tested - failed)[:-1] - tested[1:]
    if "risk" in inspected.key:
        return bool(np.all(withdrawn >= 0))
    return bool(np.all(withdrawn == 0) and failed[:-1].any())


def _check_not_followed(
    roles: Roles, inspected: Column, ages: Floats, tested: Floats, failed: Floats
) -> None:
    """Warn where the counts also suit one sample that was inspected again and again."""
    if ages.size < 3 or not np.all(ages[1:] > ages[:-1]):
        return
    if np.ptp(tested) == 0 or np.all(tested[1:] <= (tested - failed)[:-1]):
        roles.options.warn(
            f"Each row of {quoted(inspected.name)} is read as other units. If the same ones were inspected "
            "again, give a row for each interval instead, under lower, upper and count."
        )


def two_rows_each(
    lower: Floats,
    upper: Floats,
    failed: Floats,
    last: Floats,
    running: Floats,
    entry: Floats,
    unit: str | None,
) -> Rows:
    """Make a row of those that failed and a row of those still running at `last`, where there are any."""
    count = np.column_stack([failed, running]).ravel()
    used = count != 0
    lows = np.column_stack([lower, last]).ravel()
    highs = np.column_stack([upper, np.full(upper.size, np.inf)]).ravel()
    origin = np.flatnonzero(used) // 2
    return Rows(lows[used], highs[used], count[used], entry[origin], unit, origin)
