"""The predictive distribution of cost, failures and planned replacements over a horizon."""

import math
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import PeriodForecast, count_quantiles, period_frame, simulated_columns
from bayesrel.decisions.arguments import current_ages, replacement_time
from bayesrel.decisions.forecasts import simulation
from bayesrel.decisions.forecasts.simulation import REPEATS, Plan
from bayesrel.decisions.forecasts.survivors import survivors
from bayesrel.decisions.policies.block import repairable
from bayesrel.decisions.policies.registry import decide
from bayesrel.display import Figure, Section, duration, number, percent, plural
from bayesrel.errors import DataError, non_negative, positive, probability, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.intervals import headed

_HEADINGS = {"sd_parameters": "sd from the distribution", "sd_chance": "sd from chance"}
_HEADINGS |= {"cost_lower": "cost 5%", "cost_upper": "cost 95%"}


class Forecast(PeriodForecast):
    """What a set of positions will cost.

    Attributes
    ----------
    table : DataFrame
        For cost, failures and planned replacements over the horizon: the mean, median, 90% interval and
        standard deviation, and the parts of that due to the parameters and to chance, which add in squares.
    by_period : DataFrame
        Each period's end, and the mean and 90% interval of the same three.
    expected_cost, standard_error : float
        The mean total, and its Monte Carlo error.
    policy, time, horizon, positions
    """

    quantities = MappingProxyType({"cost": "Cost", "failures": "Failures", "planned": "Planned replacements"})

    def __init__(self, life: Lifetime, plan: Plan, counts: dict[str, Array]) -> None:
        self.policy, self.time, self.horizon = plan.policy, plan.time, plan.horizon
        self.positions = plan.ages.size
        self._counts = counts
        self.totals = {name: values.sum(axis=1) for name, values in counts.items()}
        self.expected_cost = float(self.totals["cost"].mean())
        self.standard_error = simulation.standard_error(self.totals["cost"])
        rows = {name: _summary(values, life.curves.size > 1) for name, values in self.totals.items()}
        self.table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
        self.by_period = period_frame(plan.horizon, plan.periods).assign(**simulated_columns(counts))
        super().__init__([life], plan_warnings(life, plan) + self._noise())

    def quantile(self, p: float) -> float:
        """Return the total cost that is not exceeded with probability `p`."""
        return float(count_quantiles(self.totals["cost"], probability("p", p)))

    def probability_over(self, budget: float) -> float:
        """Return the chance that the total cost exceeds `budget`."""
        return float(np.mean(self.totals["cost"] > non_negative("budget", budget) * (1 + 1e-12)))

    def cvar(self, level: float = 0.90) -> float:
        """Return the mean total cost of the costliest ``1 - level`` of futures."""
        return simulation.tail_mean(self.totals["cost"], probability("level", level))

    def spares(self, service_level: float = 0.95) -> int:
        """Return the stock that covers every replacement with this probability. Repairs take no spare."""
        used = self.totals["planned"] + self.totals["failures"] * (self.policy != "block-minimal")
        return int(count_quantiles(used, probability("service_level", service_level)))

    def _noise(self) -> list[str]:
        if self.standard_error <= 0.05 * self.expected_cost:
            return []
        error = percent(self.standard_error / self.expected_cost)
        return [f"The expected cost has a simulation error of {error}; ask for more paths."]

    def sections(self) -> list[Section]:
        unit = self.lives[0].unit
        rule = "run to failure"
        if math.isfinite(self.time):
            rule = f"{self.policy} replacement at {duration(self.time, unit)}"
        title = (
            f"Forecast for {plural(self.positions, 'position')} over {duration(self.horizon, unit)}, {rule}"
        )
        said = [
            f"Expect a cost of {number(self.expected_cost)}; with 95% probability it is at most "
            f"{number(self.quantile(0.95))}.",
            f"A stock of {plural(self.spares(), 'spare')} is enough with 95% probability.",
        ]
        total = Section(
            title, said, headed(self.table).rename(columns=_HEADINGS), (), [Figure("forecast", self)]
        )
        shown = self.by_period[["end", "cost", "cost_lower", "cost_upper", "failures", "planned"]]
        if len(shown) == 1:
            return [total]
        return [total, Section("By period", table=shown.rename(columns=_HEADINGS))]


def _summary(values: Array, uncertain: bool) -> dict[str, float]:
    variance = values.var(ddof=1)
    chance = min(values.reshape(-1, REPEATS).var(axis=1, ddof=1).mean(), variance) if uncertain else variance
    median, lower, upper = count_quantiles(values, [0.5, 0.05, 0.95])
    spreads = {"sd": variance, "sd_parameters": variance - chance, "sd_chance": chance}
    centre = {"mean": values.mean(), "median": median, "lower": lower, "upper": upper}
    return {k: float(v) for k, v in centre.items()} | {k: math.sqrt(v) for k, v in spreads.items()}


def oldest_age(plan: Plan) -> float:
    """Return the greatest age at which a unit can be at risk."""
    if plan.policy == "age":
        return min(plan.time, plan.ages.max() + plan.horizon)
    return plan.ages.max() + min(plan.time, plan.horizon)


def plan_warnings(life: Lifetime, plan: Plan) -> list[str]:
    at_risk = plan.ages[plan.ages < plan.time] if plan.policy == "age" else plan.ages
    decision_warnings.refuse_outlived(life, at_risk)
    repairs = life.repair_warnings("minimal" if plan.policy == "block-minimal" else "renewal")
    return plan.survivors.warnings + repairs + decision_warnings.mostly_unseen(life, oldest_age(plan))


def counted(
    life: Lifetime, plan: Plan, costs: tuple[float, float], paths: int, seed: int
) -> dict[str, Array]:
    """Return the cost, failures and planned replacements of each path in each period."""
    curves = repairable(life.curves) if plan.policy == "block-minimal" else life.curves
    longest_life = curves.limit().min()
    if plan.policy == "block-minimal" and oldest_age(plan) >= longest_life:
        raise DataError(
            f"Minimal repair costs without bound once a unit nears {duration(longest_life, life.unit)}; "
            "choose an earlier time, or policy='block-renewal'."
        )
    failures, planned = simulation.simulate(curves, plan, paths, seed)
    return {"cost": costs[0] * planned + costs[1] * failures, "failures": failures, "planned": planned}


@recorded
def forecast(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    horizon: float,
    *,
    time: float | None = None,
    policy: str = "age",
    ages: ArrayLike = 0,
    positions: int | None = None,
    in_data: bool | None = None,
    periods: int = 1,
    paths: int = 4000,
    seed: int | None = None,
) -> Forecast:
    """Simulate the cost, failures and planned replacements of a set of positions.

    All positions share one unknown law, so uncertainty about it does not average out over a fleet.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
    horizon : float
        No replacement is bought at the horizon itself.
    time : float, optional
        The replacement age or interval; ``inf`` for running to failure. By default the policy's optimum.
    policy : {"age", "block-minimal", "block-renewal"}
        Under "age", a unit already past `time` is replaced at once. A block first ends one interval from now.
    ages : float or array
        The age today of the unit at each position. That they have lasted so long is evidence about their law.
    positions : int, optional
        How many there are, if `ages` is one number.
    in_data : bool, optional
        As for `in_service`.
    periods : int
        The number of equal periods in `by_period`.
    paths : int
        The number of futures to simulate.
    seed : int, optional

    Returns
    -------
    Forecast
        With `table`, `by_period`, `expected_cost`, `cost_draws`, `quantile`, `probability_over`, `cvar` and
        `spares`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> future = br.forecast(life, 1, 5, horizon=2000, time=525, positions=10, seed=1)
    >>> round(future.expected_cost / 10), future.spares(0.95) > 30
    (6, True)
    """
    costs = positive("planned_cost", planned_cost), positive("failure_cost", failure_cost)
    life, paths = require_lifetime(life), simulation.checked_paths(paths)
    fleet = current_ages(ages, positions), positive("horizon", horizon), whole("periods", periods)
    Plan(policy, math.inf, *fleet)  # refuses the policy before it is used to decide
    chosen = decide(life, policy, *costs).time if time is None else replacement_time("time", time)
    plan = Plan(policy, chosen, *fleet, survivors(life, fleet[0], in_data))
    return Forecast(life, plan, counted(life, plan, costs, paths, simulation.fixed_seed(seed)))
