"""Whether failure times were recorded so coarsely that the way they were rounded decides the answer."""

import math
from collections.abc import Callable

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.data.rounding import DIRECTIONS, common_step
from bayesrel.display import duration, number
from bayesrel.laws.likelihood import RowFormula, pointwise
from bayesrel.laws.maths import Array
from bayesrel.models.draws import Draws, size_of, thinned

MIN_STEP = 0.1  # of an early failure's age: a finer step moves the B10 life by under 5%
MAX_SHIFT = 0.7  # in posterior standard deviations
MAX_ROWS = 2000

Formulas = Callable[[Draws, Array], tuple[RowFormula, RowFormula]]  # of some draws and rows


def rounding_warnings(data: LifeData, formulas_of: Formulas, draws: Draws) -> list[str]:
    """Warn unless the user has said how coarse times were rounded, or it makes no difference."""
    rows, times, step = _recorded(data)
    if not step or step < MIN_STEP * _early(times, data.count[rows]):
        return []
    if _shift(data, formulas_of, thinned(draws, 200), rows, times, step) < MAX_SHIFT:
        return []
    shown, typed = duration(step, data.unit), number(step, 6)
    return [
        f"Failure times are recorded in steps of {shown}, so coarse that the way they were rounded "
        f"changes the answer and can pass for wear-out; give --resolution {typed} with --rounding up "
        "(failures found at the next check), nearest or down."
    ]


def _recorded(data: LifeData) -> tuple[Array, Array, float]:
    """Return the rows whose rounding is unknown, their recorded times, and the step; 0 if there is none."""
    used, step = (data.count > 0) & np.isfinite(data.upper), data.assumed_step
    if step:
        times = data.upper - step * DIRECTIONS["nearest"]
        rows = np.flatnonzero(
            used & np.isclose(data.lower, np.maximum(data.upper - step, data.entry), atol=0)
        )
        return rows, times[rows], step if rows.size else 0.0
    rows = np.flatnonzero(used & (data.lower == data.upper))
    return rows, data.lower[rows], _usual_step(data.lower[rows], data.count[rows])


def _usual_step(times: Array, failures: Array) -> float:
    """Return the step of most records, which an odd one, or months of unequal length, must not hide."""
    distinct, index = np.unique(times, return_inverse=True)
    counts = np.bincount(index, failures)
    heaps = distinct[counts > 1]
    if heaps.size > 2 and counts[counts > 1].sum() > counts.sum() / 2:
        gap = float(np.quantile(np.diff(heaps), 0.25, method="lower"))
        exact = common_step(heaps)
        return exact if exact > gap / 4 else gap
    # Any two or three round numbers have a large common step by chance.
    telling = distinct.size > 3 or (distinct.size > 1 and counts.sum() > 4)
    return common_step(distinct) if telling else 0.0


def _early(times: Array, counts: Array) -> float:
    return float(np.quantile(times, 0.1, weights=counts, method="inverted_cdf"))


def _shift(
    data: LifeData, formulas_of: Formulas, draws: Draws, rows: Array, times: Array, step: float
) -> float:
    """Return by how many standard deviations rounding up, or down, would move the posterior from midway.

    To first order that is the standard deviation, over the draws, of the change in log-likelihood.
    """
    chosen = np.arange(0, rows.size, math.ceil(rows.size / MAX_ROWS))
    weights = data.count[rows[chosen]] * rows.size / chosen.size
    formulas, entry = formulas_of(draws, rows[chosen]), data.entry[rows[chosen]]
    latest = data.right_truncation[rows[chosen]]

    def log_likelihood(way: str) -> Array:
        upper = np.maximum(times[chosen] + step * DIRECTIONS[way], entry + step / 2)
        lower = np.minimum(np.maximum(upper - step, entry), latest - step / 2)
        return pointwise(formulas, lower, np.minimum(upper, latest), entry, latest, size_of(draws))

    up, down = log_likelihood("up"), log_likelihood("down")
    # A row that one way puts beyond the support says where that ends, and not how the bulk would move.
    inside = np.isfinite(up + down).all(axis=0)
    return float(np.std((up[:, inside] - down[:, inside]) @ weights[inside])) / 2
