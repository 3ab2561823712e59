"""Summaries: a number of failures over a total running time, as reliability reports publish them."""

import numpy as np

from bayesrel.data.reading.columns.behaviour import amounts
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.lives.counted import counts_failures, two_rows_each
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column
from bayesrel.data.reading.tables.numbers import counts, numbers
from bayesrel.data.vocabulary import COUNT_HINT
from bayesrel.errors import DataError

_TOTAL_WORDS = {"exposure", "total", "aggregate", "aggregated", "fleet", "unit", "device", "drive"}


def summary_columns(roles: Roles) -> tuple[Column, Column] | None:
    """Return the columns of exposure and of failures, if the table is a summary."""
    tallies = [c for c in roles.free if c.role in ("event", "failures", None) and counts_failures(c)]
    if exposure := roles.given.get("exposure"):
        if failures := roles.take("failures", tallies):
            return exposure, failures
        raise DataError(f"Name the column that counts the failures, with {flag('failures')}.")
    times = [c for c in roles.headed("time", None) if c.role or c.key == "exposure"]
    has_survivors = roles.headed("suspensions", "censored", "inspected")
    if roles.given or roles.options.failed or has_survivors or len(times) != 1 or len(tallies) != 1:
        return None
    (exposure,), (failures,) = times, tallies
    values = amounts(failures)
    if values is None or not np.any(values > 1):  # flags
        return None
    if not _TOTAL_WORDS.intersection(exposure.key.split()):
        if not any(map(_names_each_row, roles.free)):
            return None
        roles.options.warn(
            f"{quoted(exposure.name)} is read as the total time that each row's units ran; if it is, say so "
            f"with {flag('exposure')}, and if it is their age, with {flag('time')}.",
            [{"exposure": exposure.name}, {"time": exposure.name}],
        )
    roles.free = [column for column in roles.free if column not in (exposure, failures)]
    return exposure, failures


def _names_each_row(column: Column) -> bool:
    return column.kind == "text" and len(set(column.labels)) == len(column.labels)


def from_summary(roles: Roles, exposure: Column, failures: Column) -> Rows:
    """Share each row's exposure evenly among its units, which leaves a constant rate's likelihood exact."""
    table = roles.table
    roles.refuse_all_but(("exposure", "failures", "count"), "each row is failures over exposure")
    total, failed = numbers(table, exposure), counts(table, failures)
    table.fault(total <= 0, exposure, "is no running time")
    hinted = [c for c in roles.free if c.kind == "numbers" and COUNT_HINT.search(c.key)]
    units = np.maximum(roles.count(hinted), failed).clip(1)
    roles.options.note(
        f"Each row is a summary: {quoted(failures.name)} over {quoted(exposure.name)}. It holds no ages, so "
        "it gives a constant rate, and each unit is shown at the mean running time."
    )
    age, entry = total / units, np.zeros(len(table))
    rows = two_rows_each(age, age, failed, age, units - failed, entry, roles.unit(exposure))
    rows.is_summary = True
    return rows
