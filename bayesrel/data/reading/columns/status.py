"""Which column is the status, and which units failed."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.codes import (
    STATUS_ROLES,
    Meanings,
    code,
    codes_of,
    is_varied,
    known_meanings,
    rows_meaning,
    understood,
)
from bayesrel.data.reading.columns.status_doubts import code_trials, could_be_status, refusal
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Mask, is_date, is_error
from bayesrel.data.reading.tables.table import Table, why_unusable
from bayesrel.data.vocabulary import (
    FAILED,
    LEFT,
    NO,
    PASSED,
    PERHAPS_RUNNING,
    RUNNING,
    STILL_THERE,
    TAKEN_OUT,
    YES,
    fold,
)
from bayesrel.errors import DataError

_SENSES = {"failed": "failed", "running": "not failed", "left": "failed before that time"}


@dataclass
class Status:
    """What a column says of each row."""

    column: Column
    failed: Mask  # at its time, or before it
    left: Mask
    missing: Mask
    advice: str = ""  # on rows where it is missing

    def _mentioning(self, words: frozenset[str]) -> Mask:
        places, texts = self.column.distinct
        return np.array([not words.isdisjoint(fold(text).split()) for text in texts], bool)[places]

    @property
    def removed(self) -> Mask:
        """The rows whose code says that the unit was taken out."""
        return self._mentioning(TAKEN_OUT)

    @property
    def in_service(self) -> Mask:
        """The rows whose code says that the unit is still there."""
        return self._mentioning(STILL_THERE)


def _synonym(text: str) -> str:
    return {"true": "1", "false": "0"}.get(text, text)


def _wanted(given: tuple[str, ...], codes: list[str]) -> set[str]:
    """Return the codes given to an option; a command line may have joined several with commas."""
    parts = ([text] if code(text) in codes else text.split(",") for text in given)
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
    """Give the codes that the user named their meanings; known codes keep theirs; the rest are running."""
    codes = list(dict.fromkeys(map(code, column.distinct[1])))
    failed, left = _wanted(table.options.failed, codes), _wanted(table.options.left_censored, codes)
    known = known_meanings(codes)
    if not failed:  # only left-censored codes were named, so the others must speak for themselves
        known = understood(column, without=left) or known
    stated = {c: "failed" for c in codes if _synonym(c) in failed} | {
        c: "left" for c in codes if _synonym(c) in left
    }
    _check_meanings_kept(column, stated, known)
    others = [c for c in codes if c not in stated and c not in known]
    if others and not failed:
        raise refusal(table, column, named=True)
    _check_present(table, column, failed | left, codes)
    _check_others(table, column, others, known)
    meanings = dict.fromkeys(others, "running") | stated | known
    if "" in others and column.role != "mode" and any(c and meanings[c] == "running" for c in codes):
        meanings[""] = "missing"
    return {c: meanings[c] for c in codes}


def _check_meanings_kept(column: Column, stated: Meanings, known: Meanings) -> None:
    for c, meaning in stated.items():
        # A unit found already failed did fail, so naming its code among the failures changes nothing.
        if known.get(c, meaning) != meaning and (known[c], meaning) != ("left", "failed"):
            raise Ambiguous(
                f"{quoted(c)} under {quoted(column.name)} means {_SENSES[known[c]]}, and no option can "
                f"make it mean {_SENSES[meaning]}. If it does here, change the code in the table.",
                [{"failed": None, "left_censored": None}],
            )


def _check_present(table: Table, column: Column, wanted: set[str], codes: list[str]) -> None:
    absent = wanted - {_synonym(c) for c in codes}
    are_flags = {*map(_synonym, codes), *wanted} == {"0", "1"}
    none_failed = are_flags or all(c in RUNNING | PASSED or not c for c in codes)
    if absent and absent == wanted and not none_failed:
        raise Ambiguous(
            f"No row has {listed(sorted(absent))} under {quoted(column.name)}, which holds {listed(codes)}. "
            f"Give one of those to {flag('failed')}.",
            code_trials(column),
        )
    if absent and absent != wanted:
        table.options.warn(f"No row has the failure code {listed(sorted(absent))}; check its spelling.")


def _check_others(table: Table, column: Column, others: list[str], known: Meanings) -> None:
    """Look over the codes that are to be read as still running for want of any other meaning."""
    if "-1" in others and {"0", "1"} & set(others) and not table.options.left_censored:
        table.options.warn(
            f"-1 under {quoted(column.name)} is read as still running, but in most programs it is a unit "
            f"found already failed; if it is here, give {flag('left_censored')}.",
            [{"left_censored": "-1"}],
        )
        return
    running = [c for c, meaning in known.items() if meaning == "running"]
    if doubtful := _doubtful(column, [c for c in others if c] + running):
        table.options.warn(
            f"Rows marked {listed(doubtful)} are read as suspensions; check that this is meant."
        )
    usual = understood(column) if column.role in ("event", "censored") else None
    if usual and any(usual.get(c) == "failed" for c in others):
        table.options.warn(f"{flag('failed')} reverses what the header {quoted(column.name)} says; check it.")


def find_status(table: Table, columns: list[Column]) -> Column | None:
    """Pick the status among `columns`: by its header, by its codes, or by the code given as failed."""
    columns = [column for column in columns if not is_varied(column) and column.kind != "dates"]
    headed = [column for column in columns if column.role in STATUS_ROLES]
    headed = [
        column for column in headed if column.kind != "nothing"
    ] or headed  # an empty one hides no other
    if table.options.failed or table.options.left_censored:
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
    if set(codes) <= {"left", "right", ""}:  # as likely sides of a machine, or a kind of truncation
        return False
    has_both = len(set(codes.values()) - {"missing"}) > 1
    if max(map(len, codes)) > 2:
        return has_both or not has_rival
    # F, S and C may be sizes or grades.
    return has_both and not has_rival and column.role not in ("name", "condition")


def _check_agreement(sure: list[Column], unclear: list[Column]) -> None:
    """Refuse a second status that parts the rows otherwise, whichever sense its codes have."""
    running, *others = (rows_meaning(column, understood(column) or {}, "running") for column in sure)
    candidates = [column for column, rows in zip(sure[1:], others, strict=True) if (rows != running).any()]
    for column in unclear:
        codes = {c: c for c in codes_of(column)}
        if any(codes) and codes.keys() <= YES | NO | {"", "2", "-1"}:
            sides = [set(np.unique(running[rows_meaning(column, codes, c)])) for c in codes]
            if any(len(side) > 1 for side in sides) or (len(codes) > 1 and len(set.union(*sides)) == 1):
                candidates.append(column)
    if candidates:
        names = listed(column.name for column in [sure[0], *candidates])
        trials = [{"status": column.name} for column in [sure[0], *candidates]]
        raise Ambiguous(f"{names} disagree on which units failed. Choose with {flag('status')}.", trials)


def _holder_of_code(table: Table, columns: list[Column], headed: list[Column]) -> Column:
    given = table.options.failed + table.options.left_censored
    holders = [c for c in columns if _wanted(given, codes_of(c)) & set(map(_synonym, codes_of(c)))]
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
        raise Ambiguous(
            f"The code {listed(given)} {which}. Name the column with {flag('status')}.",
            [{"status": column.name} for column in found],
        )
    return found[0]


def read_status(table: Table, column: Column) -> Status:
    """Interpret the status column, and say how."""
    places, texts = column.distinct
    if (
        errors := np.array([text.startswith(("#", "Err")) and is_error(text) for text in texts])[places]
    ).any():
        row = int(errors.argmax())
        raise DataError(
            f"The data cannot be used. {table.place(row)}: {quoted(column.text(row))} under "
            f"{quoted(column.name)} {why_unusable(column.text(row), 'is not a status')}."
        )
    if column.kind == "dates" and not table.options.failed:
        return _by_date(table, column)
    stated = table.options.failed or table.options.left_censored
    meanings = _as_given(table, column) if stated else understood(column)
    if meanings is None:
        raise refusal(table, column, named=True)
    spelling = {code(text): text for text in reversed(column.distinct[1])}
    parts = [
        f"{listed(spelling[c] for c in codes)} for {words}"
        for sense, words in _SENSES.items()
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
