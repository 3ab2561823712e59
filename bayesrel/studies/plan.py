"""A life test: how it stops, and the data that it leaves."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration, percent, plural
from bayesrel.errors import DataError, positive, real, whole
from bayesrel.lifetime.curves import Array


@dataclass(frozen=True)
class Plan:
    """All units start together, and the test ends at the first of its limits."""

    censoring: float = 0.0
    stop_after: int | None = None
    stop_time: float = math.inf

    @classmethod
    def checked(cls, censoring: Any, stop_after: Any, stop_time: Any) -> Self:
        share = 0.0 if censoring is None else real("censoring", censoring)
        if not 0 <= share < 1:
            raise DataError(
                f"censoring is the share of units left running, such as 0.7, not {share:g}. "
                "For a number of failures use stop_after, and for an age stop_time."
            )
        if share and stop_after is not None:
            raise DataError("Give censoring or stop_after, not both: each sets the number of failures.")
        return cls(
            share,
            None if stop_after is None else whole("stop_after", stop_after),
            math.inf if stop_time is None else positive("stop_time", stop_time),
        )

    def most_failures(self, size: int) -> int:
        return min(self.stop_after or max(math.ceil((1 - self.censoring) * size - 1e-9), 1), size)

    def observe(self, lives: Array) -> LifeData:
        ordered = np.sort(lives)
        end = min(ordered[self.most_failures(lives.size) - 1], self.stop_time)
        failures = ordered[ordered <= end]
        if failures.size == lives.size:
            return LifeData(failures)
        counts = np.append(np.ones(failures.size), lives.size - failures.size)
        return LifeData.from_intervals(np.append(failures, end), np.append(failures, np.inf), counts)

    def words(self, unit: str | None) -> str:
        ends = [f"when {percent(1 - self.censoring)} have failed"] if self.censoring else []
        ends += [f"after {plural(self.stop_after, 'failure')}"] if self.stop_after else []
        ends += [f"at age {duration(self.stop_time, unit)}"] if self.stop_time < math.inf else []
        return f"the test stops {' or '.join(ends)}" if ends else "every unit runs to failure"
