"""Tables that describe what another names: a register of assets, or a sheet of parts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.reading.columns.log_headers import headed
from bayesrel.data.reading.declared import REPAIRS
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Texts, concatenated, text_column
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import fold

Keys = list[tuple[Column, Column]]  # each column of the lookup, with the one of the records that it matches
NAMING_ROLES = ("site", "asset", "part")
MIN_MATCHED = 0.5  # of the records' names, for columns whose headers do not show that they match
PART_LISTS = ("parts", "components", "bauteile")


def overlap(column: Column, other: Column) -> float:
    """Return the share of a column's names that the other has too."""
    names = set(column.labels) - {""}
    return len(names.intersection(other.labels)) / max(len(names), 1)


def keys_between(lookup: Table, records: Table) -> Keys:
    """Return the columns by which the rows of two tables match. Headers come first, and then contents."""
    own, theirs = (list(filter(_could_name, table.columns)) for table in (lookup, records))
    pairs = [(a, b) for role in NAMING_ROLES for a in headed(own, role) for b in headed(theirs, role)]
    keys = [(a, b) for a, b in pairs if overlap(b, a)]
    if all(headed([a], "site") for a, _ in keys):
        others = [(a, b) for a in own for b in theirs if (a, b) not in keys and _hold_same_names(a, b)]
        keys += sorted(others, key=lambda pair: -len(set(pair[0].labels)))[:1]
    return keys


def _could_name(column: Column) -> bool:
    if column.role not in (None, "name", "condition"):
        return False
    return column.kind == "text" or (
        column.kind == "numbers" and not any(re.fullmatch(r"\d+[.,]\d+", text) for text in column.sample)
    )


def _hold_same_names(own: Column, theirs: Column) -> bool:
    """Whole numbers match by chance, so they need the same header too."""
    is_plausible = own.kind == "text" or fold(own.header) == fold(theirs.header)
    return is_plausible and overlap(theirs, own) >= MIN_MATCHED


def describes(lookup: Table, records: Table) -> bool:
    """Say whether a table has one row for each of some names in another, and other headers."""
    if {fold(c.name) for c in lookup.columns} == {fold(c.name) for c in records.columns}:
        return False
    keys = keys_between(lookup, records)
    if not keys:
        return False
    names = joint_labels([own for own, _ in keys])
    return pd.Index(names[names != ""]).is_unique


def joint_labels(columns: list[Column]) -> Texts:
    """Return one name for each row, from several columns; "" where any of them is blank."""
    names = columns[0].labels
    for column in columns[1:]:
        names = np.where((names == "") | (column.labels == ""), "", names + "\x1f" + column.labels)
    return names


def with_a_row_a_part(table: Table) -> Table:
    """Give each part its own row, where a register lists an asset's parts in one cell."""
    lists = [column for column in table.columns if column.key in PART_LISTS and column.kind == "text"]
    if not lists:
        return table
    cells = [re.split(r"\s*[;,|\n]\s*", lists[0].text(row)) for row in range(len(table))]
    rows = np.repeat(np.arange(len(table)), list(map(len, cells)))
    parts = text_column("part", [name for names in cells for name in names], np.arange(rows.size))
    columns = [parts if column is lists[0] else column.take(rows) for column in table.columns]
    return replace(table, columns=columns, place=lambda i: table.place(rows[i]))


def with_lookups(records: Table, lookups: list[Table]) -> Table:
    """Return the records with the columns of each lookup beside them."""
    # The columns are matched before any is changed, and then known by their names.
    matches = [[(own, theirs.name) for own, theirs in keys_between(lookup, records)] for lookup in lookups]
    steps = [_with_listed_rows, _with_columns] if records.options.kind == REPAIRS else [_with_columns]
    for step in steps:
        for lookup, match in zip(lookups, matches, strict=True):
            columns = {column.name: column for column in records.columns}
            records = step(records, lookup, [(own, columns[name]) for own, name in match])
    return records


def _with_listed_rows(log: Table, lookup: Table, keys: Keys) -> Table:
    """Add a row for each of the lookup's, so that an asset or a part with no orders still counts."""
    rows = np.flatnonzero(joint_labels([own for own, _ in keys]) != "")
    names = {theirs: own.take(rows) for own, theirs in keys}
    columns = {c: concatenated([c, names.get(c) or c.take(np.full(rows.size, -1))]) for c in log.columns}
    is_listed = np.zeros(len(log), bool) if log.listed is None else log.listed

    def place(row: int) -> str:
        if row < len(log):
            return log.place(row)
        return f"{lookup.place(rows[row - len(log)])} of {quoted(lookup.name)}"

    return replace(
        log,
        columns=list(columns.values()),
        place=place,
        stacked=columns[log.stacked] if log.stacked else None,
        listed=np.append(is_listed, np.ones(rows.size, bool)),
    )


def _with_columns(records: Table, lookup: Table, keys: Keys) -> Table:
    own, theirs = ([pair[side] for pair in keys] for side in (0, 1))
    known, wanted = joint_labels(own), joint_labels(theirs)
    named = np.flatnonzero(known != "")
    rows = np.append(named, -1)[pd.Index(known[named]).get_indexer(wanted)]
    taken, added = {column.name for column in records.columns}, []
    for column in (column for column in lookup.columns if column not in own and column.header):
        name = f"{column.name} ({lookup.name})" if column.name in taken else column.name
        added.append(replace(column.take(rows), name=name, is_joined=True))
    options, by = records.options, " and ".join(quoted(column.name) for column in theirs)
    options.note(f"{quoted(lookup.name)} describes each {by}.")
    if (unknown := np.flatnonzero((rows < 0) & (wanted != ""))).size:
        options.warn(
            f"{quoted(lookup.name)} has no row for {_names(theirs, unknown)}; add any that is missing, and "
            "check the spelling."
        )
    if (unused := np.setdiff1d(named, rows)).size:
        options.warn(f"{_names(own, unused)} of {quoted(lookup.name)} are in no record, and are left out.")
    return replace(records, columns=records.columns + added)


def _names(columns: list[Column], rows: NDArray[np.intp]) -> str:
    first = np.unique(joint_labels(columns)[rows], return_index=True)[1]
    return listed(" ".join(column.text(row) for column in columns) for row in rows[np.sort(first)])
