"""The report as an executed notebook, which holds its own data and uses only public names."""

import html
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from bayesrel.calls import NotRecorded
from bayesrel.display import Section, printable
from bayesrel.errors import DataError
from bayesrel.report import brief, code_generation, outline
from bayesrel.report.analysis import Analysis
from bayesrel.report.kernel import execute
from bayesrel.report.literals import packed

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

Cells = Iterator[NotebookNode]


def notebook(analysis: Analysis, command: str | None) -> str:
    result = analysis.result
    if own := code_generation.own_families(result):
        raise DataError(
            f"A notebook cannot hold the code of your own family {own[0]!r}. Write a page (.html) instead."
        )
    body = [*_fitting(result), *_life(analysis), *_decision(analysis), *_audit(analysis, command)]
    code = "\n".join(cell.source for cell in body if cell.cell_type == "code")
    cells = [_opening(analysis), new_code_cell(code_generation.imports(code)), *body]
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


def _plots(variable: str, subject: Any, sections: Sequence[Section]) -> Cells:
    """Yield a cell that draws those of these sections' figures that are of the subject, if there are any."""
    names = [figure.plot for section in sections for figure in section.figures if figure.subject is subject]
    if names:
        yield new_code_cell("\n".join(f"br.plot.{name}({variable})" for name in names) + ";")


def _opening(analysis: Analysis) -> NotebookNode:
    first = brief.of_analysis(analysis)
    parts = [_tagged("h1", [outline.title(analysis)]), f"<p>{_tagged('b', [first.action])}</p>"]
    parts.append(_tagged("p", [*first.facts, analysis.result.data.in_one_line()]))
    if analysis.warnings:
        parts.append(f"<p>Warnings:</p><ul>{_tagged('li', analysis.warnings)}</ul>")
    note = "This summary is of the analysis as first written. It does not follow changes to the cells below."
    return new_markdown_cell(f"{_inert(''.join(parts))}\n\n*{note}*")


def _fitting(result: Any) -> Cells:
    name, data = result.variable, result.data
    try:
        if result.leading_fit.versions:
            raise NotRecorded("it was loaded from a file")
        fitting = code_generation.fit_code(result)
    except NotRecorded as reason:
        yield from _saved(result, str(reason))
        return
    yield _heading("Data", [*([f"From {data.source}."] if data.source else []), *data.notes])
    if (code := code_generation.data_code(data, ROWS_IN_CODE)) is None:
        rows = packed(json.dumps(code_generation.rows_of(data)).encode())
        yield _folded(f"The {data.n_rows:,} rows, compressed.", f"rows = json.loads({rows})")
        code = f"br.{data.constructor}(**rows)"
    yield new_code_cell(f"data = {code}\nprint(data.to_frame().head(10))")
    yield _heading(name.capitalize())
    yield new_code_cell(f"{name} = {fitting}\n{name}")


def _saved(result: Any, reason: str) -> Cells:
    name = result.variable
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
    result, life, fit = analysis.result, analysis.life, analysis.result.shown_fit
    opening = result.opening_sections()
    yield from _plots("data", result.data, opening)
    yield from _plots(result.variable, result, opening)
    if fit is not None and fit is not result:
        yield _heading(f"Most probable {fit.model.noun}")
        yield new_code_cell(f"fit = {result.variable}.most_probable\nfit")
        yield from _plots("fit", fit, opening)
    if (code := code_generation.life_code(result, life)) is None:
        raise DataError(
            f"A notebook cannot rebuild the decision's life ({life.title}). Write a page (.html) instead."
        )
    if life is not result:
        yield _heading("Life")
        yield new_code_cell(f"life = {code}" if life.needs else f"life = {code}\nlife")
        yield from _plots("life", life, analysis.sections())


def _decision(analysis: Analysis) -> Cells:
    if (decision := analysis.decision) is not None:
        try:
            function, terms = code_generation.decision_code(decision)
        except NotRecorded as reason:
            raise DataError(
                f"This cannot be a notebook, since {reason}. Write a page (.html) instead."
            ) from None
        life = "fit" if analysis.life is analysis.result else "life"
        yield _heading("Decision")
        yield new_code_cell(f"terms = {terms}\ndecision = {function}({life}, **terms)\ndecision")
        yield from _plots("decision", decision, decision.sections())
        if analysis.shown_choices is not None:
            yield new_code_cell(CHOICES.format(function=function))
    if analysis.extras:
        yield _heading("Further results", ["These are as first written, and are not computed again here."])
        for extra in analysis.extras.values():
            yield new_markdown_cell(_inert("".join(section.html() for section in extra.sections())))


def _audit(analysis: Analysis, command: str | None) -> Cells:
    if fit := analysis.result.shown_fit:
        yield _heading("Diagnostics")
        yield new_code_cell("fit.check()")
        yield from _plots("fit", fit, [fit.trust_section()])
        yield _heading("Priors")
        yield new_code_cell("fit.priors")
        yield from _plots("fit", fit, [fit.prior_section()])
    made = _tagged("pre", [str(command)] if command else []) + _tagged("p", outline.versions(analysis))
    yield new_markdown_cell(f"## To reproduce\n\nRun every cell.\n\n{_inert(made)}")
