"""All policies side by side, priced on one scale."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.registry import POLICIES, checked_options, without_defaults
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.policy_options import LongRunOptions, cost
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.intervals import interval
from bayesrel.options import declared

_FAILURE = "run to failure"
_BINDING = ("planned_downtime", "failure_downtime", "discount_rate", "limit", "max_age")


class Ranking(Answer):
    """Policies from the cheapest to the costliest.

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
        choices = {_FAILURE: math.inf} | {name: each.rule.ranked_time for name, each in decisions.items()}
        if age.current is not None:
            choices["current"] = age.current
        rows = {name: self._row(name, time) for name, time in choices.items()}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
        self.table = table.sort_values(["allowed", "cost_rate"], ascending=[False, True], kind="stable")
        self.best = str(self.table.index[0])
        # The age policy sets the baseline, and any policy that is priced on its own can have an odd row.
        said = self.decision.own_warnings + age.own_warnings
        for each in decisions.values():
            if not each.rule.ranked_as_age:
                said += each.rule.warnings(each.time, each.show_time)
        super().__init__([age.life], said)

    @property
    def decision(self) -> Decision:
        """The best policy's own Decision; the age policy's if running to failure or today's age is best."""
        return self.decisions.get(self.best, self.decisions["age"])

    def _row(self, name: str, time: float) -> dict[str, float]:
        age = self.decisions["age"].rule
        own = self.decisions[name].rule if name in self.decisions else age
        policy = age if own.ranked_as_age else own
        rates: Array = policy.rates(np.array([time]))[:, 0]
        baseline = age.baseline[policy.draws]
        lower, upper = interval(rates)
        return {
            "time": time,
            "cost_rate": rates.mean(),
            "lower": lower,
            "upper": upper,
            "saving": 1 - rates.mean() / baseline.mean(),
            "probability_of_saving": np.mean(rates < baseline * (1 - age.min_saving)),
            "allowed": time <= age.cap or not policy.words.is_age,
        }

    def __getitem__(self, policy: str) -> Decision:
        """Return one policy's own Decision."""
        return self.decisions[policy]


@recorded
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
    **options: Any,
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
    **options
        The downtimes, and those of any other policy that has a cost. A policy is ranked if it applies to
        the life, and all that it needs is given.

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
    options |= {"planned_cost": planned_cost, "failure_cost": failure_cost, "horizon": horizon}
    options |= {"block_cost": block_cost, "repair_cost": repair_cost, "discount_rate": discount_rate}
    options |= {"max_age": max_age, "limit": limit, "current": current, "service_span": service_span}
    return Ranking(
        {
            policy.name: Decision(life, policy, own)
            for policy, own in ranked(options, require_lifetime(life)).items()
        }
    )


def _unpriced(policy: type[Policy], given: Mapping[str, Any]) -> list[str]:
    """Return the given terms that bind the other rows, and that a policy of inspection cannot take."""
    return [name for name in _BINDING if name in given and name not in declared(policy.Options)]


def ranked(options: Mapping[str, Any], life: Lifetime | None = None) -> dict[type[Policy], Any]:
    """Return the policies that can be ranked with these options, each with its own, checked."""
    given = without_defaults(options)
    found, used = {}, set()
    for policy in (policy for policy in POLICIES.values() if policy.objective == COST):
        takes = declared(policy.Options)
        own = {name: value for name, value in given.items() if name in takes}
        own |= {name: cost(other, given[other]) for name, other in policy.ranked_as.items() if other in given}
        is_complete = all(name in own for name, option in takes.items() if option.required)
        if policy.name != "age" and not (is_complete and (life is None or not policy.refusal(life.curves))):
            continue
        if not policy.words.is_age and (terms := _unpriced(policy, given)):
            raise DataError(
                f"The {policy.name} policy does not take {terms[0]}, so its row would not be priced as the "
                f"others are. Leave {terms[0]} out, or ask for the policies one by one."
            )
        used |= {*takes, *policy.ranked_as.values()}
        found[policy] = own if policy.name == "age" else own | {"current": None}  # which is an age
    for name in sorted(given.keys() - used):
        raise DataError(
            f"No policy that is ranked by cost takes {name} with this life and these options. Leave it out, "
            "or ask for its policy by name."
        )
    # The cost of downtime may be meant only for failures that stay hidden.
    is_for_hidden = not {"planned_downtime", "failure_downtime"} & given.keys()
    for policy, own in found.items():
        if is_for_hidden and issubclass(policy.Options, LongRunOptions) and "inspection_cost" in given:
            own.pop("downtime_cost", None)
    return {policy: checked_options(policy, own) for policy, own in found.items()}
