"""What results call, late, to be printed or shown in Jupyter. It is the one way up from them to the views."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrel.display import Result
from bayesrel.report.document import Block
from bayesrel.report.renderers.markup import blocks_html
from bayesrel.report.renderers.text import blocks_text
from bayesrel.report.views import registry

if TYPE_CHECKING:
    from bayesrel.decisions.decision import Decision
    from bayesrel.lifetime.base import Lifetime


def as_text(result: Result) -> str:
    return blocks_text(_blocks(result))


def as_html(result: Result) -> str:
    # The classes stop Jupyter from reading dollar signs in a label as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{blocks_html(_blocks(result))}</div>'


def conclusion(result: Result) -> str:
    return " ".join(registry.conclusion(result))


def recommendation(decision: Decision) -> str:
    from bayesrel.report.views.decision import recommendation

    return recommendation(decision)


def finding(life: Lifetime) -> str:
    from bayesrel.report.views.life import finding

    return finding(life)


def _blocks(result: Result) -> list[Block]:
    blocks = [section.block() for section in registry.sections(result)]
    if registry.page_title(result):
        blocks.insert(0, Block("", [conclusion(result)]))
    if warnings := result.warnings:
        blocks.append(Block("Warnings", warnings))
    return blocks
