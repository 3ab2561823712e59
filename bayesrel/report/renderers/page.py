"""A document as one HTML page, which needs nothing but a browser. Its first printed sheet stands alone."""

import base64
from collections.abc import Sequence
from importlib.resources import files

import jinja2

from bayesrel.display import plural, printable
from bayesrel.report.document import Block, Document, Picture
from bayesrel.report.renderers.markup import body_html

MAX_NARROW_COLUMNS = 5  # that fit half the page
FIRST_WARNINGS = 3  # that the first sheet has room for
ALL_WARNINGS = 100


def page(document: Document) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"body": body_html, "uri": _uri, "is_wide": _is_wide}
    source = (files("bayesrel.report.renderers") / "page.html").read_text(encoding="utf-8")
    first, rest = _warnings(document)
    return environment.from_string(source).render(
        document=document,
        warnings=first,
        more_warnings=rest,
        summary=_beside_the_picture(document.summary),
        code=document.code and "\n".join(map(printable, document.code.split("\n"))),
    )


def _warnings(document: Document) -> tuple[list[str], list[str]]:
    """Return the warnings of the first sheet, and those that follow it."""
    first: list[str] = list(document.notices[:FIRST_WARNINGS])
    rest: list[str] = [*document.notices[FIRST_WARNINGS:], *document.further_notices]
    if left := len(document.notices) - len(first):
        first.append(f"See {plural(left, 'more warning')} further on.")
    if len(rest) > ALL_WARNINGS:
        rest[ALL_WARNINGS:] = [f"There are {len(rest) - ALL_WARNINGS:,} more; --export writes them all."]
    return first, rest


def _uri(picture: Picture) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.svg.encode()).decode()}"


def _is_wide(block: Block) -> bool:
    table = block.table
    return table is not None and len(table.is_numeric) - table.labels > MAX_NARROW_COLUMNS


def _beside_the_picture(blocks: Sequence[Block]) -> list[Block]:
    """Put a narrow block first, since a wide one would leave the picture alone in its row."""
    first = next((each for each in blocks if not _is_wide(each)), None)
    return sorted(blocks, key=lambda each: each is not first)
