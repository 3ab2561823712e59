"""The options of `read`, declared once. Its signature, the flags, the TOML keys and saved files follow.

Nothing here may import NumPy, since the command's help is built from it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from bayesrel.errors import DataError, non_negative, real, unknown
from bayesrel.options import Flag

KINDS = LIVES, REPAIRS, WEAR = ("lives", "repairs", "degradation")
ALL_SHEETS = "all"
Check = Callable[[str, Any], Any]


def flag(name: str, value: str | None = None) -> str:
    """Name an option as both the command line and Python spell it."""
    dashed = "--" + name.replace("_", "-")
    if value is None:
        return f"{dashed} ({name}= in Python)"
    return f'{dashed} {value} ({name}="{value}" in Python)'


def _text(name: str, value: Any) -> str:
    return str(value).strip()


def _texts(name: str, value: Any) -> tuple[str, ...]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value if is_several else [value]))


def _one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> str:
        if str(value).strip() not in choices:
            raise unknown(name, value, choices)
        return str(value).strip()

    return check


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise DataError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _decimal_mark(name: str, value: Any) -> str:
    marks = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
    if str(value).strip() not in marks:
        raise DataError(f"{flag(name)} must be point or comma, not {value!r}.")
    return marks[str(value).strip()]


def _option(
    help: str,
    metavar: str | None,
    check: Check = _text,
    kinds: tuple[str, ...] = KINDS,
    *,
    type: Any = str,
    default: Any = None,
    **more: Any,
) -> Any:
    """Declare an option that these `kinds` of table take.

    An option `of_file` describes the file and not its contents. One that `is_column` gives a column its role.
    """
    facts = {"help": help, "metavar": metavar, "check": check, "kinds": kinds, "type": type}
    return field(default=default, metadata=facts | more)


def _column(help: str, *kinds: str) -> Any:
    return _option(help, "COLUMN", kinds=kinds or KINDS, is_column=True)


def _several(help: str, metavar: str, *kinds: str) -> Any:
    return _option(help, metavar, _texts, kinds or KINDS, type=list[str], default=())


@dataclass
class ReadingOptions:
    """How a table is to be read. `read` describes each option."""

    kind: str = _option(
        "lives (default), repairs for work orders, or degradation for wear.",
        "KIND",
        _one_of(*KINDS),
        default=LIVES,
    )
    time: str | None = _column("The column of ages, by header or position.")
    status: str | None = _column("The column that says which units failed; in a log, the order type.")
    failed: tuple[str, ...] = _several("A status code that means failed; may be repeated.", "CODE")
    left_censored: tuple[str, ...] = _several("A status code of units found already failed.", "CODE", LIVES)
    count: str | None = _column("The column of units, or of failures, in each row.", LIVES, REPAIRS)
    entry: str | None = _column("The column of ages from which units were watched.", LIVES, REPAIRS)
    right_truncation: str | None = _column("The column of ages by which units had to fail to be seen.", LIVES)
    lower: str | None = _column("The column of ages after which units failed.", LIVES)
    upper: str | None = _column("The column of ages by which they had failed.", LIVES)
    start: str | None = _column("The column of dates or readings at installation.")
    end: str | None = _column("The column of dates or readings at removal.")
    inspected: str | None = _column("The column of units inspected at each age.", LIVES)
    failures: str | None = _column("The column of those found failed.", LIVES)
    exposure: str | None = _column("In a summary, the column of the units' total running time.", LIVES)
    returns: tuple[str, ...] = _several("A warranty chart's columns of returns.", "FIRST:LAST", LIVES)
    shipping: str | None = _option(
        "When in their month its units enter service: end or even.", "WHEN", _one_of("end", "even"), (LIVES,)
    )
    other: tuple[str, ...] = _several("A column that is no part of the lives; may be repeated.", "COLUMN")
    as_of: str | None = _option("The date of the extract.", "DATE", kinds=(LIVES, REPAIRS))
    sheet: str | None = _option(
        "The sheet, by name or position; or all, to stack them.", "SHEET", of_file=True
    )
    also: tuple[str, ...] = _several(
        "Another table of the same record, such as a register; may be repeated.", "FILE"
    )
    encoding: str | None = _option("Of a text file, such as cp1251.", "NAME", of_file=True)
    separator: str | None = _option(
        "The character between cells.", "CHAR", lambda _, value: str(value), of_file=True
    )
    decimal: str | None = _option("The decimal mark.", "CHAR", _decimal_mark, of_file=True)
    day_first: bool | None = _option(
        "How to read 01/02/2024.", None, _switch, type=bool, spelling="--day-first/--month-first"
    )
    unit: str | None = _option("The unit of time, as a label.", "NAME")
    resolution: float | None = _option(
        "The step to which failure times were rounded.", "X", real, (LIVES,), type=float
    )
    rounding: str | None = _option(
        "How: nearest, up (found at the next check) or down.", "WAY", kinds=(LIVES,)
    )
    asset: str | None = _column("The column that names the asset.", REPAIRS, WEAR)
    site: str | None = _column(
        "The column of sites, within which alone an asset's name holds.", REPAIRS, WEAR
    )
    date: str | None = _column("The column of dates.", REPAIRS, WEAR)
    preventive: tuple[str, ...] = _several(
        "An order type that renews or overhauls; may be repeated.", "CODE", REPAIRS
    )
    ignore: tuple[str, ...] = _several("An order type that is no event; may be repeated.", "CODE", REPAIRS)
    part: str | None = _column("The column that names the part renewed.", REPAIRS)
    cost: tuple[str, ...] = _several("A column of an order's costs; may be repeated.", "COLUMN", REPAIRS)
    history: str | None = _option(
        "Before the records: unknown, unfailed, or complete (they go back to new).",
        "WORD",
        _one_of("unknown", "unfailed", "complete"),
        (REPAIRS,),
    )
    since: str | None = _option("The date from which failures were recorded.", "DATE", kinds=(REPAIRS,))
    repeat_window: float | None = _option(
        "An order this soon after the last is the same event.", "TIME", non_negative, (REPAIRS,), type=float
    )
    level: str | None = _column("The column of wear readings.", WEAR)
    threshold: float | None = _option(
        "The level of wear at which an asset has failed.", "X", real, (WEAR,), type=float
    )

    new_level: float | None = _option("The reading of a new asset.", "X", real, (WEAR,), type=float)

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Return a user's options, or say what is wrong with them. One that is None counts as not given."""
        values = checked_values(given)
        kind = values.get("kind", LIVES)
        for name in values:
            kinds = DECLARED[name].metadata["kinds"]
            if kind not in kinds:
                raise DataError(f"{flag(name)} is for {flag('kind', kinds[0])}. Give that, or leave it out.")
        return cls(**values)

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        values = {name: getattr(self, name) for name in DECLARED}
        return {name: value for name, value in values.items() if value != DECLARED[name].default}


DECLARED = {each.name: each for each in fields(ReadingOptions)}
COLUMN_OPTIONS = [name for name, each in DECLARED.items() if each.metadata.get("is_column")]
FILE_OPTIONS = [name for name, each in DECLARED.items() if each.metadata.get("of_file")]


def checked_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return each option that is given in its standard form, which JSON can hold."""
    values = {}
    for name, value in given.items():
        if name not in DECLARED:
            raise unknown("option of read:", name, DECLARED)
        if value is not None:
            values[name] = DECLARED[name].metadata["check"](name, value)
    return values


def flags() -> list[Flag]:
    """Return the command's flag for each option."""
    found = []
    for name, each in DECLARED.items():
        facts = each.metadata
        panel = "Reading" if LIVES in facts["kinds"] else "Reading work orders or wear"
        found.append(Flag(name, facts["help"], facts["metavar"], facts["type"], panel, facts.get("spelling")))
    return found
