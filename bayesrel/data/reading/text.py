"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from bayesrel.data.reading import options as limits
from bayesrel.data.reading.cells import is_date, is_value
from bayesrel.data.reading.options import Options, check_area, check_shape, flag, quoted
from bayesrel.data.reading.table import HEAD, Grid, find_header
from bayesrel.errors import DataError

PEEK = 1 << 16
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ONE_COLUMN = "\x1f"  # a separator that tables do not use
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5"]
_NUMBER = re.compile(
    r"[<>]?[-+]?(?:\d[\d.' \xa0\u202f]*(?:,\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?:[eE][-+]?\d+)? ?\+?"
)


def read_text(raw: bytes, options: Options) -> Grid:
    """Split a text file into cells."""
    encoding = _encoding(raw, options)
    head = _lines(raw[:PEEK].decode(encoding, "replace"))
    if len(re.findall("[\x01-\x08\x0e-\x19]", head)) > len(head) / 100:
        raise DataError(
            "The file is not a table of text or a spreadsheet (xlsx, xls, ods). Unpack it or save it as CSV; "
            f"if it is text, give {flag('encoding')}."
        )
    separator = _separator(head, options)
    _check_length(raw, head, separator, options)
    grid = _grid(_lines(_decode(raw, encoding, options)), separator, options)
    if separator in SEPARATORS:
        options.note(f"Cells are separated by {SEPARATORS[separator]}s.")
    return _upright(grid, options)


def _lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a\n")


def _encoding(raw: bytes, options: Options) -> str:
    if options.encoding:
        try:
            b"1234".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise DataError(f"{flag('encoding')} must name an encoding, such as utf-8 or cp1252.") from None
        return options.encoding
    name = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[:PEEK:2].count(0), raw[1:PEEK:2].count(0)
    if name is None and abs(even - odd) > min(len(raw), PEEK) / 4:
        name = "utf-16-be" if even > odd else "utf-16-le"
    if name and name != "utf-8":
        options.note(f"The text is encoded as {name}.")
    return name or "utf-8"


def _decode(raw: bytes, encoding: str, options: Options) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if options.encoding or encoding != "utf-8":
            line = raw[:start].decode(encoding, "replace").count("\n") + 1
            raise DataError(f"The text on line {line} is not {encoding}. Give {flag('encoding')}.") from None
    near = raw[max(0, start - PEEK) : start + PEEK]
    mixed = near.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", mixed)) > 3 * mixed.count("\ufffd") or raw.startswith(
        codecs.BOM_UTF8
    ):
        options.caution("The text mixes UTF-8 with another encoding, read as cp1252; check its labels.")
        escaped = raw.decode("utf-8", "surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), escaped
        )
    page = _code_page(near)
    tell = options.note if page == "cp1252" else options.caution
    tell(f"The text is not UTF-8 and was read as {page}; if labels look wrong, give {flag('encoding')}.")
    return raw.decode(page, "replace")


def _code_page(raw: bytes) -> str:
    # Detectors guess badly from a few accents, and lone accented letters are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff][\x40-\x7e]){3}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\r\n,;\t]", raw)[:-1] if not word.isascii())
    best = from_bytes(words or raw, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _separator(head: str, options: Options) -> str:
    if options.separator is not None:
        named = {name: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t", "none": ONE_COLUMN}
        mark = named.get(options.separator.lower(), options.separator)
        if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
            raise DataError(f"{flag('separator')} must be one punctuation mark, or tab, space or none.")
        return mark
    if declared := re.match(r'"?sep=([\t;|,: ])', head):
        return declared[1]
    unquoted = re.sub(r'(?<![^\n\t;|, ])"[^"]*"', "_", head)
    lines = [line.strip(" ") for line in unquoted.split("\n")[: 2 * HEAD] if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "```"))] or [""]
    if _is_one_column(lines, options):
        return ONE_COLUMN
    marks = [
        mark for mark in "\t;|," if any(mark in line for line in lines[len(lines) // 2 :] + lines[:HEAD])
    ]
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
        raise DataError(
            f"{quoted(with_comma)} could be one number or two cells, and there is no header to tell. For one "
            f"number give {flag('decimal')}; for two cells give {flag('separator', 'comma')}."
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
        _has_other_mark(line, " ") or "\t" in line or is_date(line) and " " not in line[:11] for line in body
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
    if raw.count(end) < limits.MOST_ROWS:
        return
    rows, quotes = 0, 0
    for start in range(0, len(raw), 1 << 22):  # line ends inside quotes do not end a row
        block = np.frombuffer(raw[start : start + (1 << 22)], np.uint8)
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


def _grid(text: str, separator: str, options: Options) -> Grid:
    text = re.sub(r'\A"?sep=.*', "", text)
    is_spaced, shown = separator == " ", separator
    if is_spaced:
        text, separator = "\n".join("\t".join(_words(line)) for line in text.split("\n")), "\t"
    cells, widths, lines = (_split_quoted if '"' in text else _split_plain)(text, separator, options)
    if is_spaced:
        _check_even(widths, lines, text)
    width = max(int(widths.max(initial=0)), 1)
    flat = np.fromiter(cells, object, len(cells))
    if flat.size == widths.size * width:
        return Grid(flat.reshape(-1, width), lines, separator=shown)
    check_area(widths.size, width)
    padded = np.full((widths.size, width), "", dtype=object)
    padded[np.arange(width) < widths[:, None]] = flat
    return Grid(padded, lines, separator=shown)


Split = tuple[list[str], NDArray[np.int64], NDArray[np.int64]]  # every cell, and each row's width and line


def _split_plain(text: str, separator: str, options: Options) -> Split:
    """Split text without quotes, several times faster than the csv module."""
    count = text.count("\n") + 1
    check_shape(count - HEAD)
    check_area(count, text.count(separator) // count)
    codes = np.frombuffer(text.encode("utf-8", "replace"), np.uint8)
    marks = codes[(codes == 10) | (codes == ord(separator))]
    widths = np.diff(np.flatnonzero(marks == 10), prepend=-1, append=marks.size)
    check_area(count, int(widths.max()))
    return text.replace("\n", separator).split(separator), widths, np.arange(1, count + 1)


def _split_quoted(text: str, separator: str, options: Options) -> Split:
    check_area(text.count(separator), 1)
    if '" ' in text:
        text = re.sub(f'" +(?=[{re.escape(separator)}\\n]|\\Z)', '"', text)
    # Strict, because a quote left open would swallow the rows below it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    cells: list[str] = []
    widths, ends = [], [0]
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            ends.append(reader.line_num)
            if len(widths) > limits.MOST_ROWS + HEAD:
                check_shape(len(widths))
    except csv.Error:
        raise DataError(
            f"The table cannot be used: line {ends[-1] + 1} has a quotation mark that is not closed at the end "
            f"of its cell, or a very long cell. Mend it, or give {flag('separator')}."
        ) from None
    sizes, last = np.array(widths, np.int64), np.array(ends, np.int64)
    for i, stop in zip(tall := np.flatnonzero(np.diff(last) > 1), np.cumsum(sizes)[tall], strict=True):
        if any(
            "\n" in cell and cell.count(separator) >= widths[i] - 1 for cell in cells[stop - widths[i] : stop]
        ):
            options.caution(
                f"Quotation marks join lines {ends[i] + 1} to {ends[i + 1]} into one row; check them."
            )
            break
    return cells, sizes, last[:-1] + 1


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
            f"The table cannot be used: spaces part line {lines[uneven]} and line {lines[first]} into different "
            f"numbers of cells. Write * for an empty cell, or give {flag('separator')}."
        )


def _upright(grid: Grid, options: Options) -> Grid:
    """Turn one line of times into a column."""
    if len(grid.cells) != 1 or options.named or options.failed:
        return grid
    row = [cell for cell in grid.row(0) if cell]
    if len(row) < 3 or not all(map(_NUMBER.fullmatch, row)) or {"0", "1"} & set(row):
        return grid
    options.note("The single line is read as a list of times.")
    return Grid(
        np.array(row, dtype=object)[:, None], np.full(len(row), grid.lines[0]), separator=grid.separator
    )
