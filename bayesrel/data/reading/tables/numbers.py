"""Numbers as people write them, and ages that stand for a range: 50+, under 20, 20 - 40."""

import contextlib
import itertools
import math
import re
import unicodedata

import numpy as np
import pandas as pd

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import quoted
from bayesrel.data.reading.tables.cells import Column, Floats, Texts, clean
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import UNITS, fold
from bayesrel.errors import DataError

VOTES = 2000  # numbers inspected to tell the decimal mark
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:e[-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+(?:[{mark}]\d*)?|inf|infinity)"
    )
    for mark, other in (".,", ",.")
}
_MARKED = re.compile(r"(?<![\d.,])(?:\d{1,3}(?:[ '’\xa0\u202f]\d{3})+|\d*)[.,][\d.,]*\d(?:[eE][-+]?\d+)?")
_BRACKETS = re.compile(r"[(\[] ?([^,;]+|[^; ]+)(?:, ?|; ?)([^;]+?) ?[)\]]")
_BELOW = re.compile(
    r"(?:<=?|≤|under|below|less than|up to|before|unter|bis) ?(.+)|(.+) (?:or|and) (?:less|under)"
)
_ABOVE = re.compile(
    r"(?:>=?|≥|over|above|beyond|more than|after|über) ?(.+)|(.+?) ?(?:\+|(?:or|and) (?:more|over|above|up))"
)
_RANGE = re.compile(r"(.*?\d) ?(?:-+|to|bis|\.\.+|…) ?<?(.+)")
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?( ?\+)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "\u2010": "-", "’": "'", "∞": "inf"})


def _plain(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return " ".join(text.lower().split()) if len(text) < 100 else ""


def number(text: str, mark: str) -> float:
    """Read one number with the decimal mark given; anything else is NaN."""
    text = _plain(text)
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(re.sub("[, ']" if mark == "." else "[. ']", "", text).replace(",", "."))


def evidence(joined: str) -> tuple[list[str], list[str]]:
    """Return the decimal mark of each number that allows only one, and the numbers that allow both."""
    marks, doubtful = [], []
    if "," in joined or "." in joined:
        if "(" in joined or "[" in joined:
            joined = re.sub(r"(?m)^[(\[]([^,;\n]*),([^,;\n]*)$", r"\1;\2", joined)
        for match in itertools.islice(_MARKED.finditer(joined), VOTES):
            valid = [mark for mark in ".," if not math.isnan(number(match[0], mark))]
            if len(valid) == 2:
                doubtful.append(match[0])
            elif valid:
                marks += valid
                if len(marks) > 20 and len(set(marks)) == 1:
                    break
    return marks, doubtful


def decimal_mark(table: Table, column: Column, joined: str) -> str:
    """Choose a column's decimal mark from its own numbers, then from the other columns', or ask."""
    if table.options.decimal:
        return table.options.decimal
    marks, doubtful = evidence(joined)
    if not marks and not doubtful:
        return "."
    if not marks:
        others = (other for other in table.columns if other.kind == "numbers" and other.role != "name")
        marks = [mark for other in others for mark in evidence("\n".join(other.cells[:VOTES]))[0]]
        if len(set(marks)) != 1:
            return _customary_mark(table, column, doubtful)
    mark = max(".,", key=marks.count)
    if mark == ",":
        table.options.note("The comma is the decimal mark.")
    elif any("," in text for text in doubtful):
        table.options.note(f"Commas in numbers separate thousands; if not, give {flag('decimal')}.")
    return mark


def _customary_mark(table: Table, column: Column, doubtful: list[str]) -> str:
    """Settle numbers such as 1,234 and 1.234 by the separator, where custom is firm enough."""
    example = next((text for text in doubtful if "," in text), doubtful[0])
    has_plain = any(text.isdigit() and len(text) == 3 for text in column.sample)
    if table.separator == "," and "," in example:
        tell = table.options.note if has_plain else table.options.warn
        tell(f"{quoted(example)} is read as {example.replace(',', '')}; if not, give {flag('decimal')}.")
        return "."
    is_customary = table.separator == "," or (table.separator != ";" and not has_plain)
    if "," not in example and is_customary and column.role != "count":
        # Decimals that all end in a zero are more likely round thousands.
        are_round = len(doubtful) > 2 and all(text.endswith("0") for text in doubtful)
        tell = table.options.warn if are_round else table.options.note
        tell(f"The point in {quoted(example)} is the decimal mark; if not, give {flag('decimal')}.")
        return "."
    row = next(i for i, cell in enumerate(column.cells) if example in cell)
    raise Ambiguous(
        f"{quoted(example)} under {quoted(column.name)} on {table.place(row)} could be "
        f"{example.replace(',', '.')} or {re.sub('[.,]', '', example)}. "
        f"Give the decimal mark, point or comma, with {flag('decimal')}.",
        [{"decimal": "point"}, {"decimal": "comma"}],
    )


def _bulk(cells: Texts, joined: str, mark: str) -> Floats | None:
    """Convert a column of plain numbers and empty cells at once; None if it holds anything else."""
    if any(sign in joined for sign in ("_", "," if mark == "." else ".")):
        return None
    if mark == ",":
        cells = np.array([cell.replace(",", ".") for cell in cells], dtype=object)
    if "\n\n" in joined or joined.startswith("\n") or joined.endswith("\n") or not joined:
        cells = np.where(cells == "", "nan", cells)
    with contextlib.suppress(ValueError):
        return np.fromiter(map(float, cells), float, cells.size)
    return None


def _span(text: str, mark: str, units: set[str]) -> tuple[float, float]:
    """Return the ages that a cell allows, and add its unit, if it has one, to `units`."""
    text = _plain(text)
    match = _WITH_UNIT.fullmatch(text)
    # A lone s or d may be a status code, so it is not taken for a unit.
    if match and match[2] not in ("s", "d") and (unit := UNITS.get(fold(match[2]))):
        units.add(unit)
        text = match[1] + (match[3] or "")
    if not math.isnan(value := number(text, mark)):
        return value, value
    if match := _ABOVE.fullmatch(text):
        low, high = number(match[1] or match[2], mark), math.inf
    elif match := _BELOW.fullmatch(text):
        low, high = 0.0, number(match[1] or match[2], mark)
    elif match := _BRACKETS.fullmatch(text) or _RANGE.fullmatch(text):
        low, high = number(match[1], mark), number(match[2], mark)
    else:
        low = high = math.nan
    return (math.nan, math.nan) if math.isnan(low) or math.isnan(high) else (low, high)


def spans(table: Table, column: Column) -> tuple[Floats, Floats]:
    """Return the lowest and highest value that each cell allows; NaN where it is empty or unreadable."""
    if column.stored is None:
        return _text_spans(table, column, column.cells)
    low, high, rows = column.stored.copy(), column.stored.copy(), np.isnan(column.stored)
    if rows.any():
        low[rows], high[rows] = _text_spans(table, column, column.cells[rows])
    return low, high


def _text_spans(table: Table, column: Column, cells: Texts) -> tuple[Floats, Floats]:
    joined = "\n".join(cells.tolist())
    mark = decimal_mark(table, column, joined)
    if (values := _bulk(cells, joined, mark)) is not None:
        return values, values
    units: set[str] = set()
    places, texts = pd.factorize(cells)
    low, high = np.array([_span(clean(text), mark, units) for text in texts])[places].T
    if len(units) > 1:
        raise DataError(
            f"{quoted(column.name)} mixes units: {', '.join(sorted(units))}. Convert them to one."
        )
    column.unit = units.pop() if units else column.unit
    return low, high


def is_class(text: str) -> bool:
    """Say whether a cell is a range of ages."""
    return any(low < high for low, high in (_span(text, mark, set()) for mark in ".,"))


def numbers(table: Table, column: Column, empty: float | None = None) -> Floats:
    """Return a column's numbers. Empty cells become `empty`, if that is given; any other cell is a fault."""
    low, high = spans(table, column)
    bad = low != high
    if not bad.any():
        return low
    missing = column.missing(bad) if empty is not None else np.zeros_like(bad)
    table.fault(bad & ~missing, column, "is not a number")
    return np.where(missing, empty or 0.0, np.where(bad, np.nan, low))


def counts(table: Table, column: Column, empty: float | None = None) -> Floats:
    """Return a column of counts, checked against the total row."""
    values = numbers(table, column, empty)
    if column.is_merged:
        table.options.warn(
            f"A merged cell under {quoted(column.name)} is counted once for each of its rows; if it is their "
            "total, unmerge it and give each row its own count."
        )
    if column.total and np.isfinite(values).all() and np.abs(values).max() < 1e15:
        if not any(number(column.total, mark) == values.sum() for mark in ".,"):
            raise DataError(
                f"The total row gives {quoted(column.total)} under {quoted(column.name)}, but the rows "
                f"add up to {values.sum():,.0f}. Look for a missing or mistyped row."
            )
        table.options.note(f"The total under {quoted(column.name)} agrees with the rows.")
    return values
