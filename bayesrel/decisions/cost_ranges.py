"""How a choice fares across the ranges of its costs.

The loss of any one choice is linear in each cost, so the worst regret is at the ends of the ranges.
"""

from dataclasses import replace
from itertools import product

import pandas as pd

from bayesrel.decisions.objective import Objective
from bayesrel.decisions.policy import Policy
from bayesrel.display import percent
from bayesrel.options import declared

MATERIAL = 0.1
FACTORS = (0.25, 0.5, 1, 2, 4)
ROUGH_DRAWS = 500  # enough for times of two digits


def across(policy: Policy, time: float) -> pd.DataFrame:
    ranges = policy.options.ranges
    corners = product(*((span.low, span.high) for span in ranges.values()))
    return pd.DataFrame([_at_costs(policy, time, dict(zip(ranges, ends, strict=True))) for ends in corners])


def by_failure_cost(policy: Policy, time: float) -> pd.DataFrame | None:
    """Return the same table for multiples of what a failure costs; None if it has no price."""
    names = [name for name in ("failure_cost", "downtime_cost") if name in declared(policy.Options)]
    if not names or not (cost := getattr(policy.options, names[0])):
        return None
    if not policy.is_simulated:
        policy = type(policy)(policy.curves.even_sample(ROUGH_DRAWS), policy.options)
    return pd.DataFrame([_at_costs(policy, time, {names[0]: factor * cost}) for factor in FACTORS])


def _at_costs(policy: Policy, time: float, costs: dict[str, float]) -> dict[str, float]:
    best = policy.with_options(replace(policy.options, **costs))
    least, loss = best.mean_rate(best.best_time), best.loss_of(policy, time)
    regret = max(loss / least - 1, 0.0) if least else 0.0
    return costs | {"time": best.best_time, policy.objective.key: least, "regret": regret}


def warnings(regret: float, objective: Objective) -> list[str]:
    if regret < MATERIAL:
        return []
    return [
        f"At an end of the range of costs this choice {objective.verb} {percent(regret)} more than the best; "
        "it is worth pinning the costs down."
    ]
