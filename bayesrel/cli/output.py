"""Results go to standard output, and warnings to standard error."""

import json
import shlex
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.cli.options import Output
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
        print(json.dumps(jsonable(facts()), indent=2, allow_nan=False))
    else:
        print("\n\n".join(section.text() for section in sections()))
    sys.stdout.flush()
    for i, sentence in enumerate(warnings):
        text = textwrap.fill(
            f"Warning: {printable(sentence)}", WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
        print("\n" * (i == 0) + text, file=sys.stderr)


def export(output: Output, table: Callable[[], pd.DataFrame], inputs: Paths) -> None:
    if output.export is not None:
        write_table(table(), output.export, inputs)
        wrote(output.export)


def wrote(path: str) -> None:
    print(f"Wrote {printable(path)}", file=sys.stderr)


def command_line(arguments: Sequence[str], seed: int | None) -> str:
    """Return the command that reproduces this run."""
    seeded = seed is None or any(word.partition("=")[0] == "--seed" for word in arguments)
    return shlex.join(["bayesrel", *arguments, *([] if seeded else ["--seed", str(seed)])])
