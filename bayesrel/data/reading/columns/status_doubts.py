"""Columns that could be a status. One that is not understood is refused, never ignored."""

import re

import numpy as np

from bayesrel.data.reading.advice import MAX_OFFERS, Ambiguous, Trial
from bayesrel.data.reading.columns.codes import (
    MAX_CODES,
    STATUS_ROLES,
    code,
    codes_of,
    is_varied,
    known_meanings,
)
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Mask, is_error
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import FAILED, LEFT, NO, RUNNING, YES, is_plain, mentions_running


def refusal(table: Table, column: Column, named: bool) -> Ambiguous:
    """Say why a column cannot be read as the status, or, if it was not `named` as one, ignored."""
    codes, name = codes_of(column), quoted(column.name)
    # A status that tells rows apart, or says "still running", is not there to be ignored.
    is_telling = named and (len(codes) > 1 or "running" in known_meanings(codes).values())
    unused: list[Trial] = [] if is_telling else [{"status": "none"}]
    if not any(codes):
        return Ambiguous(f"{name} is empty, so nothing says which units failed; fill it in.", unused)
    if column.kind == "dates":
        message = (
            f"{name} has dates in some rows only. If those are the failures, name it with {flag('status')}."
        )
        return Ambiguous(message, [{"status": column.name}, *unused])
    shown = listed(dict.fromkeys(column.distinct[1][:MAX_CODES]))
    how = flag("failed") if named else f"{flag('status')} and {flag('failed')}"
    why = _why_unclear(table, column, codes)
    trials = [({} if named else {"status": column.name}) | trial for trial in code_trials(column)]
    if column.kind == "numbers" and not why:
        trials = [{"count": column.name}, {"right_truncation": column.name}, *trials[:2]]
    return Ambiguous(
        f"{name} holds {shown}, and {'it is not clear' if named else 'may say'} which units failed. "
        f"{why}Give the codes that mean failed with {how}.",
        [*unused, *trials] if len(codes) == 1 else [*trials[: MAX_OFFERS - 1], *unused],
    )


def code_trials(column: Column) -> list[Trial]:
    """Return the choices of failure codes that leave every code of known meaning as it is."""
    spelling = {code(text): text for text in reversed(column.distinct[1][:MAX_CODES]) if not is_error(text)}
    codes = [c for c in codes_of(column) if c in spelling]
    if set(codes) == {"-1", "0", "1"}:  # SurPyval's and brms's codes first
        return [{"failed": "0", "left_censored": "-1"}, {"failed": "1", "left_censored": "-1"}]
    known = known_meanings(codes)
    sure = [spelling[c] for c in codes if known.get(c) == "failed" or (c in FAILED - {"f"})]
    doubtful = [spelling[c] for c in codes if c and c not in known and spelling[c] not in sure]
    choices = [[*sure, text] for text in doubtful[:4]] if len(doubtful) < 8 else []
    if len(doubtful) < 20 and ("running" in known.values() or "" in codes):
        choices.insert(0, sure + doubtful)
    return [{"failed": choice} for choice in [*choices, sure] if choice]


def _why_unclear(table: Table, column: Column, codes: list[str]) -> str:
    if set(codes) <= YES | NO | {"", "2", "-1"}:
        return "Programs use such codes in both senses. "
    strange = [c for c in codes if c and c not in FAILED | RUNNING | LEFT]
    if not strange or len(strange) == len(codes) - ("" in codes):
        return ""
    places, texts = column.distinct
    row = int(np.argmax(np.array([code(text) == strange[0] for text in texts])[places]))
    return f"{quoted(column.text(row))} on {table.place(row)} is not a known status. "


def could_be_status(column: Column) -> bool:
    """Say whether a column that has no other use might tell failures from suspensions."""
    if column.role in (*STATUS_ROLES, "mode", "failures", "suspensions"):
        return True
    if column.kind == "nothing" or column.role == "money":
        return False
    if column.kind != "text" and is_varied(column):
        return column.role in (None, "time") and "" in column.distinct[1]
    codes = codes_of(column)
    if column.role in ("name", "condition"):
        return _label_could_be_status(column, codes)
    if "" in codes:  # filled in for failures only, perhaps
        return True
    if column.kind == "dates":
        return False
    if (column.role, column.kind) == ("time", "numbers"):
        return set(codes) <= {"0", "1"}
    is_unique = len(column.distinct[1]) == len(column.cells) > 2
    if column.kind == "text":
        return not (is_unique and _are_serial_numbers(codes))
    is_whole = all(re.fullmatch(r"-?\d+", c) for c in codes)
    is_numbering = is_unique and (not column.header or len(codes) > 4)
    return is_whole and not is_numbering and (len(codes) <= 2 or all(len(c.lstrip("-")) == 1 for c in codes))


def _label_could_be_status(column: Column, codes: list[str]) -> bool:
    # "Tool" is a name, but "tool changed" may well be a status.
    is_sure = is_plain(column.header)
    if column.kind != "text":
        return not is_sure and set(codes) <= {"0", "1", ""}
    return (
        any(c in FAILED - {"f"} or mentions_running(c) for c in codes)
        or set(codes) <= YES | NO
        or set(codes) <= FAILED | RUNNING
        or "" in codes
        or not (is_sure or _are_serial_numbers(codes))
    )


def _are_serial_numbers(codes: list[str]) -> bool:
    stems = {re.sub(r"\d+", "", c) for c in codes}
    return all(re.search(r"\d", c) for c in codes) and (len(stems) == 1 or max(map(len, stems)) < 4)


def check_remarks(table: Table, columns: list[Column], failed: Mask) -> None:
    """Warn where a row is marked as failed, but another of its cells says that it did not."""
    for column in columns:
        if column.kind != "text" or is_varied(column) or column.role in ("name", "condition"):
            continue
        places, texts = column.distinct
        says = np.zeros(len(texts), bool)
        says[:MAX_CODES] = [len(c) > 5 and c in RUNNING for c in map(code, texts[:MAX_CODES])]
        if (rows := np.flatnonzero(says[places] & failed)).size:
            row = int(rows[0])
            table.options.warn(
                f"The unit on {table.place(row)} is read as failed, but has {quoted(column.text(row))} under "
                f"{quoted(column.name)}. If that column is the status, name it with {flag('status')}."
            )


def refuse_hidden_status(table: Table, columns: list[Column]) -> None:
    """Make sure that no column left over could be a status, before every time is taken for a failure."""
    for column in columns:
        if could_be_status(column):
            raise refusal(table, column, named=False)
    for column in columns:
        if (
            column.role in ("name", "condition")
            and not is_varied(column)
            and codes_of(column) in (["0", "1"], ["1", "0"])
        ):
            table.options.warn(
                f"{quoted(column.name)} holds 0 and 1 but is not read as a status; if it is one, give "
                f"{flag('status')} and {flag('failed')}."
            )
    if mentions_running(table.title):
        table.options.warn("The title speaks of units that did not fail, but no column marks them.")
