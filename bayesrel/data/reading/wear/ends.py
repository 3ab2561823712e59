"""How each part of a wear sheet ended: failed, removed, or not at all. The rows are sorted by part."""

import numpy as np
import pandas as pd

from bayesrel.data.reading.columns.assets import Assets
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed
from bayesrel.data.reading.tables.cells import Floats, Mask
from bayesrel.data.reading.wear.sheet import Sheet

SILENT = 3  # usual intervals without a reading, after which a part is taken as removed


def opening_failures(sheet: Sheet, parts: Assets, is_successor: Mask) -> Mask:
    """Mark the failures that open a position's record. They are of a part that was never read."""
    read_at = np.where(sheet.is_read, sheet.clock, np.nan)
    first, last = parts.least(read_at)[parts.index], parts.greatest(read_at)[parts.index]
    return sheet.remarks.failed & ~is_successor[parts.index] & (sheet.clock <= first) & (sheet.clock < last)


def said_ends(
    sheet: Sheet, parts: Assets, jumps: Mask, says_failed: Mask, options: Options
) -> tuple[Floats, Floats]:
    """Return the clock at which a remark says that each part failed, and that it was removed."""
    owners = Assets(parts.index - jumps, parts.names)  # a remark beside a new part's reading is of the old
    last_read = parts.greatest(np.where(sheet.is_read, sheet.clock, -np.inf))
    is_successor = parts.any(jumps)
    is_final = jumps | (sheet.clock >= last_read[owners.index])
    is_last_part = ~np.append(is_successor[1:], False)[owners.index]
    if (doubtful := is_final & is_last_part & sheet.is_read & sheet.remarks.is_oblique).any():
        options.warn(
            f"The last remark on {listed(sheet.named(doubtful))} may be of something else, so it is taken as "
            "in service; if it is not, write just 'removed' or 'failed'."
        )
    is_final &= ~doubtful
    if (passed := ~sheet.remarks.is_oblique & says_failed & ~is_final).any():
        options.warn(
            f"A remark says that {listed(sheet.named(passed))} failed, but the readings go on as before, so "
            "it is not counted; delete any later readings, or give the remarks that mean failed with "
            f"{flag('failed')}."
        )

    def first_said(rows: Mask) -> Floats:
        said = owners.grouped(np.where(rows & is_final, sheet.clock, np.nan)).min()
        return said.reindex(range(parts.names.size)).to_numpy()

    return first_said(says_failed), first_said(sheet.remarks.removed)


def silent_parts(sheet: Sheet, parts: Assets, has_ended: Mask, options: Options) -> Mask:
    """Mark the parts that are no longer read while the others are."""
    if sheet.dates is None:
        return np.zeros(has_ended.size, bool)
    dates = np.where(sheet.is_read, sheet.dates, np.nan)
    first, last, count = parts.least(dates), parts.greatest(dates), parts.grouped(dates).nunique().to_numpy()
    intervals = pd.Series((last - first) / np.where(count > 1, count - 1, np.nan))
    usual = np.fmax(intervals.to_numpy(), intervals.dropna().median())
    is_silent = (np.nanmax(last) - last > SILENT * usual) & ~has_ended & (parts.greatest(sheet.wear) < 0)
    if is_silent.any():
        options.warn(
            f"The readings of {listed(parts.names[is_silent])} stop long before the others, so they are "
            "taken as removed and are not due; if any is in service, add a reading, and if it failed, say so."
        )
    return is_silent
