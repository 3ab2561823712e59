"""Which units failed. Whatever could be a status and is not understood is refused, never ignored."""

import re
from dataclasses import dataclass

import numpy as np

from bayesrel.data.reading.cells import Column, Mask
from bayesrel.data.reading.options import flag, listed, quoted
from bayesrel.data.reading.table import Table
from bayesrel.data.reading.vocabulary import (
    FAILED,
    LEFT,
    MISSING,
    NO,
    PERHAPS_RUNNING,
    RUNNING,
    YES,
    fold,
    mentions_running,
    split_header,
)
from bayesrel.errors import DataError

STATUS_ROLES = ("status", "event", "censored")
MOST_CODES = 1000
Meanings = dict[str, str]  # code: "failed", "running", "left" or "missing"


@dataclass
class Status:
    """What a column says of each row."""

    column: Column
    failed: Mask  # at its time, or before it
    left: Mask
    missing: Mask


def code(text: str) -> str:
    """Reduce a status to one spelling, so that 1, '1' and 1.0, or 'Failed ' and 'FAILED', agree."""
    if text.casefold() in MISSING:
        return ""
    if match := re.fullmatch(r"\+?(-?\d+)(?:[.,]0*)?(?:[eE]\+?0+)?", text):
        return match[1]
    return fold(text) or text


def _codes(column: Column) -> list[str]:
    """Return the different codes in a column, in the order in which they appear."""
    return list(dict.fromkeys(map(code, column.distinct[1][:MOST_CODES])))


def _is_varied(column: Column) -> bool:
    return len(set(column.sample)) > 100


def _by_word(codes: list[str]) -> Meanings | None:
    running = RUNNING | PERHAPS_RUNNING | {"+"} if FAILED.intersection(codes) else RUNNING
    words = {"failed": FAILED, "running": running, "left": LEFT, "missing": {""}}
    meanings = {c: meaning for c in codes for meaning, known in words.items() if c in known}
    return meanings if len(meanings) == len(codes) and any(codes) else None


def _by_flag(codes: list[str], yes: str, no: str) -> Meanings | None:
    if not set(codes) <= YES | NO | {""} or not any(codes):
        return None
    # Where only the yeses are marked, an empty cell is a no.
    empty = "missing" if NO.intersection(codes) else no
    return {c: yes if c in YES else no if c else empty for c in codes}


def _by_mode(codes: list[str]) -> Meanings | None:
    running = {c for c in codes if c in RUNNING - {"s", "c", "right"} or c in ("", "none", "ok")}
    modes = set(codes) - running
    if (
        not running
        or not any(codes)
        or modes & (NO | PERHAPS_RUNNING) - {"f"}
        or any(map(mentions_running, modes))
    ):
        return None
    return {c: "running" if c in running else "failed" for c in codes}


def _by_legend(column: Column, codes: list[str]) -> Meanings | None:
    """Read codes that the header explains, as in 'Status (1 = failed, 0 = running)'."""
    legend = split_header(column.header)[1] or ""
    pairs = [
        (code(c), _by_word([fold(word)]))
        for c, word in re.findall(r"(\w+) ?[=:] ?([^\W\d][^,;/=\d]*)", legend)
    ]
    meanings = {c: next(iter(meaning.values())) for c, meaning in pairs if meaning}
    if len(meanings) == 1 and meanings.keys() < {"0", "1"} and "left" not in meanings.values():
        ((given, meaning),) = meanings.items()
        meanings[str(1 - int(given))] = "running" if meaning == "failed" else "failed"
    return (
        {c: meanings.get(c, "missing") for c in codes} if meanings and set(codes) <= {"", *meanings} else None
    )


def understood(column: Column) -> Meanings | None:
    """Return the meaning of each code in a column, if the header and the codes leave no doubt."""
    if column.kind == "dates" or len(column.distinct[1]) > MOST_CODES:
        return None
    codes = _codes(column)
    if "=" in column.header:
        return _by_legend(column, codes) or _by_word(codes)
    if column.role == "event":
        if set(codes) - {""} == {"f"}:  # failed, or false
            return None
        return _by_flag(codes, "failed", "running") or _by_word(codes)
    if column.role == "censored":
        return _by_flag(codes, "running", "failed") or _by_word(codes)
    return _by_mode(codes) if column.role == "mode" else _by_word(codes)


def _synonym(text: str) -> str:
    return {"true": "1", "false": "0"}.get(text, text)


def _wanted(table: Table, codes: list[str]) -> set[str]:
    """Return the codes given as failed; a command line may have joined several with commas."""
    parts = ([text] if code(text) in codes else text.split(",") for text in table.options.failed)
    return {_synonym(code(text.strip())) for group in parts for text in group}


def _as_given(table: Table, column: Column) -> Meanings:
    codes = list(dict.fromkeys(map(code, column.distinct[1])))
    wanted = _wanted(table, codes)
    others = [c for c in codes if _synonym(c) not in wanted]
    absent = wanted - {_synonym(c) for c in codes}
    none_failed = all(c in RUNNING or not c for c in others) or {*map(_synonym, others), *wanted} == {
        "0",
        "1",
    }
    if absent == wanted and not none_failed:
        raise DataError(
            f"No row has {listed(sorted(absent))} under {quoted(column.name)}, which holds {listed(codes)}. "
            f"Give one of those to {flag('failed')}."
        )
    if absent and absent != wanted:
        table.options.caution(f"No row has the failure code {listed(sorted(absent))}; check its spelling.")
    doubtful = [
        c
        for c in others
        if c in FAILED - {"f"} or (c.lstrip("-").isdigit() and len(others) > 1 + ("" in others))
    ]
    if doubtful:
        table.options.caution(
            f"Rows marked {listed(doubtful)} are read as still running; check that this is meant."
        )
    meanings = dict.fromkeys(codes, "failed") | {c: "left" if c in LEFT else "running" for c in others}
    if "" in others and len(others) > 1 and column.role != "mode":
        meanings[""] = "missing"
    return meanings


def _refuse(table: Table, column: Column, named: bool) -> DataError:
    codes = _codes(column)
    shown = listed(dict.fromkeys(column.distinct[1][:MOST_CODES]))
    if not any(codes):
        return DataError(
            f"{quoted(column.name)} is empty, so nothing says which units failed. "
            f"Fill it in or, if all failed, give {flag('status', 'none')}."
        )
    how = flag("failed") if named else f"{flag('status')} and {flag('failed')}"
    why = "Programs use such codes in both senses. " if set(codes) <= YES | NO | {"", "2", "-1"} else ""
    strange = [c for c in codes if c and c not in FAILED | RUNNING | LEFT]
    if strange and len(strange) < len(codes):
        row = int(
            np.argmax(np.array([code(t) == strange[0] for t in column.distinct[1]])[column.distinct[0]])
        )
        why = why or f"{quoted(column.text(row))} on {table.place(row)} is not a known status. "
    counted = f" If it counts units, give {flag('count')}." if column.kind == "numbers" and not why else ""
    return DataError(
        f"{quoted(column.name)} holds {shown}, and {'it is not clear' if named else 'may say'} which units "
        f"failed. {why}Give the codes that mean failed with {how}; if every unit failed, give "
        f"{flag('status', 'none')}.{counted}"
    )


def find_status(table: Table, columns: list[Column]) -> Column | None:
    """Pick the status among `columns`: by its header, by its codes, or by the code given as failed."""
    columns = [column for column in columns if not _is_varied(column) and column.kind != "dates"]
    headed = [column for column in columns if column.role in STATUS_ROLES]
    if table.options.failed:
        return _holder_of_code(table, columns, headed)
    # Under an unknown header, a lone S or C may be a size or a grade.
    worded = [
        column
        for column in columns
        if column.kind == "text"
        and column.role not in (*STATUS_ROLES, "mode")
        and (codes := understood(column))
        if len(set(codes.values()) - {"missing"}) > 1 or (not headed and max(map(len, codes)) > 2)
    ]
    sure = [column for column in headed if understood(column)] or worded
    if len({_outcome(column, understood(column) or {}, "running").tobytes() for column in sure}) > 1:
        raise DataError(
            f"{listed(c.name for c in sure)} disagree on which units failed. Choose with {flag('status')}."
        )
    return next(iter(sure or headed or [column for column in columns if column.role == "mode"]), None)


def _holder_of_code(table: Table, columns: list[Column], headed: list[Column]) -> Column:
    holders = [c for c in columns if _wanted(table, _codes(c)) & set(map(_synonym, _codes(c)))]
    likely = [c for c in holders if c.role not in ("name", "condition", "money", "time")]
    found = [c for c in holders if c in headed] or [c for c in likely if c.role == "mode"] or headed or likely
    if len(found) > 1:
        found = [column for column in found if could_be_status(column) and len(_codes(column)) <= 3] or found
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


def _outcome(column: Column, meanings: Meanings, *wanted: str) -> Mask:
    places, texts = column.distinct
    return np.array([meanings.get(code(text)) in wanted for text in texts], bool)[places]


def read_status(table: Table, column: Column) -> Status:
    """Interpret the status column, and say how."""
    meanings = _as_given(table, column) if table.options.failed else understood(column)
    if meanings is None:
        raise _refuse(table, column, named=True)
    spelling = {code(text): text for text in reversed(column.distinct[1])}
    senses = {"failed": "failed", "running": "not failed", "left": "failed before that time"}
    parts = [
        f"{listed(spelling[c] for c in codes)} for {words}"
        for sense, words in senses.items()
        if (codes := [c for c in meanings if meanings[c] == sense])
    ]
    table.options.note(f"The status is {quoted(column.name)}: {'; '.join(parts)}.")
    failed, left = _outcome(column, meanings, "failed", "left"), _outcome(column, meanings, "left")
    return Status(column, failed, left, _outcome(column, meanings, "missing"))


def could_be_status(column: Column) -> bool:
    """Say whether a column that has no other use might tell failures from suspensions."""
    if column.role in (*STATUS_ROLES, "mode", "failures", "suspensions"):
        return True
    if (
        column.kind == "nothing"
        or column.role == "money"
        or (column.role, column.kind) == ("time", "numbers")
    ):
        return False
    if column.kind != "text" and _is_varied(column):
        return column.role is None and "" in column.distinct[1]
    codes = _codes(column)
    if column.role in ("name", "condition"):
        return column.kind == "text" and (
            any(c in FAILED - {"f"} or mentions_running(c) for c in codes)
            or set(codes) <= YES | NO | {""}
            or set(codes) <= FAILED | RUNNING | {""}
            or "" in codes
        )
    if "" in codes:  # filled in for failures only, perhaps
        return True
    if column.kind == "dates":
        return False
    is_unique = len(column.distinct[1]) == len(column.cells) > 2
    if column.kind == "text":
        stems = {re.sub(r"\d+", "", c) for c in codes}
        is_label = (
            is_unique
            and all(re.search(r"\d", c) for c in codes)
            and (len(stems) == 1 or max(map(len, stems)) < 4)
        )
        return not is_label
    is_whole = all(re.fullmatch(r"-?\d+", c) for c in codes)
    is_numbering = is_unique and (not column.header or len(codes) > 4)
    return is_whole and not is_numbering and (len(codes) <= 2 or all(len(c.lstrip("-")) == 1 for c in codes))


def refuse_hidden_status(table: Table, columns: list[Column]) -> None:
    """Make sure that no column left over could be a status, before every time is taken for a failure."""
    for column in columns:
        if could_be_status(column):
            raise _refuse(table, column, named=False)
    for column in columns:
        if (
            column.role in ("name", "condition")
            and not _is_varied(column)
            and _codes(column) in (["0", "1"], ["1", "0"])
        ):
            table.options.caution(
                f"{quoted(column.name)} holds 0 and 1 but is not read as a status; if it is one, give "
                f"{flag('status')} and {flag('failed')}."
            )
    if mentions_running(table.title):
        table.options.caution("The title speaks of units that did not fail, but no column marks them.")
