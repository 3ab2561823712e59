"""The report as one HTML page, which needs nothing but a browser."""

from dataclasses import replace
from importlib.resources import files

import jinja2

from bayesrel.calls import NotRecorded
from bayesrel.display import Section, printable
from bayesrel.report import code_generation, outline
from bayesrel.report.analysis import Analysis
from bayesrel.report.figures import Picture

ROWS_SHOWN = 20
COLUMNS_SHOWN = 4
ROWS_IN_CODE = 200


def page(analysis: Analysis, command: str | None) -> str:
    sections, data = analysis.sections(), analysis.result.data
    more = []
    if data.n_rows > ROWS_SHOWN:
        more.append(f"These are the first {ROWS_SHOWN} of {data.n_rows:,} rows.")
    sections[0] = replace(sections[0], table=data.first_rows(ROWS_SHOWN, COLUMNS_SHOWN), notes=more)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string((files("bayesrel.report") / "page.html").read_text(encoding="utf-8"))
    return template.render(
        title=outline.title(analysis),
        basis=outline.grounds(analysis),
        recommendation=outline.recommendation(analysis),
        warnings=analysis.warnings,
        sections=[
            (section.title, _body(section), list(map(Picture, section.figures))) for section in sections
        ],
        code="\n".join(map(printable, str(command or script(analysis)).split("\n"))),
        versions=outline.versions(analysis),
    )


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
        lines.append(f"{result.variable} = {code_generation.fit_code(result)}")
    except NotRecorded as reason:
        settings = f"engine {result.leading_fit.engine}, seed {result.leading_fit.seed}"
        lines += [f"# Not written out: {reason}.", f"{result.variable} = ...  # {settings}, priors as above"]
    if decision is not None:
        life = code_generation.life_code(result, decision.life) or f"...  # {printable(decision.life.title)}"
        try:
            function, terms = code_generation.decision_code(decision)
        except NotRecorded as reason:
            function, terms = "br.decide", f"...  # Not written out: {reason}."
        lines += [f"life = {life}", f"terms = {terms}", f"decision = {function}(life, **terms)"]
    code = "\n".join(lines)
    return f"{code_generation.imports(code)}\n\n{code}"
