"""A decision in words. All that differs between policies comes from their declarations."""

import math
import numbers
from typing import Any

import pandas as pd

from bayesrel.decisions.policy import NEAR
from bayesrel.display import Figure, Section, number, percent

Decision = Any  # its module imports this one


def replace_at(time: float) -> str:
    """Write a time for a table's column of replacement times."""
    return number(time) if math.isfinite(time) else "never"


def recommendation(decision: Decision) -> str:
    """Return what to do and what it is worth, in two sentences."""
    rule, objective = decision.rule, decision.objective
    amount = objective.amount(decision.loss, decision.unit)
    if decision.total_cost is not None:
        amount = f"{number(decision.total_cost)} over {decision.show_time(decision.horizon)}"
    expect = f"Expect {objective.article} {objective.noun} of {amount}"
    if math.isfinite(decision.time):
        return f"{rule.action.format(decision.show_time(decision.time))}. {expect}{_worth(decision)}."
    if decision.service_span and decision.span_warnings:
        expect += f" over {decision.show_time(decision.service_span)} of service"
    return f"{rule.inaction}: no {rule.words.work} is expected to pay. {expect}."


def _worth(decision: Decision) -> str:
    objective, saving, other = decision.objective, decision.saving, decision.baseline_name
    if math.isinf(decision.run_to_failure_loss):
        return f"; never {decision.rule.words.doing} has no finite expected {objective.noun}"
    if saving == 0 or math.isinf(saving):
        return ""
    if saving < 0:
        return f", {percent(-saving)} more than {other}"
    if not decision.is_uncertain:
        return f", {percent(saving)} less than {other}"
    if saving < NEAR and decision.rule.may_run_to_failure:
        return f"; {other} {objective.verb} only {percent(saving)} more, and is as good"
    chance = decision.probability_of_saving
    sure = "a saving almost certain" if chance > 0.999 else f"a {percent(chance)} chance of saving"
    return f", {percent(saving)} less than {other}, with {sure}"


def section(decision: Decision) -> Section:
    stakes = decision.rule.stakes(decision.options.given())
    values = {name.replace("_", " "): getattr(decision.options, name) for name in stakes}
    stated = ", ".join(f"{k} {number(x) if isinstance(x, numbers.Real) else x}" for k, x in values.items())  # type: ignore[arg-type]
    notes = _flatness(decision) + _uncertainty(decision)
    title = f"{decision.rule.title} ({stated})"
    return Section(
        title, [decision.recommendation], _table(decision), notes, [Figure("cost_curve", decision)]
    )


def _table(decision: Decision) -> pd.DataFrame:
    rows = {"recommended": (decision.time, decision.loss)}
    if decision.current is not None:
        rows["current"] = (decision.current, decision.current_loss)
    if decision.is_uncertain:
        rows["ignoring uncertainty"] = (decision.plug_in_time, decision.plug_in_loss)
    rows[decision.rule.words.baseline_label] = (math.inf, decision.run_to_failure_loss)
    objective = decision.objective
    cells = [(replace_at(t), objective.figure(x) if objective.is_share else x) for t, x in rows.values()]
    return pd.DataFrame(
        cells, index=list(rows), columns=[decision.rule.words.when, objective.heading(decision.unit)]
    )


def _flatness(decision: Decision) -> list[str]:
    low, high = decision.near_optimal
    if low == high:
        return []
    end = "on" if math.isinf(high) else f"to {decision.show_time(high)}"
    return [f"Any time from {decision.show_time(low)} {end} {decision.objective.verb} at most 1% more."]


def _uncertainty(decision: Decision) -> list[str]:
    if not decision.is_uncertain:
        return []
    objective, unit = decision.objective, decision.unit
    low, high = decision.loss_interval
    between = f"{objective.figure(low)} and {objective.amount(high, unit)}"
    return [
        f"With 90% probability the {objective.noun} is between {between}.",
        f"Knowing the life law exactly would save {objective.amount(decision.evpi, unit, 2)}.",
    ]
