"""What is to be simulated, and the record of what happened."""

from dataclasses import dataclass

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.rework import Rework

MAX_EVENTS = 20_000  # of one kind, at one position
ROUNDING = 1e-9


@dataclass(frozen=True)
class Plan:
    """The policy's `time`, the age today at each position, and the horizon."""

    time: float
    ages: Array
    horizon: float
    period_ends: Array | None = None  # if the horizon has more than one period

    def __post_init__(self) -> None:
        if self.horizon / self.time > MAX_EVENTS:
            raise too_many(
                "planned replacements or inspections", "check that horizon and the time share a unit"
            )

    @property
    def edges(self) -> Array:
        """The start of the first period, and the end of each."""
        return np.append(0, self.horizon if self.period_ends is None else self.period_ends)

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @property
    def end(self) -> float:
        """The last moment at which planned work is done: none is bought at the horizon itself."""
        return self.horizon * (1 - ROUNDING)


def too_many(events: str, advice: str = "shorten the horizon, or replace units sooner") -> DataError:
    return DataError(f"One position has over {MAX_EVENTS:,} {events} within the horizon; {advice}.")


class Events:
    """Totals over the positions, each as (paths, periods). A cell is one position on one path.

    Attributes
    ----------
    failures, planned, inspections : ndarray
    hidden_time : ndarray
        For which failed units lay unnoticed.
    path : ndarray
        Of each cell.
    """

    def __init__(self, paths: int, plan: Plan) -> None:
        self.plan = plan
        self.path = np.repeat(np.arange(paths), plan.ages.size)
        self.failures, self.planned, self.inspections = np.zeros((3, paths, plan.periods), np.int64)
        self.hidden_time = np.zeros((paths, plan.periods))

    def with_rework(self, rework: Rework, rng: np.random.Generator) -> "Events":
        """Add the failures that the work causes, in the period of that work."""
        self.failures = rework.added_to(self.failures, self.planned, rng)
        return self

    def starting_ages(self) -> Array:
        """Return the age today of each cell."""
        return np.tile(self.plan.ages, len(self.failures)).astype(float)

    def count(self, totals: Array, cells: Array, times: Array) -> None:
        """Add to one of the totals an event at each of these cells, at its time."""
        period = np.searchsorted(self.plan.edges[1:-1], times * (1 + ROUNDING))
        places = self.path[cells] * self.plan.periods + period
        totals += np.bincount(places, minlength=totals.size).reshape(totals.shape)

    def lie_failed(self, cells: Array, start: Array, end: Array) -> None:
        """Add the time between `start` and `end`, to each period its own part."""
        if not cells.size:
            return
        edges = self.plan.edges
        first = max(int(np.searchsorted(edges, start.min(), "right")) - 1, 0)
        last = min(int(np.searchsorted(edges, end.max())), self.plan.periods)
        for period in range(first, last):
            within = np.minimum(end, edges[period + 1]) - np.maximum(start, edges[period])
            self.hidden_time[:, period] += np.bincount(
                self.path[cells], within.clip(0), len(self.hidden_time)
            )
