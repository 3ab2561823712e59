"""Golden-section search that keeps its trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from bayesrel.display import Result, jsonable, number
from bayesrel.errors import DataError, positive, real

RATIO = (math.sqrt(5) - 1) / 2
MIN_WIDTH = 16  # in spacings of floating-point numbers; a narrower range could stop shrinking


class _Probe(NamedTuple):
    x: float
    value: float


@dataclass(frozen=True, repr=False, eq=False)
class Search(Result):
    """The outcome of `golden_section`."""

    minimum: float
    bracket: tuple[float, float]
    trace: pd.DataFrame
    _ends: tuple[float, float]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return [
            f"The search never left its end at {number(end)}, so the minimum may lie there or beyond; "
            "widen the range or lower the tolerance."
            for end, reached in zip(self._ends, self.bracket, strict=True)
            if end == reached
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the search as plain containers, for strict JSON."""
        facts = {"minimum": self.minimum, "bracket": self.bracket, "trace": self.trace.to_dict("records")}
        return jsonable(facts | {"warnings": self.warnings})


def golden_section(function: Callable[[float], Any], low: float, high: float, tolerance: float) -> Search:
    """Narrow a range around the minimum of a function that has only one, until it is `tolerance` wide.

    Returns
    -------
    Search
        With `minimum` (the middle of the last range), `bracket`, `warnings`, and `trace`: a row for each
        iteration, with the range, the two points inside it and their values.

    Examples
    --------
    >>> import bayesrel as br
    >>> tsl = br.classical.tsl
    >>> search = tsl.golden_section(lambda t: tsl.age_cost_rate(t, 1, 1, 1, 10), 0, 10, tolerance=0.5)
    >>> round(search.minimum, 3), len(search.trace)
    (1.631, 7)
    """
    if not callable(function):
        raise DataError(f"function must be a function of one number, not {type(function).__name__}.")
    ends = low, high = real("low", low), real("high", high)
    if not 0 < high - low < math.inf:
        raise DataError("low and high must be finite, with low below high.")
    spacing = math.ulp(max(abs(low), abs(high)))
    tolerance = max(positive("tolerance", tolerance), MIN_WIDTH * spacing)

    def probe(x: float) -> _Probe:
        return _Probe(x, real(f"function({x:g})", function(x)))

    left = probe(high - RATIO * (high - low))
    right = probe(low + RATIO * (high - low))
    rows = []
    while high - low > tolerance:
        rows.append((low, high, left.x, right.x, left.value, right.value))
        if left.value > right.value:
            low = left.x
            left = right
            right = probe(low + RATIO * (high - low))
        else:
            high = right.x
            right = left
            left = probe(high - RATIO * (high - low))
    columns = ["low", "high", "left", "right", "left_value", "right_value"]
    trace = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="iteration"), columns)
    return Search((low + high) / 2, (low, high), trace, ends)
