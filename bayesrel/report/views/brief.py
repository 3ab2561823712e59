"""The answer in a few lines, which is what the command prints and what opens a report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bayesrel.analysis.key_figures import key_figures
from bayesrel.analysis.result import Analysis
from bayesrel.display import (
    Result,
    plural,
    rounded_table,
)
from bayesrel.inference.comparison import leading_fit
from bayesrel.notices import Notice
from bayesrel.report.document import Document
from bayesrel.report.views import decision as words
from bayesrel.report.views.due import due_section, due_sentences
from bayesrel.report.views.fit import opening_sections
from bayesrel.report.views.life import finding, supporting_facts, unit_sections
from bayesrel.report.views.registry import (
    conclusion,
    sections,
)
from bayesrel.report.views.section import Figure, Section, interval_columns, titled

NO_COSTS = "No costs were given, so no replacement time is recommended."
DUE_SHOWN = 12
ENGINES = {"nuts": "NUTS", "external": "your own PyMC model"}


@dataclass(frozen=True)
class Brief:
    """What to do, the `facts` that go with it, the notices that could change it, and a few tables."""

    headline: str
    facts: Sequence[str]
    notices: Sequence[Notice]
    sections: Sequence[Section]
    figure: Figure | None

    def document(self) -> Document:
        """Return it as plain data, without its figure."""
        blocks = [section.block() for section in self.sections]
        return Document(self.headline, list(self.facts), list(self.notices), blocks)


def of_result(result: Result) -> Brief:
    """Return the brief of a result that has a conclusion, and few enough sections to show them all."""
    shown = sections(result)
    headline, *facts = conclusion(result)
    return Brief(headline, facts, result.notices, shown, _first_figure(shown))


def of_analysis(analysis: Analysis, for_page: bool = False) -> Brief:
    """Return an analysis in brief. A page has room for what is due and for other costs of failure."""
    headline, *facts = _opening(analysis)
    asked = _asked_sections(analysis)
    notices = main_notices(analysis)
    units, figures = _units(analysis, for_page), _key_figures(analysis)
    basis = _basis(analysis, len(analysis.notices) - len(notices), for_page)
    if not for_page:
        return Brief(headline, facts, notices, [*asked, *units, *figures, basis], None)
    figure: Figure | None
    if decision := analysis.decision:
        asked += words.failure_cost_sections(decision, analysis.usage.money)
        figure = Figure("cost_curve", decision)
    else:
        figure = _first_figure([*asked, *reversed(opening_sections(analysis.fit))])
    return Brief(headline, facts, notices, [*asked, *figures, *units, basis], figure)


def main_notices(analysis: Analysis) -> list[Notice]:
    """Return the notices that could change the action. With no action, any may matter."""
    if analysis.decision is None:
        return analysis.notices
    return [notice for notice in analysis.notices if notice.severity == "major"]


def _opening(analysis: Analysis) -> list[str]:
    decision, life = analysis.decision, analysis.life
    asked = [sentence for extra in analysis.extras.values() for sentence in conclusion(extra)]
    accelerated = conclusion(analysis.acceleration) if analysis.acceleration else []
    if decision is None and asked:
        return asked
    if decision is None:
        said = [*accelerated, finding(life)]
        return said if analysis.extras or life.needs else [*said, NO_COSTS]
    said = [words.recommendation(decision), *words.further_facts(decision)]
    said += words.yearly_sentences(decision, analysis.usage)
    if analysis.due:
        said += due_sentences(analysis.due)
    return [*said, *asked, *accelerated, *supporting_facts(life)]


def _asked_sections(analysis: Analysis) -> list[Section]:
    """Return the sections of the further results, less their conclusions, which stand in the opening."""
    shown = []
    for extra in analysis.extras.values():
        said = conclusion(extra)
        for section in sections(extra):
            shown.append(replace(section, sentences=[x for x in section.sentences if x not in said]))
    if analysis.acceleration:
        shown += sections(analysis.acceleration)
    return shown


def _units(analysis: Analysis, for_page: bool) -> list[Section]:
    """Return the table of single units: when each is due, or else whatever the life knows of them."""
    if analysis.due is None:
        return unit_sections(analysis.life)
    if for_page or analysis.life.provenance.outlooks():
        return [due_section(analysis.due, DUE_SHOWN)]
    return []


def _key_figures(analysis: Analysis) -> list[Section]:
    table = key_figures(analysis.life, analysis.fit)
    if table.empty:
        return []
    table = rounded_table(table)
    shown = interval_columns(table, table["lower"].equals(table["upper"]))
    return [
        Section(titled("Key figures", analysis.life.unit), (), shown.rename(columns={"median": "estimate"}))
    ]


def _basis(analysis: Analysis, lesser: int, for_page: bool) -> Section:
    title = analysis.life.title
    said = [f"{title[0].upper()}{title[1:]}."]
    if analysis.is_fitted:
        engine = leading_fit(analysis.fitted).engine
        model = title[0].lower() + title[1:].replace(": ", ", ", 1)
        said = [analysis.data.in_one_line(), f"Fitted by {ENGINES.get(engine, engine)}: {model}."]
    if decision := analysis.decision:
        said.append(f"{decision.rule.title}, with {words.stated_costs(decision)}.")
    if not for_page:
        more = f", with {plural(lesser, 'lesser warning')}" if lesser else ""
        said.append(f"--details gives the assumptions and the evidence{more}.")
    return Section("Basis", said)


def _first_figure(shown: Sequence[Section]) -> Figure | None:
    return next((figure for section in shown for figure in section.figures), None)
