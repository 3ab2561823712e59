"""Posterior predictive checks: could the fitted law have given data like these?

For each posterior draw the study is repeated, with the same entry ages and censoring. A failure known
only to an interval is placed inside it by the drawn law, so grouping neither helps nor harms the fit.
Ages are compared as cumulative hazards, which serves units under different conditions too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.replicates import Units, as_rounded, units_of
from bayesrel.models.check import Check
from bayesrel.models.draws import Draws, pick, size_of, thinned

MAX_UNITS = 20_000
MAX_CLASSES = 12
LARGEST = 1e30  # hazard; differences of infinite ones would be undefined
FAILURE, STOP, ENTRY = 0, 1, 2  # the order of events that share an age
MAGNITUDE = 2**31 - 4  # the bits of a single-precision number, less its sign and the last two


def check_lives(
    data: LifeData,
    curves_of: Callable[[Draws, Array], Curves],
    draws: Draws,
    alike: bool,
    title: str,
    rng: np.random.Generator,
) -> Check:
    """Check the data against `curves_of` draws and rows; `alike` says that all rows share their curves."""
    units = units_of(as_rounded(data), MAX_UNITS, rng)
    draws = thinned(draws, int(np.clip(1e6 / units.rows.size, 100, 500)))
    edges = _edges(units)
    hazards_of = _shared_hazards(units, edges) if alike else partial(_own_hazards, units, edges)
    with limits_allowed():
        parts = [
            _repeat(hazards_of(curves_of(pick(draws, part), units.rows)), units, edges, rng)
            for part in chunks(size_of(draws), units.rows.size)
        ]
    # The first axis of each is 0 for the data and 1 for their repeats.
    ks, chi, counts, expected = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    low, high = np.sort(counts[1], axis=0)[
        np.round(np.array([0.05, 0.95]) * (size_of(draws) - 1)).astype(int)
    ]
    classes = {"from": edges[:-1], "to": edges[1:], "observed": counts[0].mean(axis=0)}
    classes |= {"expected": expected[0].mean(axis=0), "lower": low, "upper": high}
    return Check(
        ks=float(np.median(ks[0])),
        ks_p_value=_p_value(ks),
        chi_square=float(np.median(chi[0])),
        chi_square_p_value=_p_value(chi),
        classes=classes,
        units=units.rows.size,
        repeats=size_of(draws),
        title=title,
    )


def _p_value(statistic: Array) -> float:
    return float(np.mean(statistic[1] >= statistic[0] * (1 - 1e-6)))


def _edges(units: Units) -> Array:
    """Return the classes of age: the data's own, or ones with about equal numbers of failures."""
    inner = units.inspections
    if not 0 < inner.size <= MAX_CLASSES + 1:
        ages = np.sort(middles(units.lower, units.upper)[units.failed])
        classes = int(np.clip(ages.size // 5, 1, MAX_CLASSES))
        cuts = np.arange(1, classes) * ages.size // classes
        inner = (ages[cuts - 1] + ages[cuts]) / 2
        if units.inspections.size:
            inner = units.inspections[np.searchsorted(units.inspections, inner * (1 - 1e-9))]
    end = units.stop.max()
    return np.unique([0, *inner[inner < end], end])


@dataclass(frozen=True)
class Hazards:
    """Cumulative hazards, as (draws, units). Single precision is ample for a check, and twice as quick."""

    levels: Array  # at the upper edge of each class, as (edges, draws, 1 or units)
    lower: Array
    stop: Array
    upper: Array | None = None  # if any failure is known only to an interval
    entry: Array | None = None  # if any unit entered late


def _ages(units: Units) -> dict[str, Array]:
    ages = {"lower": units.lower, "stop": units.stop}
    if np.any(units.failed & (units.lower < units.upper)):
        ages["upper"] = units.upper
    return ages | {"entry": units.entry} if units.entry.any() else ages


def _hazard(curves: Curves, ages: Array) -> Array:
    return np.minimum(-curves.log_survival(ages), LARGEST).astype(np.float32, order="C")


def _own_hazards(units: Units, edges: Array, curves: Curves) -> Hazards:
    levels = np.array([_hazard(curves, edge) for edge in edges[1:, None]])
    return Hazards(levels, **{name: _hazard(curves, ages) for name, ages in _ages(units).items()})


def _shared_hazards(units: Units, edges: Array) -> Callable[[Curves], Hazards]:
    """Where all units have one law, each distinct age needs working out only once."""
    ages = _ages(units)
    distinct = np.unique(np.concatenate([edges[1:], *ages.values()]))
    places = {name: np.searchsorted(distinct, each) for name, each in ages.items()}

    def hazards_of(curves: Curves) -> Hazards:
        # The oldest is often infinite, which would send every age down a slower path.
        table = np.hstack([_hazard(curves, distinct[:-1]), _hazard(curves, distinct[-1:])])
        levels = table.T[np.searchsorted(distinct, edges[1:]), :, None]
        return Hazards(levels, **{name: table.take(place, axis=1) for name, place in places.items()})

    return hazards_of


def _repeat(hazards: Hazards, units: Units, edges: Array, rng: np.random.Generator) -> tuple[Array, ...]:
    """Return the discrepancies and class counts of the data and of a repeat, and the counts expected."""
    lives = rng.standard_exponential(hazards.stop.shape, np.float32)
    if hazards.entry is not None:
        lives += hazards.entry
    observed = _last_seen(hazards, units, rng), units.failed
    repeated = np.minimum(lives, hazards.stop), lives <= hazards.stop
    ks = np.array([_ks(last, failed, hazards.entry) for last, failed in (observed, repeated)], float)
    counts = np.array([_failures_by(hazards.levels, last, failed) for last, failed in (observed, repeated)])
    # The units still running at the end make one more class.
    seen = np.diff(counts, prepend=0, append=units.rows.size)
    due = np.diff(_expected_by(hazards, units, edges[1:]), prepend=0, append=units.rows.size)[None]
    chi = ((seen - due) ** 2 / np.maximum(due, 1e-6)).sum(axis=-1)
    return ks, chi, seen[..., :-1], due[..., :-1]


def _last_seen(hazards: Hazards, units: Units, rng: np.random.Generator) -> Array:
    """Return the hazard at which each unit failed or stopped, placing a grouped failure inside its class."""
    if hazards.upper is None:
        return hazards.lower
    inside = -np.log1p(rng.random(hazards.lower.shape, np.float32) * np.expm1(hazards.lower - hazards.upper))
    return np.where(units.failed, np.minimum(hazards.lower + inside, hazards.upper), hazards.lower)


def _expected_by(hazards: Hazards, units: Units, edges: Array) -> Array:
    """Return the failures expected by each edge, as (draws, edges)."""
    if hazards.entry is not None or hazards.levels.shape[-1] > 1:
        entry = np.float32(0) if hazards.entry is None else hazards.entry
        chances = (1 - np.exp(entry - np.clip(level, entry, hazards.stop)) for level in hazards.levels)
        return np.column_stack([each.sum(axis=-1, dtype=float) for each in chances])
    # Units that are watched beyond an edge have all had the same chance to fail by it.
    order = np.argsort(units.stop)
    stopped = np.searchsorted(units.stop[order], edges, side="right")
    totals = np.cumsum(1 - np.exp(-hazards.stop.take(order, axis=1)), axis=1, dtype=float)
    of_stopped = np.where(stopped > 0, totals[:, stopped - 1], 0)
    return of_stopped - np.expm1(-hazards.levels[:, :, 0].T.astype(float)) * (units.rows.size - stopped)


def _failures_by(levels: Array, last: Array, failed: Array) -> Array:
    """Return the failures by each level of hazard, as (draws, levels). The last level takes them all."""
    early = last <= levels
    early[-1] = True
    early &= failed
    return early.view(np.uint8).sum(axis=-1, dtype=np.uint16).T.astype(int)  # far quicker than 64 bits


def _in_order(last: Array, failed: Array, entry: Array | None) -> tuple[Array, Array]:
    """Return the hazards of all events in order, and the kind of each.

    Sorting is ten times quicker than finding an order, so the kind is carried in each number's last two bits.
    """
    keys = last.view(np.int32) & MAGNITUDE | ~failed  # FAILURE or STOP
    if entry is not None:
        keys = np.concatenate([keys, entry.view(np.int32) & MAGNITUDE | ENTRY], axis=-1)
    keys.sort(axis=-1)
    return keys.view(np.float32), keys.astype(np.uint8) & 3


def _ks(last: Array, failed: Array, entry: Array | None) -> Array:
    """Return the largest gap between the law and the Kaplan-Meier curve, from cumulative hazards."""
    hazard, kind = _in_order(last, failed, entry)
    at_risk = np.arange(last.shape[-1], 0, -1)
    if entry is not None:
        change = np.where(kind == ENTRY, 1, -1)
        at_risk = np.cumsum(change, axis=-1) - change
        # The law, too, accrues hazard only while some unit is watched.
        hazard = np.cumsum(np.diff(hazard, axis=-1, prepend=0) * (at_risk > 0), axis=-1)
    curve = np.cumprod(1 - (kind == FAILURE) * (1 / np.maximum(at_risk, 1)).astype(np.float32), axis=-1)
    law = np.exp(-hazard)
    # Both fall, so the curve is furthest above the law just before a step, and below it just after.
    above = (curve[:, :-1] - law[:, 1:]).max(axis=-1, initial=0)
    return np.maximum(np.maximum(above, 1 - law[:, 0]), (law - curve).max(axis=-1))
