"""Survival estimated from the data alone: Kaplan-Meier, or Turnbull's estimate for intervals."""

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data

Array = np.ndarray

MAX_ROUNDS = 5000
MAX_WORK = 5e7  # rows times rounds


def empirical_survival(data: LifeData) -> pd.DataFrame:
    """Estimate survival with no law assumed.

    This is the Kaplan-Meier estimate, or Turnbull's where some failures are known only to an interval.
    With late entries it is conditional on survival to the first entry age, and with right
    truncation on failure by the last age at which a unit could have been recorded.

    Returns
    -------
    DataFrame
        A row for each step: it falls somewhere in (`lower`, `upper`], to the level `survival`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.empirical_survival(br.LifeData(failures=[10, 30], suspensions=[20, 40]))
       lower  upper  survival
    0   10.0   10.0     0.750
    1   30.0   30.0     0.375
    """
    used = require_data(data).count > 0
    lower, upper, count, entry = (x[used] for x in (data.lower, data.upper, data.count, data.entry))
    failed, latest = np.isfinite(upper), data.right_truncation[used]
    if np.isinf(latest).all() and np.all(lower[failed] == upper[failed]):
        ages, survival = product_limit(lower, failed, count, entry)
        return pd.DataFrame({"lower": ages, "upper": ages, "survival": survival})
    return _turnbull(lower, upper, count, entry, latest)


def product_limit(last: Array, event: Array, count: Array, entry: Array) -> tuple[Array, Array]:
    """Return the ages of the events, and the Kaplan-Meier survival after each."""
    ages, index = np.unique(last[event], return_inverse=True)
    events = np.bincount(index, count[event], ages.size)
    at_risk = _count_below(entry, count, ages) - _count_below(last, count, ages)
    return ages, np.cumprod(1 - events / np.maximum(at_risk, events))


def _count_below(values: Array, count: Array, ages: Array) -> Array:
    order = np.argsort(values)
    return np.append(0, np.cumsum(count[order]))[np.searchsorted(values[order], ages)]


def _turnbull(lower: Array, upper: Array, count: Array, entry: Array, latest: Array) -> pd.DataFrame:
    """Maximise the likelihood over the hazards of the intervals that can hold mass, by EM."""
    opens = np.where(lower == upper, np.nextafter(lower, 0), lower)
    starts, ends = (
        np.unique(np.append(opens, latest[np.isfinite(latest)])),
        np.unique(np.append(upper, entry[entry > 0])),
    )
    ends = ends[np.searchsorted(starts, ends) > 0]
    starts = starts[np.searchsorted(starts, ends) - 1]
    starts, first = np.unique(starts, return_index=True)
    ends, size = ends[first], starts.size
    joined, begin = np.searchsorted(starts, entry), np.searchsorted(starts, opens)
    stop = np.searchsorted(ends, upper, side="right")
    beyond = np.searchsorted(ends, latest, side="right")
    hazard = 1 / np.arange(size + 1, 1, -1)
    for _ in range(int(min(MAX_ROUNDS, max(MAX_WORK / count.size, 50)))):
        survival = np.append(1, np.cumprod(1 - np.append(hazard[:-1], 1)))
        pull = count / np.maximum(survival[begin] - survival[stop], 1e-300)
        # For each unit recorded, others lived past its latest age and were never seen.
        unseen = count / np.maximum(survival[joined] - survival[beyond], 1e-300)
        entered = np.cumsum(np.bincount(joined, count + unseen * survival[beyond], size + 1))[:size]
        spread = np.bincount(begin, pull, size + 1) - np.bincount(stop, pull, size + 1)
        spread = np.cumsum(spread + np.bincount(beyond, unseen, size + 1))[:size]
        failing = np.maximum(-np.diff(survival) * spread, 0)
        at_risk = entered - np.cumsum(failing) + failing
        previous, hazard = hazard, np.clip(failing / np.maximum(at_risk, 1e-12), 0, 1 - 1e-9)
        if np.abs(hazard - previous).max() < 1e-9:
            break
    survival = np.cumprod(1 - np.append(hazard[:-1], 1))
    steps = np.isfinite(ends) & (-np.diff(np.append(1, survival)) > 1e-7)
    starts = np.where(np.nextafter(starts, np.inf) == ends, ends, starts)
    return pd.DataFrame({"lower": starts[steps], "upper": ends[steps], "survival": survival[steps]})
