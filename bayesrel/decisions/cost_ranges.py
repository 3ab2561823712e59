"""How a choice fares across the ranges of its costs.

The loss of any one choice is linear in each cost, so the worst regret is at the ends of the ranges.
"""

from dataclasses import replace
from itertools import product

import pandas as pd

from bayesrel.decisions.objective import Objective
from bayesrel.decisions.policy import Policy
from bayesrel.display import percent

MATERIAL = 0.1


def across(policy: Policy, time: float) -> pd.DataFrame:
    ranges, rows = policy.options.ranges, []
    for ends in product(*((span.low, span.high) for span in ranges.values())):
        costs = dict(zip(ranges, ends, strict=True))
        best = policy.with_options(replace(policy.options, **costs))
        settled = policy.settled(time)
        chosen = policy.with_options(replace(best.options, **settled)) if settled else best
        least, loss = best.mean_rate(best.best_time), chosen.mean_rate(time)
        regret = max(loss / least - 1, 0.0) if least else 0.0
        rows.append(costs | {"time": best.best_time, policy.objective.key: least, "regret": regret})
    return pd.DataFrame(rows)


def warnings(regret: float, objective: Objective) -> list[str]:
    if regret < MATERIAL:
        return []
    return [
        f"At an end of the range of costs this choice {objective.verb} {percent(regret)} more than the best; "
        "it is worth pinning the costs down."
    ]
