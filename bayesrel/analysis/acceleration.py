"""An accelerated test: how much each stress shortened life, and the life in use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.display import Figure, Section, listed, rough, rounded_table, rounded_together, with_unit
from bayesrel.errors import DataError
from bayesrel.laws.maths import LOG_2, Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.intervals import headed, interval_table

MAX_LEVELS = 12  # with more, the conditions are no planned test, and only the extremes are shown


class Acceleration(Answer):
    """Life in use against life under test.

    Attributes
    ----------
    table : DataFrame
        For each set of test conditions, the mildest first: its `median_life`, and its acceleration `factor`,
        the ratio of median lives, with the 90% interval from `lower` to `upper`.
    use : dict
        The conditions in use.
    in_use : DataFrame
        The B10 life, the median life and the MTTF there.
    """

    def __init__(self, fit: Any, use: Mapping[str, Any], levels: pd.DataFrame) -> None:
        life, self._fit, self.use = fit.at(use), fit, dict(use)
        self.in_use = life.life_table().rename_axis("quantity")
        medians = [median_lives(fit.at(level)) for level in levels.to_dict("records")]
        factors = interval_table({str(i): median_lives(life) / each for i, each in enumerate(medians)})
        table = factors.rename(columns={"median": "factor"}).reset_index(drop=True)
        table.insert(0, "median_life", np.median(medians, axis=1))
        table.index = pd.MultiIndex.from_frame(levels) if levels.shape[1] > 1 else pd.Index(levels.iloc[:, 0])
        table = table.sort_values("factor", kind="stable")
        self.table = table if len(table) <= MAX_LEVELS else table.iloc[[0, -1]]
        super().__init__([life], [])

    @property
    def fit(self) -> Any:
        return self._fit

    @property
    def stress(self) -> str | None:
        """The first condition that is a number, against which life can be plotted."""
        levels = self.table.index.to_frame()
        return next((str(name) for name, x in levels.items() if pd.api.types.is_numeric_dtype(x)), None)

    @property
    def conclusion(self) -> str:
        life = self.lives[0]
        median, lower, upper = (
            with_unit(x, life.unit) for x in rounded_together(self.in_use.iloc[0].to_numpy())
        )
        where = listed([f"{name} {value}" for name, value in self.use.items()])
        factors = self.table["factor"]
        return (
            f"In use, at {where}, the B10 life is {median} (90% interval {lower} to {upper}). The "
            "acceleration "
            f"factors run from {rough(factors.iloc[0], 2)} to {rough(factors.iloc[-1], 2)}."
        )

    def sections(self) -> list[Section]:
        shown = rounded_table(headed(self.table.drop(columns="median_life")))
        shown.insert(0, "median life", [float(f"{x:.3g}") for x in self.table["median_life"]])
        figures = [Figure("life_stress", self)] if self.stress else []
        return [Section("Acceleration factors", (), shown, (), figures)]


def median_lives(life: Lifetime) -> Array:
    return life.curves.inverse_cumulative_hazard(np.array([LOG_2]))[:, 0]


def tested_levels(fit: Any) -> pd.DataFrame | None:
    """Return the distinct conditions of a life test; None if the fit is of no such test."""
    if not fit.needs or fit.groups or not (levels := fit.condition_levels()).size:
        return None
    if len(levels) > MAX_LEVELS:
        ends = [x.idxmin() for _, x in levels.select_dtypes("number").items()]
        ends += [x.idxmax() for _, x in levels.select_dtypes("number").items()]
        levels = levels.loc[list(dict.fromkeys(ends))] if ends else levels.head(MAX_LEVELS)
    return levels.reset_index(drop=True)


@recorded
def acceleration(fit: Any, use: Mapping[str, Any] | None = None, /, **named: Any) -> Acceleration:
    """Give an accelerated test's acceleration factors, and the life at the conditions in use.

    Parameters
    ----------
    fit : Fit or Comparison
        Made with a `formula`.
    use, **named
        The conditions in use, as for ``fit.at``.

    Returns
    -------
    Acceleration
        With `table` and `in_use`. ``br.plot.life_stress`` draws it.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData([61, 75, 52, 17, 21, 15], columns={"v": [100] * 3 + [150] * 3})  # invented
    >>> fit = br.fit(data, "weibull", formula="inverse_power(v)", engine="auto", seed=1)
    >>> br.acceleration(fit, v=100).table["factor"].round().tolist()
    [1.0, 4.0]
    """
    life = fit.lifetime() if hasattr(fit, "lifetime") else None
    if life is None or (levels := tested_levels(life)) is None:
        raise DataError("acceleration needs a fit with a formula of the test's conditions, and no group.")
    return Acceleration(life, dict(use or {}) | named, levels)
