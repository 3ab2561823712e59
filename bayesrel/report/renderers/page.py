"""The report as one HTML page, which needs nothing but a browser. Its first printed sheet stands alone."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files

import jinja2

from bayesrel.calls import NotRecorded
from bayesrel.display import Result, Section, plural, printable
from bayesrel.report.analysis import Analysis
from bayesrel.report.renderers import code_generation
from bayesrel.report.renderers.figures import Picture
from bayesrel.report.views import brief, outline

ROWS_SHOWN = 20
COLUMNS_SHOWN = 4
ROWS_IN_CODE = 200
MAX_NARROW_COLUMNS = 5  # that fit half the page
FIRST_WARNINGS = 3  # that the first sheet has room for
ALL_WARNINGS = 100


def page(analysis: Analysis, command: str | None) -> str:
    data, first = analysis.result.data, brief.of_analysis(analysis, for_page=True)
    read, *evidence = brief.without_figure(analysis.sections(), first.figure)
    more = [f"These are the first {ROWS_SHOWN} of {data.n_rows:,} rows."] * (data.n_rows > ROWS_SHOWN)
    read = replace(read, table=data.first_rows(ROWS_SHOWN, COLUMNS_SHOWN), notes=more)
    parts = {"The evidence": evidence, "The audit trail": [read]}
    code = command or script(analysis)
    return _render(outline.title(analysis), first, analysis.warnings, parts, code, outline.versions(analysis))


def result_page(result: Result, command: str | None) -> str:
    """Return the page of a result whose own sections say all there is."""
    title, versions = f"Reliability report: {result.report_title}", [outline.written_with()]
    return _render(title, brief.of_result(result), result.warnings, {}, command, versions)


def _render(
    title: str,
    first: brief.Brief,
    warnings: Sequence[str],
    parts: dict[str, list[Section]],
    code: str | None,
    versions: list[str],
) -> str:
    shown = list(first.warnings[:FIRST_WARNINGS])
    rest = [said for said in warnings if said not in shown]
    if left := len(first.warnings) - len(shown):
        shown.append(f"See {plural(left, 'more warning')} further on.")
    if len(rest) > ALL_WARNINGS:
        rest = [
            *rest[:ALL_WARNINGS],
            f"There are {len(rest) - ALL_WARNINGS:,} more; --export writes them all.",
        ]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(
        (files("bayesrel.report.renderers") / "page.html").read_text(encoding="utf-8")
    )
    return template.render(
        title=title,
        action=first.action,
        facts=first.facts,
        warnings=shown,
        picture=first.figure and Picture(first.figure),
        summary=[(each.title, _body(each), _is_wide(each)) for each in _beside_the_figure(first.sections)],
        more_warnings=rest,
        parts={name: list(map(_laid_out, sections)) for name, sections in parts.items()},
        code=code and "\n".join(map(printable, str(code).split("\n"))),
        versions=versions,
    )


def _is_wide(section: Section) -> bool:
    return section.table is not None and section.table.shape[1] > MAX_NARROW_COLUMNS


def _beside_the_figure(sections: Sequence[Section]) -> list[Section]:
    """Put a narrow section first, since a wide one would leave the figure alone in its row."""
    first = next((each for each in sections if not _is_wide(each)), None)
    return sorted(sections, key=lambda each: each is not first)


def _laid_out(section: Section) -> tuple[str, str, list[Picture]]:
    return section.title, _body(section), list(map(Picture, section.figures))


def _body(section: Section) -> str:
    return section.html(2).partition("</h2>")[2]


def script(analysis: Analysis) -> str:
    """Return Python that makes the result again; `...` and a comment stand for what was not recorded."""
    result, decision = analysis.result, analysis.decision
    lines = [
        f"br.register_family(...)  # your {printable(name)}" for name in code_generation.own_families(result)
    ]
    data = code_generation.data_code(result.data, ROWS_IN_CODE)
    lines.append(f"data = {data or f'...  # the {result.data.n_rows:,} rows described above'}")
    try:
        lines.append(f"{result.variable} = {code_generation.fit_code(code_generation.fit_call(result))}")
    except NotRecorded as reason:
        settings = f"engine {result.leading_fit.engine}, seed {result.leading_fit.seed}"
        lines += [f"# Not written out: {reason}.", f"{result.variable} = ...  # {settings}, priors as above"]
    if decision is not None:
        life = code_generation.life_code(result, decision.life) or f"...  # {printable(decision.life.title)}"
        try:
            function, terms = code_generation.decision_code(decision.call())
        except NotRecorded as reason:
            function, terms = "br.decide", f"...  # Not written out: {reason}."
        lines += [f"life = {life}", f"terms = {terms}", f"decision = {function}(life, **terms)"]
    code = "\n".join(lines)
    return f"{code_generation.imports(code)}\n\n{code}"
