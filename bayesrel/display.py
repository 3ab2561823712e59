"""How results present themselves: as sections of sentences and tables, in text, HTML or JSON.

Users' text is escaped here, in one place, and nowhere else.
"""

import html
import math
import numbers
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

WIDTH = 100
MAX_ROWS = 60
FIGURE_WORDS = ("never", "now", "at failure", "infinite", "over 99.9%", "nan", "-")


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits, with an exponent only where plain digits would be hard to read."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e9:
        return np.format_float_positional(rounded + 0.0, trim="-")
    return f"{value:.{digits}g}"


def rough(value: float, digits: int) -> str:
    """Round as `number` does, and part the thousands."""
    whole, point, fraction = number(value, digits).partition(".")
    return (
        f"{int(whole):,}{point}{fraction}"
        if whole.lstrip("-").isdigit() and len(whole) > 3
        else whole + point + fraction
    )


def supported_digits(value: float, width: float) -> int:
    """Return the significant digits that a figure deserves, whose interval is this wide."""
    if not (width > 0 and math.isfinite(value) and value):
        return 4
    return int(
        np.clip(math.floor(math.log10(abs(value))) - math.floor(math.log10(min(width, 1e300) / 4)) + 1, 2, 6)
    )


def rounded_together(figures: Sequence[float], below: float = math.inf) -> list[str]:
    """Write an estimate, the ends of its interval and any more. None is rounded up to `below`."""
    texts = []
    for value in figures:
        digits = supported_digits(value, _width(figures))
        while value < below <= float(f"{value:.{digits}g}") and digits < 8:
            digits += 1
        texts.append(rough(value, digits))
    return texts


def rounded_table(table: pd.DataFrame) -> pd.DataFrame:
    """Round each row of an estimate and the ends of its interval to what that interval supports."""
    rows = [
        [float(f"{x:.{supported_digits(x, _width(row))}g}") for x in row] for row in table.to_numpy().tolist()
    ]
    return pd.DataFrame(rows, table.index, table.columns)


def _width(figures: Sequence[float]) -> float:
    return 0.0 if figures[1] == figures[2] else float(figures[2]) - float(figures[1])


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {singular(unit) if text == '1' else unit}" if unit else text


def percent(fraction: float) -> str:
    """Write a fraction as a percentage, never rounding a chance to 0% or 100%."""
    if 0.999 < fraction < 1:
        return "over 99.9%"
    return f"{number(100 * fraction, 3 if fraction > 0.99 else 2)}%"


def duration(value: float, unit: str | None) -> str:
    """Write a time with its unit, if it has one."""
    if not unit or not math.isfinite(value):
        return number(value)
    return f"{number(value)} {singular(unit) if value == 1 else unit}"


def singular(unit: str) -> str:
    """Return a unit's name for one of it: hour for hours, but ms for ms."""
    is_plural = len(unit) > 3 and unit.endswith("s") and " " not in unit
    return unit[:-1] if is_plural else unit


def plural(count: int, noun: str) -> str:
    """Write a count with its noun: 1 failure, 2 failures."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Write a list as a sentence would, cutting a long one short."""
    names = names if len(names) <= 6 else [*names[:5], f"{len(names) - 5} more"]
    return "".join(names) if len(names) < 2 else f"{', '.join(names[:-1])} and {names[-1]}"


def printable(text: str) -> str:
    """Replace control characters, with which a label could rewrite the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def jsonable(value: Any) -> Any:
    """Convert to plain containers for strict JSON; what is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return rough(float(value), 4) if abs(float(value)) >= 1000 else number(float(value))
    return "-" if value is None or value is pd.NA else printable(str(value))


class Minor(str):
    """A warning that bears on the estimates, but could not change a decision, which has checks of its own."""


@dataclass(frozen=True, eq=False)
class Figure:
    """A plot that belongs with a section: the name of a function of `bayesrel.plot`, and what it is given."""

    plot: str
    subject: Any


@dataclass(frozen=True)
class Section:
    """A titled part of a result: sentences, then a table whose index is its first column, then notes."""

    title: str
    sentences: Sequence[str] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()  # for a page or a notebook

    def text(self) -> str:
        if not self.title:  # an opening, which stands at the margin
            return "\n".join(
                textwrap.fill(printable(x), WIDTH, break_on_hyphens=False) for x in self.sentences
            )
        lines = [printable(self.title), *_wrapped(self.sentences)]
        if self.table is not None:
            rows, numeric = _grid(self.table)
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            for row in rows:
                cells = zip(row, widths, numeric, strict=True)
                lines.append("  " + "  ".join(c.rjust(w) if n else c.ljust(w) for c, w, n in cells).rstrip())
        return "\n".join([*lines, *_wrapped(self.notes)])

    def html(self, level: int = 4) -> str:
        heading = [f"<h{level}>{html.escape(self.title)}</h{level}>"] if self.title else []
        parts = [*heading, *_paragraphs(self.sentences)]
        if self.table is not None:
            (head, *body), numeric = _grid(self.table)
            rows = "".join(_html_row(row, numeric, "td") for row in body)
            table = f"<table><thead>{_html_row(head, numeric, 'th')}</thead><tbody>{rows}</tbody></table>"
            parts.append(f'<div style="overflow-x:auto">{table}</div>')
        return "\n".join([*parts, *_paragraphs(self.notes)])


def _wrapped(sentences: Sequence[str]) -> list[str]:
    style: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "    ", "break_on_hyphens": False}
    return [textwrap.fill(printable(sentence), WIDTH, **style) for sentence in sentences]


def _paragraphs(sentences: Sequence[str]) -> list[str]:
    return [f"<p>{html.escape(sentence)}</p>" for sentence in sentences]


def _html_row(row: Sequence[str], numeric: Sequence[bool], tag: str) -> str:
    sides = ["right" if n else "left" for n in numeric]
    cells = (
        f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>' for c, s in zip(row, sides, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"


def _grid(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """Return the header and rows as text, and which columns hold numbers."""
    levels = table.index.nlevels
    rows = [[printable(str(name or "")) for name in table.index.names] + [_cell(c) for c in table.columns]]
    for label, *values in table.head(MAX_ROWS).itertuples():
        rows.append([_cell(v) for v in (*(label if levels > 1 else [label]), *values)])
    if len(table) > MAX_ROWS:
        rows.append([f"and {len(table) - MAX_ROWS:,} more"] + [""] * (len(rows[0]) - 1))
    return rows, [False] * levels + [_holds_figures(column) for _, column in table.items()]


def _holds_figures(column: pd.Series) -> bool:
    """Tell a column of numbers, even if they are already written out and some are words such as never."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return all(str(x)[:1].isdigit() or str(x) in FIGURE_WORDS for x in column.head(MAX_ROWS))


class Result:
    """Base of everything that is shown to a user. Its warnings are shown with it."""

    report_title: ClassVar[str | None] = None  # of a result that makes a page by itself

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return []

    @property
    def conclusion(self) -> str | None:
        """The sentence with which a report can open, if this result has one."""
        return None

    def sections(self) -> list[Section]:
        """Return what is shown of the result, besides its warnings."""
        raise NotImplementedError

    def brief_sections(self) -> list[Section]:
        """Return what is shown of it under its conclusion, in a short answer."""
        return [
            replace(s, sentences=[x for x in s.sentences if x != self.conclusion]) for s in self.sections()
        ]

    def _sections_and_warnings(self) -> list[Section]:
        warnings = self.warnings
        opening = [Section("", [self.conclusion])] if self.report_title and self.conclusion else []
        return opening + self.sections() + ([Section("Warnings", warnings)] if warnings else [])

    def __repr__(self) -> str:
        return "\n\n".join(section.text() for section in self._sections_and_warnings())

    def _repr_html_(self) -> str:
        body = "\n".join(section.html() for section in self._sections_and_warnings())
        # The classes stop Jupyter from reading dollar signs in a label as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
