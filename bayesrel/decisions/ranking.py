"""All policies side by side, priced on one scale."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.policies.registry import decide
from bayesrel.display import Section, number, percent
from bayesrel.errors import positive
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, headed, interval

_FAILURE = "run to failure"


class Ranking(Answer):
    """Policies from the cheapest to the dearest.

    Attributes
    ----------
    table : DataFrame
        By policy: its `time`; the long-run `cost_rate` of following it, with the 90% interval `lower` to
        `upper`; its `saving` and `probability_of_saving` against replacing only on failure; and whether the
        time is `allowed` by the limit and `max_age`.
    best : str
        The first allowed row.
    """

    def __init__(self, decisions: dict[str, Decision]) -> None:
        self.decisions, age = decisions, decisions["age"]
        choices = {_FAILURE: math.inf} | {name: decision.time for name, decision in decisions.items()}
        repair = decisions["block-minimal"]
        if repair.service_span is not None:
            # Endless repair of a unit that seems to stop ageing must not displace a true optimum.
            choices["block-minimal"] = min(repair.time, repair.rule.best_finite[1])
        if age.current is not None:
            choices["current"] = age.current
        rows = {name: self._row(name, time) for name, time in choices.items()}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
        self.table = table.sort_values(["allowed", "cost_rate"], ascending=[False, True], kind="stable")
        self.best = str(self.table.index[0])
        # The age policy sets the baseline, and the minimal-repair row can be infinite or free.
        said = decisions.get(self.best, age).own_warnings + age.own_warnings
        said += repair.rule.cautions(repair.time, repair.show_time)
        super().__init__([age.life], said)

    def _row(self, name: str, time: float) -> dict[str, float]:
        age = self.decisions["age"].rule
        # The other rules all choose an age, but by criteria of their own that cannot be compared.
        policy = self.decisions[name].rule if name.startswith("block") else age
        rates: Array = policy.rates(np.array([time]))[:, 0]
        lower, upper = interval(rates)
        return {
            "time": time,
            "cost_rate": rates.mean(),
            "lower": lower,
            "upper": upper,
            "saving": 1 - rates.mean() / age.baseline.mean(),
            "probability_of_saving": np.mean(rates < age.baseline * (1 - age.least_saving)),
            "allowed": time <= age.cap,
        }

    def __getitem__(self, policy: str) -> Decision:
        """Return one policy's own Decision."""
        return self.decisions[policy]

    def sections(self) -> list[Section]:
        table = self.table.drop(columns="allowed") if self.table["allowed"].all() else self.table
        times = [number(time) if math.isfinite(time) else "never" for time in table["time"]]
        shares = {name: table[name].map(percent) for name in ("saving", "probability_of_saving")}
        headings = {
            "time": "replace at",
            "cost_rate": "cost rate",
            "probability_of_saving": "chance of saving",
        }
        shown = headed(table.assign(time=times, **shares)).rename(columns=headings)
        notes = ["Each cost rate is that of following the policy for ever."]
        return [Section("Policies, cheapest first", table=shown, notes=notes)]


def rank_policies(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    *,
    block_cost: float | None = None,
    repair_cost: float | None = None,
    horizon: float | None = None,
    discount_rate: float = 0,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
    service_span: float | None = None,
) -> Ranking:
    """Rank every policy by the long-run cost of following it.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
    block_cost : float, optional
        The planned cost of one unit when all are replaced together; by default `planned_cost`.
    repair_cost : float, optional
        The cost of a minimal repair; by default `failure_cost`.
    horizon : float, optional
        Adds the age that is best over this horizon.
    discount_rate, max_age, limit, current, service_span
        As for `age_replacement`; `current` is an age.

    Returns
    -------
    Ranking
        With `table` and `best`. Index it by a policy's name for that Decision.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> br.rank_policies(life, 1, 5).best, br.rank_policies(life, 1, 5, block_cost=0.7).best
    ('age', 'block-renewal')
    """
    costs = planned_cost, failure_cost
    bounds: dict[str, Any] = {"max_age": max_age, "limit": limit}
    lasting = {"discount_rate": discount_rate, "service_span": service_span, **bounds}
    block = planned_cost if block_cost is None else positive("block_cost", block_cost)
    repair = failure_cost if repair_cost is None else positive("repair_cost", repair_cost)
    decisions = {
        "age": decide(life, "age", *costs, current=current, **lasting),
        "block-renewal": decide(life, "block-renewal", block, failure_cost, **lasting),
        "block-minimal": decide(life, "block-minimal", block, repair, **lasting),
        "one-cycle": decide(life, "one-cycle", *costs, **bounds),
    }
    if horizon is not None:
        decisions["finite-horizon"] = decide(life, "finite-horizon", *costs, horizon=horizon, **bounds)
    return Ranking(decisions)
