"""Single cells, and columns of them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.vocabulary import MISSING, fold, name_key, role_of, split_header

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

TOP = 1000  # rows, by which a column's behaviour is judged
SAMPLE = 200
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that has no value
MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january januar janv janvier ene enero",
            "feb february februar fevr fevrier febrero",
            "mar march marz mrz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august aout ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember decembre dic diciembre",
        ],
        start=1,
    )
    for name in names.split()
}
_MONTH = f"(?:{'|'.join(MONTHS)}|märz|févr|février|août|déc|décembre)"
DATE = re.compile(
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?(?!\d).*|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}(?:[ T,].*)?"
    r"|(?:19|20)\d\d[-/]\d\d?|\d\d?/(?:19|20)\d\d"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[-./ ]*)?{_MONTH}[-./, ]*\d.*",
    re.IGNORECASE,
)
# Loose on purpose: a mistyped number must count as a value, to be refused, and never pass for a header.
VALUE = re.compile(
    r"(?:[<>≤≥=~$€£(\[]+ ?|(?:under|below|less than|up to|over|above|beyond|more than) )?[-+−]?[.,]?\d"
    r"\S*(?: (?:to|and|or)\b| [\d\W]\S*)*(?: [^\W\d]+)?",
    re.IGNORECASE,
)


def clean(cell: str | float) -> str:
    """Return a cell as the user sees it, without the spaces and invisible marks around it."""
    if not isinstance(cell, str):
        return repr(float(cell)).removesuffix(".0")
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFC", cell))
        cell = re.sub("[\xa0\u2009\u202f]", " ", cell)
    cell = cell.strip()
    # The apostrophe that keeps text from being a formula is not part of the text.
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def is_date(text: str) -> bool:
    return len(text) < 60 and bool(DATE.fullmatch(text))


def is_month(text: str) -> bool:
    """Say whether a cell is a date, or a month's name with no year."""
    return is_date(text) or fold(text) in MONTHS


def is_value(text: str) -> bool:
    """Say whether a cell looks like a number, a class of ages or a date."""
    return len(text) < 60 and bool(VALUE.fullmatch(text) or DATE.fullmatch(text))


def is_error(text: str) -> bool:
    """Say whether a cell is a spreadsheet's error, such as #DIV/0!."""
    return bool(re.fullmatch(r"#(?:[^\W_][\w/]*[!?]|N/[AV]|NV)|Err:\d+", text))


def is_rule(row: Sequence[str]) -> bool:
    """Say whether a row is a line ruled below a header."""
    return any(row) and all(re.fullmatch(r":?[-=_+]{3,}:?", cell) for cell in row if cell)


def filled(cells: Texts) -> Mask:
    """Return which of some text cells hold more than spaces."""
    return np.fromiter(map(bool, map(str.strip, cells)), bool, len(cells))


@dataclass(eq=False)
class Column:
    """A column: cells of text, and where a sheet or frame stored them as such, numbers."""

    name: str  # unique in its table
    header: str
    cells: Texts
    stored: Floats | None = None  # NaN where the cell is text or empty
    original: pd.Series | None = None  # a frame's column, if it was not text
    unit: str | None = None  # from a row of units, or from the cells
    total: str = ""  # its cell in the total row
    above: str = ""  # in the upper row of a two-row header
    is_merged: bool = False  # some of its cells span several rows
    is_joined: bool = False  # it was looked up in another table

    @cached_property
    def key(self) -> str:
        return split_header(self.header)[0]

    @cached_property
    def role(self) -> str | None:
        return role_of(self.header)

    def text(self, row: int) -> str:
        is_stored = self.stored is not None and not math.isnan(self.stored[row])
        return clean(self.stored[row] if is_stored and self.stored is not None else self.cells[row])

    @cached_property
    def distinct(self) -> tuple[NDArray[np.intp], list[str]]:
        """Each row's place in a list of the different cells, so that each is interpreted once."""
        cells: Any = self.cells
        if self.stored is not None:
            cells = np.where(np.isnan(self.stored), cells, self.stored)
        places, values = pd.factorize(cells)
        # Plain text only needs stripping, which is far quicker for a long column of serial numbers.
        is_plain = self.stored is None and (joined := "".join(values)).isascii() and "'" not in joined
        return places, list(map(str.strip if is_plain else clean, values))

    @cached_property
    def top(self) -> list[str]:
        """The first cells, in their order."""
        return [self.text(row) for row in range(min(len(self.cells), TOP))]

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not missing, from all along the column."""
        spread = range(0, len(self.cells), max(1, len(self.cells) // SAMPLE))
        texts = [text for text in map(self.text, spread) if text.casefold() not in MISSING]
        if not texts and len(spread) < len(self.cells):
            texts = [text for text in self.distinct[1] if text.casefold() not in MISSING]
        return texts[: 2 * SAMPLE]

    @cached_property
    def kind(self) -> str:
        """What most cells hold: 'dates', 'numbers', 'text' or 'nothing'."""
        if not self.sample:
            return "nothing"
        if 2 * sum(map(is_date, self.sample)) > len(self.sample):
            return "dates"
        values = sum(is_value(text) or text.casefold() == "inf" for text in self.sample)
        return "numbers" if 2 * values >= len(self.sample) else "text"

    @cached_property
    def labels(self) -> Texts:
        """Each row's cell as a name, which case and spacing do not change; "" where it is missing."""
        places, texts = self.distinct
        names = ["" if text.casefold() in MISSING else name_key(text) for text in texts]
        return np.array(names, dtype=object)[places]

    @property
    def is_blank(self) -> Mask:
        return self.missing(np.ones(len(self.cells), bool))

    def take(self, rows: NDArray[np.intp]) -> "Column":
        """Return these rows as a column of their own. The row -1 is an empty cell."""
        cells = np.append(self.cells, "")[rows]
        stored = None if self.stored is None else np.append(self.stored, np.nan)[rows]
        return replace(self, cells=cells, stored=stored, original=None, total="")

    def missing(self, rows: Mask) -> Mask:
        """Return which of `rows` are empty, or hold a mark such as * or n/a."""
        found = rows.copy()
        if self.stored is not None:
            found &= np.isnan(self.stored)
        places, texts = pd.factorize(self.cells[found])
        found[found] = np.array([clean(text).casefold() in MISSING for text in texts], bool)[places]
        return found


def text_column(name: str, texts: Sequence[str], rows: NDArray[np.intp]) -> Column:
    """Return a column whose cell in each row is one of the `texts`."""
    return Column(name, name, np.array(texts, dtype=object)[rows])


def concatenated(parts: Sequence[Column]) -> Column:
    """Return columns one below the other, under the name of the first."""
    cells = np.concatenate([part.cells for part in parts])
    stored = np.concatenate([np.full(len(c.cells), np.nan) if c.stored is None else c.stored for c in parts])
    return replace(
        parts[0],
        cells=cells,
        stored=None if np.isnan(stored).all() else stored,
        original=None,
        total="",
        above="",
        is_merged=any(part.is_merged for part in parts),
    )
