"""Delimited text: finding its separator."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, check_shape, quoted
from bayesrel.data.reading.tables.cells import is_date, is_rule, is_value
from bayesrel.data.reading.tables.encoding import PEEK, decode, find_encoding
from bayesrel.data.reading.tables.headers import find_header
from bayesrel.data.reading.tables.splitting import split, split_long
from bayesrel.data.reading.tables.table import HEAD, Cells
from bayesrel.errors import DataError

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ONE_COLUMN = "\x1f"  # a separator that tables do not use
_NUMBER = re.compile(
    r"[<>]?[-+]?(?:\d[\d.' \xa0\u202f]*(?:,\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?:[eE][-+]?\d+)? ?\+?"
)


def read_text(raw: bytes, options: Options) -> Cells:
    """Split a text file into cells."""
    encoding = find_encoding(raw, options)
    head = _lines(raw[:PEEK].decode(encoding, "replace"))
    if len(re.findall("[\x01-\x08\x0e-\x19]", head)) > len(head) / 100:
        raise DataError(
            "The file is not a table of text or a spreadsheet (xlsx, xls, ods). Unpack it or save it as CSV; "
            f"if it is text, give {flag('encoding')}."
        )
    separator = _separator(head, options)
    _check_length(raw, head, separator, options)
    grid = _grid(_lines(decode(raw, encoding, options)), separator, options)
    if separator in SEPARATORS:
        options.note(f"Cells are separated by {SEPARATORS[separator]}s.")
    return _upright(grid, options)


def _lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a\n")


def _separator(head: str, options: Options) -> str:
    if options.separator is not None:
        named = {name: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t", "none": ONE_COLUMN}
        mark = named.get(options.separator.lower(), options.separator)
        if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
            raise DataError(f"{flag('separator')} must be one punctuation mark, or tab, space or none.")
        return mark
    if declared := re.match(r'"?sep=([\t;|,: ])', head):
        return declared[1]
    unquoted = re.sub(r'(?<![^\n\t;|, ])"[^"]*"', "_", re.sub(r'(?m)^" *"$', "", head))
    lines = [line.strip(" ") for line in unquoted.split("\n")[: 2 * HEAD] if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "```")) and not is_rule(line.split())] or [
        ""
    ]
    if _is_one_column(lines, options):
        return ONE_COLUMN
    marks = [mark for mark in "\t;|," if any(mark in line for line in lines)]
    if _is_spaced(lines):
        return " "
    return min(marks, key=lambda mark: sum(_has_other_mark(line, mark) for line in lines), default=ONE_COLUMN)


def _has_other_mark(line: str, mark: str) -> bool:
    """Say whether splitting at `mark` leaves another separator that is not a decimal comma."""
    return any(
        re.search("[\t;|,]", cell) and not _NUMBER.fullmatch(cell.strip()) for cell in line.split(mark)
    )


def _is_one_column(lines: list[str], options: Options) -> bool:
    """Say whether the lines are single numbers, whose commas are then not separators."""
    first = next((i for i, line in enumerate(lines) if _NUMBER.fullmatch(line)), len(lines))
    body = lines[first:]
    if not body or 2 * sum(bool(_NUMBER.fullmatch(line)) for line in body) <= len(body):
        return False
    with_comma = next((line for line in body if "," in line), None)
    if first:
        header = lines[first - 1]
        return not re.search("[\t;|,]", header) and (bool(with_comma) or not _is_spaced(lines))
    if with_comma is None:
        return not _is_spaced(lines)
    if options.failed or options.named or not all(_NUMBER.fullmatch(line) for line in body):
        return False
    if options.decimal is None and not re.search(r"\.\d+,", with_comma):
        raise Ambiguous(
            f"{quoted(with_comma)} could be one number or two cells, and there is no header to tell. For one "
            f"number give {flag('decimal')}; for two cells give {flag('separator', 'comma')}.",
            [{"decimal": "comma"}, {"decimal": "point"}, {"separator": "comma"}],
        )
    return options.decimal is not None


def _words(line: str) -> list[str]:
    """Split at spaces, keeping quoted text whole and a unit with its header."""
    return re.findall(r'"[^"]*"|\S+(?: [(\[]\D*?[)\]])?', line)


def _is_spaced(lines: list[str]) -> bool:
    """Say whether spaces part the lines into equally many cells."""
    first = next((i for i, line in enumerate(lines) if all(map(is_value, _words(line)[:1]))), None)
    if first is None:
        first = max(len(lines) // 2, 1) if len(lines) > 1 else 0
    body = lines[first:]
    if any(
        _has_other_mark(line, " ") or "\t" in line or (is_date(line) and " " not in line[:11])
        for line in body
    ):
        return False
    width, times = Counter(len(_words(line)) for line in body).most_common(1)[0]
    headed = not first or any(
        len(_words(line)) == width and not _has_other_mark(line, " ") for line in lines[:first]
    )
    if first and _has_other_mark(lines[first - 1], " "):
        return False
    if not first and any(" " not in line for line in body) and all(map(_NUMBER.fullmatch, body)):
        return False  # 950 and 1 200
    return width > 1 and headed and 2 * times >= len(body)


def _check_length(raw: bytes, head: str, separator: str, options: Options) -> None:
    """Refuse too many rows before any memory is spent on their cells."""
    end = b"\n" if b"\n" in raw[:PEEK] or b"\r" not in raw[:PEEK] else b"\r"
    blocks = np.split(np.frombuffer(raw, np.uint8), range(1 << 22, len(raw), 1 << 22))
    if sum(np.count_nonzero(block == end[0]) for block in blocks) < limits.MAX_ROWS:
        return
    rows, quotes = 0, 0
    for block in blocks:  # line ends inside quotes do not end a row
        opened = quotes + np.searchsorted(
            marks := np.flatnonzero(block == 34), np.flatnonzero(block == end[0])
        )
        rows, quotes = rows + int((opened % 2 == 0).sum()), quotes + marks.size
    tail = raw[-PEEK:]
    rows += 1 - tail[len(tail.rstrip(b"\r\n\0\t ,;")) :].count(end)
    top = [[cell.strip('" ') for cell in line.split(separator)] for line in head.split("\n")[:HEAD]]
    width = max(map(len, top))
    used = [i for i, row in enumerate(top) if any(row)]
    first = find_header([top[i] + [""] * (width - len(top[i])) for i in used], options)[1]
    check_shape(rows - (used[first] if first < len(used) else 0))


def _grid(text: str, separator: str, options: Options) -> Cells:
    if text.startswith(("sep=", '"sep=')):
        text = text[len(text.partition("\n")[0]) :]
    if separator != " ":
        return split_long(text, separator, options) or split(text, separator, options)[0]
    text = "\n".join("\t".join(_words(line)) for line in text.split("\n"))
    grid, widths = split(text, "\t", options)
    _check_even(widths, grid.lines, text)
    return grid


def _check_even(widths: NDArray[np.int64], lines: NDArray[np.int64], text: str) -> None:
    """Refuse short rows between spaces, where nothing shows which cell is the empty one."""
    rows = text.split("\n")
    data = [i for i in range(widths.size) if any(map(is_value, rows[lines[i] - 1].split("\t")))]
    first = next((i for i in data if widths[i] == widths[data[len(data) // 2]]), 0)
    uneven = next(
        (i for i in data if widths[i] != widths[first] and (i > first or is_value(rows[i].split("\t")[0]))),
        None,
    )
    if uneven is not None:
        raise DataError(
            f"The table cannot be used: spaces part line {lines[uneven]} and line {lines[first]} into "
            f"different numbers of cells. Write * for an empty cell, or give {flag('separator')}."
        )


def _upright(grid: Cells, options: Options) -> Cells:
    """Turn one line of times into a column."""
    if len(grid.cells) != 1 or options.named or options.failed:
        return grid
    row = [cell for cell in grid.row(0) if cell]
    if len(row) < 3 or not all(map(_NUMBER.fullmatch, row)) or {"0", "1"} & set(row):
        return grid
    options.note("The single line is read as a list of times.")
    return Cells(
        np.array(row, dtype=object)[:, None], np.full(len(row), grid.lines[0]), separator=grid.separator
    )
