"""Update: what has changed between a saved fit and the same analysis on new data."""

from typing import Any

import pandas as pd

from bayesrel.analysis.key_figures import key_figures
from bayesrel.analysis.result import Analysis
from bayesrel.data.records import Records
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policy import NEAR
from bayesrel.display import jsonable, listed
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Fitted
from bayesrel.lifetime.base import Lifetime
from bayesrel.notices import Notice

WORTH_CHANGING = 2 * NEAR  # the extra loss from which the old advice no longer stands


class Update(Answer):
    """A result before and after new data.

    Attributes
    ----------
    result : Fit or Comparison
        The new one, to save for the next time.
    table : DataFrame
        Each key figure's median and 90% interval, ``before`` and ``now``.
    decision, previous_decision : Decision or None
    excess : float or None
        The share by which the previous choice now loses more than the new one.
    advice_changes : bool or None
        Whether that is over 2%.
    """

    def __init__(
        self, previous: Fitted, advised: Decision | None, now: Analysis, notices: list[Notice]
    ) -> None:
        self._previous, self._now = previous, now
        old = now.spec.conditions.life_of(previous)
        before, after = _figures(previous, old, "before"), _figures(now.fitted, now.life, "now")
        self.table = pd.concat([before, after], axis=1, join="inner").rename_axis("quantity")
        self._previous_decision: Decision | None = None
        self.excess: float | None = None
        self.advice_changes: bool | None = None
        own = []
        if latest := now.decision:
            # With no earlier advice under this policy, the old data are asked today's question.
            if advised is None or advised.policy != latest.policy:
                advised = Decision(old, type(latest.rule), latest.options)
            self._previous_decision = advised
            self.excess = max(latest.loss_of(advised) / latest.loss - 1, 0.0)
            self.advice_changes = self.excess > WORTH_CHANGING
            own = latest.own_warnings
        self._changes = notices
        super().__init__([now.life], own)

    @property
    def warnings(self) -> list[str]:
        """What differs from the saved analysis comes first, since it may explain the rest."""
        return [*self._changes, *super().warnings]

    @property
    def result(self) -> Fitted:
        return self._now.fitted

    @property
    def previous_data(self) -> Records:
        return self._previous.data

    @property
    def decision(self) -> Decision | None:
        return self._now.decision

    @property
    def previous_decision(self) -> Decision | None:
        return self._previous_decision

    def to_dict(self) -> dict[str, Any]:
        facts = super().to_dict()
        facts |= {"previous_data": self.previous_data.to_dict(), "data": self.result.data.to_dict()}
        facts["previous_decision"] = self.previous_decision and self.previous_decision.to_dict()
        facts["decision"] = self.decision and self.decision.to_dict()
        return jsonable(facts)


def _figures(result: Fitted, life: Lifetime, when: str) -> pd.DataFrame:
    if life.needs:
        raise DataError(f"Life depends on {listed(life.needs)}. Give the values in service as at (--at).")
    names = {"median": when, "lower": f"{when}_lower", "upper": f"{when}_upper"}
    return key_figures(life, result).rename(columns=names)
