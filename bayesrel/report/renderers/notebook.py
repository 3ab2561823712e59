"""The report as an executed notebook, which holds its own data and uses only public names."""

import html
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.result import Analysis
from bayesrel.calls import Call, NotRecorded
from bayesrel.decisions.ranking import Ranking
from bayesrel.display import Result, printable
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Fitted, favoured_fit, leading_fit
from bayesrel.inference.result import Fit
from bayesrel.report.code import generation
from bayesrel.report.code.fitting import variable_of
from bayesrel.report.code.literals import Source, call, literal, packed
from bayesrel.report.renderers.kernel import execute
from bayesrel.report.renderers.markup import blocks_html
from bayesrel.report.views import outline, registry
from bayesrel.report.views.analysis import evidence_sections
from bayesrel.report.views.fit import opening_sections, prior_section
from bayesrel.report.views.section import Section

ROWS_IN_CODE = 500
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
LOAD = """\
with tempfile.TemporaryDirectory() as folder:
    file = pathlib.Path(folder) / "saved.nc"
    file.write_bytes(saved)
    {name} = br.load(file)
data = {name}.data
{name}"""
CHOICES = """\
# The time that each likely model would choose on its own.
likely = comparison.table.index[comparison.table["share"] >= 0.05]
{{name: {function}(comparison.fits[name], **terms).time for name in likely}}"""
PLACE = """\
# The answer is worked out further down, and shown here.
answer = DisplayHandle()
answer.display(Markdown("Run every cell to see the answer."))"""
PRIORS = """\
# State what you know of a parameter or a B-life, with br.between(low, high).
priors = {}"""
SUMMARY = """\
# R-hat and ESS judge a sampler. Quadrature has no chains, and is judged by its error, above.
az.summary(fit.idata, kind="stats" if fit.engine == "quadrature" else "all")"""
CHAINS = """\
# For rank and trace plots, fit with engine="nuts".
if fit.engine != "quadrature" and fit.chains > 1:
    br.plot.rank(fit)
    br.plot.trace(fit)"""
MAX_LOO_UNITS = 5000  # ArviZ holds a value for every unit and draw

Cells = Iterator[NotebookNode]
Extras = dict[
    str, tuple[Result, str | NotRecorded]
]  # by variable: the result, and its code or why it has none


def notebook(analysis: Analysis, command: str | None) -> str:
    result = analysis.fitted
    if own := generation.own_families(result):
        raise DataError(
            f"A notebook cannot hold the code of your own family {own[0]!r}. Write a page (.html) instead."
        )
    extras = _extras_code(analysis)
    body = [
        new_code_cell(PLACE),
        *_fitting(result),
        *_life(analysis),
        *_decision(analysis),
        *_further_results(extras),
        *_headline(analysis, extras),
        *_audit(analysis, command),
    ]
    code = "\n".join(cell.source for cell in body if cell.cell_type == "code")
    cells = [_opening(analysis), new_code_cell(generation.imports(code)), *body]
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    book = new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
    execute(book)
    return nbformat.writes(book) + "\n"


def _inert(markup: str) -> str:
    """Return HTML as one block in which neither Markdown nor MathJax finds anything to act on."""
    block = re.sub(r"[$\\`*_~\[\]{}]", lambda found: f"&#{ord(found[0])};", printable(markup))
    return f'<div class="tex2jax_ignore mathjax_ignore">{block}</div>'


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _heading(title: str, sentences: Sequence[str] = ()) -> NotebookNode:
    return new_markdown_cell(f"## {title}" + (f"\n\n{_inert(_tagged('p', sentences))}" if sentences else ""))


def _folded(comment: str, code: str) -> NotebookNode:
    return new_code_cell(f"# {comment}\n{code}", metadata={"jupyter": {"source_hidden": True}})


def _plots(variable: str, subject: Result, sections: Sequence[Section]) -> Cells:
    """Yield a cell that draws those of these sections' figures that are of the subject, if there are any."""
    names = [figure.plot for section in sections for figure in section.figures if figure.subject is subject]
    if names:
        yield new_code_cell("\n".join(f"br.plot.{name}({variable})" for name in names) + ";")


def _opening(analysis: Analysis) -> NotebookNode:
    """Return the title, with any doubt about how the table was read, which no cell can find again."""
    parts = [_tagged("h1", [outline.title(analysis)]), _tagged("p", analysis.data.reading_warnings)]
    note = "Edit the priors or the costs and run every cell: all that follows is worked out again."
    return new_markdown_cell(f"{_inert(''.join(parts))}\n\n{note}")


def _fitting(result: Fitted) -> Cells:
    name, data = variable_of(result), result.data
    try:
        if leading_fit(result).versions:
            raise NotRecorded("it was loaded from a file")
        made = generation.fit_call(result)
    except NotRecorded as reason:
        yield from _saved(result, str(reason))
        return
    source = [f"From {data.source}."] if data.source else []
    yield _heading("Data", [*source, *data.notes])
    if (code := generation.data_code(data, ROWS_IN_CODE)) is None:
        rows = packed(json.dumps(generation.rows_of(data)).encode())
        yield _folded(f"The {data.n_rows:,} rows, compressed.", f"rows = json.loads({rows})")
        code = f"br.{data.constructor}(**rows)"
    lines = [f"data = {code}", *generation.data_settings(data), "print(data.to_frame().head(10))"]
    yield new_code_cell("\n".join(lines))
    yield _heading(name.capitalize())
    priors = PRIORS.format(literal(made.named.get("priors", {})))
    fitting = generation.fit_code(replace(made, named={**made.named, "priors": Source("priors")}))
    yield new_code_cell(f"{priors}\n{name} = {fitting}\n{name}")


def _saved(result: Fitted, reason: str) -> Cells:
    name = variable_of(result)
    with tempfile.TemporaryDirectory() as folder:
        result.save(file := Path(folder) / "saved.nc")
        content = packed(file.read_bytes())
    said = f"This {name} is stored here with its data, and is not fitted again, because {reason}."
    yield _heading(
        f"Data and {name}",
        [said, "To change the model, call br.fit or br.compare on data after the next two cells."],
    )
    yield _folded(f"The saved {name}: a netCDF file, compressed.", f"saved = {content}")
    yield new_code_cell(LOAD.format(name=name))


def _life(analysis: Analysis) -> Cells:
    result, life, fit = analysis.fitted, analysis.life, favoured_fit(analysis.fitted)
    opening = opening_sections(result)
    yield from _plots("data", result.data, opening)
    yield from _plots(variable_of(result), result, opening)
    if fit is not None and fit is not result:
        yield _heading(f"Most probable {fit.model.noun}")
        yield new_code_cell(f"fit = {variable_of(result)}.most_probable\nfit")
        yield from _plots("fit", fit, opening)
    if (code := generation.life_code(result, life)) is None:
        raise DataError(
            f"A notebook cannot rebuild the decision's life ({life.title}). Write a page (.html) instead."
        )
    if life is result:
        yield new_code_cell(f"life = {code}")
    else:
        yield _heading("Life")
        yield new_code_cell(f"life = {code}" if life.needs else f"life = {code}\nlife")
        yield from _plots("life", life, evidence_sections(analysis))


def _ranking(analysis: Analysis) -> Ranking | None:
    """Return the ranking that chose the decision's policy, if one did."""
    rankings = (extra for extra in analysis.extras.values() if isinstance(extra, Ranking))
    return next((each for each in rankings if each.decision is analysis.decision), None)


def _deciding_call(analysis: Analysis) -> Call | None:
    """Return the call whose arguments are the notebook's `terms`."""
    ranking = _ranking(analysis)
    if ranking is not None and ranking.made_by is not None:
        named = {name: value for name, value in ranking.made_by.named.items() if name != "life"}
        return replace(ranking.made_by, named=named)
    if analysis.decision is None:
        return None
    return analysis.decision.call()


def _extras_code(analysis: Analysis) -> Extras:
    deciding, ranking = _deciding_call(analysis), _ranking(analysis)
    found: Extras = {}
    for number, extra in enumerate(analysis.extras.values(), 1):
        code: str | NotRecorded = "ranking"
        if extra is not ranking:
            try:
                code = generation.extra_code(extra, analysis, deciding.named if deciding else {})
            except NotRecorded as reason:
                code = reason
        found[f"result{number}"] = extra, code
    return found


def _decision(analysis: Analysis) -> Cells:
    decision, made = analysis.decision, _deciding_call(analysis)
    if decision is None or made is None:
        return
    try:
        function, terms = generation.decision_code(made)
    except NotRecorded as reason:
        raise DataError(f"This cannot be a notebook, since {reason}. Write a page (.html) instead.") from None
    is_ranked = _ranking(analysis) is not None
    deciding = f"decision = {function}(life, **terms)"
    if is_ranked:
        deciding = f"ranking = {function}(life, **terms)\ndecision = ranking.decision"
    yield _heading("Decision")
    yield new_code_cell(f"terms = {terms}\n{deciding}\ndecision")
    yield from _plots("decision", decision, registry.sections(decision))
    if analysis.shown_choices is not None and not is_ranked:
        yield new_code_cell(CHOICES.format(function=function))


def _further_results(extras: Extras) -> Cells:
    if extras:
        yield _heading("Further results")
    for name, (extra, code) in extras.items():
        if isinstance(code, NotRecorded):
            said = _tagged("p", [f"This result is as first written, and follows no edit, since {code}."])
            yield new_markdown_cell(
                _inert(said + blocks_html(each.block() for each in registry.sections(extra)))
            )
            continue
        shown = f"{{group: each.recommendation for group, each in {name}.items()}}"
        yield new_code_cell(f"{name} = {code}\n" + (shown if isinstance(extra, GroupDecisions) else name))
        yield from _plots(name, extra, registry.sections(extra))


def _headline(analysis: Analysis, extras: Extras) -> Cells:
    named: dict[str, Any] = {} if analysis.decision else {"life": Source("life")}
    if variables := [Source(name) for name, (_, code) in extras.items() if isinstance(code, str)]:
        named["extras"] = variables
    named |= {name: value for name, value in asdict(analysis.usage).items() if value is not None}
    arguments = [variable_of(analysis.fitted), *(["decision"] if analysis.decision else [])]
    yield _heading("The answer", ["It is shown at the top."])
    yield new_code_cell(f"headline = {call('br.headline', arguments, named)}\nanswer.update(headline)")


def _diagnostics(fit: Fit) -> Cells:
    yield _heading("Diagnostics")
    yield new_code_cell("fit.diagnostics")
    yield new_code_cell(SUMMARY)
    yield new_code_cell(CHAINS)
    # A lone asset's failures follow each other, so none can be left out.
    if fit.data.tells_models_apart and 1 < fit.data.n_units <= MAX_LOO_UNITS:
        yield new_code_cell("az.loo(fit.to_idata(log_likelihood=True))")
    yield new_code_cell("fit.check()")
    if fit.data.tells_models_apart:
        yield new_code_cell(f"br.plot.{fit.check().plot}(fit);")


def _audit(analysis: Analysis, command: str | None) -> Cells:
    if fit := favoured_fit(analysis.fitted):
        yield from _diagnostics(fit)
        yield _heading("Priors")
        yield new_code_cell("fit.priors")
        yield from _plots("fit", fit, [prior_section(fit)])
    made = _tagged("pre", [str(command)] if command else []) + _tagged("p", outline.versions(analysis))
    yield new_markdown_cell(f"## To reproduce\n\nRun every cell.\n\n{_inert(made)}")
