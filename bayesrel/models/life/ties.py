"""Tied failure times, which can make a posterior improper although they come only from rounding."""

from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.rounding import recording_steps
from bayesrel.display import duration
from bayesrel.errors import DataError
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array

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


def singular_ends(family: Family, fixed: Container[str] = ()) -> list[str]:
    """Return the ends of the data, "lower" and "upper", at which this family's density can be infinite."""
    ends = [p.support_end for p in family.parameters if p.support_end and p.name not in fixed]
    return [*ends, "upper"] if family.sudden_end else list(ends)


def loosen(data: LifeData, ends: Iterable[str], cells: Array | None = None) -> tuple[LifeData, list[str]]:
    """Turn failures tied at an end of the support into intervals, since the density there can be infinite.

    Rows in one of `cells` share their conditions, and so the ends of their support.
    """
    used = data.count > 0
    exact, tied = used & (data.lower == data.upper), np.zeros(used.size, bool)
    for end in ends:
        ages = np.where(used, data.lower if end == "upper" else -data.upper, -np.inf)
        at_end = exact & (ages == _by_cell(ages, cells, "max"))
        tied |= at_end & (_by_cell(data.count * at_end, cells, "sum") > 1)
    if not tied.any():
        return data, []
    time = data.lower[tied]
    gaps = np.diff(np.unique(np.append(data.lower[used], 0)))
    step = np.minimum(gaps[gaps > 1e-6 * time.min()].min(), 0.05 * time)
    recorded = recording_steps(data.lower, data.count * exact)[tied]
    step = np.where(recorded > 0, recorded, step)
    # Where watching stopped at that very age, the failures came before it.
    stopped = np.isin(time, data.lower[used & np.isinf(data.upper)])
    lower, upper = data.lower.copy(), data.upper.copy()
    upper[tied] = np.where(stopped, time, time + step / 2)
    lower[tied] = np.maximum(upper[tied] - step, 0)
    note = (
        f"Failures tied at {duration(time[-1], data.unit)} could sit on the very end of the distribution's "
        "range, so "
        f"they were taken as rounded to {duration(step[-1], data.unit)}; if that is wrong, {ADVICE}."
    )
    return data.changed(lower=lower, upper=upper), [note]


def log_widths(data: LifeData, loosened: LifeData) -> Array:
    """Return the logarithm of the width of each loosened tie, and 0 for the other rows.

    Less this, the log-probability of the interval is a mean log-density, which can be set beside that of a
    fit which took the time as exact, in any unit.
    """
    widened = (data.lower == data.upper) & (loosened.lower < loosened.upper) & np.isfinite(loosened.upper)
    return np.log(np.where(widened, loosened.upper - loosened.lower, 1.0))


def _by_cell(values: Array, cells: Array | None, summary: str) -> Array:
    if cells is None:
        return getattr(values, summary)()
    return pd.Series(values).groupby(cells).transform(summary).to_numpy()


def bounding_rows(family: Family, lower: Array, upper: Array) -> Array:
    """Mark the rows that alone set an end of the support, from their ages at one set of conditions."""
    ends = {p.support_end for p in family.parameters}
    bounding = np.zeros(lower.size, bool)
    oldest = lower == lower.max()
    if "upper" in ends and oldest.sum() == 1:
        bounding |= oldest
    if "lower" in ends:
        bounding |= (upper == upper.min()) & np.isfinite(upper)
    return bounding
