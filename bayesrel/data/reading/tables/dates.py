"""Dates in their common spellings, as seconds since 1970."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import LIVES, flag
from bayesrel.data.reading.options import Options, quoted
from bayesrel.data.reading.tables.cells import MONTHS, Column, Floats
from bayesrel.data.vocabulary import SECONDS, UNITS, fold
from bayesrel.errors import DataError

SERIALS = (20_000, 80_000)  # 1954 to 2119, as spreadsheets count days
_SERIAL_1970 = 25_569
_DAYS_TO_1904 = 1462
_CLOCK = re.compile(
    r"(?:[ T]|, )(\d\d?):(\d\d)(:\d\d(?:\.\d+)?)? ?([AP]M)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_ORDER = "--day-first or --month-first (day_first=True or False in Python)"


def read_dates(groups: Sequence[Sequence[str]], options: Options) -> list[Floats]:
    """Read lists of dates that share one order of day and month; what is not a date becomes NaN."""
    day_first = _day_first([text for group in groups for text in group], options)
    return [_seconds([_iso(text, day_first, options) for text in group]) for group in groups]


def date_columns(columns: Sequence[Column], options: Options, also: Sequence[str] = ()) -> list[Floats]:
    """Read columns of dates, and after them the dates in `also`."""
    *read, last = read_dates([*(column.distinct[1] for column in columns), also], options)
    return [values[column.distinct[0]] for column, values in zip(columns, read, strict=True)] + [last]


def are_serials(column: Column) -> bool:
    """Say whether every number in a column could be a spreadsheet's count of days."""
    return column.kind == "numbers" and all(_serial(text) is not None for text in column.sample)


def _serial(text: str) -> float | None:
    days = float(text.replace(",", ".")) if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text) else 0
    return days if SERIALS[0] <= days <= SERIALS[1] else None


def _day_first(texts: list[str], options: Options) -> bool:
    matches = [match for match in map(_YEAR_LAST.match, texts) if match]
    if options.day_first is not None or not matches:
        return bool(options.day_first)
    day = next((m[0] for m in matches if int(m[1]) > 12), None)
    month = next((m[0] for m in matches if int(m[3]) > 12), None)
    if day and month:
        raise DataError(
            f"{quoted(day)} has the day first, but {quoted(month)} has the month first. "
            f"Mend one, or find the wrong rows with {_ORDER}."
        )
    doubtful = next((m[0] for m in matches if int(m[1]) != int(m[3])), None)
    if doubtful and not (day or month):
        raise Ambiguous(
            f"The date {quoted(doubtful)} could have the day or the month first. Give {_ORDER}.",
            [{"day_first": True}, {"day_first": False}],
        )
    if day or month:
        options.note(
            f"Dates have the {'day' if day else 'month'} first, as {quoted(day or month or '')} shows."
        )
    return not month


def _iso(text: str, day_first: bool, options: Options) -> str:
    if len(text) == 10 and text[4] == text[7] == "-":
        return text
    if (days := _serial(text)) is not None:
        days += _DAYS_TO_1904 if options.dates_from_1904 else 0
        return str(np.datetime64(round((days - _SERIAL_1970) * SECONDS["days"]), "s"))
    text, clock = unicodedata.normalize("NFKC", text[:80]), ""
    if match := _CLOCK.search(text):
        hour = int(match[1]) if not match[4] else int(match[1]) % 12 + 12 * (match[4].upper() == "PM")
        # A log's day is the local one, so its clock is read as it stands.
        zone = (match[5] or "").upper().replace("UTC", "Z") if options.kind == LIVES else ""
        text, clock = text[: match.start()], f"T{hour:02}:{match[2]}{match[3] or ':00'}{zone}"
    parts = _year_month_day(text, day_first)
    return "{:04}-{:02}-{:02}".format(*parts) + clock if parts else ""


def _year_month_day(text: str, day_first: bool) -> tuple[int, int, int] | None:
    digits = re.findall(r"\d+", text)
    words = [w for w in re.findall(r"[^\W\d]+", fold(text)) if w not in ("st", "nd", "rd", "th", *"年月日")]
    if len(words) == 1 and words[0] in MONTHS and len(digits) in (1, 2):
        *day, year = digits[::-1] if len(digits[0]) == 4 else digits
        digits = [year, str(MONTHS[words[0]]), *day]
    elif words:
        return None
    elif match := _YEAR_LAST.fullmatch(text):
        digits = [match[4], match[3], match[1]] if day_first else [match[4], match[1], match[3]]
    elif re.fullmatch(r"(19|20)\d{6}", text):
        digits = [text[:4], text[4:6], text[6:]]
    elif len(digits) == 2 and len(digits[1]) == 4:
        digits.reverse()
    elif len(digits) not in (2, 3) or len(digits[0]) != 4:
        return None
    year, month, day_number = (int(part) for part in [*digits, "1"][:3])
    if len(digits[0]) == 2:
        year += 1900 if year >= 69 else 2000
    return (year, month, day_number) if len(digits[0]) in (2, 4) else None


def _seconds(iso: list[str]) -> Floats:
    # pandas 2 has no dates past 2262, and 9999 only ever stands for "never".
    iso = ["2200-01-01" if text.startswith("9999-") else text for text in iso]
    stamps = pd.to_datetime(pd.Series(iso, dtype=object), format="ISO8601", errors="coerce", utc=True)
    moments = stamps.dt.tz_localize(None).to_numpy("datetime64[ms]")
    return np.where(np.isnat(moments), np.nan, moments.astype(np.int64) / 1000)


def calendar_unit(options: Options) -> str:
    unit = UNITS.get(fold(options.unit or options.date_unit), "")
    if unit not in SECONDS:
        raise DataError(f"Ages come from dates here, so {flag('unit')} must be one of {', '.join(SECONDS)}.")
    return unit
