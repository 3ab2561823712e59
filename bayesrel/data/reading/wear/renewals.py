"""The successive parts in each position of a wear sheet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.options import Options, listed
from bayesrel.data.reading.tables.cells import Floats, Mask, Texts
from bayesrel.data.reading.wear import ends
from bayesrel.data.reading.wear.sheet import Rows, Sheet
from bayesrel.display import plural

JUMP = 0.3  # of the way from new to the threshold; a larger step back is a new part
CLEAR_JUMP, MANY_READINGS = 0.12, 30
MARKED_JUMP = 0.05  # the same, where a remark says so too
NOISE = 8  # standard deviations of a reading, within which no step back counts


@dataclass(frozen=True)
class Paths:
    """Each row's part; and of each part the clock when it was new, was removed and failed, or else NaN."""

    parts: Assets
    is_successor: Mask
    fitted: Floats
    removed: Floats
    failed: Floats
    found_failed: Floats  # as `DegradationData` takes it
    new_wear: float  # as the parts that were read when new show it


def paths_of(sheet: Sheet, options: Options) -> Paths:
    """Split each position's rows at its renewals."""
    laps = _laps(sheet)
    # On the day of a renewal, the old part's reading comes before the new one's.
    order = np.lexsort((-np.nan_to_num(sheet.wear, nan=np.inf), sheet.clock, laps, sheet.positions.index))
    sheet = sheet.take(order)
    is_first = np.diff(sheet.positions.index, prepend=-1) != 0
    restarts = ~is_first & (np.diff(laps[order], prepend=0) != 0)
    is_marked = _marked(sheet)
    jumps = _jumps(sheet, is_marked) | restarts
    if (unmarked := jumps & ~is_marked).any():
        options.warn(
            f"The readings of {listed(sheet.named(unmarked))} go far back, which is taken as a new part "
            f"({plural(int(unmarked.sum()), 'time')}); mend any slip, and mark a true renewal as 'new'."
        )
    first = np.flatnonzero(is_first | jumps)
    parts = Assets(np.cumsum(is_first | jumps) - 1, _names(sheet.positions, first, options))
    is_successor = jumps[first]
    fitted, new_wear = _fittings(sheet, parts, first, is_successor & ~restarts[first])

    is_opening = ends.opening_failures(sheet, parts, is_successor)
    found_failed = np.where(is_successor | ~is_opening.any(), np.nan, parts.any(is_opening))
    failed, removed = ends.said_ends(sheet, parts, jumps, sheet.remarks.failed & ~is_opening, options)
    # A part was out by the time of the next one's fitting; a clock that restarts does not say when.
    last = parts.greatest(sheet.clock)
    next_fitted = np.roll(np.where(restarts[first], np.nan, fitted), -1)
    replaced = np.where(np.roll(is_successor, -1), np.fmax(next_fitted, last), np.nan)
    failed = np.where(failed > replaced, replaced, failed)
    removed = np.where(np.isnan(failed), np.fmin(removed, replaced), np.nan)
    is_silent = ends.silent_parts(sheet, parts, ~np.isnan(np.fmin(failed, removed)), options)

    unsorted = Assets(parts.index[np.argsort(order)], parts.names)
    fitted, removed = np.where(restarts[first], 0, fitted), np.where(is_silent, last, removed)
    return Paths(unsorted, is_successor, fitted, removed, failed, found_failed, new_wear)


def _laps(sheet: Sheet) -> Rows:
    """Count the times that a position's age has started again, in the order of the dates or of the rows."""
    index = sheet.positions.index
    in_turn = np.lexsort((np.arange(index.size) if sheet.dates is None else sheet.dates, index))
    order = in_turn[sheet.is_read[in_turn]]
    age, wear, is_same = sheet.clock[order], sheet.wear[order], np.diff(index[order], prepend=-1) == 0
    falls, laps = is_same & (np.diff(age, prepend=0) < 0), np.zeros(index.size, np.intp)
    if falls.sum() > is_same.sum() / 3:  # the rows are in no order
        return laps
    runs = pd.Series(age).groupby(np.cumsum(falls | ~is_same))
    low, high = (runs.transform(end).to_numpy() for end in ("min", "max"))
    # A row that was merely added late is no new life: that goes over the early ages again.
    is_again = (high >= np.roll(low, 1)) & (age <= np.roll(low + high, 1) / 2) & (wear < np.roll(wear, 1))
    is_again &= (high > low) | (age == np.roll(low, 1))
    laps[order] = falls & is_again
    laps[in_turn] = pd.Series(laps[in_turn]).groupby(index[in_turn]).cumsum()
    return laps


def _said_since_last_reading(sheet: Sheet, rows: Mask) -> Mask:
    """Mark the readings that have one of these rows beside them, or between them and the reading before."""
    marked = np.zeros(rows.size, bool)
    marked[sheet.is_read] = np.diff(np.cumsum(rows)[sheet.is_read], prepend=0) > 0
    return marked


def _marked(sheet: Sheet) -> Mask:
    """Mark the readings that a remark shows to be a new part's. That of an end may be beside the last one."""
    ended = sheet.remarks.removed | sheet.remarks.failed
    marked = _said_since_last_reading(sheet, sheet.remarks.new | ended)
    marked[sheet.is_read] |= np.roll(ended[sheet.is_read], 1)
    return marked


def _jumps(sheet: Sheet, is_marked: Mask) -> Mask:
    """Mark the readings at which wear falls back, and stays back."""
    found, remarks, is_read = sheet.readings(sheet.positions.index), sheet.remarks, sheet.is_read
    before, earlier, after = (
        pd.Series(found.wear).groupby(found.asset).shift(k).to_numpy() for k in (1, 2, -1)
    )
    fall, span, noise = before - found.wear, -np.quantile(found.wear, 0.02), NOISE * found.noise
    # A smaller step will do where the noise is well known, and a later reading bears it out.
    least = span * np.where((found.age.size >= MANY_READINGS) & ~np.isnan(after), CLEAR_JUMP, JUMP)
    is_far = fall > np.where(is_marked[is_read], max(MARKED_JUMP * span, noise / 2), np.maximum(least, noise))
    # One wrong reading is undone by the next: this one was too low, or the last too high.
    was_low = (after > before - fall / 4) & ~(before - earlier > fall / 2)
    was_high = earlier - found.wear < fall / 4
    # A part that ended young has hardly worn, so its successor is known by the remarks alone.
    has_ended = _said_since_last_reading(sheet, (remarks.removed | remarks.failed) & ~is_read)
    is_said = (has_ended & remarks.new)[is_read] & ~found.first
    jumps = np.zeros(is_read.size, bool)
    jumps[is_read] = is_said | (is_far & (is_marked[is_read] | ~(was_low | was_high)))
    return jumps


def _fittings(sheet: Sheet, parts: Assets, first: Rows, has_jumped: Mask) -> tuple[Floats, float]:
    """Return the clock at which each part was fitted, where that is known, and the wear of a new part."""
    clock, wear, remarks, before = sheet.clock, sheet.wear, sheet.remarks, np.maximum(first - 1, 0)
    is_said_new = remarks.new[first] & (has_jumped | ~remarks.removed[first])
    is_read_new = is_said_new | (has_jumped & (clock[before] == clock[first]))
    is_said_before = has_jumped & (remarks.removed | remarks.failed | (remarks.new & ~sheet.is_read))[before]
    fitted = np.select([is_read_new, is_said_before], [clock[first], clock[before]], np.nan)
    new = wear[first][is_read_new & sheet.is_read[first]]
    if not new.size and not has_jumped.any():
        return fitted, np.nan
    new_wear = float(np.median(new) if new.size else wear[first][has_jumped].min())
    # Otherwise it was fitted between two readings, as long before the second as its wear then shows.
    rate = sheet.readings(parts.index).usual_rate
    estimate = np.clip(clock[first] - (wear[first] - new_wear) / rate, clock[before], clock[first])
    return np.where(has_jumped & np.isnan(fitted), estimate, fitted), new_wear


def _names(positions: Assets, first: Rows, options: Options) -> Texts:
    """Number the parts of each position that had more than one, as in P1/1 and P1/2."""
    owner = positions.index[first]
    has_several, turn = np.bincount(owner)[owner] > 1, pd.Series(owner).groupby(owner).cumcount() + 1
    names = np.array(
        [f"{name}/{k}" for name, k in zip(positions.names[owner], turn, strict=True)], dtype=object
    )
    if renewals := owner.size - positions.names.size:
        example = names[has_several.argmax() + 1]
        options.note(
            f"After each of {plural(renewals, 'renewal')} the new part is an asset, such as {example}."
        )
    return np.where(has_several, names, positions.names[owner])
