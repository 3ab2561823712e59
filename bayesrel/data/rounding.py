"""Rounded failure times: the intervals that they stand for, and how to tell that times were rounded."""

import math
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayesrel.errors import DataError, positive, unknown

# The share of a step by which the true time can exceed the recorded one.
DIRECTIONS = {"nearest": 0.5, "up": 0.0, "down": 1.0}
FINEST = 1e-4  # of the oldest age; any set of numbers has a common step as fine as this, or nearly
SLACK = 1e-3  # of a step, which allows for the error of a conversion to another unit
MIN_EVIDENCE = 8.0  # the log-likelihood ratio from which heaping is not chance
MAX_HEAPS = 8  # the commonest ages, from which steps are guessed


class Rounding(NamedTuple):
    """The step to which failure times were rounded, and the direction if the user gave one."""

    step: float
    direction: str | None

    @classmethod
    def checked(cls, resolution: Any, rounding: Any) -> Self | None:
        if rounding is not None and (not isinstance(rounding, str) or rounding not in DIRECTIONS):
            raise unknown("rounding", rounding, DIRECTIONS)
        if resolution is not None:
            return cls(positive("resolution", resolution), rounding)
        if rounding is not None:
            raise DataError("rounding needs the step as well: give resolution (--resolution), such as 1.")
        return None

    def intervals(self, lower: NDArray[Any], upper: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the rows with each exact time widened to the step in which it lies."""
        width = np.where(lower == upper, self.step, 0)
        after = DIRECTIONS[self.direction or "nearest"]
        return lower - (1 - after) * width, upper + after * width


def common_step(ages: NDArray[Any]) -> float:
    """Return the largest step of which all these ages are multiples, or 0 if they have none."""
    finest, step = FINEST * ages.max(), ages.min()
    while step > finest:
        off = ages[~_on_lattice(ages, step)]
        if not off.size:
            return float(step)
        rest = off.min()
        while rest > SLACK * finest:  # Euclid's algorithm
            step, rest = rest, abs(math.remainder(step, rest))
        step = ages.min() / round(ages.min() / step)  # drops the error that it gathers
    return 0.0


def _on_lattice(ages: NDArray[Any], step: float) -> NDArray[np.bool_]:
    return np.abs(ages / step - np.round(ages / step)) < SLACK


def recording_steps(ages: NDArray[Any], failures: NDArray[Any]) -> NDArray[Any]:
    """Return the step to which each row's time seems to be rounded, or 0; `failures` counts exact ones.

    Only ties show rounding that matters. Some records may be coarser than the rest, as when half of them
    are to the nearest hundred.
    """
    rows = np.flatnonzero(failures)
    distinct, index = np.unique(ages[rows], return_inverse=True)
    counts = np.bincount(index, failures[rows])
    steps = np.zeros(ages.size)
    if distinct.size > 1 and counts.max() > 1:
        steps[rows] = _steps_of(distinct, counts)[index]
    return steps


def rounding_margins(ages: NDArray[Any], failures: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return how far below and above each row's time the true one may lie.

    Rounding to significant figures makes the step grow with the age, so a tied time reaches at least halfway
    to the times beside it.
    """
    half, rows = recording_steps(ages, failures) / 2, np.flatnonzero(failures)
    distinct, index = np.unique(ages[rows], return_inverse=True)
    below, above = half.copy(), half.copy()
    if half.any():
        gaps = np.diff(distinct) / 2
        is_tied = (np.bincount(index, failures[rows]) > 1)[index] & (half[rows] > 0)
        for margins, reach in ((below, np.append(gaps[0], gaps)), (above, np.append(gaps, gaps[-1]))):
            # One significant figure reaches from 0.95 to 1.5 times a power of ten, and never further.
            margins[rows] = np.maximum(half[rows], is_tied * np.minimum(reach[index], ages[rows] / 2))
    return below, above


def _steps_of(ages: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    fine = common_step(ages)
    often_tied = ages.size < 0.9 * counts.sum()
    steps = np.full(ages.size, (fine or np.diff(ages, prepend=0).min()) if often_tied else 0.0)
    left = np.ones(ages.size, bool)
    while coarse := _heaping_step(ages[left], counts[left], fine):
        heaped = left & _on_lattice(ages, coarse)
        steps[heaped], left = coarse, left & ~heaped
    return steps


def _heaping_step(ages: NDArray[Any], counts: NDArray[Any], fine: float) -> float:
    """Return a step whose multiples hold far more failures than the `fine` one explains, or 0."""
    commonest = np.argsort(-counts, kind="stable")[:MAX_HEAPS]
    heaps = ages[commonest[counts[commonest] > 1]]
    guesses = {*heaps, *(common_step(np.array(pair)) for pair in combinations(heaps, 2))}
    scored = [(_evidence(ages, counts, step, fine), step) for step in guesses if step > 1.5 * fine]
    evidence, step = max(scored, default=(0.0, 0.0))
    return float(step) if evidence > MIN_EVIDENCE else 0.0


def _evidence(ages: NDArray[Any], counts: NDArray[Any], step: float, fine: float) -> float:
    """Return the binomial log-likelihood ratio that the multiples of `step` draw more than their share."""
    on = _on_lattice(ages, step)
    chance, share = max(fine / step, 2 * SLACK), counts[on].sum() / counts.sum()
    # One or two spikes are a feature of the lives, such as an overhaul that was recorded as a failure.
    if on.sum() < 3 or not 1.5 * chance < share < 1:
        return 0.0
    gain = share * math.log(share / chance) + (1 - share) * math.log((1 - share) / (1 - chance))
    return float(counts.sum() * gain)
