"""Brief: the answer in a few lines, which is what the command prints and what opens a report."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bayesrel.decisions import wording
from bayesrel.decisions.yearly import yearly_sentences
from bayesrel.display import Figure, Minor, Result, Section, plural, rounded_table
from bayesrel.lifetime.intervals import headed
from bayesrel.report.analysis import Analysis

NO_COSTS = "No costs were given, so no replacement time is recommended."
DUE_SHOWN = 12


@dataclass(frozen=True)
class Brief:
    """What to do, the `facts` that go with it, the warnings that could change it, and a few tables."""

    action: str
    facts: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    figure: Figure | None

    def text_sections(self) -> list[Section]:
        return [Section("", [self.action, *self.facts]), *self.sections]


def of_result(result: Result) -> Brief:
    """Return the brief of a result that has a conclusion, and few enough sections to show them all."""
    sections = result.sections()
    action, *facts = re.split(r"(?<=[a-z%)]\.) (?=[A-Z])", result.conclusion or "")
    return Brief(action, facts, result.warnings, sections, _first_figure(sections))


def of_analysis(analysis: Analysis, for_page: bool = False) -> Brief:
    """Return an analysis in brief. A page has room for what is due and for other costs of failure."""
    action, *facts = _opening(analysis)
    asked = [section for extra in analysis.extras.values() for section in extra.brief_sections()]
    own = [*asked, *_accelerated(analysis)]
    warnings = main_warnings(analysis)
    units, figures = _units(analysis, for_page), _key_figures(analysis)
    basis = _basis(analysis, len(analysis.warnings) - len(warnings), for_page)
    if not for_page:
        return Brief(action, facts, warnings, [*own, *units, *figures, basis], None)
    if decision := analysis.decision:
        own += wording.failure_cost_sections(decision, analysis.usage.money)
    figure = (
        Figure("cost_curve", decision)
        if decision
        else _first_figure([*own, *analysis.result.opening_sections()[::-1]])
    )
    return Brief(action, facts, warnings, [*own, *figures, *units, basis], figure)


def main_warnings(analysis: Analysis) -> list[str]:
    """Return the warnings that could change the action. With no action, any may matter."""
    return [said for said in analysis.warnings if analysis.decision is None or not isinstance(said, Minor)]


def _opening(analysis: Analysis) -> list[str]:
    decision, life = analysis.decision, analysis.life
    asked = [extra.conclusion for extra in analysis.extras.values() if extra.conclusion]
    accelerated = [analysis.acceleration.conclusion] if analysis.acceleration else []
    if decision is None:
        if asked:
            return asked
        return [*accelerated, life.finding(), *([] if analysis.extras or life.needs else [NO_COSTS])]
    said = [
        decision.recommendation,
        *wording.further_facts(decision),
        *yearly_sentences(decision, analysis.usage),
    ]
    return [*said, *(analysis.due.sentences() if analysis.due else ()), *asked, *accelerated, *life.grounds()]


def _accelerated(analysis: Analysis) -> list[Section]:
    return analysis.acceleration.sections() if analysis.acceleration else []


def _units(analysis: Analysis, for_page: bool) -> list[Section]:
    """Return the table of single units: when each is due, or else whatever the life knows of them."""
    if analysis.due is None:
        return analysis.life.unit_sections()
    return [analysis.due.section(DUE_SHOWN)] if for_page or analysis.life.outlooks else []


def _key_figures(analysis: Analysis) -> list[Section]:
    life = analysis.life
    tables = [table for table in (life.key_figures(), analysis.result.key_parameters()) if len(table)]
    if not tables:
        return []
    table = rounded_table(pd.concat(tables))
    is_known = table["lower"].equals(table["upper"])
    shown = table[["median"]].set_axis(["value"], axis=1) if is_known else headed(table)
    title = f"Key figures ({life.unit})" if life.unit else "Key figures"
    return [Section(title, (), shown.rename(columns={"median": "estimate"}))]


def _basis(analysis: Analysis, lesser: int, for_page: bool) -> Section:
    fit, title = analysis.result.leading_fit, analysis.life.title.removeprefix("Fit: ")
    said = [f"{title[0].upper()}{title[1:]}."]
    if fit is not None:
        engine = {"nuts": "NUTS", "external": "your own PyMC model"}.get(fit.engine, fit.engine)
        said = [
            analysis.data.in_one_line(),
            f"Fitted by {engine}: {title[0].lower()}{title[1:].replace(': ', ', ', 1)}.",
        ]
    if decision := analysis.decision:
        said.append(f"{decision.rule.title}, with {wording.stakes(decision)}.")
    more = f", with {plural(lesser, 'lesser warning')}" if lesser else ""
    return Section(
        "Basis", said if for_page else [*said, f"--details gives the assumptions and the evidence{more}."]
    )


def _first_figure(sections: Sequence[Section]) -> Figure | None:
    return next((figure for section in sections for figure in section.figures), None)


def without_figure(sections: Sequence[Section], shown: Any) -> list[Section]:
    """Return the sections without a figure that is shown elsewhere."""

    def is_shown(figure: Figure) -> bool:
        return shown is not None and figure.plot == shown.plot and figure.subject is shown.subject

    return [replace(each, figures=[x for x in each.figures if not is_shown(x)]) for each in sections]
