"""A life test: how it stops, and the data that it leaves."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.numerics.integration import crossing
from bayesrel.display import duration, percent, plural
from bayesrel.errors import DataError, positive, real, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.studies import schemes


@dataclass(frozen=True)
class LifeTest:
    """All units start together, and the test ends at the first of its limits.

    If `staggered`, they enter service evenly over time instead, as in the field, and the data are taken
    when the share `censoring` is expected to be running, or when the first unit reaches `stop_time`.
    With a `scheme`, a test that waits for some number of failures stops when that many have been found.
    """

    censoring: float = 0.0
    stop_after: int | None = None
    stop_time: float = math.inf
    staggered: bool = False
    scheme: schemes.Scheme | None = None

    @classmethod
    def checked(
        cls,
        censoring: Any,
        stop_after: Any,
        stop_time: Any,
        staggered: bool = False,
        scheme: schemes.Scheme | None = None,
    ) -> Self:
        share = 0.0 if censoring is None else real("censoring", censoring)
        if not 0 <= share < 1:
            raise DataError(
                f"censoring is the share of units left running, such as 0.7, not {share:g}. "
                "For a number of failures use stop_after, and for an age stop_time."
            )
        if share and stop_after is not None:
            raise DataError("Give censoring or stop_after, not both: each sets the number of failures.")
        if staggered and (stop_after is not None or not (share or stop_time is not None)):
            raise DataError("staggered needs censoring or stop_time, and takes no stop_after.")
        return cls(
            share,
            None if stop_after is None else whole("stop_after", stop_after),
            math.inf if stop_time is None else positive("stop_time", stop_time),
            bool(staggered),
            scheme,
        )

    def most_failures(self, size: int) -> int:
        return min(self.stop_after or max(math.ceil((1 - self.censoring) * size - 1e-9), 1), size)

    def watched(self, truth: Curves, size: int, rng: np.random.Generator) -> Array:
        """Return the age to which each unit could be watched, if it did not fail and the test went on."""
        if not self.staggered:
            return np.full(size, math.inf)
        return min(self._oldest_age(truth), self.stop_time) * (1 - rng.random(size))

    def _oldest_age(self, truth: Curves) -> float:
        if not self.censoring:
            return math.inf
        places = (np.arange(200) + 0.5) / 200
        guess = min(truth.inverse_cumulative_hazard(-np.log([self.censoring]))[0, 0], self.stop_time)
        return crossing(lambda age: self.censoring - truth.survival(age * places).mean(), guess)

    def observe(self, lives: Array, watched: Array | float = math.inf, columns: Any = None) -> LifeData:
        """Return the data that units with these lives leave; with `columns`, a row for each unit."""
        if not self.staggered:
            watched = min(np.sort(lives)[self.most_failures(lives.size) - 1], self.stop_time)
        failed = lives <= watched
        if self.staggered or columns is not None:
            upper = np.where(failed, lives, np.inf)
            return LifeData.from_intervals(np.minimum(lives, watched), upper, columns=columns)
        failures = np.sort(lives[failed])
        if failed.all():
            return LifeData(failures)
        counts = np.append(np.ones(failures.size), lives.size - failures.size)
        return LifeData.from_intervals(np.append(failures, watched), np.append(failures, np.inf), counts)

    def record(self, lives: Array, watched: Array, columns: Any, rng: np.random.Generator) -> LifeData:
        """Return the data that the scheme leaves, or with none, that of `observe`."""
        if self.scheme is None:
            return self.observe(lives, watched, columns)
        data = schemes.recorded_by(self.scheme, lives, rng)
        if self.staggered:
            return schemes.stopped(data, lives, watched, columns, rng)
        stop = self.stop_time
        if self.censoring or self.stop_after:
            stop = min(stop, schemes.age_of_finding(data, self.most_failures(lives.size)))
        return schemes.stopped(data, lives, stop, columns, rng)

    def words(self, unit: str | None) -> str:
        if isinstance(self.scheme, schemes.PeriodicInspection):
            return f"{self._stop_words(unit)}, with inspections {duration(self.scheme.interval, unit)} apart"
        if self.scheme is not None:
            return f"{self._stop_words(unit)}, as far as your own scheme of observation lets it"
        return self._stop_words(unit)

    def _stop_words(self, unit: str | None) -> str:
        failed = "should have failed" if self.staggered else "have failed"
        ends = [f"when {percent(1 - self.censoring)} {failed}"] if self.censoring else []
        ends += [f"after {plural(self.stop_after, 'failure')}"] if self.stop_after else []
        ends += [f"at age {duration(self.stop_time, unit)}"] if self.stop_time < math.inf else []
        if self.staggered:
            return f"units enter service evenly, and watching stops {' or '.join(ends)}"
        return f"the test stops {' or '.join(ends)}" if ends else "every unit runs to failure"
