"""Tied failure times, which can make a posterior improper although they come only from rounding."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration
from bayesrel.errors import DataError
from bayesrel.lifetime.curves import Array

ADVICE = "give the step to which times were rounded as resolution (--resolution)"


def refuse_if_all_tied(data: LifeData, otherwise: str) -> None:
    """Refuse data that would pass for proof of no scatter at all."""
    used = data.count > 0
    exact = used & (data.lower == data.upper)
    if data.count[exact].sum() < 2:
        return
    time = data.lower[exact][0]
    if np.all((data.lower[used] <= time) & (time <= data.upper[used])):
        raise DataError(
            f"Every failure is at exactly {duration(time, data.unit)}, so the scatter cannot be estimated: "
            f"{ADVICE}, or {otherwise}."
        )


def loosen(data: LifeData, walls: Iterable[str], cells: Array | None = None) -> tuple[LifeData, list[str]]:
    """Turn failures tied at a wall into intervals, since the density there can be infinite.

    Rows in one of `cells` share their conditions, and so their walls.
    """
    used = data.count > 0
    exact, tied = used & (data.lower == data.upper), np.zeros(used.size, bool)
    for wall in walls:
        ages = np.where(used, data.lower if wall == "upper" else -data.upper, -np.inf)
        at_wall = exact & (ages == _by_cell(ages, cells, "max"))
        tied |= at_wall & (_by_cell(data.count * at_wall, cells, "sum") > 1)
    if not tied.any():
        return data, []
    time = data.lower[tied]
    gaps = np.diff(np.unique(np.append(data.lower[used], 0)))
    step = np.minimum(gaps[gaps > 1e-6 * time.min()].min(), 0.05 * time)
    lower, upper = data.lower.copy(), data.upper.copy()
    lower[tied], upper[tied] = time - step / 2, time + step / 2
    note = (
        f"Failures tied at {duration(time[-1], data.unit)} could sit on the very end of the law's range, so "
        f"they were taken as rounded to {duration(step[-1], data.unit)}; if that is wrong, {ADVICE}."
    )
    return data._changed(lower=lower, upper=upper), [note]


def _by_cell(values: Array, cells: Array | None, summary: str) -> Array:
    if cells is None:
        return getattr(values, summary)()
    return pd.Series(values).groupby(cells).transform(summary).to_numpy()
