"""One line of progress on standard error, which suits a terminal, a notebook and a log alike."""

import sys
import time

from bayesrel.console import on_terminal, tell

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing unless asked
LIVE_SECONDS, LOG_SECONDS = 0.25, 10.0  # between updates


class Progress:
    """By default, shown only where someone is watching, and wiped at the end."""

    def __init__(self, title: str, total: int, done: int, wanted: bool | None) -> None:
        self._live = "ipykernel" in sys.modules or on_terminal()
        self._title, self._total, self._asked = title, total, bool(wanted)
        self._shown = self._live if wanted is None else wanted
        self._done = self._resumed = done
        self._start, self._width = time.monotonic(), 0
        self._due = self._start + (0 if wanted else QUIET_SECONDS)

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        if self._shown and now >= self._due and self._done < self._total:
            self._due = now + (LIVE_SECONDS if self._live else LOG_SECONDS)
            left = (now - self._start) / (self._done - self._resumed) * (self._total - self._done)
            wait = f"{left / 60:.0f} min" if left > 100 else f"{left:.0f} s"
            text = self._count()
            if now > self._start + QUIET_SECONDS:
                text += f", about {wait} left"
            self._write(text)

    def close(self) -> None:
        if self._asked:
            self._write(self._count(), "\n")
        elif self._width:
            self._write("", "\r")

    def _count(self) -> str:
        return f"{self._title}: {self._done:,} of {self._total:,}"

    def _write(self, text: str, end: str = "") -> None:
        self._width = max(self._width, len(text))
        line = f"\r{text:{self._width}}{end}" if self._live else f"{text}\n"
        tell(line, end="")
