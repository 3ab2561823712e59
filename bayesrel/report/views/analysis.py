"""An analysis in full: the data, the fit, the decisions and the grounds for trust."""

import math
from dataclasses import replace

import pandas as pd

from bayesrel.analysis.acceleration import Acceleration
from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.result import Analysis, rough_time
from bayesrel.display import (
    listed,
    percent,
    rough,
    rounded_table,
    rounded_together,
    significant,
    with_unit,
)
from bayesrel.inference.comparison import Comparison
from bayesrel.lifetime.intervals import headed
from bayesrel.report.views import brief
from bayesrel.report.views.decision import replace_at
from bayesrel.report.views.due import due_section
from bayesrel.report.views.fit import closing_sections, opening_sections
from bayesrel.report.views.life import life_figures, life_section
from bayesrel.report.views.registry import (
    conclusion_view,
    sections,
    sections_view,
)
from bayesrel.report.views.section import MAX_ROWS, Figure, Section


@sections_view.register
def _analysis(analysis: Analysis) -> list[Section]:
    first = brief.of_analysis(analysis)
    return [Section("", [first.headline, *first.facts]), *first.sections]


def evidence_sections(analysis: Analysis) -> list[Section]:
    """Return the data and the fit, the decisions, then the diagnostics and the priors."""
    shown = opening_sections(analysis.fit) + _derived_sections(analysis)
    if analysis.acceleration:
        shown += sections(analysis.acceleration)
    if analysis.decision:
        shown += sections(analysis.decision) + _choice_sections(analysis)
    if analysis.due and not analysis.life.provenance.outlooks():  # whose schedule the decision shows
        shown.append(due_section(analysis.due, MAX_ROWS))
    for extra in analysis.extras.values():
        shown += sections(extra)
    return shown + closing_sections(analysis.fit)


def _derived_sections(analysis: Analysis) -> list[Section]:
    life = analysis.derived_life
    if life is None or life.needs:
        return []
    section = life_section(life)
    return [replace(section, title=f"{section.title}: {life.title}", figures=life_figures(life)[:2])]


def _choice_sections(analysis: Analysis) -> list[Section]:
    choices, decision, comparison = analysis.shown_choices, analysis.decision, analysis.fit
    if choices is None or decision is None or not isinstance(comparison, Comparison):
        return []
    objective = decision.objective
    columns = {
        "share": choices["share"].map(percent),
        decision.rule.words.when: choices["time"].map(replace_at),
        objective.label: choices[objective.key],
        f"extra {objective.noun}": choices["excess"].map(_excess),
    }
    sentence = f"Each {objective.noun} is under the average of {comparison.plural}."
    table = pd.DataFrame(columns).rename_axis(comparison.noun)
    return [Section(f"What each likely {comparison.noun} would choose", [sentence], table)]


def _excess(share: float) -> str:
    return percent(round(share, 4)) if math.isfinite(share) else "infinite"


@conclusion_view.register
def _groups_conclusion(groups: GroupDecisions) -> list[str]:
    times = groups.table["time"]
    first, last = rough_time(times.min(), groups.unit), rough_time(times.max(), groups.unit)
    if math.isinf(times.min()):
        return ["No group gains by planned work."]
    if first == last:
        return [f"The best time is about {first} in every group."]
    return [f"The best time runs from {first} to {last}, by {groups.table.index.name}."]


@sections_view.register
def _groups(groups: GroupDecisions) -> list[Section]:
    table, objective = groups.table, groups.objective
    columns = {
        "replace at": table["time"].map(replace_at),
        objective.label: table[objective.key],
        "saving": table["saving"].map(percent),
        "chance of saving": table["probability_of_saving"].map(percent),
    }
    return [Section("Decision for each group", table=pd.DataFrame(columns))]


@conclusion_view.register
def _acceleration_conclusion(test: Acceleration) -> list[str]:
    b10 = rounded_together(test.in_use.iloc[0].to_numpy())
    median, lower, upper = (with_unit(x, test.lives[0].unit) for x in b10)
    where = listed([f"{name} {value}" for name, value in test.use.items()])
    least, most = (rough(x, 2) for x in test.table["factor"].iloc[[0, -1]])
    return [
        f"In use, at {where}, the B10 life is {median} (90% interval {lower} to {upper}). "
        f"The acceleration factors run from {least} to {most}."
    ]


@sections_view.register
def _acceleration(test: Acceleration) -> list[Section]:
    shown = rounded_table(headed(test.table.drop(columns="median_life")))
    shown.insert(0, "median life", [significant(x) for x in test.table["median_life"]])
    figures = [Figure("life_stress", test)] if test.stress else []
    return [Section("Acceleration factors", (), shown, (), figures)]
