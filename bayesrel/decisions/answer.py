"""What the results beside Decision share: a table, warnings, and a JSON form."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayesrel.display import Result, jsonable
from bayesrel.lifetime.base import Lifetime, warnings_of

_NOT_EXPORTED = ("lives", "own_warnings", "totals", "decisions")  # what an answer was computed from


class Answer(Result):
    """A result with a `table`. Its public attributes are what `to_dict` exports."""

    table: pd.DataFrame

    def __init__(self, lives: Sequence[Lifetime], warnings: list[str]) -> None:
        self.lives, self.own_warnings = lives, warnings

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(dict.fromkeys(warnings_of(self.lives) + self.own_warnings))

    def main_table(self) -> pd.DataFrame:
        """Return the table that ``--export`` writes."""
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON, in which anything infinite is null."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        public = {name: value for name, value in public.items() if name not in _NOT_EXPORTED}
        tables = {
            k: v.reset_index().to_dict("records") for k, v in public.items() if isinstance(v, pd.DataFrame)
        }
        return jsonable({**public, **tables, "warnings": self.warnings})
