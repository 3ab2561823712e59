"""What the commands that put a question to a saved fit share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.options import Output, WhichLife

if TYPE_CHECKING:
    from bayesrel.decisions.answer import Answer

Asked = TypeVar("Asked", bound="Answer")
Extras = Callable[[Asked], Mapping[str, tuple[str, Any]]]


def show(
    lives: parsing.Lives, output: Output, ask: Callable[[], Asked], extras: Extras[Asked] = lambda _: {}
) -> None:
    """Print an answer, with any extra figures by JSON key, each with its sentence."""
    from bayesrel.cli import output as out
    from bayesrel.report.document import Block

    out.check(output, lives.files)
    answer = ask()
    more = extras(answer)
    asked = [Block("As you asked", [sentence for sentence, _ in more.values()])] if more else []
    facts = {key: value for key, (_, value) in more.items()}
    out.emit(output, lambda: out.blocks_of(answer) + asked, lambda: answer.to_dict() | facts, answer.warnings)
    out.export(output, answer.main_table, lives.files)


def opened(text: str, setting: WhichLife) -> tuple[parsing.Lives, br.Lifetime]:
    lives = parsing.Lives(setting)
    return lives, lives.life(text)


def ages_of(text: str | None, lives: parsing.Lives) -> float | list[float] | None:
    if text is None:
        return None
    if not text.startswith("@"):
        ages = parsing.numbers("--ages", text)
        return ages[0] if len(ages) == 1 else ages
    lives.files.append(text[1:])
    try:
        lines = Path(text[1:]).read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        raise br.DataError(f"Cannot read the ages in {text[1:]}: {error}.") from None
    return [parsing.number(f"Line {i} of {text[1:]}", x) for i, x in enumerate(lines, 1) if x.strip()]
