"""Finding the header among the first rows: one row or two, ruled, or with units below it."""

import re
from collections.abc import Sequence
from itertools import accumulate

from bayesrel.data.reading.options import Options
from bayesrel.data.reading.tables.cells import (
    is_date,
    is_rule,
    is_value,
)
from bayesrel.data.vocabulary import (
    FAILED,
    NO,
    RUNNING,
    UNITS,
    YES,
    fold,
    role_of,
)


def find_header(rows: Sequence[list[str]], options: Options) -> tuple[int | None, int]:
    """Return the place of the header among the first rows, if there is one, and of the first row of data."""
    given = {fold(name) for name in options.named.values() if not name.isdigit()}
    best, best_score, run = None, (0, 0), 0
    for i, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        below = rows[i + 1] if i + 1 < len(rows) else []
        if not run and (
            _is_chart_header(row, below, options) or _is_ages_header(cells, best_score[1], options)
        ):
            return i, i + 1
        if is_rule(below) and _is_ruled_header(cells, rows[i + 2 : i + 3]):
            best, best_score = i, (len(cells), len(cells))
            break
        if is_rule(row):
            continue
        names = [cell for cell in cells if role_of(cell) or fold(cell) in given]
        if _could_be_header(cells, names):
            score = (len(names), len(cells))
            # Below rows with values, only known names make a header; anything else is a bad row.
            if score >= best_score and (not run or score[0] > best_score[0]):
                best, best_score, run = i, score, 0
        elif not is_remark(row):
            run += 1
            if is_value(cells[0]) or (best_score[0] and run > 1):
                break
    if best is None:
        return None, next((i for i, row in enumerate(rows) if not is_remark(row)), len(rows))
    if best and _are_units(rows[best], rows[best - 1]):
        best -= 1
    has_units = best + 1 < len(rows) and _are_units(rows[best + 1], rows[best])
    return best, best + 1 + has_units


def _could_be_header(cells: list[str], names: list[str]) -> bool:
    if is_remark(cells) and not (len(names) > 1 or (cells[0].startswith("#") and names)):
        return False
    values = [cell for cell in cells if is_value(cell)]
    if values:
        codes = FAILED | RUNNING | YES | NO  # which rows of data hold too
        sure = {name for name in names if fold(name) not in codes and not re.search(r"\d", name)}
        return len([name for name in sure if role_of(name) not in ("name", "condition")]) > 1
    if len(names) > 1:
        return True
    is_gap = any(re.fullmatch(r"(?i)n/?a|nan|null|-?inf|#[A-Z/0]+[!?]|#N/A|[*?]", cell) for cell in cells)
    return not is_gap and not any(fold(cell) in ("f", "s") for cell in cells if not names)


def _is_ruled_header(cells: list[str], below: Sequence[list[str]]) -> bool:
    return not any(map(is_value, cells)) and any(is_value(cell) for row in below for cell in row)


def _is_chart_header(row: list[str], below: list[str], options: Options) -> bool:
    """Say whether a row has months, or the columns named as returns, over numbers that are not dates."""
    ends = {end.strip() for name in options.returns for end in name.split(":")}
    if ends and ends <= set(row) and not all(map(is_value, filter(None, row))):
        return True
    months = [j for j, cell in enumerate(row) if is_date(cell)]
    if len(months) < 2 or not below or months[0] < 2 or any(map(is_value, row[: months[0]])):
        return False
    has_shipment = any(is_date(cell) or cell.isdigit() for cell in below[: months[0]])
    return has_shipment and any(below[j] for j in months) and not any(is_date(below[j]) for j in months)


def _is_ages_header(cells: list[str], width: int, options: Options) -> bool:
    """In a table of wear, a first row of words and then of values is headed by the ages of the readings."""
    values = [is_value(cell) for cell in cells]
    is_first = 2 * width <= len(cells)  # anything above it is only a title
    return (
        options.threshold is not None
        and is_first
        and sum(values) > 1
        and not values[0]
        and values == sorted(values)
    )


def upper_header(rows: list[list[str]], at: int, first: int) -> int | None:
    """Return the place of the upper row, if the header at `at` is one of two rows."""

    def names(i: int) -> list[str]:
        return [cell for cell in rows[i] if cell] if 0 <= i < len(rows) else []

    def is_words(i: int) -> bool:
        return (
            bool(names(i))
            and not is_remark(rows[i])
            and not is_rule(rows[i])
            and not any(map(is_value, names(i)))
        )

    # A gap in the upper row, or a name carried down, tells a lower row of names from a bad row of data.
    are_two = first == at + 1 and is_words(at) and is_words(first) and len(names(first)) > 1
    pairs = zip(rows[at], rows[first], strict=True) if are_two and not is_words(first + 1) else ()
    if any(low and high in ("", low) for high, low in pairs):
        return at
    # A lone cell above is a title, unless it is the name of a column that has no other.
    spans = is_words(at - 1) and (
        len(names(at - 1)) > 1
        or any(
            high and not low and j for j, (high, low) in enumerate(zip(rows[at - 1], rows[at], strict=True))
        )
    )
    is_fact = any(cell.endswith(":") for cell in names(at - 1))
    return at - 1 if spans and not is_fact and is_words(at) else None


def two_row_header(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """Return one name for each column, and what stands above it; an upper cell holds up to the next."""
    labels = list(accumulate(upper, lambda before, cell: str(cell or before)))
    names = []
    for own, label, name in zip(upper, labels, lower, strict=True):
        is_vague = role_of(name) is None or lower.count(name) > 1
        if not name or name == label:
            names.append(own)
        elif role_of(f"{label} {name}") in ("failures", "suspensions"):  # Number, over failed and suspended
            names.append(f"{label} {name}")
        elif (
            is_vague
            and role_of(label) in ("failures", "event", "suspensions", "censored")
            and fold(name) in UNITS
        ) or (role_of(name) is None and role_of(label) in ("time", "status") and labels.count(label) == 1):
            names.append(f"{label} ({name})")
        else:
            names.append(name)
    return names, labels


def is_remark(row: Sequence[str]) -> bool:
    """Say whether a row is a comment or a code fence."""
    return bool(row) and row[0].startswith(("# ", "```"))


def _are_units(row: list[str], header: list[str]) -> bool:
    cells = [(cell, name) for cell, name in zip(row, header, strict=True) if cell]
    if is_rule(row):
        return True
    if is_remark(header) or any(map(is_value, header)) or not all(name for _, name in cells):
        return False
    known = [
        bool((fold(cell) in UNITS and cell != "S") or re.fullmatch(r"[(\[]\D*[)\]]", cell))
        for cell, _ in cells
    ]
    others = (cell for (cell, _), is_unit in zip(cells, known, strict=True) if not is_unit)
    is_marked = any(known) or "-" in row
    return is_marked and all(re.fullmatch(r"-|%|°.|[$€£]|pcs|[kM]?(g|V|N|Pa)|mm|rpm", c) for c in others)
