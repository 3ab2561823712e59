"""Results go to standard output, and warnings to standard error."""

import json
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.cli.options import Output
from bayesrel.console import show, tell
from bayesrel.data.export import write_table
from bayesrel.display import Result, jsonable, printable
from bayesrel.errors import DataError
from bayesrel.files import check_output
from bayesrel.report.document import Block
from bayesrel.report.renderers.text import blocks_text, notices_text
from bayesrel.report.views.registry import conclusion, page_title, sections

Paths = Sequence[str | None]


def check(output: Output, inputs: Paths, others: Paths = ()) -> None:
    """Refuse, before any work is done, outputs that could not be written or would destroy something."""
    if output.export is not None and Path(output.export).suffix.lower() not in (".csv", ".xlsx"):
        raise DataError(f"Cannot write {output.export}: a table's name must end in .csv or .xlsx.")
    targets = [check_output(path, inputs) for path in (output.export, *others) if path is not None]
    if len(set(targets)) < len(targets):
        raise DataError("Two outputs have the same name. Give each its own.")


def inputs_of(file: str | None, also: Iterable[str] | None = None) -> list[str | None]:
    """Return the files that the data come from; standard input may be redirected from one."""
    from bayesrel.data.reading.source import files_in

    given = ["/dev/stdin" if file == "-" else file, *(also or ())]
    return [path and str(path) for each in given for path in files_in(each)]


def emit(
    output: Output,
    blocks: Callable[[], Iterable[Block]],
    facts: Callable[[], Any],
    warnings: Iterable[str],
) -> None:
    """Print the JSON or the text, and then the warnings. Only the one that is printed is worked out."""
    if output.json:
        show(json.dumps(jsonable(facts()), indent=2, allow_nan=False))
    else:
        show(blocks_text(blocks()))
    if said := notices_text(warnings):
        tell(f"\n{said}")


def blocks_of(result: Result) -> list[Block]:
    """Return all that is shown of a result, after its conclusion if it makes a page by itself."""
    blocks = [section.block() for section in sections(result)]
    return [Block("", conclusion(result)), *blocks] if page_title(result) else blocks


def export(output: Output, table: Callable[[], pd.DataFrame], inputs: Paths) -> None:
    if output.export is not None:
        write_table(table(), output.export, inputs)
        wrote(output.export)


def report(result: Result, path: str | None, command: str, inputs: Paths) -> None:
    if path is not None:
        from bayesrel.report.writing import write

        write(result, path, command, inputs)
        wrote(path)


def wrote(path: str) -> None:
    tell(f"Wrote {printable(path)}")


def command_line(arguments: Sequence[str], seed: int | None) -> str:
    """Return the command that reproduces this run."""
    words = ["bayesrel", *arguments]
    if seed is not None and not any(word.partition("=")[0] == "--seed" for word in arguments):
        words += ["--seed", str(seed)]
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, words))
    return shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    """Quote a word for the Command Prompt. PowerShell reads it alike, short of $, ` and rarer marks.

    `subprocess.list2cmdline` is not enough: it leaves bare the brackets and ampersands that a shell acts on.
    """
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # %NAME% is expanded even between quotes, so those signs go outside them, escaped.
    parts = word.split("%") if word.count("%") > 1 else [word]
    return "^%".join(map(_in_double_quotes, parts))


def _in_double_quotes(text: str) -> str:
    text = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)  # backslashes are escapes only before a quote
    text = text.replace('"', '""')  # at \" the shell would think that the quotes had ended
    return f'"{text}"'
