"""Blocks as HTML. Users' text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from bayesrel.report.document import Block, Table


def blocks_html(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if block.title:
            parts.append(f"<h4>{escape(block.title)}</h4>")
        parts.append(body_html(block))
    return "\n".join(filter(None, parts))


def body_html(block: Block) -> str:
    """Return a block without its title and pictures."""
    parts = [f"<p>{escape(sentence)}</p>" for sentence in block.sentences]
    if block.table is not None:
        parts.append(f'<div style="overflow-x:auto">{_table_html(block.table)}</div>')
    parts += [f"<p>{escape(note)}</p>" for note in block.notes]
    return "\n".join(parts)


def _table_html(table: Table) -> str:
    head, *body = table.rows
    rows = "".join(_row_html(row, table.is_numeric, "td") for row in body)
    return f"<table><thead>{_row_html(head, table.is_numeric, 'th')}</thead><tbody>{rows}</tbody></table>"


def _row_html(row: Sequence[str], is_numeric: Sequence[bool], tag: str) -> str:
    sides = ["right" if each else "left" for each in is_numeric]
    cells = zip(row, sides, strict=True)
    return "<tr>" + "".join(f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in cells) + "</tr>"
