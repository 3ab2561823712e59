"""What the results beside Decision share: a table, warnings, and a JSON form."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import Call
from bayesrel.decisions.periods import Periods
from bayesrel.deferred import showing, xr
from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, warnings_of
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.lifetime.streams import own_order

# What an answer was computed from.
_NOT_EXPORTED = ("lives", "own_warnings", "totals", "decisions", "made_by", "named", "rule")


Columns = Callable[[Mapping[str, Array]], Mapping[str, Array]]


class Answer(Result):
    """A result with a `table`. Its public attributes are what `to_dict` exports."""

    table: pd.DataFrame
    made_by: Call | None = None
    _notice_code = "decision"

    def __init__(self, lives: Sequence[Lifetime], warnings: list[str]) -> None:
        self.lives, self.own_warnings = lives, warnings

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(dict.fromkeys(warnings_of(self.lives) + self.own_warnings))

    @property
    def conclusion(self) -> str | None:
        """The sentences with which a report of it opens, if there are any."""
        return showing.conclusion(self) or None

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


class PeriodForecast(Answer):
    """A forecast over a `horizon`, whose `by_period` has each period's `end`, means and 90% intervals.

    Where the records have dates, each period has the `date` of its end, and `by_month` has the same figures
    for each calendar month; otherwise that is None.
    """

    quantities: ClassVar[Mapping[str, str]]  # the label of each; the first is plotted by default
    horizon: float
    by_period: pd.DataFrame
    by_month: pd.DataFrame | None = None
    totals: Mapping[str, Array] = {}  # in each simulated future, if the forecast is simulated
    _counts: Mapping[str, Array] = {}  # the same, as (futures, periods)

    def _tabulate(self, periods: Periods, counts: Mapping[str, Array], columns: Columns) -> None:
        """Keep simulated counts, whose last axis runs over the periods' ends, and make their tables."""
        self._counts = {name: periods.by_period(x) for name, x in counts.items()}
        self.totals = {name: x.sum(axis=1) for name, x in counts.items()}
        self.by_period = periods.frame().assign(**columns(self._counts))
        if periods.is_dated:
            monthly = {name: periods.by_month(x) for name, x in counts.items()}
            self.by_month = periods.months.to_frame().assign(**columns(monthly))

    def draws(self, by_period: bool = False) -> xr.Dataset:
        """Return each quantity in every simulated future, over (chain, draw) and optionally `period`.

        The futures are not the posterior's draws. Their one chain has the label -1, so that xarray cannot
        pair the two by mistake.
        """
        if not self.totals:
            raise DataError("This forecast is computed exactly, and has no simulated futures. Use its table.")
        values = self._counts if by_period else self.totals
        coords = {"period": self.by_period.index} if by_period else {}
        size = len(next(iter(values.values())))
        labels, order = DrawLabels(np.array([-1]), np.arange(size)), self._order(size)
        return xr.Dataset({name: labels.label(x[order], coords) for name, x in values.items()})

    def _order(self, size: int) -> Array:
        """Under one seed, two plans for one life keep the same futures, but two lives must not."""
        life = self.lives[0]
        return own_order(getattr(life, "typical_curves", None) or life.curves, size)

    def cost_draws(self, by_period: bool = False) -> xr.DataArray:
        """Return the cost in every simulated future: its posterior predictive distribution. See `draws`."""
        draws = self.draws(by_period)
        if "cost" not in draws:
            raise DataError("This forecast has no cost. Give it one, or use draws().")
        return draws["cost"]

    def main_table(self) -> pd.DataFrame:
        return self.by_period


def count_quantiles(values: Array, levels: ArrayLike) -> Array:
    """Return quantiles over simulated futures, each a value that some future had."""
    return np.quantile(values, np.asarray(levels, dtype=float), axis=0, method="inverted_cdf")


def simulated_columns(counts: Mapping[str, Array]) -> dict[str, Array]:
    """Return the mean and the 90% interval of each quantity, whose first axis is the futures."""
    columns = {}
    for name, values in counts.items():
        columns[name] = values.mean(axis=0)
        columns[f"{name}_lower"], columns[f"{name}_upper"] = count_quantiles(values, [0.05, 0.95])
    return columns
