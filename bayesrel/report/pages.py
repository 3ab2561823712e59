"""The document of a page: the brief answer with its pictures, then the evidence and the audit trail."""

from collections.abc import Sequence
from dataclasses import replace

from bayesrel.analysis.result import Analysis
from bayesrel.display import Result
from bayesrel.report.code.script import script
from bayesrel.report.document import Block, Document
from bayesrel.report.pictures import picture_of
from bayesrel.report.views import brief, outline
from bayesrel.report.views.analysis import evidence_sections
from bayesrel.report.views.registry import page_title
from bayesrel.report.views.section import Figure, Section

ROWS_SHOWN = 20
COLUMNS_SHOWN = 4


def page_document(result: Result, command: str | None = None) -> Document:
    """Return all that the page of a result shows. Every figure is worked out and drawn here."""
    if isinstance(result, Analysis):
        return _of_analysis(result, command)
    first = brief.of_result(result)
    return replace(
        first.document(),
        title=f"Reliability report: {page_title(result)}",
        picture=picture_of(first.figure) if first.figure else None,
        code=command and str(command),
        versions=[outline.written_with()],
    )


def _of_analysis(analysis: Analysis, command: str | None) -> Document:
    data, first = analysis.data, brief.of_analysis(analysis, for_page=True)
    read, *evidence = evidence_sections(analysis)
    notes = []
    if data.n_rows > ROWS_SHOWN:
        notes.append(f"These are the first {ROWS_SHOWN} of {data.n_rows:,} rows.")
    read = replace(read, table=data.first_rows(ROWS_SHOWN, COLUMNS_SHOWN), notes=notes)
    parts = {"The evidence": evidence, "The audit trail": [read]}
    return replace(
        first.document(),
        title=outline.title(analysis),
        further_notices=[notice for notice in analysis.notices if notice not in first.notices],
        picture=picture_of(first.figure) if first.figure else None,
        parts={name: _blocks(sections, first.figure) for name, sections in parts.items()},
        code=str(command or script(analysis)),
        versions=outline.versions(analysis),
    )


def _blocks(sections: Sequence[Section], shown: Figure | None) -> list[Block]:
    """Return the sections with their pictures, less the one that is `shown` on the first sheet."""

    def is_shown(figure: Figure) -> bool:
        return shown is not None and figure.plot == shown.plot and figure.subject is shown.subject

    blocks = []
    for section in sections:
        pictures = [picture_of(figure) for figure in section.figures if not is_shown(figure)]
        blocks.append(replace(section.block(), pictures=pictures))
    return blocks
