"""A decision in words. All that differs between policies comes from their declarations."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.decisions import cost_ranges
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policy import NEAR
from bayesrel.decisions.yearly import Usage, yearly
from bayesrel.display import (
    number,
    percent,
    plural,
    rough,
    supported_digits,
    with_unit,
)
from bayesrel.parameters.priors import Between
from bayesrel.report.views.registry import (
    sections_view,
)
from bayesrel.report.views.section import Figure, Section, titled

ASSETS_SHOWN = 20


def replace_at(time: float) -> str:
    """Write a time for a table's column of replacement times."""
    return rough(time, 4) if math.isfinite(time) else "never"


def rounded_times(decision: Decision) -> tuple[str, str, str]:
    """Write the best time, and the ends of the range that is as good, to no more digits than they deserve."""
    time, (low, high) = decision.time, decision.near_optimal
    width = min(high, 2 * time) - low
    step = 10.0 ** math.floor(math.log10(np.clip(width / 2, time / 100, time / 5)))
    first = math.ceil(low / step - 1e-9) * step
    last = math.floor(high / step + 1e-9) * step if math.isfinite(high) else high
    if first > last:  # one time alone will do, so it must not be rounded
        return rough(time, 6), "", ""
    best = min(max(round(time / step) * step, first), last)
    return rough(best, 6), rough(first, 6), rough(last, 6)


def recommendation(decision: Decision) -> str:
    """Return what to do, what it is worth, and how sure that is."""
    rule, objective = decision.rule, decision.objective
    low, high = decision.loss_interval
    digits = min(supported_digits(decision.loss, high - low), 4)
    amount = objective.amount(decision.loss, decision.unit, digits)
    if decision.total_cost is not None and decision.horizon is not None:
        amount = f"{rough(decision.total_cost, digits)} over {decision.show_time(decision.horizon)}"
    expect = f"Expect {objective.article} {objective.noun} of {amount}"
    if math.isfinite(decision.time):
        return f"{_instruction(decision)}. {expect}{_worth(decision)}."
    if decision.service_span and decision.span_warnings:
        expect += f" over {decision.show_time(decision.service_span)} of service"
    return f"{rule.inaction}: no {rule.words.work} is expected to pay. {expect}."


def _instruction(decision: Decision) -> str:
    best, first, last = rounded_times(decision)
    said = decision.rule.instruction(decision.time, lambda _: with_unit(best, decision.unit))
    if first == last:
        return said
    if math.isinf(decision.near_optimal[1]):
        return f"{said}; anything from {with_unit(first, decision.unit)} on is as good"
    return f"{said}; anything from {first} to {with_unit(last, decision.unit)} is as good"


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
        return f"; {other} {objective.verb} only {percent(saving)} more"
    chance = decision.probability_of_saving
    sure = "A saving is all but certain" if chance > 0.99 else f"The chance of a saving is {percent(chance)}"
    return f", {percent(saving)} less than {other}. {sure}"


def further_facts(decision: Decision) -> list[str]:
    """Return what a short answer adds to the recommendation."""
    said = _against_current(decision) + ([_across_ranges(decision)] if decision.options.ranges else [])
    said += decision.rule.asset_notes(decision.time, decision.life.provenance.outlooks())
    return said + decision.rule.notes(decision.time, decision.show_time)


def _against_current(decision: Decision) -> list[str]:
    if (
        decision.current is None
        or decision.current_loss is None
        or math.isinf(decision.current)
        or not decision.loss
    ):
        return []
    today, excess = (
        with_unit(rough(decision.current, 6), decision.unit),
        decision.current_loss / decision.loss - 1,
    )
    if abs(excess) <= NEAR:
        return [f"Today's {today} is as good, so there is no need to change."]
    more = (
        f"{percent(abs(excess))} {'more' if excess > 0 else 'less'}" if math.isfinite(excess) else "far more"
    )
    return [f"Today's {today} {decision.objective.verb} {more} than that."]


def failure_cost_sections(decision: Decision, money: Callable[[float, int], str]) -> list[Section]:
    """Return how the advice moves with the cost of a failure, if it has one."""
    if (table := cost_ranges.by_failure_cost(decision.rule, decision.time)) is None:
        return []
    name = str(table.columns[0]).replace("_", " ")
    times = [rough(time, 2) if math.isfinite(time) else "never" for time in table["time"]]
    if math.isfinite(decision.time):
        times[cost_ranges.FACTORS.index(1)] = rounded_times(decision)[0]
    columns = {decision.rule.words.when: times, "lost by not changing": [_lost(x) for x in table["regret"]]}
    shown = pd.DataFrame(columns, pd.Index([money(x, 4) for x in table.iloc[:, 0]], name=name))
    return [Section(f"If the {name} is different", table=shown)]


def _lost(share: float) -> str:
    return f"{share:.0%}" if math.isfinite(share) else "infinite"


@sections_view.register
def _sections(decision: Decision) -> list[Section]:
    return [_main(decision), *_ranges(decision), *_schedule(decision)]


def _stated(value: Any) -> str:
    if isinstance(value, Between):
        return f"{number(value.low)} to {number(value.high)}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, numbers.Real) else getattr(value, "title", str(value))


def _across_ranges(decision: Decision) -> str:
    low, high = (
        with_unit(rough(x, 3), decision.unit) if math.isfinite(x) else "never" for x in decision.time_range
    )
    moves = f"stays at {low}" if low == high else f"moves from {low} to {high}"
    return (
        f"This choice is for the middle of {'each' if len(decision.options.ranges) > 1 else 'the'} range "
        "of costs. "
        f"Across it the best time {moves}, and this choice {decision.objective.verb} at most "
        f"{percent(decision.regret)} more than the best."
    )


def _ranges(decision: Decision) -> list[Section]:
    if (table := decision.sensitivity) is None:
        return []
    names, objective, said = list(decision.options.ranges), decision.objective, _across_ranges(decision)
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
    notes = []
    if len(times) > ASSETS_SHOWN:
        notes.append(f"These are the first {ASSETS_SHOWN}; --json has all.")
    heading = titled("change after", decision.unit)
    return [Section("When to change each asset", [said], shown.to_frame(heading), notes)]


def stated_costs(decision: Decision) -> str:
    """List the costs, and whatever else sets what each outcome is worth."""
    given = decision.options.given() | decision.options.ranges
    return ", ".join(
        f"{name.replace('_', ' ')} {_stated(given[name])}" for name in decision.rule.cost_names(given)
    )


def _main(decision: Decision) -> Section:
    notes = (
        decision.rule.notes(decision.time, decision.show_time) + _flatness(decision) + _uncertainty(decision)
    )
    title = f"{decision.rule.title} ({stated_costs(decision)})"
    return Section(
        title, [recommendation(decision)], _table(decision), notes, [Figure("cost_curve", decision)]
    )


def _table(decision: Decision) -> pd.DataFrame:
    rows = {"recommended": (decision.time, decision.loss)}
    if decision.current is not None and decision.current_loss is not None:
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
    said = []
    if low < high:
        said.append(f"With 90% probability the {objective.noun} is between {between}.")
    if decision.evpi is not None:
        said.append(
            f"Knowing the distribution exactly would save {objective.amount(decision.evpi, unit, 2)}."
        )
    return said


def yearly_sentences(decision: Decision, usage: Usage) -> list[str]:
    if (money := yearly(decision, usage)) is None:
        return []
    where = "each position" if usage.positions is None else plural(usage.positions, "position")
    basis = f"For {where} ({usage.basis(decision.unit)})"
    if money["saving"] == 0 or not math.isfinite(money["saving"]):
        return [f"{basis}, expect to spend {usage.money(money['cost'])} a year."]
    other = "today's practice" if money["against"] == "current" else decision.rule.words.baseline
    verb = "saves about" if money["saving"] > 0 else "costs an extra"
    return [
        f"{basis}, that {verb} {usage.money(abs(money['saving']))} a year against {other}, and leaves "
        f"{usage.money(money['cost'])} to pay."
    ]
