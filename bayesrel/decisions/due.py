"""Which units in service a decision makes overdue, and which come next."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import dates_after
from bayesrel.lifetime.base import Lifetime


@dataclass(frozen=True)
class Due:
    """The units in service, the most urgent first.

    The `table` is by tag, which is blank if the data have none. It has each row's `age`, its `count` of
    units, and the time `left` until it is due, which is 0 or less if it is overdue. Where the records
    have dates, it has the `due_date` too, at each unit's own rate of use.
    """

    table: pd.DataFrame
    unit: str | None
    noun: str

    @property
    def overdue(self) -> int:
        return int(self.table["count"][self.table["left"] <= 0].sum())

    @property
    def is_measured(self) -> bool:
        """Whether it goes by each asset's own readings."""
        return "life_left" in self.table

    def to_dict(self) -> dict[str, Any]:
        return {
            "overdue": self.overdue,
            "units": self.table.rename_axis("tag").reset_index().to_dict("records"),
        }


def by_age(life: Lifetime, time: float, renewal: bool, tag: str | None) -> Due | None:
    """Return what is due at a set age, which a failure restarts if it is a `renewal`."""
    today = life.provenance.in_service and life.provenance.in_service(renewal, tag)
    if today is None or today.empty or math.isinf(time):
        return None
    table = today[["age", "count"]].assign(left=time - today["age"])
    if "date" in today:
        table["due_date"] = dates_after(today, table["left"].to_numpy())
    if not any(table.index):
        others = dict.fromkeys(table.columns.drop(["age", "count"]), "first")
        table = table.groupby("age", as_index=False).agg({"count": "sum", **others})
        table = table.set_axis(pd.Index([""] * len(table), name="tag"))
    return Due(table.sort_values("left", kind="stable"), life.unit, life.provenance.noun)


def by_readings(life: Lifetime, schedule: pd.Series) -> Due:
    """Return what is due where each asset has its own remaining life."""
    known = life.provenance.outlooks()
    outlooks = [known[name] for name in schedule.index]
    median, lower = np.transpose([each.quantiles([0.5, 0.05]) for each in outlooks])
    columns = {"age": [each.age for each in outlooks], "count": 1, "left": schedule.to_numpy()}
    lives = {"life_left": median, "life_left_lower": lower}
    table = pd.DataFrame(columns | lives, schedule.index.astype(str))
    today = life.provenance.in_service and life.provenance.in_service(True, None)
    if today is not None and "date" in today:
        today = today.loc[table.index]
        table.insert(1, "level", [each.level for each in outlooks])
        table["last_read"] = dates_after(today, 0)
        table["due_date"], table["fails_on"] = (
            dates_after(today, schedule.to_numpy()),
            dates_after(today, median),
        )
        table = table.sort_values("due_date", kind="stable")
    return Due(table, life.unit, "asset")
