"""Cutting speed and tool replacement age, chosen together for the least cost per part."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.age import age_replacement
from bayesrel.display import number
from bayesrel.errors import DataError, non_negative, positive, unknown
from bayesrel.laws.maths import Array
from bayesrel.lifetime.intervals import interval

if TYPE_CHECKING:
    from bayesrel.inference.result import Fit

SCAN = 13


class CuttingChoice(Answer):
    """The cheapest way to cut.

    Attributes
    ----------
    speed : float
    time : float
        The cutting time after which to change the tool; ``inf`` means run it to failure.
    cost_per_part : float
    cost_per_part_interval : (float, float)
        The central 90%.
    parts_per_tool : float
        The parts cut by a tool that reaches `time`.
    table : DataFrame
        The best time, and its cost per part, across the range of speeds.
    """

    def __init__(
        self,
        name: str,
        speed: float,
        decision: Decision,
        costs: Array,
        cut: float,
        table: pd.DataFrame,
        warnings: list[str],
    ) -> None:
        super().__init__([decision.life], decision.own_warnings + warnings)
        self.speed_column, self.unit, self.speed, self.time = name, decision.unit, speed, decision.time
        self.cost_per_part, self.cost_per_part_interval = float(costs.mean()), interval(costs)
        self.parts_per_tool, self.table = decision.time * speed / cut, table


@recorded
def cutting_speed(
    fit: Fit,
    speed: str,
    *,
    cut: float,
    machine_rate: float,
    change_time: float,
    tool_cost: float,
    scrap_cost: float,
    at: Mapping[str, Any] | None = None,
    speeds: tuple[float, float] | None = None,
) -> CuttingChoice:
    """Choose the cutting speed and the tool's replacement age with the least expected cost per part.

    A part takes ``cut / speed`` of cutting time. Each change costs the tool and the machine's idle time,
    and a failure also costs the scrap.

    Parameters
    ----------
    fit : Fit
        Of tool life, with the speed in its formula, such as ``"taylor(speed)"``.
    speed : str
        The column of speeds.
    cut : float
        The length cut on one part: speed times cutting time, in the data's units.
    machine_rate : float
        The cost of the machine and its operator per unit of time.
    change_time : float
        The time to change a tool, in the data's unit.
    tool_cost, scrap_cost : float
        The cost of one cutting edge, and the further cost when it fails in the cut.
    at : dict, optional
        Values of the fit's other conditions, such as the feed.
    speeds : (float, float), optional
        The range to search; by default the range in the data.

    Examples
    --------
    >>> import bayesrel as br
    >>> lives, speeds = [61, 75, 52, 17, 21, 15, 6, 7, 5], [100] * 3 + [150] * 3 + [200] * 3  # invented
    >>> data = br.LifeData(lives, columns={"v": speeds}, unit="min")
    >>> fit = br.fit(data, "weibull", formula="taylor(v)", engine="quadrature", seed=1)
    >>> costs = dict(machine_rate=1, change_time=2, tool_cost=4, scrap_cost=20)
    >>> 100 < br.cutting_speed(fit, "v", cut=300, **costs).speed < 200
    True
    """
    cut, machine_rate = positive("cut", cut), positive("machine_rate", machine_rate)
    planned = non_negative("tool_cost", tool_cost) + machine_rate * non_negative("change_time", change_time)
    failure = positive("tool_cost or change_time", planned) + non_negative("scrap_cost", scrap_cost)
    low, high = _range(fit, speed, speeds)

    def decided(value: float) -> tuple[Decision, Array]:
        decision = age_replacement(fit.at({**(at or {}), speed: value}), planned, failure)
        return decision, cut / value * (machine_rate + decision.losses)

    scan = np.geomspace(low, high, SCAN)
    rows = [(decision.time, costs.mean()) for decision, costs in map(decided, scan)]
    table = pd.DataFrame(rows, pd.Index(scan, name="speed"), ["time", "cost_per_part"])
    near = int(table["cost_per_part"].argmin())
    bounds = np.log(scan[[max(near - 1, 0), min(near + 1, SCAN - 1)]])
    found = minimize_scalar(lambda x: decided(math.exp(x))[1].mean(), bounds=bounds, options={"xatol": 1e-4})
    best = math.exp(found.x) if found.fun < rows[near][1] else float(scan[near])
    edge = (
        f"The cost is still falling at {speed} {number(best)}, the end of the range searched, so this is no "
        "optimum; test tools beyond it, or widen speeds and accept the extrapolation."
    )
    return CuttingChoice(speed, best, *decided(best), cut, table, [edge] if best in (low, high) else [])


def _range(fit: Fit, speed: str, speeds: Any) -> tuple[float, float]:
    if not getattr(fit, "needs", None):
        raise DataError('fit must come from br.fit with the speed in its formula, such as "taylor(speed)".')
    if speed not in fit.data.columns:
        raise unknown("column for speed:", speed, fit.data.columns)
    if speeds is None:
        tested = pd.to_numeric(fit.data.columns[speed], errors="coerce")
        speeds = tested.min(), tested.max()
    if np.shape(speeds) != (2,) or not positive("speeds", speeds[0]) < positive("speeds", speeds[1]):
        raise DataError(f"speeds must be a low and a high speed, not {speeds!r}.")
    return float(speeds[0]), float(speeds[1])
