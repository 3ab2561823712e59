"""The lives in a history of events: the times from one renewal to the next."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.data import waits
from bayesrel.data.dates import Dates, Floats
from bayesrel.data.first_lives import MIN_FAILURES, SEEM_NEW, Practice, log_odds_of_new
from bayesrel.data.gaps import END, FAILURE, LISTED, PREVENTIVE, START, Gaps
from bayesrel.data.grouping import is_blank
from bayesrel.data.lifedata import LifeData
from bayesrel.data.vocabulary import is_position, role_of
from bayesrel.display import plural
from bayesrel.errors import DataError

if TYPE_CHECKING:
    from bayesrel.data.repairdata import RepairData

MAX_POSITIONS = 5_000_000  # assets times parts
COARSE = 0.02  # a resolution below this share of the mean life changes nothing
MANY_LOST = 0.2  # of the failures
STATE_HISTORY = (
    "If the assets had no failure before the records, or the records go back to new, say so with --history "
    "unfailed or complete (history= in Python)."
)


def lives_of(data: RepairData, part: str | None) -> LifeData:
    notes = [*data.notes, "Each life runs from one failure or preventive action to the next."]
    warnings = data.warnings
    by_part = {(None, None): data.gaps()} if part is None else _gaps_by_position(data, part, notes, warnings)
    by_part = {name: _since_the_start_if_unfailed(gaps) for name, gaps in by_part.items()}
    limits, is_planned = _limits(data, list(by_part.values()), warnings)
    gaps = Gaps(*map(np.concatenate, zip(*(vars(each).values() for each in by_part.values()), strict=True)))
    names = np.repeat(
        np.array(list(by_part), dtype=object), [each.asset.size for each in by_part.values()], axis=0
    )
    columns = _columns(data, gaps, part, names[:, 0])
    if place := place_column(columns, part):
        columns[place] = pd.Series(names[:, 1]).infer_objects()

    is_running = (gaps.closing == END) & ~data.is_retired[gaps.asset]
    # A part that was fitted on the last day has no life yet, but its position counts.
    kept = gaps.known & ((gaps.end > gaps.entry) | (is_running & (data.code[gaps.row] == END)))
    if repeats := int(np.sum(gaps.known & gaps.failed & ~kept)):
        notes.append(
            f"No life is counted for {plural(repeats, 'failure')} at the same age as the last event."
        )
    if not kept.any():
        raise DataError(f"The records hold no life of known age. {STATE_HISTORY}")
    length = _wait_lengths(data, gaps)
    is_wait = ~gaps.known & (length > 0) & (~np.isnan(limits) | is_running)
    _tell_of_first_failures(gaps, is_wait, notes, warnings)
    own = _wait_columns(data, gaps, length, limits, is_planned)
    first = waits.Waits.checked(
        pd.concat([own, columns.drop(columns=list(own), errors="ignore")], axis=1)[is_wait]
    )
    lives = _lives(data, gaps.take(kept), columns[kept], first, part)
    return lives.described(data.source, notes, warnings, data.path)


def _gaps_by_position(data: RepairData, part: str, notes: list[str], warnings: list[str]) -> dict[Any, Gaps]:
    """Return the stretches of each part, and each of its places, at the assets that have it."""
    is_named = ~is_blank(data.columns[part]) & np.isin(data.code, (FAILURE, PREVENTIVE, LISTED))
    codes, names = pd.factorize(data.columns[part].astype(object).where(is_named))
    if not names.size:
        raise DataError(f"The column {part!r} names no part. Use lives(False) for the asset as a whole.")
    if names.size * data.n_assets > MAX_POSITIONS:
        raise DataError(
            f"{names.size:,} parts on each of {data.n_assets:,} assets are too many. "
            "Read the assets of one type at a time."
        )
    overhauls, is_listed = (codes < 0) & (data.code == PREVENTIVE), data.code == LISTED
    column, found = place_column(data.columns, part), {}
    places = (
        np.full(codes.size, None) if column is None else data.columns[column].to_numpy(object, na_value=None)
    )
    for i in np.argsort(names.astype(str)):
        is_own = codes == i
        own_places = _places_of(places[is_own & ~is_listed], names[i], warnings)
        for place in own_places:
            gaps = data.gaps((is_own & ((places == place) | (len(own_places) == 1))) | overhauls)
            has_it = np.isin(gaps.asset, data.index[is_own])
            found[names[i], place] = gaps.take(has_it) if np.any(is_own & is_listed) else gaps
    each = f"{part} in each {column} that it has" if column else part
    unless = ", unless a register says which have it" if is_listed.any() else ""
    notes.append(f"Every asset is taken to have one of each {each}{unless}, renewed only by its own orders.")
    if unnamed := int(np.sum((codes < 0) & (data.code == FAILURE))):
        warnings.append(f"Left out {plural(unnamed, 'failure')} with no {part}; fill that column in.")
    return found


def place_column(columns: pd.DataFrame, part: str | None) -> str | None:
    """Return the column that says where on its asset a part is, such as the drive end of a motor."""
    return next((str(name) for name in columns if part not in (None, name) and is_position(str(name))), None)


def _places_of(cells: Any, part: Any, warnings: list[str]) -> list[Any]:
    places = list(dict.fromkeys(cell for cell in cells if cell is not None))
    if len(places) > 1 and (unplaced := sum(cell is None for cell in cells)):
        warnings.append(
            f"Left out {plural(unplaced, 'order')} for {part} with no position; fill that column in."
        )
    return places or [None]


def _since_the_start_if_unfailed(gaps: Gaps) -> Gaps:
    """Parts that never failed are at least as old as the log, which errs on the safe side if they wear."""
    if gaps.failed.any():
        return gaps
    return replace(gaps, begin=np.where(gaps.known, gaps.begin, gaps.entry), known=np.ones_like(gaps.known))


def _limits(data: RepairData, parts: list[Gaps], warnings: list[str]) -> tuple[Floats, Any]:
    """Return for each stretch the age that its part does not pass, and whether that age is planned."""
    practices, odds = [Practice.of(gaps) for gaps in parts], 0.0
    for gaps, practice in zip(parts, practices, strict=True):
        first = gaps.take(~gaps.known & (gaps.entry == 0) & (gaps.end > 0))
        if first.asset.size and not practice.is_planned and not np.isnan(practice.limit):
            odds += log_odds_of_new(gaps.take(gaps.known), first.end, first.failed)
    if odds > SEEM_NEW:
        warnings.append(
            "The first failures come as late as if the assets were new when the records began, so they only "
            "start the clock; if the assets were, give --history complete, or the dates of installation."
        )
        has_others = [np.sum(gaps.known & gaps.failed) >= MIN_FAILURES for gaps in parts]
        practices = [Practice(np.nan) if other else x for x, other in zip(practices, has_others, strict=True)]
    sizes = [gaps.asset.size for gaps in parts]
    return np.repeat([x.limit for x in practices], sizes), np.repeat([x.is_planned for x in practices], sizes)


def _wait_lengths(data: RepairData, gaps: Gaps) -> Floats:
    """A failure on the first day came within it, unless that failure is itself why its records begin."""
    length = gaps.end - gaps.entry
    if data.dates is None or data.n_assets == 1:
        return length
    is_on_first_day = gaps.failed & (length == 0) & (data.dates.end[gaps.row] == data.dates.end.min())
    return np.where(is_on_first_day, data.resolution / 2, length)


def _tell_of_first_failures(gaps: Gaps, is_wait: Any, notes: list[str], warnings: list[str]) -> None:
    total = int(gaps.failed.sum())
    used, lost = int(np.sum(gaps.failed & is_wait)), int(np.sum(gaps.failed & ~gaps.known & ~is_wait))
    if used:
        notes.append(
            f"Of the failures, {used:,} ended a life that began before the records. A fit uses the wait for "
            "each, as a forward recurrence time; plots and classical estimates show the other lives."
        )
    said = f"{lost:,} of the {total:,} failures ended a run of unknown length, and only start the clock."
    if lost > MANY_LOST * total:
        warnings.append(f"{said} {STATE_HISTORY}")
    elif lost:
        notes.append(said)


def _wait_columns(
    data: RepairData, gaps: Gaps, length: Floats, limits: Floats, is_planned: Any
) -> pd.DataFrame:
    """Return each stretch as it would stand among the waits."""
    is_running = (gaps.closing == END) & ~data.is_retired[gaps.asset]
    # An asset older than the planned age has had the part renewed, whether or not it failed.
    age = np.where(data.ages_are_known & ~(is_planned & (gaps.entry > limits)), gaps.entry, np.nan)
    outcomes = {
        waits.FAILED: gaps.failed,
        waits.RUNNING: is_running,
        waits.PLANNED: (gaps.closing == PREVENTIVE) & is_planned & np.isnan(age),
    }
    start = end = np.full(length.size, np.nan)
    if data.dates is not None:
        is_start = data.code == START
        start = pd.Series(data.dates.end[is_start], data.index[is_start]).reindex(gaps.asset).to_numpy()
        end = data.dates.end[gaps.row]
    outcome = np.select(list(outcomes.values()), list(outcomes), waits.REMOVED)
    return pd.DataFrame(dict(zip(waits.OWN, (length, outcome, limits, age, start, end), strict=True)))


def _columns(data: RepairData, gaps: Gaps, part: str | None, names: Any) -> pd.DataFrame:
    """Return the columns of the event that ended each life; an unended one has its asset's and part's."""
    columns = data.columns.iloc[gaps.row].reset_index(drop=True)
    for name, values in data.columns.items():
        by_asset = values.groupby(data.index)
        by_part = None if part is None else values.groupby(data.columns[part].astype(object))
        # A cause that happens never to vary is still no property of a running asset.
        if by_asset.nunique().max() <= 1 and _is_known_at_the_ends(data, values):
            columns[name] = by_asset.first().to_numpy()[gaps.asset]
        elif by_part is not None and by_part.nunique().max() <= 1 and role_of(str(name)) != "mode":
            columns[name] = by_part.first().reindex(names).to_numpy()
        else:
            columns[name] = columns[name].where(gaps.closing != END)
    if part is not None:
        columns[part] = pd.Series(names).infer_objects()
    if "asset" not in columns:
        columns.insert(0, "asset", pd.Series(data.assets).to_numpy()[gaps.asset])
    return columns


def _is_known_at_the_ends(data: RepairData, values: pd.Series) -> bool:
    has_value = values.notna().groupby(data.index).transform("any")
    return bool(values[(data.code == END) & has_value].notna().all())


def _lives(
    data: RepairData, gaps: Gaps, columns: pd.DataFrame, first: waits.Waits | None, part: str | None
) -> LifeData:
    length, entry = gaps.end - gaps.begin, gaps.entry - gaps.begin
    step = data.resolution if data.resolution > COARSE * length.mean() else 0.0
    lower = np.where(gaps.failed, np.maximum(length - step, entry), length)
    upper = np.where(gaps.failed, length, np.inf)
    lives = LifeData.from_intervals(
        lower, upper, entry=entry, columns=columns, unit=data.unit, waits=first, part=part
    )
    lives.removed = (gaps.closing == PREVENTIVE) | ((gaps.closing == END) & data.is_retired[gaps.asset])
    lives.reading = data.reading
    lives.dates = data.dates and _dates(data, data.dates, gaps)
    return lives


def _dates(data: RepairData, dates: Dates, gaps: Gaps) -> Dates:
    """Return when each life began and ended. It began at an event of its asset, or when that was new."""
    events = pd.Series(dates.end).groupby([data.index, data.age]).max()
    began = events.reindex(pd.MultiIndex.from_arrays([gaps.asset, gaps.begin])).to_numpy()
    return Dates(np.where(np.isnan(began), dates.start[gaps.row], began), dates.end[gaps.row])
