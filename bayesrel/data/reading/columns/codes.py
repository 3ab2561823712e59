"""What the codes in a status column mean."""

import re
from collections.abc import Container

import numpy as np

from bayesrel.data.reading.tables.cells import Column, Mask
from bayesrel.data.vocabulary import (
    FAILED,
    INTERVAL,
    LEFT,
    MISSING,
    NO,
    PASSED,
    PERHAPS_RUNNING,
    PLAINLY_FAILED,
    RUNNING,
    YES,
    fold,
    mentions_running,
    split_header,
)

STATUS_ROLES = ("status", "event", "censored")
MAX_CODES = 1000
_LEGEND = re.compile(r"(\w+)(?: ?[=:] ?| (?:for|if|is|means|-) )([^\W\d][^,;/=\d)\]]*)")
Meanings = dict[str, str]  # code: "failed", "running", "left" or "missing"


def code(text: str) -> str:
    """Reduce a status to one spelling, so that 1, '1' and 1.0, or 'Failed ' and 'FAILED', agree."""
    if text.casefold() in MISSING:
        return ""
    if match := re.fullmatch(r"\+?(-?\d+)(?:[.,]0*)?(?:[eE]\+?0+)?", text):
        return match[1]
    return fold(text) or text


def codes_of(column: Column) -> list[str]:
    """Return the different codes in a column, in the order in which they appear."""
    return list(dict.fromkeys(map(code, column.distinct[1][:MAX_CODES])))


def is_varied(column: Column) -> bool:
    """Say whether a column has too many different cells to hold codes."""
    return len(set(column.sample)) > 100


def _are_sides(codes: list[str]) -> bool:
    """Say whether 'left' is a kind of censoring. Alone, a unit may have left the test."""
    return "right" in codes or bool(INTERVAL.intersection(codes))


def _by_word(codes: list[str]) -> Meanings | None:
    running = (
        RUNNING | PERHAPS_RUNNING | {"+"} if FAILED.intersection(codes) else RUNNING | {"pass", "passed"}
    )
    left = LEFT | {"left"} if _are_sides(codes) else LEFT
    words = {"failed": FAILED | INTERVAL, "running": running, "left": left, "missing": {""}}
    meanings = {c: meaning for c in codes for meaning, known in words.items() if c in known}
    return meanings if len(meanings) == len(codes) and any(codes) else None


def known_meanings(codes: list[str]) -> Meanings:
    """Return the codes whose meaning no option may change. A single letter is not among them."""
    known = {c: "running" for c in codes if c in RUNNING | PASSED and len(c) > 1}
    known |= {c: "failed" for c in codes if c in PLAINLY_FAILED | INTERVAL}
    known |= {c: "left" for c in codes if c in LEFT or (c == "left" and _are_sides(codes))}
    return known | ({"f": "failed", "s": "running"} if {"f", "s"} == set(codes) - {""} else {})


def _by_flag(column: Column, codes: list[str], yes: str, no: str) -> Meanings | None:
    if not set(codes) <= YES | NO | {""} or not any(codes):
        return None
    # Where only the yeses are marked, an empty cell is a no; but ? and n/a are not.
    is_unsure = any(text.strip("-–—") and not code(text) for text in column.distinct[1])
    empty = "missing" if is_unsure or NO.intersection(codes) else no
    return {c: yes if c in YES else no if c else empty for c in codes}


def _by_mode(codes: list[str]) -> Meanings | None:
    running = {c for c in codes if c in RUNNING - {"s", "c", "right"} or c in ("", "none", "ok")}
    modes = set(codes) - running
    # Every mode counts as a failure, so none may be another way to say that the unit did not fail.
    words = {word for mode in modes for word in mode.split()}
    is_unsure = modes & (NO | {"s"}) - {"f"} or words & PERHAPS_RUNNING or any(map(mentions_running, modes))
    if not running or not any(codes) or is_unsure:
        return None
    return {c: "running" if c in running else "failed" for c in codes}


def _by_legend(column: Column, codes: list[str]) -> Meanings | None:
    """Read codes that the header explains, as in 'Status (1 = failed, 0 = running)'."""
    pairs = [(code(c), _by_word([fold(word)])) for c, word in _LEGEND.findall(column.header[:200])]
    meanings = {c: next(iter(meaning.values())) for c, meaning in pairs if meaning}
    if len(meanings) == 1 and meanings.keys() < {"0", "1"} and "left" not in meanings.values():
        ((given, meaning),) = meanings.items()
        meanings[str(1 - int(given))] = "running" if meaning == "failed" else "failed"
    return (
        {c: meanings.get(c, "missing") for c in codes} if meanings and set(codes) <= {"", *meanings} else None
    )


def _has_legend(header: str) -> bool:
    """Say whether a header gives its codes a meaning, other than the usual 1 for yes and 0 for no."""
    rest = re.sub(r"(?i)\b(?:1 ?[=:] ?(?:yes|true)|0 ?[=:] ?(?:no|false))\b(?! ?[^\W\d])", "", header[:200])
    bracket = split_header(rest)[1] or ""
    return "=" in rest or bool(re.search(r"\d", bracket) and re.search(r"[^\W\d]{3}", bracket))


def understood(column: Column, without: Container[str] = ()) -> Meanings | None:
    """Return the meaning of each code in a column, if the header and the codes leave no doubt."""
    if column.kind == "dates" or len(column.distinct[1]) > MAX_CODES:
        return None
    codes = [c for c in codes_of(column) if c not in without]
    if _has_legend(column.header):
        return _by_legend(column, codes) or _by_word(codes)
    if column.role == "event":
        if set(codes) - {""} == {"f"}:  # failed, or false
            return None
        return _by_flag(column, codes, "failed", "running") or _by_word(codes)
    if column.role == "censored":
        return _by_flag(column, codes, "running", "failed") or _by_word(codes)
    if column.role == "status" and any(codes) and set(codes) <= PASSED:
        return dict.fromkeys(codes, "running")
    return _by_mode(codes) if column.role == "mode" else _by_word(codes)


def rows_meaning(column: Column, meanings: Meanings, *wanted: str) -> Mask:
    """Return the rows whose code has one of the `wanted` meanings."""
    places, texts = column.distinct
    return np.array([meanings.get(code(text)) in wanted for text in texts], bool)[places]
