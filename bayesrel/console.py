"""Standard output and error, which may be closed or full. Pythonw and services leave them as None."""

import os
import sys
from contextlib import suppress

from bayesrel.errors import DataError


def show(text: str) -> None:
    """Write a result to standard output. A reader that has left, such as `head`, is no error."""
    try:
        print(text, flush=True)
    except OSError as error:
        _discard_output()
        if not isinstance(error, BrokenPipeError):
            raise DataError(f"Cannot write to standard output: {error.strerror}.") from None


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def tell(text: str, end: str = "\n") -> None:
    """Write progress or a warning to standard error, if it can be written."""
    if sys.stderr is not None:  # print(file=None) would write among the results
        with suppress(OSError, ValueError):  # a broken pipe, or a closed file
            print(text, end=end, file=sys.stderr, flush=True)


def on_terminal() -> bool:
    """Say whether standard error is a terminal."""
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # None, a bare writer such as a log's, or a closed file
        return False


def shows_progress(wanted: bool | None) -> bool:
    """Say whether to show progress: as `wanted` if there is somewhere to, and by default on a terminal."""
    if wanted is None:
        return on_terminal()
    return wanted and sys.stderr is not None
