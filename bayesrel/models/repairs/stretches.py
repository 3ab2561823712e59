"""A history as a model counts it: stretches of running, in units of the mean time between failures."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bayesrel.data.gaps import FAILURE, PREVENTIVE, Gaps
from bayesrel.data.repairdata import RepairData
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.forms import Form
from bayesrel.parameters.scalars import rounded

REWORK = 0.01  # of the mean time between failures; an order sooner than this after the last may be rework
MAX_UNSEEN = 20  # failures assumed before the records; Kijima II has all but forgotten any earlier ones


@dataclass(frozen=True)
class Stretches:
    """A row for each run between two events. Ages are virtual, less what depends on q."""

    asset: Array
    opening: Array  # just after the event before it
    entry: Array  # when watching began
    exit: Array
    closing: Array  # the event at its end
    counted: Array  # False where it only sets the virtual age of what follows
    age: Array  # the asset's own, at the end

    def take(self, rows: Any) -> "Stretches":
        return Stretches(*(getattr(self, field.name)[rows] for field in fields(self)))

    def at_ages(self, ages: Array) -> Array:
        """Return where in each stretch its asset reaches its own one of these ages; or the nearer end."""
        return np.clip(rounded(self.exit - self.age + ages[self.asset]), self.entry, self.exit)

    @property
    def failed(self) -> Array:
        """Mark the failures that the likelihood counts."""
        return self.counted & (self.closing == FAILURE)

    @property
    def first(self) -> Array:
        return np.append(True, np.diff(self.asset) != 0)

    @property
    def last(self) -> Array:
        return np.append(np.diff(self.asset) != 0, True)


def time_unit(data: RepairData) -> float:
    return data.exposure / data.n_failures


def rework_time(data: RepairData, least: float = 0.0) -> float:
    """Return the time after each event that a comparison of models leaves out.

    Wear-out makes a very short run all but impossible, so one job that had to be done again would choose the
    model. Leaving out both the failures and the exposure of that time biases nothing.
    """
    time = max(REWORK * time_unit(data), least)
    if data.resolution:
        return data.resolution * math.floor(time / data.resolution + 1e-9)
    return time


def stretches_of(data: RepairData, form: Form, from_first_event: bool, rework: float = 0.0) -> Stretches:
    """Return the stretches. `from_first_event` leaves out what depends on a past that is not known."""
    gaps, unit = data.gaps(), time_unit(data)
    if rework:
        settled = np.minimum(gaps.begin + rework * (1 + 1e-9), gaps.end)
        gaps = replace(gaps, entry=np.maximum(gaps.entry, settled))
    # A failure at the very start of watching is the reason for it, and no evidence.
    counted = (gaps.end > gaps.entry) | ~gaps.first
    if from_first_event or data.resolution:
        counted &= gaps.end > gaps.entry
    if from_first_event:
        counted &= gaps.known
    origin = _origins(gaps, form)
    counted &= gaps.end > origin
    ages = (rounded((x - origin) / unit) for x in (gaps.begin, gaps.entry, gaps.end))
    found = Stretches(gaps.asset, *ages, gaps.closing, counted, gaps.end / unit)  # type: ignore[call-arg]
    if form.repair == "minimal":
        return found
    return _with_unseen_failures(found, ~gaps.known & (gaps.entry > 0))


def _origins(gaps: Gaps, form: Form) -> Array:
    """Return the age from which each virtual age counts. Preventive work renews a Poisson process."""
    if form.repair != "minimal":
        return gaps.begin
    return gaps.begin[gaps.last_marked(np.roll(gaps.closing == PREVENTIVE, 1))]


def _with_unseen_failures(found: Stretches, unknown: Array) -> Stretches:
    """Put failures at the fleet's usual spacing before the records, to start the virtual age.

    Those stretches are not counted. At the first event on record the virtual age is then exact for renewal
    and Kijima I, and for Kijima II where q is near 0 or 1.
    """
    unseen = np.where(unknown, np.clip(np.round(found.entry), 1, MAX_UNSEEN), 0).astype(int)
    rows = np.repeat(np.arange(unseen.size), unseen + 1)
    added = np.append(np.diff(rows) == 0, False)
    wide, before = found.take(rows), np.where(unknown, found.entry, 0)[rows]
    return replace(
        wide,
        entry=np.where(added, 0, wide.entry - before),
        exit=rounded(np.where(added, before / np.maximum(unseen[rows], 1), wide.exit - before)),
        closing=np.where(added, FAILURE, wide.closing),
        counted=wide.counted & ~added,
    )
