"""Numbers as words and as JSON, and the base of every result."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel.deferred import showing
from bayesrel.notices import Code, Notice, coded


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
        [significant(x, supported_digits(x, _width(row))) for x in row] for row in table.to_numpy().tolist()
    ]
    return pd.DataFrame(rows, table.index, table.columns)


def _width(figures: Sequence[float]) -> float:
    return 0.0 if figures[1] == figures[2] else float(figures[2]) - float(figures[1])


def significant(value: float, digits: int = 3) -> float:
    """Round to significant digits, as a number."""
    return float(f"{value:.{digits}g}")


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


def stated_value(value: Any) -> str:
    """Write the value of an option."""
    if value is None:
        return "not given"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        return number(float(value), 6)
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={stated_value(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(stated_value, value))
    return getattr(value, "title", str(value)) if isinstance(value, Result) else str(value)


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


class Result:
    """Base of everything that is shown to a user. It holds numbers; `report.views` has the words."""

    _notice_code: ClassVar[Code] = "other"  # of its warnings that have no code of their own

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return []

    @property
    def notices(self) -> list[Notice]:
        """The warnings, each with a `code` and a `severity`."""
        return coded(self._notice_code, self.warnings)

    def __repr__(self) -> str:
        return showing.as_text(self)

    def _repr_html_(self) -> str:
        return showing.as_html(self)
