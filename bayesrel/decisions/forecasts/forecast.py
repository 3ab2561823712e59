"""The predictive distribution of cost, failures and planned replacements over a horizon."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions.answer import PeriodForecast, count_quantiles, simulated_columns
from bayesrel.decisions.arguments import replacement_time
from bayesrel.decisions.forecasts import simulation
from bayesrel.decisions.forecasts.futures import PRICES, Futures
from bayesrel.decisions.forecasts.positions import Positions, positions_of
from bayesrel.decisions.forecasts.simulation import MAX_PERIODS, REPEATS
from bayesrel.decisions.objective import COST
from bayesrel.decisions.periods import Periods
from bayesrel.decisions.policies.registry import checked_options, find_policy, usual_policy, without_defaults
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.simulation.events import Plan
from bayesrel.display import percent
from bayesrel.errors import DataError, non_negative, positive, probability, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.options import declared


class Forecast(PeriodForecast):
    """What a set of positions will cost.

    Attributes
    ----------
    table : DataFrame
        For cost, failures, planned replacements and any inspections and downtime over the horizon: the
        mean, median, 90% interval and standard deviation,
        and the parts of that due to the parameters and to chance, which add in squares.
    by_period : DataFrame
        Each period's end, and the mean and 90% interval of the same.
    expected_cost, standard_error : float
        The mean total, and its Monte Carlo error.
    ages_from_fit : bool
        The positions are the fit's own running units.
    policy, time, horizon, positions
    """

    quantities = MappingProxyType(
        {
            "cost": "Cost",
            "failures": "Failures",
            "planned": "Planned replacements",
            "inspections": "Inspections",
            "downtime": "Time down",
        }
    )

    def __init__(self, futures: Futures, plan: Plan, periods: Periods, counts: dict[str, Array]) -> None:
        life, self.rule = futures.life, futures.policy
        self.policy, self.time, self.horizon = self.rule.name, plan.time, plan.horizon
        self.ages_from_fit = futures.positions.are_the_fits
        self.positions = plan.ages.size
        self._tabulate(periods, counts, simulated_columns)
        self.expected_cost = float(self.totals["cost"].mean())
        self.standard_error = simulation.standard_error(self.totals["cost"])
        rows = {name: _summary(values, life.curves.size > 1) for name, values in self.totals.items()}
        self.table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
        super().__init__([life], futures.warnings(plan) + self._noise())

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
        used = self.totals["planned"]
        if self.rule.repair == "renewal":
            used = used + self.totals["failures"]
        return int(count_quantiles(used, probability("service_level", service_level)))

    def _noise(self) -> list[str]:
        if self.standard_error <= 0.05 * self.expected_cost:
            return []
        error = percent(self.standard_error / self.expected_cost)
        return [f"The expected cost has a simulation error of {error}; ask for more paths."]


def _summary(values: Array, uncertain: bool) -> dict[str, float]:
    variance = values.var(ddof=1)
    chance = min(values.reshape(-1, REPEATS).var(axis=1, ddof=1).mean(), variance) if uncertain else variance
    median, lower, upper = count_quantiles(values, [0.5, 0.05, 0.95])
    spreads = {"sd": variance, "sd_parameters": variance - chance, "sd_chance": chance}
    centre = {"mean": values.mean(), "median": median, "lower": lower, "upper": upper}
    return {k: float(v) for k, v in centre.items()} | {k: math.sqrt(v) for k, v in spreads.items()}


@recorded
def forecast(
    life: Lifetime,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    horizon: float | None = None,
    *,
    time: float | None = None,
    policy: str | None = None,
    ages: ArrayLike | None = None,
    positions: int | None = None,
    in_data: bool | None = None,
    periods: int = 1,
    paths: int = 4000,
    seed: int | None = None,
    **options: Any,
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
        The age or interval; ``inf`` for running to failure. By default the policy's optimum.
    policy : str, optional
        Any that `decide` takes; by default "age", or "overhaul" where repairs do not renew. A unit that is
        past its age is replaced at once. The first block or inspection is one interval from now.
    ages : float or array, optional
        The age today of the unit at each position. That they have lasted so long is evidence about their law.
        By default those of the fit's running units, or 0 if it has none.
    positions : int, optional
        How many there are, if `ages` is one number. With no `ages`, any other number than the fit's own
        stands for so many new units.
    in_data : bool, optional
        As for `in_service`.
    periods : int
        The number of equal periods in `by_period`.
    paths : int
        The number of futures to simulate.
    seed : int, optional
    **options
        The policy's other costs and options, as for `decide`. The forecast itself is not discounted.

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
    life, paths = require_lifetime(life), simulation.checked_paths(paths)
    horizon, periods = positive("horizon", horizon), whole("periods", periods, most=MAX_PERIODS)
    kind = find_policy(policy or usual_policy(life))
    given = without_defaults(options | {"planned_cost": planned_cost, "failure_cost": failure_cost}, kind)
    rule = kind(life.curves_for(kind.repair), checked_options(kind, _options_of(kind, given, horizon)))
    today = _positions(life, rule, ages, positions)
    chosen = rule.best_time if time is None else replacement_time("time", time)
    split = Periods.of(life, horizon, periods)
    plan = Plan(chosen, today.ages, horizon, split.ends)
    futures = Futures(life, rule, today, in_data, _prices(given))
    return Forecast(futures, plan, split, futures.counts(plan, paths, simulation.fixed_seed(seed)))


def _options_of(policy: type[Policy], given: dict[str, Any], horizon: float) -> dict[str, Any]:
    """Return the policy's options. One that does not choose by cost takes no costs."""
    takes = declared(policy.Options)
    if policy.objective != COST:
        given = {name: value for name, value in given.items() if name in takes or name not in PRICES}
    return given | {"horizon": horizon} if "horizon" in takes else given


def _prices(given: dict[str, Any]) -> dict[str, float]:
    prices = {name: non_negative(name, given[name]) for name in PRICES if name in given}
    if not prices:
        raise DataError(
            "A forecast needs the cost of its events: planned_cost and failure_cost, or inspection_cost."
        )
    return prices


def _positions(life: Lifetime, policy: Policy, ages: ArrayLike | None, positions: int | None) -> Positions:
    today = positions_of(life, ages, positions, policy.repair == "renewal")
    if not (policy.starts_new and today.ages.any()):
        return today
    if not today.are_the_fits:
        raise DataError(f"Under the {policy.name} policy, a forecast starts with new assets. Leave ages out.")
    said = (
        "Every position is taken to start with a new asset, so those that are worn today will be replaced "
        "sooner than this says; the decision lists them."
    )
    return Positions(np.zeros(today.ages.size), warnings=[said])
