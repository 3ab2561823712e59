"""A decision in words. All that differs between policies comes from their declarations."""

import math
import numbers
from typing import Any

import pandas as pd

from bayesrel.decisions.policy import NEAR
from bayesrel.display import Figure, Section, number, percent
from bayesrel.parameters.priors import Between

Decision = Any  # its module imports this one
ASSETS_SHOWN = 20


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
        return f"{rule.instruction(decision.time, decision.show_time)}. {expect}{_worth(decision)}."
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


def gamble(decision: Decision, taken: bool) -> str:
    """Say what was made of a time that saves on average, but well may not."""
    words, chance = decision.rule.words, percent(decision.probability_of_saving)
    outcome = "it is advised as insurance" if taken else f"{words.baseline} is advised"
    return (
        f"Wear-out is not shown: {words.doing} at {decision.show_time(decision.time)} saves "
        f"{percent(decision.saving)} on average, but its chance of saving is only {chance}, so {outcome}; "
        "decide again after more failures."
    )


def sections(decision: Decision) -> list[Section]:
    return [_main(decision), *_ranges(decision), *_schedule(decision)]


def _stated(value: Any) -> str:
    if isinstance(value, Between):
        return f"{number(value.low)} to {number(value.high)}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, numbers.Real) else getattr(value, "title", str(value))


def _ranges(decision: Decision) -> list[Section]:
    if (table := decision.sensitivity) is None:
        return []
    names, objective = list(decision.options.ranges), decision.objective
    low, high = (decision.show_time(x) if math.isfinite(x) else "never" for x in decision.time_range)
    moves = f"stays at {low}" if low == high else f"moves from {low} to {high}"
    said = (
        f"The choice above is for the middle of {'each' if len(names) > 1 else 'the'} range. Across it the "
        f"best time {moves}, and that choice {objective.verb} at most {percent(decision.regret)} more than "
        "the best."
    )
    columns = {decision.rule.words.when: table["time"].map(replace_at), objective.label: table[objective.key]}
    shown = table[names].assign(**columns, **{"lost by the middle": table["regret"].map(percent)})
    headings = [name.replace("_", " ") for name in names]
    return [
        Section(
            "Across the range of costs",
            [said],
            shown.rename(columns=dict(zip(names, headings, strict=True))).set_index(headings),
        )
    ]


def _schedule(decision: Decision) -> list[Section]:
    if (times := decision.schedule) is None:
        return []
    shown = times.head(ASSETS_SHOWN).map(
        lambda x: "now" if x == 0 else "at failure" if math.isinf(x) else number(x, 3)
    )
    said = "By its own readings, run each asset this much longer from its last one, unless it is read again."
    notes = [f"These are the first {ASSETS_SHOWN}; --json has all."] * (len(times) > ASSETS_SHOWN)
    heading = f"change after ({decision.unit})" if decision.unit else "change after"
    return [Section("When to change each asset", [said], shown.to_frame(heading), notes)]


def _main(decision: Decision) -> Section:
    given = decision.options.given() | decision.options.ranges
    stated = ", ".join(
        f"{name.replace('_', ' ')} {_stated(given[name])}" for name in decision.rule.stakes(given)
    )
    notes = (
        decision.rule.notes(decision.time, decision.show_time) + _flatness(decision) + _uncertainty(decision)
    )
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
    said = [f"With 90% probability the {objective.noun} is between {between}."] * (low < high)
    if decision.evpi is None:
        return said
    return [*said, f"Knowing the life law exactly would save {objective.amount(decision.evpi, unit, 2)}."]
