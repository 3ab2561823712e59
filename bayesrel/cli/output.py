"""Results go to standard output, and warnings to standard error."""

import json
import re
import shlex
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.cli.options import Output
from bayesrel.console import show, tell
from bayesrel.data.export import write_table
from bayesrel.display import WIDTH, Section, jsonable, printable
from bayesrel.errors import DataError
from bayesrel.files import check_output

Paths = Sequence[str | None]


def check(output: Output, inputs: Paths, others: Paths = ()) -> None:
    """Refuse, before any work is done, outputs that could not be written or would destroy something."""
    if output.export is not None and Path(output.export).suffix.lower() not in (".csv", ".xlsx"):
        raise DataError(f"Cannot write {output.export}: a table's name must end in .csv or .xlsx.")
    targets = [check_output(path, inputs) for path in (output.export, *others) if path is not None]
    if len(set(targets)) < len(targets):
        raise DataError("Two outputs have the same name. Give each its own.")


def inputs_of(file: str | None) -> list[str | None]:
    """Return the file that the data come from; standard input may be redirected from one."""
    return ["/dev/stdin" if file == "-" else file]


def emit(
    output: Output,
    sections: Callable[[], Iterable[Section]],
    facts: Callable[[], Any],
    warnings: Iterable[str],
) -> None:
    if output.json:
        show(json.dumps(jsonable(facts()), indent=2, allow_nan=False))
    else:
        show("\n\n".join(section.text() for section in sections()))
    paragraphs = [
        textwrap.fill(f"Warning: {printable(text)}", WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for text in warnings
    ]
    if paragraphs:
        tell("\n" + "\n".join(paragraphs))


def export(output: Output, table: Callable[[], pd.DataFrame], inputs: Paths) -> None:
    if output.export is not None:
        write_table(table(), output.export, inputs)
        wrote(output.export)


def report(result: Any, path: str | None, command: str, inputs: Paths) -> None:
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
