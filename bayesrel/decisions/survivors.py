"""What the survival of running units says about their law, beyond what the fit has already counted."""

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.likelihood import chunks
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Array

SAME_AGE = 1e-6  # relative
LEAST_EFFECTIVE = 0.05  # of the draws


def survival_weights(life: Lifetime, ages: Array, in_data: bool | None) -> Array:
    """Return each draw's probability, given that all these units have survived to their ages."""
    if in_data not in (None, True, False):
        raise DataError(f"in_data must be True or False, not {in_data!r}.")
    curves, ages = life._curves, np.sort(ages)
    counted = _counted_ages(life._evidence.suspensions, ages, in_data)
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


def weight_warnings(weights: Array | None) -> list[str]:
    """Warn when the survivors leave so few draws that the answer rests on them, and not on the fit."""
    if weights is None or weights.size < 100 or 1 / np.sum(weights**2) >= LEAST_EFFECTIVE * weights.size:
        return []
    return [
        "The fit makes it unlikely that all these units would still be running, so this answer rests on a "
        "few of its longest-lived draws; fit again with them as suspensions and with every failure among "
        "their like, or say in_data (--in-data) if they are there already."
    ]
