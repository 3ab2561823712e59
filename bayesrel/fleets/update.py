"""FleetUpdate: a saved fleet beside the same analysis on new data."""

from typing import Any

import pandas as pd

from bayesrel.analysis.update import WORTH_CHANGING
from bayesrel.deferred import showing
from bayesrel.display import Result, jsonable
from bayesrel.fleets.summary import MAX_WARNINGS, FleetSummary, first_warnings
from bayesrel.notices import Notice


class FleetUpdate(Result):
    """A fleet before and after new data.

    Attributes
    ----------
    result : FleetSummary
        The new one, to save for the next time.
    table : DataFrame
        For each part, its `failures`, `B10` and `time`, each ``_before`` and ``_now``. With costs, also the
        `excess`, the share by which the previous time now loses more, and whether the `advice_changes`.
    advice_changes : bool or None
        Whether it does for any part.
    """

    def __init__(self, previous: FleetSummary, result: FleetSummary, notices: list[Notice]) -> None:
        self.previous, self.result, self._changes = previous, result, notices
        before, now = previous.parts, result.parts
        self.table = pd.DataFrame(index=now.index)
        for name in ("failures", "B10", "time"):
            if name in now:
                self.table[f"{name}_before"] = before[name].reindex(now.index) if name in before else None
                self.table[f"{name}_now"] = now[name]
        self.advice_changes: bool | None = None
        if "excess" in now:
            self.table["excess"] = now["excess"]
            self.table["advice_changes"] = now["excess"] > WORTH_CHANGING
            self.advice_changes = bool(self.table["advice_changes"].any())

    @property
    def conclusion(self) -> str:
        """The sentences with which its report opens."""
        return showing.conclusion(self)

    @property
    def warnings(self) -> list[str]:
        return [*self._changes, *first_warnings(self.result.warnings, MAX_WARNINGS)]

    def main_table(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        facts = {"previous_data": self.previous.data.to_dict(), "data": self.result.data.to_dict()}
        parts = self.table.rename_axis("part").reset_index().to_dict("records")
        more = {"table": parts, "totals": self.result.totals, "advice_changes": self.advice_changes}
        return jsonable({**facts, **more, "warnings": self.warnings})
