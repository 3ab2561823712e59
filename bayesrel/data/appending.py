"""Adding further units to saved lives, without counting any twice."""

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.tags import NO_TAG, tags_of
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.notices import Notice

MAX_RECURRING = 0.5
WHOLE_RECORD = "Give the whole record as it is today, without --append (append=True)."


def appended(old: Records, new: Records) -> tuple[LifeData, list[Notice]]:
    """Return the old lives followed by the new, and a notice of any tag that is in both."""
    if not (isinstance(old, LifeData) and isinstance(new, LifeData)):
        raise DataError("Only lives can be appended. Give the whole record, old rows and new.")
    if all(map(np.array_equal, old.fingerprint(), new.fingerprint())) and old.n_failures > 1:
        raise DataError(f"These are the saved lives again, so each would count twice. {WHOLE_RECORD}")
    before, now = _tagged(old, new), _tagged(new, old)
    shared = before[before["tag"].isin(now["tag"])]
    if shared.empty:
        return old.joined(new), _untagged_notices(old, new) if before.empty else []
    # A tag may name a position, whose next life is a new row. But a life that was running has gone on.
    is_repeated = pd.MultiIndex.from_frame(shared).isin(pd.MultiIndex.from_frame(now))
    twice = shared[is_repeated | shared["running"]]
    if len(twice):
        raise DataError(
            f"The saved fit already has the lives of {_names(twice)}, which would count twice. {WHOLE_RECORD}"
        )
    said = (
        f"The saved fit also has {_names(shared)}, and each now counts twice; that is right only if a tag "
        "names a position, in which these are later lives."
    )
    return old.joined(new), [Notice("update", "major", said)]


def _untagged_notices(old: LifeData, new: LifeData) -> list[Notice]:
    """With no tags, a life is known by the date on which it began, or else by its age at failure."""
    if old.dates and new.dates:
        is_running = np.isinf(old.upper) & ~old.removed
        again = np.isin(old.dates.start[is_running], new.dates.start)
        what = "running lives began on the same dates as"
        if again.size > 1 and again.mean() > MAX_RECURRING:
            raise DataError(f"The saved {what} the new ones, so they would count twice. {WHOLE_RECORD}")
    else:
        again = np.isin(old.upper[old.failure_rows], new.upper)
        what = "failures have the same ages as"
    if not again.size or again.mean() <= MAX_RECURRING:
        return []
    said = f"Most of the saved {what} new ones; if they are the same units, leave out --append (append=True)."
    return [Notice("update", "major", said)]


def _tagged(data: LifeData, other: LifeData) -> pd.DataFrame:
    """Return the rows that have a tag, by the same column as the other's."""
    rows = pd.DataFrame({"lower": data.lower, "upper": data.upper})
    rows["running"] = np.isinf(data.upper) & ~data.removed
    rows["tag"] = list(tags_of(data.columns, column)) if (column := _tag_column(data, other)) else ""
    return rows[~rows["tag"].isin(["", NO_TAG])]


def _tag_column(first: LifeData, second: LifeData) -> str | None:
    """The larger table chooses, since in a few rows any column of text seems to tell them apart."""
    shared = sorted(set(first.columns) & set(second.columns))
    if "asset" in shared:  # the lives of a log, of which each asset has many
        return "asset"
    larger = max(first, second, key=lambda data: (data.n_rows, data.exposure))
    tags = tags_of(larger.columns[shared], None)
    return str(tags.name) if any(tags) else None


def _names(rows: pd.DataFrame) -> str:
    return listed(list(rows["tag"].unique()))
