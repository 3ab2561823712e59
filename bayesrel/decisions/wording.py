"""A Decision in words."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from bayesrel.decisions.policy import NEAR
from bayesrel.display import Section, number, percent

if TYPE_CHECKING:
    from bayesrel.decisions.decision import Decision


def per_time(unit: str | None) -> str:
    """Name the unit of a rate: per hour, per km."""
    if not unit:
        return "per unit of time"
    return f"per {unit[:-1] if len(unit) > 3 and unit.endswith('s') and ' ' not in unit else unit}"


def recommendation(decision: "Decision") -> str:
    policy = decision.rule
    cost = f"{number(decision.cost_rate)} {per_time(decision.unit)}"
    if decision.horizon and decision.total_cost is not None:
        cost = f"{number(decision.total_cost)} over {decision.show_time(decision.horizon)}"
    if math.isinf(decision.time):
        if decision.service_span and decision.span_warnings:
            cost += f" over {decision.show_time(decision.service_span)} of service"
        return f"{policy.inaction}: no planned replacement is expected to pay. Expect a cost of {cost}."
    return f"{policy.action.format(decision.show_time(decision.time))}. Expect a cost of {cost}{_worth(decision)}."


def _worth(decision: "Decision") -> str:
    policy = decision.rule
    if math.isinf(decision.run_to_failure_rate):
        return "; never replacing has no finite expected cost"
    other = decision.baseline_name
    if decision.saving == 0 or math.isinf(decision.saving):
        return ""
    if decision.saving < 0:
        return f", {percent(-decision.saving)} more than {other}"
    if decision.saving < NEAR and policy.curves.size > 1 and policy.may_run_to_failure:
        return f"; {other} costs only {percent(decision.saving)} more, and is as good"
    chance = decision.probability_of_saving
    sure = "a saving almost certain" if chance == 1 else f"a {percent(chance)} chance of saving"
    return f", {percent(decision.saving)} less than {other}" + (f", with {sure}" * (policy.curves.size > 1))


def section(decision: "Decision") -> Section:
    uncertain = decision.rule.curves.size > 1
    rows = {"recommended": (decision.time, decision.cost_rate)}
    if decision.current is not None and decision.current_cost_rate is not None:
        rows["current"] = (decision.current, decision.current_cost_rate)
    if uncertain:
        rows["ignoring uncertainty"] = (decision.plug_in_time, decision.plug_in_cost_rate)
    rows["run to failure"] = (math.inf, decision.run_to_failure_rate)
    table = pd.DataFrame(
        [(number(time) if math.isfinite(time) else "never", rate) for time, rate in rows.values()],
        index=list(rows),
        columns=["replace at", f"cost {per_time(decision.unit)}"],
    )
    costs = f"planned cost {number(decision.planned_cost)}, failure cost {number(decision.failure_cost)}"
    if decision.discount_rate:
        costs += f", discount rate {number(decision.discount_rate)}"
    notes = _flatness(decision) + (_uncertainty(decision) if uncertain else [])
    return Section(f"{decision.rule.title} ({costs})", [decision.recommendation], table, notes)


def _flatness(decision: "Decision") -> list[str]:
    low, high = decision.near_optimal
    if low == high:
        return []
    end = "on" if math.isinf(high) else f"to {decision.show_time(high)}"
    return [f"Any time from {decision.show_time(low)} {end} costs at most 1% more."]


def _uncertainty(decision: "Decision") -> list[str]:
    low, high = map(number, decision.cost_rate_interval)
    return [
        f"With 90% probability the cost is between {low} and {high} {per_time(decision.unit)}.",
        f"Knowing the life law exactly would save {number(decision.evpi, 2)} {per_time(decision.unit)}.",
    ]
