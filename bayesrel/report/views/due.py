"""The units that are overdue, and those that come next."""

import math

import numpy as np
import pandas as pd

from bayesrel.decisions.due import Due
from bayesrel.display import (
    listed,
    plural,
    rough,
    with_unit,
)
from bayesrel.report.views.section import Section, titled


def due_sentences(due: Due) -> list[str]:
    said = _overdue_sentence(due)
    said = f"By their own readings, {said}" if due.is_measured else said[0].upper() + said[1:]
    tags = due.table.index
    if all(tags) and tags.has_duplicates:
        said += f" The tag {tags[tags.duplicated()][0]} has several running units; mark any that was removed."
    coming = due.table[(due.table["left"] > 0) & np.isfinite(due.table["left"])]
    if coming.empty:
        return [said]
    which = f"Next is {coming.index[0]}," if coming.index[0] else "The next is due"
    first = coming.iloc[0]
    on = f", on {first['due_date']}" if pd.notna(first.get("due_date")) else ""
    return [f"{said} {which} in {with_unit(rough(first['left'], 2), due.unit)}{on}."]


def _overdue_sentence(due: Due) -> str:
    total, late = int(due.table["count"].sum()), list(due.table.index[due.table["left"] <= 0])
    running = plural(total, f"running {due.noun}")
    if total == 1:
        return f"the one running {due.noun} is {'already' if late else 'not yet'} overdue."
    if not late:
        return f"none of the {running} is overdue."
    every = f"both running {due.noun}s" if total == 2 else f"all {running}"
    share = every if due.overdue == total else f"{due.overdue:,} of the {running}"
    names = f": {listed(late)}" if all(late) else ""
    return f"{share} {'is' if due.overdue == 1 else 'are'} already overdue{names}."


def due_section(due: Due, most: int) -> Section:
    """Return at most so many rows. However many are overdue, a few of the next are among them."""
    is_late = due.table["left"] <= 0
    late = due.table[is_late].head(most - min(int((~is_late).sum()), most // 4))
    rows = pd.concat([late, due.table[~is_late]]).head(most)
    shown = rows[["age"]].assign(units=rows["count"]) if (rows["count"] > 1).any() else rows[["age"]].copy()
    notes = [f"These are {most} of {len(due.table):,}."] if len(due.table) > most else []
    if due.is_measured:
        for heading, column in (("life left", "life_left"), ("at least", "life_left_lower")):
            shown[heading] = [rough(x, 2) for x in rows[column]]
        notes.append("Times are from each one's last reading; “at least” is the 95% lower bound.")
    shown["due in"] = [_due_in(left) for left in rows["left"]]
    if "due_date" in rows:
        shown["due on"] = rows["due_date"].fillna("-").to_numpy()
    title = titled("Overdue and due next", due.unit)
    return Section(title, (), shown if any(shown.index) else shown.set_index("age"), notes)


def _due_in(left: float) -> str:
    if left <= 0:
        return "now"
    return rough(left, 2) if math.isfinite(left) else "at failure"
