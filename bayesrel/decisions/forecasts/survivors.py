"""What the survival of running units says about their law, beyond what the fit has already counted."""

from dataclasses import dataclass, field

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves

SAME_AGE = 0.005  # relative, which allows for ages that were rounded
MIN_EFFECTIVE = 0.05  # of the draws
MAX_MOVED = 0.1  # the probability that may depend on whether the units are in the data
_UNLIKELY = (
    "The fit makes it unlikely that all these units would still be running, so this answer rests on a few of "
    "its longest-lived draws; fit again with them as suspensions and with every failure among their like, or "
    "say in_data (--in-data) if they are there already."
)
_NEW_OR_NOT = (
    "Units whose ages match no suspension are taken as new to the data, and their survival lengthens the "
    "life; if they are its suspensions grown older, say in_data (--in-data), and if not, in_data=False "
    "(--not-in-data)."
)


@dataclass(frozen=True)
class Survivors:
    """Each draw's probability, given that the units have survived to their ages, and any warnings."""

    weights: Array | None = None
    warnings: list[str] = field(default_factory=list)


def survivors(life: Lifetime, ages: Array, in_data: bool | None) -> Survivors:
    if in_data not in (None, True, False):
        raise DataError(f"in_data must be True or False, not {in_data!r}.")
    curves, ages, suspensions = life.curves, np.sort(ages), life.provenance.suspensions
    if in_data is None and _aged_together(suspensions, ages):
        in_data = True
    weights = _weights(curves, ages, _counted_ages(suspensions, ages, in_data))
    if weights.size >= 100 and 1 / np.sum(weights**2) < MIN_EFFECTIVE * weights.size:
        return Survivors(weights, [_UNLIKELY])
    if in_data is None and suspensions is not None:
        otherwise = _weights(curves, ages, _counted_ages(suspensions, ages, True))
        if np.abs(weights - otherwise).sum() / 2 > MAX_MOVED:
            return Survivors(weights, [_NEW_OR_NOT])
    return Survivors(weights)


def _aged_together(suspensions: tuple[Array, Array] | None, ages: Array) -> bool:
    """Tell whether these are the data's suspensions, each older by the same time."""
    if suspensions is None or suspensions[1].sum() != ages.size or ages.size < 2:
        return False
    gains = ages - np.sort(np.repeat(*suspensions))
    return bool(gains.min() >= 0 and np.ptp(gains) <= SAME_AGE * ages.max())


def _weights(curves: Curves, ages: Array, counted: Array) -> Array:
    news = counted < ages
    # Each unit's survival to its age counts, less its survival to the age that the fit knew of.
    distinct, index = np.unique(np.append(ages[news], counted[news]), return_inverse=True)
    counts = np.bincount(index, np.repeat([1.0, -1.0], news.sum()), distinct.size)
    logs = np.zeros(curves.size)
    for part in chunks(distinct.size if curves.size > 1 else 0, curves.size):
        log_survival = curves.log_survival(distinct[part])
        # An age that every draw rules out cannot tell between them.
        telling = np.isfinite(log_survival).any(axis=0)
        logs += np.maximum(log_survival[:, telling], -1e100) @ counts[part][telling]
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _counted_ages(suspensions: tuple[Array, Array] | None, ages: Array, in_data: bool | None) -> Array:
    """Return the age to which the fit has counted each unit's survival; `ages` are in rising order."""
    if in_data is False:
        return np.zeros(ages.size)
    if suspensions is None:
        return ages if in_data else np.zeros(ages.size)
    known, index = np.unique(suspensions[0], return_inverse=True)
    left = np.bincount(index, suspensions[1], known.size)
    counted, place = np.zeros(ages.size), known.size - 1
    for unit in reversed(range(ages.size)):  # the oldest unit takes the oldest suspension that it could be
        while place >= 0 and (not left[place] or known[place] > ages[unit] * (1 + SAME_AGE)):
            place -= 1
        if place < 0:
            break
        same = known[place] >= ages[unit] * (1 - SAME_AGE)
        if same or in_data:
            counted[unit] = ages[unit] if same else known[place]
            left[place] -= 1
    return counted
