"""Which column is the status, and which units failed."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.reading.cells import Column, Mask, is_date
from bayesrel.data.reading.codes import (
    STATUS_ROLES,
    Meanings,
    code,
    codes_of,
    is_varied,
    rows_meaning,
    understood,
)
from bayesrel.data.reading.doubts import could_be_status, refusal
from bayesrel.data.reading.options import flag, listed, quoted
from bayesrel.data.reading.table import Table
from bayesrel.data.reading.vocabulary import FAILED, LEFT, NO, PERHAPS_RUNNING, RUNNING, YES
from bayesrel.errors import DataError


@dataclass
class Status:
    """What a column says of each row."""

    column: Column
    failed: Mask  # at its time, or before it
    left: Mask
    missing: Mask
    advice: str = ""  # on rows where it is missing


def _synonym(text: str) -> str:
    return {"true": "1", "false": "0"}.get(text, text)


def _wanted(table: Table, codes: list[str]) -> set[str]:
    """Return the codes given as failed; a command line may have joined several with commas."""
    parts = ([text] if code(text) in codes else text.split(",") for text in table.options.failed)
    return {_synonym(code(text.strip())) for group in parts for text in group}


def _doubtful(column: Column, others: list[str]) -> list[str]:
    """Return the codes, not given as failed, that may not mean still running either."""
    has_running = column.role != "mode" and bool(RUNNING.intersection(others))
    return [
        c
        for c in others
        if c in FAILED - {"f"}
        or (c.lstrip("-").isdigit() and len(others) > 1)
        or (has_running and c not in RUNNING | LEFT | PERHAPS_RUNNING)
    ]


def _as_given(table: Table, column: Column) -> Meanings:
    codes = list(dict.fromkeys(map(code, column.distinct[1])))
    wanted = _wanted(table, codes)
    others = [c for c in codes if _synonym(c) not in wanted]
    absent = wanted - {_synonym(c) for c in codes}
    are_flags = {*map(_synonym, others), *wanted} == {"0", "1"}
    none_failed = are_flags or all(c in RUNNING or not c for c in others)
    if absent == wanted and not none_failed:
        raise DataError(
            f"No row has {listed(sorted(absent))} under {quoted(column.name)}, which holds {listed(codes)}. "
            f"Give one of those to {flag('failed')}."
        )
    if absent and absent != wanted:
        table.options.caution(f"No row has the failure code {listed(sorted(absent))}; check its spelling.")
    doubtful = _doubtful(column, [c for c in others if c])
    if doubtful:
        table.options.caution(
            f"Rows marked {listed(doubtful)} are read as still running; check that this is meant."
        )
    meanings = dict.fromkeys(codes, "failed") | {c: "left" if c in LEFT else "running" for c in others}
    if "" in others and len(others) > 1 and column.role != "mode":
        meanings[""] = "missing"
    return meanings


def find_status(table: Table, columns: list[Column]) -> Column | None:
    """Pick the status among `columns`: by its header, by its codes, or by the code given as failed."""
    columns = [column for column in columns if not is_varied(column) and column.kind != "dates"]
    headed = [column for column in columns if column.role in STATUS_ROLES]
    if table.options.failed:
        return _holder_of_code(table, columns, headed)
    worded = [column for column in columns if _reads_as_status(column, has_rival=bool(headed))]
    sure = [column for column in headed if understood(column)] or worded
    if sure:
        _check_agreement(sure, [column for column in headed if column not in sure])
    return next(iter(sure or headed or [column for column in columns if column.role == "mode"]), None)


def _reads_as_status(column: Column, has_rival: bool) -> bool:
    """Say whether the codes alone show that a column is the status, though its header does not."""
    if column.kind != "text" or column.role in (*STATUS_ROLES, "mode") or not (codes := understood(column)):
        return False
    has_both = len(set(codes.values()) - {"missing"}) > 1
    if max(map(len, codes)) > 2:
        return has_both or not has_rival
    # F, S and C may be sizes or grades.
    return has_both and not has_rival and column.role not in ("name", "condition")


def _check_agreement(sure: list[Column], unclear: list[Column]) -> None:
    """Refuse a second status that parts the rows otherwise, whichever sense its codes have."""
    running, *others = (rows_meaning(column, understood(column) or {}, "running") for column in sure)
    rivals = [column for column, rows in zip(sure[1:], others, strict=True) if (rows != running).any()]
    for column in unclear:
        codes = {c: c for c in codes_of(column)}
        if any(codes) and codes.keys() <= YES | NO | {"", "2", "-1"}:
            sides = [set(np.unique(running[rows_meaning(column, codes, c)])) for c in codes]
            if any(len(side) > 1 for side in sides) or (len(codes) > 1 and len(set.union(*sides)) == 1):
                rivals.append(column)
    if rivals:
        names = listed(column.name for column in [sure[0], *rivals])
        raise DataError(f"{names} disagree on which units failed. Choose with {flag('status')}.")


def _holder_of_code(table: Table, columns: list[Column], headed: list[Column]) -> Column:
    holders = [c for c in columns if _wanted(table, codes_of(c)) & set(map(_synonym, codes_of(c)))]
    likely = [c for c in holders if c.role not in ("name", "condition", "money", "time")]
    found = [c for c in holders if c in headed] or [c for c in likely if c.role == "mode"] or headed or likely
    if len(found) > 1:
        found = [
            column for column in found if could_be_status(column) and len(codes_of(column)) <= 3
        ] or found
    if len(found) != 1:
        which = (
            f"could be in {listed(c.name for c in found)}"
            if found
            else "is in no column that looks like a status"
        )
        raise DataError(
            f"The code {listed(table.options.failed)} {which}. Name the column with {flag('status')}."
        )
    return found[0]


def read_status(table: Table, column: Column) -> Status:
    """Interpret the status column, and say how."""
    if column.kind == "dates" and not table.options.failed:
        return _by_date(table, column)
    meanings = _as_given(table, column) if table.options.failed else understood(column)
    if meanings is None:
        raise refusal(table, column, named=True)
    spelling = {code(text): text for text in reversed(column.distinct[1])}
    senses = {"failed": "failed", "running": "not failed", "left": "failed before that time"}
    parts = [
        f"{listed(spelling[c] for c in codes)} for {words}"
        for sense, words in senses.items()
        if (codes := [c for c in meanings if meanings[c] == sense])
    ]
    table.options.note(f"The status is {quoted(column.name)}: {'; '.join(parts)}.")
    failed, left = rows_meaning(column, meanings, "failed", "left"), rows_meaning(column, meanings, "left")
    return Status(column, failed, left, rows_meaning(column, meanings, "missing"), _advice(meanings))


def _advice(meanings: Meanings) -> str:
    senses = set(meanings.values()) - {"missing"}
    if senses == {"failed"}:
        return f"; if it means still running, give the codes that mean failed with {flag('failed')}"
    return '; if it means failed, give --failed "" (failed="" in Python)' if senses == {"running"} else ""


def _by_date(table: Table, column: Column) -> Status:
    """Read a column of failure dates, left empty for units still running."""
    places, texts = column.distinct
    failed = np.array([is_date(text) for text in texts])[places]
    table.options.note(f"A unit failed if it has a date under {quoted(column.name)}.")
    return Status(column, failed, np.zeros_like(failed), ~failed & ~column.missing(~failed))
