"""Standard error, which pythonw and services leave as None.

`print(file=None)` would then write among the results on standard output.
"""

import sys
from contextlib import suppress


def tell(text: str, end: str = "\n") -> None:
    """Write progress or a warning to standard error, if it can be written."""
    if sys.stderr is not None:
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
