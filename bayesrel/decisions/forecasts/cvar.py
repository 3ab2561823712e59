"""The replacement age that keeps the bad futures cheapest."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.forecasts import simulation
from bayesrel.decisions.forecasts.futures import Futures
from bayesrel.decisions.forecasts.positions import positions_of
from bayesrel.decisions.forecasts.simulation import standard_error, tail_mean, tail_scores
from bayesrel.decisions.policies.finite_horizon import finite_horizon_replacement
from bayesrel.decisions.simulation.events import Plan
from bayesrel.errors import DataError, probability
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime

Costs = Callable[[float], Array]


class RiskAverseChoice(Answer):
    """The age with the least conditional value at risk, beside the age with the least expected cost.

    Attributes
    ----------
    time, cvar, expected_cost : float
        The choice, the mean total of its costliest futures, and its mean total.
    neutral_time, neutral_cvar, neutral_expected_cost : float
        The same for the age that is cheapest on average.
    level : float
    table : DataFrame
        The expected cost and CVaR of each age tried.
    """

    def __init__(
        self, futures: Futures, plan: Plan, level: float, tried: dict[float, Array], fresh: Costs
    ) -> None:
        rows = {time: (costs.mean(), tail_mean(costs, level)) for time, costs in sorted(tried.items())}
        self.table = pd.DataFrame(rows, index=["expected_cost", "cvar"]).T.rename_axis("time")
        self.level = level
        self.time = _clear_winner({time: tail_scores(costs, level) for time, costs in tried.items()})
        self.neutral_time = _clear_winner(tried)
        # The winner of a search owes something to luck, so its costs are simulated again.
        chosen, neutral = fresh(self.time), fresh(self.neutral_time)
        self.cvar, self.expected_cost = tail_mean(chosen, level), float(chosen.mean())
        self.neutral_cvar, self.neutral_expected_cost = tail_mean(neutral, level), float(neutral.mean())
        life, said = futures.life, futures.warnings(replace(plan, time=self.time))
        super().__init__(
            [life], said or decision_warnings.beyond_data(life, self.time, "The recommended time")
        )


def _clear_winner(scores: dict[float, Array]) -> float:
    """Return the time with the least mean score, unless it beats running to failure only by noise."""
    best = min(scores, key=lambda time: scores[time].mean())
    gain = scores[math.inf] - scores[best]
    return best if gain.mean() > 2 * standard_error(gain) + 1e-9 * scores[best].mean() else math.inf


def _search(costs: Costs, neutral: Decision, plan: Plan, level: float) -> dict[float, Array]:
    """Scan the ages at which planned replacement can pay, then look closer around the best."""
    latest = min(neutral.rule.rare_age, plan.horizon + plan.ages.max())
    # Earlier than this, planned replacements alone cost more than the bad futures of a known choice.
    bound = tail_mean(costs(neutral.time), level) / plan.ages.size / neutral.planned_cost
    earliest = min(plan.horizon / (bound + 1), latest / 2)
    tried = {time: costs(time) for time in (neutral.time, math.inf)}
    for count in (12, 6):
        times = np.geomspace(earliest, latest, count + 2)
        jumps = plan.horizon / np.unique(np.ceil(plan.horizon / times[:-1] - 1e-9))
        tried |= {float(t): costs(float(t)) for t in np.union1d(times[1:-1], jumps[jumps < latest])}
        best = min((t for t in tried if t < math.inf), key=lambda t: tail_mean(tried[t], level))
        earliest, latest = best * times[0] / times[1], best * times[1] / times[0]
    return tried


@recorded
def risk_averse_replacement(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    horizon: float,
    *,
    level: float = 0.90,
    ages: ArrayLike | None = None,
    positions: int | None = None,
    in_data: bool | None = None,
    paths: int = 4000,
    seed: int | None = None,
) -> RiskAverseChoice:
    """Choose the replacement age that minimises the conditional value at risk (CVaR) of the total cost.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost, horizon : float
    level : float
        At 0.90, the mean of the costliest 10% of futures is minimised.
    ages, positions, in_data, paths, seed
        As for `forecast`.

    Returns
    -------
    RiskAverseChoice

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> choice = br.risk_averse_replacement(life, 1, 5, horizon=2000, seed=1)
    >>> choice.time < choice.neutral_time
    True
    """
    level, paths = probability("level", level), simulation.checked_paths(paths)
    if paths * (1 - level) < 19.99:
        raise DataError(f"At level {level:g}, paths must be at least {20 / (1 - level):,.0f}.")
    neutral = finite_horizon_replacement(life, planned_cost, failure_cost, horizon)
    today, first = positions_of(life, ages, positions), simulation.fixed_seed(seed)
    prices = {"planned_cost": neutral.planned_cost, "failure_cost": neutral.failure_cost}
    futures = Futures(life, neutral.rule, today, in_data, prices)
    plan = Plan(math.inf, today.ages, float(horizon))

    def costs_with(seed: int) -> Costs:
        return cache(lambda time: futures.counts(replace(plan, time=time), paths, seed)["cost"][:, 0])

    tried = _search(costs_with(first), neutral, plan, level)
    return RiskAverseChoice(futures, plan, level, tried, costs_with(first + 1))
