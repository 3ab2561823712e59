"""What each order type of a log stands for: a failure, preventive work, or nothing."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.gaps import END, EVENTS, FAILURE, LISTED, PREVENTIVE, START
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.columns.codes import code, understood
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.tables.cells import Column, Mask
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import NO, PLAINLY_FAILED, YES
from bayesrel.errors import DataError, unknown

IGNORED = -1
_RETIREMENTS = ("retired", "retirement", "scrapped", "decommissioned")
_INSTALLATIONS = ("installed", "installation", "commissioned", "commissioning")
_FAILURES = PLAINLY_FAILED | {"corrective", "corrective maintenance", "breakdown", "repair", "emergency"}
_EDGES = dict.fromkeys(("end", "end of observation", "end of test", "censored", *_RETIREMENTS), END)
_EDGES |= dict.fromkeys(("start", "start of observation", *_INSTALLATIONS), START)
_RENEWALS = {"overhaul", "preventive replacement", "planned replacement", "rebuild"}
# Work under these names may renew an asset, or only inspect it, so the user must say.
_PLANNED = {"preventive", "preventative", "preventive maintenance", "pm", "planned", "scheduled"}
_PERHAPS_FAILURES = {"cm", "em", "bd", "unplanned", "unscheduled"}
_EITHER = {"replacement", "replace", "replaced", "change", "exchange"}
MAX_OFFERED = 6


def is_known_type(word: str) -> bool:
    return word in _FAILURES or word in _EDGES or word in _RENEWALS or word in _PLANNED


@dataclass(frozen=True)
class Types:
    """Each row's event, or IGNORED; and the starts and ends at which an asset itself came or went."""

    codes: NDArray[np.int8]
    is_installation: Mask
    is_retirement: Mask
    is_waiting: Mask | None = None  # planned, and not yet done


def read_types(table: Table, column: Column | None) -> Types:
    codes = _codes(table, column)
    if table.listed is not None:
        codes = np.where(table.listed, np.int8(LISTED), codes)
    if column is None:
        return Types(codes, *np.zeros((2, len(table)), bool))
    places, texts = column.distinct
    words = np.array([code(text) for text in texts], dtype=object)
    is_installation = np.isin(words, _INSTALLATIONS)[places] & (codes == START)
    return Types(codes, is_installation, np.isin(words, _RETIREMENTS)[places] & (codes == END))


def _codes(table: Table, column: Column | None) -> NDArray[np.int8]:
    options = table.options
    if column is None:
        if options.failed or options.preventive or options.ignore:
            raise DataError(
                f"No column holds the order types that were named. Give it with {flag('status')}."
            )
        options.note("No column gives an order type, so every row is a failure.")
        return np.full(len(table), FAILURE, np.int8)
    places, texts = column.distinct
    codes = [code(text) for text in texts]
    spelled = dict(zip(reversed(codes), reversed(texts), strict=True))
    counts = dict.fromkeys(codes, 0)
    is_order = np.ones(len(table), bool) if table.listed is None else ~table.listed
    for each, count in zip(codes, np.bincount(places[is_order], minlength=len(codes)), strict=True):
        counts[each] += int(count)
    counts = {each: count for each, count in counts.items() if count}
    stated = _stated(options, spelled)
    meanings = _by_word(set(codes) - {""}, bool(options.failed)) | stated
    are_flags = set(codes) <= YES | NO | {""} and column.role in ("event", "censored")
    if are_flags and not options.failed and (flags := understood(column)):
        meanings = {each: FAILURE if said == "failed" else IGNORED for each, said in flags.items()} | meanings
    if FAILURE not in meanings.values() and (rest := [c for c in counts if c and c not in meanings]):
        meanings[_only_type(column, rest, meanings, spelled, counts)] = FAILURE
    _describe(options, column, meanings, spelled, counts)
    return np.array([meanings.get(each, IGNORED) for each in codes], np.int8)[places]


def _stated(options: Options, spelled: dict[str, str]) -> dict[str, int]:
    stated: dict[str, int] = {}
    given = {"failed": FAILURE, "preventive": PREVENTIVE, "ignore": IGNORED}
    for option, meaning in given.items():
        for text in getattr(options, option):
            # A list may be written with commas, unless that is itself a code.
            for word in [text] if code(text) in spelled else [part.strip() for part in text.split(",")]:
                if code(word) not in spelled:
                    raise DataError(
                        f"{flag(option)}: {unknown('order type', word, sorted(spelled.values()))}"
                    )
                if stated.setdefault(code(word), meaning) != meaning:
                    raise DataError(f"The order type {quoted(word)} is given two meanings. Give it one.")
    return stated


def _by_word(codes: set[str], failures_stated: bool) -> dict[str, int]:
    if codes <= set(EVENTS):
        return {word: EVENTS.index(word) for word in codes}
    meanings = {word: _EDGES[word] for word in codes & _EDGES.keys()}
    meanings |= dict.fromkeys(codes & _RENEWALS, PREVENTIVE)
    return meanings | dict.fromkeys(() if failures_stated else codes & _FAILURES, FAILURE)


def _only_type(
    column: Column, rest: list[str], meanings: dict[str, int], spelled: dict[str, str], counts: dict[str, int]
) -> str:
    """Return the one type that can be the failures, or ask which they are."""
    if len(rest) == 1 and rest[0] not in _PLANNED and meanings:
        return rest[0]
    rest = sorted(rest, key=lambda each: -counts[each])
    raise Ambiguous(
        f"{quoted(column.name)} holds {listed(spelled[each] for each in rest)}. Say which are failures with "
        f"{flag('failed')}, and which are overhauls or planned renewals with {flag('preventive')}.",
        [{"failed": spelled[each]} for each in rest[:MAX_OFFERED]],
    )


def _describe(
    options: Options,
    column: Column,
    meanings: dict[str, int],
    spelled: dict[str, str],
    counts: dict[str, int],
) -> None:
    said = []
    for meaning, words in ((FAILURE, "failures"), (PREVENTIVE, "preventive renewals"), (IGNORED, "ignored")):
        if codes := [each for each in counts if meanings.get(each, IGNORED) == meaning]:
            total = sum(counts[each] for each in codes)
            said.append(f"{words}, {listed(spelled[each] for each in codes)} ({total:,})")
    options.note(f"The order type is {quoted(column.name)}: {'; '.join(said)}.")
    unstated = counts.keys() - meanings.keys()
    failures = [each for each, meaning in meanings.items() if meaning == FAILURE and each.isalpha()]
    misspelt = {each for each in unstated if get_close_matches(each, [*failures, *_FAILURES], cutoff=0.85)}
    doubts = {
        "preventive": ("renews the asset", _PLANNED),
        "failed": ("is a failure", _FAILURES | _PERHAPS_FAILURES | misspelt),
    }
    if doubtful := sorted(spelled[each] for each in unstated & _EITHER):
        options.warn(
            f"Work of the type {listed(doubtful)} is ignored; name it with {flag('preventive')} if it was "
            f"planned, with {flag('failed')} if it followed a failure, or else with {flag('ignore')}."
        )
    for option, (what, usual) in doubts.items():
        if doubtful := sorted(spelled[each] for each in unstated & usual):
            options.warn(
                f"Work of the type {listed(doubtful)} is ignored; name it with {flag(option)} if it {what}, "
                f"or else with {flag('ignore')}."
            )
