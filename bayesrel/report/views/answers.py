"""Rankings, tests, loads and the other single questions."""

import math

import numpy as np
import pandas as pd

from bayesrel.decisions.cutting import CuttingChoice
from bayesrel.decisions.ranking import Ranking
from bayesrel.decisions.repair_or_replace import RepairOrReplace
from bayesrel.decisions.test_planning.demonstration import Demonstration
from bayesrel.decisions.test_planning.loads import DesignLoad, StressStrength
from bayesrel.decisions.test_planning.value_of_information import ValueOfTesting
from bayesrel.display import (
    duration,
    number,
    percent,
    plural,
    significant,
)
from bayesrel.lifetime.intervals import headed
from bayesrel.lifetime.repairs.process import require_process
from bayesrel.report.views.decision import replace_at
from bayesrel.report.views.registry import (
    conclusion,
    conclusion_view,
    sections_view,
)
from bayesrel.report.views.section import Section


@conclusion_view.register
def _repair_or_replace_conclusion(choice: RepairOrReplace) -> list[str]:
    at, assets = f"At a repair cost of {number(choice.quote)}", len(choice.table)
    if assets == 1:
        return [f"{at}, {choice.action} it: a repair is worth up to {number(choice.repair_limit, 3)}."]
    count = int(np.sum(choice.table["action"] == "replace"))
    if count in (0, assets):
        return [f"{at}, {choice.action} any of the {assets:,} assets that fails today."]
    return [f"{at}, replace {count:,} of the {plural(assets, 'asset')} if they fail today."]


@sections_view.register
def _demonstration(test: Demonstration) -> list[Section]:
    said = [
        f"The chance of at most {plural(test.allowed_failures, 'failure')} among "
        f"{plural(test.units, 'unit')} in {duration(test.duration, test.lives[0].unit)} is "
        f"{percent(test.probability)}."
    ]
    if test.probability_met is not None:
        said.append(f"The requirement holds with probability {percent(test.probability_met)} today.")
    if test.probability_met_if_passed is not None:
        said.append(f"A pass would make that {percent(test.probability_met_if_passed)}.")
    return [Section("Demonstration test", said, test.table)]


@sections_view.register
def _cutting(choice: CuttingChoice) -> list[Section]:
    change = "when it fails"
    if math.isfinite(choice.time):
        parts = number(choice.parts_per_tool, 3)
        change = f"after {duration(choice.time, choice.unit)} of cutting ({parts} parts), or {change}"
    low, high = map(number, choice.cost_per_part_interval)
    sentences = [
        f"Cut at {choice.speed_column} {number(choice.speed)} and change the tool {change}. Expect a cost of "
        f"{number(choice.cost_per_part)} a part, and with 90% probability between {low} and {high}."
    ]
    table = choice.table.iloc[::2].set_axis(["change at", "cost per part"], axis=1)
    return [Section("Cutting speed", sentences, table)]


@sections_view.register
def _repair_or_replace(choice: RepairOrReplace) -> list[Section]:
    table, unit = choice.table, choice.lives[0].unit
    columns = {
        "repair limit": table["repair_limit"].map(significant),
        "action": table["action"],
    }
    if require_process(choice.lives[0]).typical_curves.size > 1:
        columns["chance that it is cheaper"] = table["probability"].map(percent)
    if np.isfinite(table["keep"]).any():
        columns["if repaired, keep for"] = [duration(significant(x, 2), unit) for x in table["keep"]]
    note = "Set the limit against the repair alone: what the failure has already cost is spent either way."
    return [Section("Repair or replace", conclusion(choice), pd.DataFrame(columns), [note])]


@sections_view.register
def _value_of_testing(test: ValueOfTesting) -> list[Section]:
    said = [
        f"The test is {'' if test.worthwhile else 'not '}worth running: with "
        f"{plural(test.units, 'unit')} it is expected to save {number(test.value, 3)}, and "
        f"costs {number(test.cost)}.",
        f"No test could save more than {number(test.perfect_value, 3)}.",
    ]
    return [Section("Value of testing", said, test.table)]


@sections_view.register
def _stress_strength(answer: StressStrength) -> list[Section]:
    which = "a load" if answer.loads == 1 else f"any of {plural(answer.loads, 'load')}"
    said = f"The chance that {which} exceeds the strength is {number(answer.probability, 3)}."
    if not answer.usable:
        said = (
            f"The chance that {which} exceeds the strength cannot be told from these draws: they give "
            f"{number(answer.probability, 2)}, which may be far too low."
        )
    return [
        Section("Stress against strength", [said], headed(answer.table) if answer.draws.size > 1 else None)
    ]


@sections_view.register
def _design_load(answer: DesignLoad) -> list[Section]:
    load = answer.lives[0]
    table = headed(answer.table).rename(columns={"standard_error": "Monte Carlo error"})
    table = table if load.curves.size > 1 else answer.table[["design"]]
    return [Section("Design loads" + (f" ({load.unit})" if load.unit else ""), table=table)]


@sections_view.register
def _ranking(ranking: Ranking) -> list[Section]:
    table = ranking.table.drop(columns="allowed") if ranking.table["allowed"].all() else ranking.table
    times = table["time"].map(replace_at)
    shares = {name: table[name].map(percent) for name in ("saving", "probability_of_saving")}
    headings = {
        "time": "replace at",
        "cost_rate": "cost rate",
        "probability_of_saving": "chance of saving",
    }
    shown = headed(table.assign(time=times, **shares)).rename(columns=headings)
    notes = ["Each cost rate is that of following the policy for ever."]
    notes += [each.rule.ranking_note for each in ranking.decisions.values() if each.rule.ranking_note]
    return [Section("Policies, cheapest first", table=shown, notes=notes)]
