"""Rework: whether the records have more short gaps between events than one law of gaps could give.

A gap is rework with some chance, and then exponential with a short mean. Otherwise it follows Burr's law,
which is a Weibull among unlike assets. The mixture is fitted by maximum likelihood.
"""

from functools import lru_cache

import numpy as np
from scipy.special import expit

from bayesrel.data.gaps import PREVENTIVE
from bayesrel.data.repairdata import RepairData
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.rework import Rework
from bayesrel.parameters.scalars import rounded

MAX_DELAY = 0.08  # of the mean time between failures
MAX_SHARE = 0.5
MIN_SHORT = 5  # gaps under MAX_DELAY, without which nothing is fitted
MAX_GAPS = 5000
PENALTY = 3.0  # in the log-likelihood, for each further parameter
WINDOW = 4  # delays, within which all but 2% of the rework comes


def find_rework(data: RepairData) -> Rework:
    """Return the rework that the records show, which is false if they show none."""
    gaps, unit = data.gaps(), data.exposure / data.n_failures
    rows = np.flatnonzero(~gaps.first & (gaps.end > gaps.begin))
    rows = rows[:: -(-rows.size // MAX_GAPS) or 1]
    lengths = rounded((gaps.end - gaps.begin)[rows] / unit)
    table = np.stack([lengths, gaps.failed[rows], gaps.closing[rows - 1] == PREVENTIVE])
    if np.sum(gaps.failed[rows] & (lengths < MAX_DELAY)) < MIN_SHORT:
        return Rework()
    after_repair, after_planned, delay = _best(table.tobytes(), float(rounded(data.resolution / unit / 2)))
    return Rework(after_repair, after_planned, delay * unit)


@lru_cache(maxsize=8)  # every model of a comparison asks
def _best(table: bytes, half_step: float) -> tuple[float, float, float]:
    """Return both shares and the delay, for those kinds of job after which rework is shown."""
    from scipy.optimize import minimize

    gaps = np.frombuffer(table).reshape(3, -1)
    kinds = [(False, False), (True, False), *[(False, True), (True, True)] * bool(gaps[2].any())]
    found = []
    for kind in kinds:
        start, arguments = [0.3, 0, -1.5, -1, -1, -0.5], (np.array(kind), gaps, half_step)
        best = minimize(_misfit, start, arguments, "L-BFGS-B", bounds=[(-2, 3), (-6, 6), *[(-6, 3)] * 4])
        found.append((best.fun + PENALTY * (sum(kind) + any(kind)), *_rework(best.x, np.array(kind))))
    return tuple(np.round(min(found)[1:], 4).tolist())  # type: ignore[return-value]


def _rework(x: Array, kind: Array) -> tuple[float, float, float]:
    return *(MAX_SHARE * expit(x[3:5]) * kind), MAX_DELAY * expit(x[5]) * kind.any()


def _misfit(x: Array, kind: Array, gaps: Array, half_step: float) -> float:
    """Return the negative log-likelihood. Two events of one day are recorded as one, so none is shorter."""
    (lengths, failed, is_after_planned), (shape, scale, frailty) = gaps, np.exp(x[:3])
    after_repair, after_planned, delay = _rework(x, kind)
    share = np.where(is_after_planned, after_planned, after_repair)

    def survival(t: Array | float) -> Array:
        usual = np.exp(-np.log1p(frailty * (t / scale) ** shape) / frailty)
        return usual * (1 - share * -np.expm1(-t / (delay or 1)))

    half = np.maximum(half_step, 1e-4 * lengths)
    with limits_allowed():
        within = survival(np.maximum(lengths - half, 0)) - survival(lengths + half)
        chances = np.where(failed, within, survival(lengths)) / survival(half_step)
    return -float(np.log(np.maximum(np.nan_to_num(chances), 1e-300)).sum())
