"""An accelerated test: how much each stress shortened life, and the life in use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.errors import DataError
from bayesrel.inference.averaging import Average
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import LOG_2, Array
from bayesrel.lifetime.base import Lifetime, as_lifetime, life_table
from bayesrel.lifetime.intervals import interval_table
from bayesrel.lifetime.repairs.process import RepairProcess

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

    def __init__(self, fit: FittedLife, use: Mapping[str, Any], levels: pd.DataFrame) -> None:
        life, self._fit, self.use = fit.at(use), fit, dict(use)
        self.in_use = life_table(life.curves).rename_axis("quantity")
        medians = [median_lives(fit.at(level)) for level in levels.to_dict("records")]
        in_use = median_lives(life)
        factors = interval_table({str(i): in_use / each for i, each in enumerate(medians)})
        table = factors.rename(columns={"median": "factor"}).reset_index(drop=True)
        table.insert(0, "median_life", np.median(medians, axis=1))
        table.index = pd.MultiIndex.from_frame(levels) if levels.shape[1] > 1 else pd.Index(levels.iloc[:, 0])
        table = table.sort_values("factor", kind="stable")
        self.table = table if len(table) <= MAX_LEVELS else table.iloc[[0, -1]]
        super().__init__([life], [])

    @property
    def fit(self) -> FittedLife:
        return self._fit

    @property
    def stress(self) -> str | None:
        """The first condition that is a number, against which life can be plotted."""
        levels = self.table.index.to_frame()
        return next((str(name) for name, x in levels.items() if pd.api.types.is_numeric_dtype(x)), None)


def median_lives(life: Lifetime) -> Array:
    return life.curves.inverse_cumulative_hazard(np.array([LOG_2]))[:, 0]


def tested_levels(fit: FittedLife) -> pd.DataFrame | None:
    """Return the distinct conditions of a life test; None if the fit is of no such test."""
    # The conditions of repaired assets change a failure rate, and accelerate no life.
    if not fit.needs or fit.groups or isinstance(fit, RepairProcess):
        return None
    leader = fit.leader if isinstance(fit, Average) else fit
    assert isinstance(leader, Fit)
    levels = leader.model.condition_levels()
    if not levels.size:
        return None
    if len(levels) > MAX_LEVELS:
        ends = [x.idxmin() for _, x in levels.select_dtypes("number").items()]
        ends += [x.idxmax() for _, x in levels.select_dtypes("number").items()]
        levels = levels.loc[list(dict.fromkeys(ends))] if ends else levels.head(MAX_LEVELS)
    return levels.reset_index(drop=True)


@recorded
def acceleration(
    fit: FittedLife | Comparison, use: Mapping[str, Any] | None = None, /, **named: Any
) -> Acceleration:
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
    life = as_lifetime(fit, "fit")
    if not isinstance(life, FittedLife) or (levels := tested_levels(life)) is None:
        raise DataError("acceleration needs a fit with a formula of the test's conditions, and no group.")
    return Acceleration(life, dict(use or {}) | named, levels)
