"""The least value of a smooth function, from one batch of evaluations in place of a search."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from bayesrel.laws.maths import Array

NODES = chebpts1(7)
_CLOSE = np.linspace(-1, 1, 1001)
_TO_CLOSE = chebvander(_CLOSE, NODES.size - 1) @ np.linalg.inv(chebvander(NODES, NODES.size - 1))


def interpolated_minimum(
    function: Callable[[Array], Array], low: float, high: float, tolerance: float
) -> tuple[float, float] | None:
    """Return the least value between two times, and its time.

    There is none if it is at an end, or if the polynomial in log-time misses it by this share.
    """

    def times(places: Array) -> Array:
        return low * (high / low) ** ((places + 1) / 2)

    values = _TO_CLOSE @ function(times(NODES))
    best = int(values.argmin())
    if not (0 < best < values.size - 1 and np.isfinite(values).all()):
        return None
    before, least, after = values[best - 1 : best + 2]
    shift = (before - after) / (2 * (before - 2 * least + after))  # to the vertex of their parabola
    time = times(_CLOSE[best : best + 1] + shift * (_CLOSE[1] - _CLOSE[0]))
    expected, found = least - shift * (before - after) / 4, float(function(time)[0])
    return (found, float(time[0])) if abs(found - expected) <= tolerance * abs(found) else None
