"""What the policies of inspection share: sums over the inspections that a unit lives to see."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.decisions.numerics.integration import SPENT, Integral, knots_of, predictive_age
from bayesrel.decisions.policy import MANY_DRAWS, SERVICE_LIVES, Policy, Show, Words
from bayesrel.decisions.policy_options import SearchOptions, cost_or_zero
from bayesrel.errors import positive
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.options import option

INSPECTION_COST = "The cost of one inspection or test."
WORDS = Words(
    work="inspection",
    doing="inspecting",
    when="inspect every",
    baseline="never inspecting",
    baseline_label="never inspect",
    is_age=False,
)


@dataclass(frozen=True, kw_only=True)
class AgeLimitOptions(SearchOptions):
    max_age: float | None = option("No unit is kept beyond this age.", positive, default=None, metavar="TIME")


def inspection_cost() -> Any:
    return option(INSPECTION_COST, cost_or_zero)


class LimitedLife:
    """A life that ends at an age limit at the latest. Where the mean is infinite there must be one."""

    def __init__(self, curves: Curves, max_age: float | None) -> None:
        self.curves, knots = curves, knots_of(curves, 1e-7)
        self.median = predictive_age(curves, knots, 0.5)
        self.is_assumed = max_age is None and bool(curves.heavy_tailed().any())
        self.limit = max_age or (SERVICE_LIVES * self.median if self.is_assumed else math.inf)
        self.end = min(self.limit, 10 * knots[-1])
        self._integral = Integral(curves.survival, np.append(knots, knots[-1] * 2.0 ** np.arange(1, 60)))

    def lived(self, ages: Array) -> Array:
        """Return the mean time run up to each age."""
        return self._integral(ages)[1]

    def inspections(self, interval: float, terms: int) -> tuple[Array, Array]:
        """Return the inspections in a cycle, and the time from the failure to the last of them.

        The cycle ends at the first inspection after the failure or the age limit. Beyond so many `terms`, a
        failure is as likely at any point of its interval.
        """
        last = math.ceil(self.end / interval * (1 - 1e-9))
        count = min(last, terms)
        survival = self.curves.survival(interval * np.append(np.arange(count + 1), last))
        early, whole = self.lived(interval * np.array([count, last], float)).T
        waited = interval * survival[:, :count].sum(axis=1) - early
        if last > count:  # Euler and Maclaurin's terms
            waited += interval * (survival[:, count] - survival[:, -1]) / 2
            waited += interval * (survival[:, count - 1] - survival[:, count]) / 12
        waited = np.maximum(waited, 0)
        return (whole + waited) / interval, waited


class InspectionPolicy(Policy):
    """An infinite interval stands for never inspecting."""

    time_name = "Inspection interval"
    words = WORDS
    max_draws = 1000

    @cached_property
    def life(self) -> LimitedLife:
        return LimitedLife(self.curves, self.options.max_age)

    @property
    def terms(self) -> int:
        return 256 if self.curves.size < MANY_DRAWS else 24

    @cached_property
    def heavy_tailed(self) -> Array:
        return np.zeros(0, int)

    @cached_property
    def cap(self) -> float:
        return math.inf

    @property
    def upper_bound(self) -> float:
        return self.options.max_age or math.inf

    def hazard_range(self) -> tuple[float, float]:
        return 1e-5, SPENT

    def scan(self) -> Array:
        times = self.life.median * np.geomspace(1e-4, 4, 120 if self.curves.size < MANY_DRAWS else 40)
        return times[times <= max(self.life.limit, times[1])]

    def warnings(self, time: float, show: Show) -> list[str]:
        """Warn where the age limit was assumed, and a third of it would change the mean life."""
        life = self.life
        if not life.is_assumed:
            return []
        shorter, assumed = life.lived(life.limit * np.array([1 / 3, 1])).mean(axis=0)
        said = (
            "Old units may all but stop failing, so each is taken to be renewed by the age of "
            f"{show(life.limit)}; give your own limit as max_age (--max-age)."
        )
        return [said] if shorter < 0.98 * assumed else []
