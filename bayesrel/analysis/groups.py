"""One decision for each group of a pooled life."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesrel.decisions.decision import Decision
from bayesrel.display import Result, jsonable
from bayesrel.lifetime.base import Lifetime
from bayesrel.notices import prefixed


class GroupDecisions(Result):
    """The `decisions` by group, and a `table` of them."""

    def __init__(self, decisions: Mapping[Any, Decision]) -> None:
        self.decisions = dict(decisions)
        first = next(iter(decisions.values()))
        self.objective, self.unit = first.objective, first.unit
        pooled = first.life.provenance.origin
        column = pooled.groups[0] if isinstance(pooled, Lifetime) and pooled.groups else "group"
        names = ["time", first.objective.key, "saving", "probability_of_saving"]
        rows = [decision.to_row(names) for decision in decisions.values()]
        self.table = pd.DataFrame(rows, pd.Index(list(decisions), name=column))
        common = pooled.warnings if pooled else []
        self._warnings: list[str] = []
        for level, decision in decisions.items():
            own = [notice for notice in decision.notices if notice not in common]
            self._warnings += prefixed(f"{column} {level}", own)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self.table.to_dict("index"))

    def main_table(self) -> pd.DataFrame:
        return self.table
