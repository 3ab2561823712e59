"""A document as text for a terminal."""

import textwrap
from collections.abc import Iterable

from bayesrel.display import printable
from bayesrel.report.document import Block, Document, Table

WIDTH = 100


def document_blocks(document: Document) -> list[Block]:
    """Return the headline with its facts, the summary and any evidence. The notices are apart."""
    evidence = [block for blocks in document.parts.values() for block in blocks]
    return [Block("", [document.headline, *document.facts]), *document.summary, *evidence]


def notices_text(notices: Iterable[str]) -> str:
    return "\n".join(_filled(f"Warning: {notice}", "", "  ") for notice in notices)


def blocks_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block_text, blocks))


def _block_text(block: Block) -> str:
    if not block.title:  # an opening, which stands at the margin
        return "\n".join(_filled(sentence, "", "") for sentence in block.sentences)
    lines = [printable(block.title)]
    lines += [_filled(sentence) for sentence in block.sentences]
    if block.table is not None:
        lines += _table_lines(block.table)
    lines += [_filled(note) for note in block.notes]
    return "\n".join(lines)


def _table_lines(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    lines = []
    for row in table.rows:
        cells = zip(row, widths, table.is_numeric, strict=True)
        padded = [cell.rjust(width) if is_numeric else cell.ljust(width) for cell, width, is_numeric in cells]
        lines.append("  " + "  ".join(padded).rstrip())
    return lines


def _filled(sentence: str, first: str = "  ", rest: str = "    ") -> str:
    text = printable(sentence)
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
