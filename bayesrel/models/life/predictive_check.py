"""Posterior predictive checks: could the fitted law have given data like these?

For each posterior draw the study is repeated, with the same entry ages and censoring. A failure known
only to an interval is placed inside it by the drawn law, so grouping neither helps nor harms the fit.
Ages are compared as cumulative hazards, which serves units under different conditions too.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.models.check import Check
from bayesrel.models.draws import Draws, pick, size_of, thinned
from bayesrel.models.life.replicates import Units, as_rounded, units_of
from bayesrel.models.life.standardised import middles

MOST_UNITS = 20_000
MOST_CLASSES = 12


def check_lives(
    data: LifeData,
    curves_of: Callable[[Draws, Array], Curves],
    draws: Draws,
    alike: bool,
    title: str,
    rng: np.random.Generator,
) -> Check:
    """Check the data against `curves_of` draws and rows; `alike` says that all rows share their curves."""
    units = units_of(as_rounded(data), MOST_UNITS, rng)
    draws = thinned(draws, int(np.clip(1e6 / units.rows.size, 100, 500)))
    edges = _edges(units)
    with limits_allowed():
        parts = [
            _repeat(curves_of(pick(draws, part), units.rows), units, edges, alike, rng)
            for part in chunks(size_of(draws), units.rows.size)
        ]
    # The first axis of each is 0 for the data and 1 for their repeats.
    ks, chi, counts, expected = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    low, high = np.quantile(counts[1], [0.05, 0.95], axis=0, method="nearest")
    table = {"from": edges[:-1], "to": edges[1:], "observed": counts[0].mean(axis=0)}
    table |= {"expected": expected[0].mean(axis=0), "lower": low, "upper": high}
    return Check(
        ks=float(np.median(ks[0])),
        ks_p_value=_p_value(ks),
        chi_square=float(np.median(chi[0])),
        chi_square_p_value=_p_value(chi),
        table=pd.DataFrame(table),
        units=units.rows.size,
        repeats=size_of(draws),
        title=title,
    )


def _p_value(statistic: Array) -> float:
    return float(np.mean(statistic[1] >= statistic[0] * (1 - 1e-9)))


def _edges(units: Units) -> Array:
    """Return the classes of age: the data's own, or ones with about equal numbers of failures."""
    inner = units.inspections
    if not 0 < inner.size <= MOST_CLASSES + 1:
        ages = np.sort(middles(units.lower, units.upper)[units.failed])
        classes = int(np.clip(ages.size // 5, 1, MOST_CLASSES))
        cuts = np.arange(1, classes) * ages.size // classes
        inner = (ages[cuts - 1] + ages[cuts]) / 2
        if units.inspections.size:
            inner = units.inspections[np.searchsorted(units.inspections, inner * (1 - 1e-9))]
    end = units.stop.max()
    return np.unique([0, *inner[inner < end], end])


def _repeat(
    curves: Curves, units: Units, edges: Array, alike: bool, rng: np.random.Generator
) -> tuple[Array, ...]:
    """Return the discrepancies and class counts of the data and of a repeat, and the counts expected."""

    def hazard(ages: Array) -> Array:
        distinct, index = np.unique(ages, return_inverse=True) if alike else (ages, slice(None))
        return np.minimum(-curves.log_survival(distinct), 1e300)[:, index]

    entry, lower, stop = hazard(units.entry), hazard(units.lower), hazard(units.stop)
    inside = -np.log1p(rng.random(lower.shape) * np.expm1(lower - hazard(units.upper)))
    lives = entry + rng.standard_exponential(entry.shape)
    failed = np.stack([np.broadcast_to(units.failed, lives.shape), lives <= stop])
    last = np.stack([np.where(units.failed, lower + inside, lower), np.minimum(lives, stop)])
    counts, expected = [], []
    for edge in edges[1:]:
        level = hazard(np.array([edge]))
        counts.append((failed & ((last <= level * (1 + 1e-12)) | (edge == edges[-1]))).sum(axis=-1))
        expected.append(-np.expm1(entry - np.clip(level, entry, stop)).sum(axis=-1))
    # The units still running at the end make one more class.
    seen = np.diff(np.stack(counts, axis=-1), prepend=0, append=units.rows.size)
    due = np.diff(np.stack(expected, axis=-1), prepend=0, append=units.rows.size)[None]
    chi = ((seen - due) ** 2 / np.maximum(due, 1e-6)).sum(axis=-1)
    return _ks(last, failed, entry if units.entry.any() else None), chi, seen[..., :-1], due[..., :-1]


def _ks(last: Array, failed: Array, entry: Array | None) -> Array:
    """Return the largest gap between the law and the Kaplan-Meier curve, from cumulative hazards."""
    size = last.shape[-1]
    if entry is not None:
        last = np.concatenate([last, np.broadcast_to(entry, last.shape)], axis=-1)
        failed = np.concatenate([failed, np.zeros_like(failed)], axis=-1)
    order = np.argsort(last, axis=-1, kind="stable")
    last, failed = np.take_along_axis(last, order, -1), np.take_along_axis(failed, order, -1)
    change = np.where(order < size, -1, 1)
    at_risk = np.cumsum(change, axis=-1) - change + (size if entry is None else 0)
    after = np.cumprod(1 - failed / np.maximum(at_risk, 1), axis=-1)
    before = np.concatenate([np.ones_like(after[..., :1]), after[..., :-1]], axis=-1)
    # The law, too, accrues hazard only while some unit is watched.
    law = np.exp(-np.cumsum(np.diff(last, axis=-1, prepend=0) * (at_risk > 0), axis=-1))
    return np.maximum(np.abs(after - law), np.abs(before - law)).max(axis=-1)
