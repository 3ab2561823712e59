"""Which units in service a decision makes overdue, and which come next."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import Section, listed, plural, rough, with_unit
from bayesrel.lifetime.base import Lifetime


@dataclass(frozen=True)
class Due:
    """The units in service, the most urgent first.

    The `table` is by tag, which is blank if the data have none. It has each row's `age`, its `count` of
    units, and the time `left` until it is due, which is 0 or less if it is overdue.
    """

    table: pd.DataFrame
    unit: str | None
    noun: str

    @property
    def overdue(self) -> int:
        return int(self.table["count"][self.table["left"] <= 0].sum())

    @property
    def _is_measured(self) -> bool:
        return "life_left" in self.table

    def sentences(self) -> list[str]:
        said = self._overdue_sentence()
        said = f"By their own readings, {said}" if self._is_measured else said[0].upper() + said[1:]
        tags = self.table.index
        if all(tags) and tags.has_duplicates:
            said += (
                f" The tag {tags[tags.duplicated()][0]} has several running units; mark any that was removed."
            )
        coming = self.table[(self.table["left"] > 0) & np.isfinite(self.table["left"])]
        if coming.empty:
            return [said]
        which = f"Next is {coming.index[0]}," if coming.index[0] else "The next is due"
        return [f"{said} {which} in {with_unit(rough(coming['left'].iloc[0], 2), self.unit)}."]

    def _overdue_sentence(self) -> str:
        total, late = int(self.table["count"].sum()), list(self.table.index[self.table["left"] <= 0])
        running = plural(total, f"running {self.noun}")
        if total == 1:
            return f"the one running {self.noun} is {'already' if late else 'not yet'} overdue."
        if not late:
            return f"none of the {running} is overdue."
        every = f"both running {self.noun}s" if total == 2 else f"all {running}"
        share = every if self.overdue == total else f"{self.overdue:,} of the {running}"
        names = f": {listed(late)}" if all(late) else ""
        return f"{share} {'is' if self.overdue == 1 else 'are'} already overdue{names}."

    def section(self, most: int) -> Section:
        """Return at most so many rows. However many are overdue, a few of the next are among them."""
        is_late = self.table["left"] <= 0
        late = self.table[is_late].head(most - min(int((~is_late).sum()), most // 4))
        rows = pd.concat([late, self.table[~is_late]]).head(most)
        shown = (
            rows[["age"]].assign(units=rows["count"]) if (rows["count"] > 1).any() else rows[["age"]].copy()
        )
        notes = [f"These are {most} of {len(self.table):,}."] if len(self.table) > most else []
        if self._is_measured:
            for heading, column in (("life left", "life_left"), ("at least", "life_left_lower")):
                shown[heading] = [rough(x, 2) for x in rows[column]]
            notes.append("Times are from each one's last reading; “at least” is the 95% lower bound.")
        shown["due in"] = [_due_in(left) for left in rows["left"]]
        title = f"Overdue and due next ({self.unit})" if self.unit else "Overdue and due next"
        return Section(title, (), shown if any(shown.index) else shown.set_index("age"), notes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "overdue": self.overdue,
            "units": self.table.rename_axis("tag").reset_index().to_dict("records"),
        }


def _due_in(left: float) -> str:
    if left <= 0:
        return "now"
    return rough(left, 2) if math.isfinite(left) else "at failure"


def by_age(life: Lifetime, time: float, renewal: bool, tag: str | None) -> Due | None:
    """Return what is due at a set age, which a failure restarts if it is a `renewal`."""
    today = life.provenance.in_service and life.provenance.in_service(renewal, tag)
    if today is None or today.empty or math.isinf(time):
        return None
    table = today[["age", "count"]].assign(left=time - today["age"])
    if not any(table.index):
        table = table.groupby("age", as_index=False).agg({"count": "sum", "left": "first"})
        table = table.set_axis(pd.Index([""] * len(table), name="tag"))
    return Due(table.sort_values("left", kind="stable"), life.unit, life.provenance.noun)


def by_readings(life: Lifetime, schedule: pd.Series) -> Due:
    """Return what is due where each asset has its own remaining life."""
    outlooks = [life.outlooks[name] for name in schedule.index]
    median, lower = np.transpose([each.quantiles([0.5, 0.05]) for each in outlooks])
    columns = {"age": [each.age for each in outlooks], "count": 1, "left": schedule.to_numpy()}
    lives = {"life_left": median, "life_left_lower": lower}
    return Due(pd.DataFrame(columns | lives, schedule.index.astype(str)), life.unit, "asset")
