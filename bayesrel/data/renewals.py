"""The lives in a history of events: the times from one renewal to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import Dates
from bayesrel.data.gaps import END, FAILURE, PREVENTIVE, Gaps
from bayesrel.data.lifedata import LifeData
from bayesrel.display import plural
from bayesrel.errors import DataError

if TYPE_CHECKING:
    from bayesrel.data.repairdata import RepairData

MAX_POSITIONS = 5_000_000  # assets times parts
COARSE = 0.02  # a resolution below this share of the mean life changes nothing
STATE_HISTORY = (
    "If the assets had no failure before the records, or the records go back to new, say so with --history "
    "unfailed or complete (history= in Python)."
)


def lives_of(data: RepairData, part: str | None) -> LifeData:
    notes = [*data.notes, "Each life runs from one failure or preventive action to the next."]
    warnings = data.warnings
    if part is None:
        gaps, names = data.gaps(), None
    else:
        gaps, names, unnamed = _gaps_by_part(data, part)
        notes.append(f"Every asset is taken to have one of each {part}, renewed only by its own orders.")
        if unnamed:
            warnings.append(f"Left out {plural(unnamed, 'failure')} with no {part}; fill that column in.")
    lost, total = int(np.sum(gaps.failed & ~gaps.known)), int(gaps.failed.sum())
    warnings += unknown_age_warnings(lost, total)
    if not gaps.known.all():
        notes.append(
            f"Lives that began before the records, at an unknown age, are left out ({lost:,} failed)."
        )
    kept = gaps.known & (gaps.end > gaps.entry)
    if repeats := int(np.sum(gaps.known & gaps.failed & ~kept)):
        notes.append(
            f"No life is counted for {plural(repeats, 'failure')} at the same age as the last event."
        )
    if not kept.any():
        raise DataError(f"The records hold no life of known age. {STATE_HISTORY}")
    columns = _columns(data, gaps.take(kept))
    if part is not None and names is not None:
        columns[part] = names[kept]
    return _lives(data, gaps.take(kept), columns).described(data.source, notes, warnings, data.path)


def unknown_age_warnings(lost: int, total: int) -> list[str]:
    """Warn, or refuse, where failures that are their assets' first on record must be left out."""
    if total and lost == total:
        raise DataError(
            "Every failure is the first on record for its asset, so the unknown time that each had run "
            f"before the records decides the answer. {STATE_HISTORY}"
        )
    if 2 * lost <= total:
        return []
    return [
        f"{lost:,} of the {total:,} failures ended a run of unknown length, and only start the clock. "
        f"{STATE_HISTORY}"
    ]


def _gaps_by_part(data: RepairData, part: str) -> tuple[Gaps, Any, int]:
    """Return each part's stretches in turn, the part of each, and how many failures name no part."""
    texts = data.columns[part].astype(object).where(data.columns[part].astype(str).str.strip() != "")
    codes, names = pd.factorize(texts.where(np.isin(data.code, (FAILURE, PREVENTIVE))))
    if not names.size:
        raise DataError(f"The column {part!r} names no part. Use lives(False) for the asset as a whole.")
    if names.size * data.n_assets > MAX_POSITIONS:
        raise DataError(
            f"{names.size:,} parts on each of {data.n_assets:,} assets are too many. "
            "Read the assets of one type at a time."
        )
    overhauls = (codes < 0) & (data.code == PREVENTIVE)
    order = np.argsort(names.astype(str))
    each = [data.gaps((codes == i) | overhauls) for i in order]
    joined = Gaps(*(np.concatenate(arrays) for arrays in zip(*(vars(g).values() for g in each), strict=True)))
    labels = np.repeat(np.asarray(names)[order], [gaps.asset.size for gaps in each])
    return joined, labels, int(np.sum((codes < 0) & (data.code == FAILURE)))


def _columns(data: RepairData, gaps: Gaps) -> pd.DataFrame:
    """Return the columns of the event that ended each life; an unended one has only its asset's."""
    columns = data.columns.iloc[gaps.row].reset_index(drop=True)
    is_open = gaps.closing == END
    for name, values in data.columns.items():
        by_asset = values.groupby(data.index)
        # A cause that happens never to vary is still no property of a running asset.
        if by_asset.nunique().max() <= 1 and values[data.code == END].notna().all():
            columns[name] = by_asset.first().to_numpy()[gaps.asset]
        else:
            columns[name] = columns[name].where(~is_open)
    if "asset" not in columns:
        columns.insert(0, "asset", pd.Series(data.assets).to_numpy()[gaps.asset])
    return columns


def _lives(data: RepairData, gaps: Gaps, columns: pd.DataFrame) -> LifeData:
    length, entry = gaps.end - gaps.begin, gaps.entry - gaps.begin
    step = data.resolution if data.resolution > COARSE * length.mean() else 0.0
    lower = np.where(gaps.failed, np.maximum(length - step, entry), length)
    upper = np.where(gaps.failed, length, np.inf)
    lives = LifeData.from_intervals(lower, upper, entry=entry, columns=columns, unit=data.unit)
    lives.removed = gaps.closing == PREVENTIVE
    lives.reading = data.reading
    lives.dates = data.dates and _dates(data, data.dates, gaps)
    return lives


def _dates(data: RepairData, dates: Dates, gaps: Gaps) -> Dates:
    """Return when each life began and ended. It began at an event of its asset, or when that was new."""
    events = pd.Series(dates.end).groupby([data.index, data.age]).max()
    began = events.reindex(pd.MultiIndex.from_arrays([gaps.asset, gaps.begin])).to_numpy()
    return Dates(np.where(np.isnan(began), dates.start[gaps.row], began), dates.end[gaps.row])
