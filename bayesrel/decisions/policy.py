"""What all policies share: their terms, the baseline, and the search for the cheapest time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesrel.decisions import renewal
from bayesrel.decisions.integration import SPENT, knots_of, predictive_age
from bayesrel.decisions.limit import FailureLimit
from bayesrel.errors import DataError, non_negative, positive
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves

NEAR = 0.01  # a cost within this share of the least is as good as the least
FORGOTTEN = 100.0  # discounting leaves nothing of a cost after this many time constants
SERVICE_LIVES = 20  # the default span of service, in median lives: so long that its end hardly matters


@dataclass(frozen=True)
class Terms:
    """The user's costs and bounds."""

    planned: float
    failure: float
    discount: float = 0.0
    max_age: float | None = None
    limit: FailureLimit | None = None
    horizon: float = math.inf
    service_span: float | None = None

    @classmethod
    def checked(
        cls,
        planned_cost: Any,
        failure_cost: Any,
        discount_rate: Any,
        max_age: Any,
        limit: Any,
        service_span: Any = None,
    ) -> Self:
        if limit is not None and not isinstance(limit, FailureLimit):
            raise DataError(f"limit must be a FailureLimit, such as br.FailureLimit(0.01), not {limit!r}.")
        return cls(
            positive("planned_cost", planned_cost),
            positive("failure_cost", failure_cost),
            non_negative("discount_rate", discount_rate),
            None if max_age is None else positive("max_age", max_age),
            limit,
            service_span=None if service_span is None else positive("service_span", service_span),
        )


class Policy(ABC):
    """A rule for replacing, priced on each draw. An infinite time stands for running to failure."""

    name: str
    title: str
    action: str  # an instruction, with {} for the time
    inaction = "Run to failure"
    least_saving = 1e-6  # anything smaller cannot be told from rounding

    def __init__(self, curves: Curves, terms: Terms) -> None:
        self.curves, self.terms = curves, terms

    @abstractmethod
    def finite_rates(self, times: Array) -> Array:
        """Return each draw's cost per unit of time, at finite times."""

    @abstractmethod
    def run_to_failure_rates(self) -> Array:
        """Return each draw's cost per unit of time with no planned replacement."""

    def failures_over(self, curves: Curves, span: float) -> Array:
        """Return the failures that each of these curves gives at one position, run to failure for a span."""
        return renewal.failures_by(curves, span)

    @cached_property
    def endless(self) -> Array:
        """The draws under which never replacing is free in the long run, which is then no yardstick."""
        if self.terms.discount:
            return np.zeros(0, int)
        return np.flatnonzero(self.curves.heavy_tailed())

    @cached_property
    def open_ended(self) -> bool:
        return bool(self.endless.size)

    @cached_property
    def service_span(self) -> float | None:
        """The span over which running to failure is valued for the endless draws, if it is needed."""
        if not self.open_ended or self.terms.max_age:
            return None
        curves = self.curves.take(self.endless)
        return self.terms.service_span or SERVICE_LIVES * predictive_age(curves, self.life_knots, 0.5)

    def cautions(self, time: float, show: Callable[[float], str]) -> list[str]:
        """Return the warnings that belong to this policy."""
        said = []
        if self.terms.planned >= self.terms.failure:
            said.append(
                "A planned replacement costs at least as much as a failure, so it cannot pay; "
                "check that the failure cost includes the new part and the downtime."
            )
        return said

    def hazard_range(self) -> tuple[float, float]:
        return 1e-4 * min(self.terms.planned / self.terms.failure, 0.1), SPENT

    @cached_property
    def life_knots(self) -> Array:
        knots = knots_of(self.curves, *self.hazard_range())
        # Units may all outlive some age; the cost curve goes on below it.
        return np.concatenate([knots[0] * np.array([0.25, 0.5]), knots])

    @cached_property
    def knots(self) -> Array:
        """Ages that resolve the curves, the discount and the tail up to `max_age`."""
        knots = self.life_knots
        if discount := self.terms.discount:
            count = 200 if self.curves.size < 100 else 30
            knots = np.union1d(knots, np.geomspace(0.01, FORGOTTEN, count) / discount)
        return knots

    @cached_property
    def rare_age(self) -> float:
        """The predictive 99.9% quantile."""
        return predictive_age(self.curves, self.life_knots, 0.999)

    @cached_property
    def cap(self) -> float:
        """The latest time that the user allows."""
        allowed = self.terms.limit.latest_age(self.curves) if self.terms.limit else math.inf
        if allowed <= 0:
            raise DataError("No replacement age keeps this limit; allow a larger fraction.")
        return min(allowed, self.terms.max_age or math.inf)

    @property
    def upper_bound(self) -> float:
        """The latest time worth trying. Along an endless tail the long-run rate falls for ever."""
        return self.terms.max_age or (self.rare_age if self.open_ended else math.inf)

    @cached_property
    def baseline(self) -> Array:
        """Each draw's cost rate when it is run to failure."""
        with limits_allowed():
            if not self.open_ended:
                return self.run_to_failure_rates()
            if self.service_span is None:  # no unit is kept beyond max_age
                return self.finite_rates(np.array([self.upper_bound]))[:, 0]
            rates = (
                self.run_to_failure_rates()
                if self.endless.size < self.curves.size
                else np.empty(self.curves.size)
            )
        rates[self.endless] = self._rates_over(self.curves.take(self.endless), self.service_span)
        return rates

    def _rates_over(self, curves: Curves, span: float) -> Array:
        with limits_allowed():
            return self.terms.failure * self.failures_over(curves, span) / span

    def baseline_over(self, span: float) -> float:
        """Return, roughly, the mean rate of running to failure if the span of service were this one."""
        assert self.service_span is not None
        few = self.curves.take(self.endless).thinned(200)
        now, then = (self._rates_over(few, each).mean() for each in (self.service_span, span))
        if not 0 < now < math.inf:
            return float(self.baseline.mean())
        rest = np.delete(self.baseline, self.endless).sum()
        return float((rest + self.baseline[self.endless].sum() * then / now) / self.curves.size)

    def rates(self, times: Array) -> Array:
        finite = np.isfinite(times)
        result = np.empty((self.curves.size, times.size))
        if finite.any():
            with limits_allowed():
                result[:, finite] = self.finite_rates(times[finite])
        if not finite.all():
            result[:, ~finite] = self.baseline[:, None]
        return result

    def mean_rate(self, time: float) -> float:
        with limits_allowed():
            return float(self.rates(np.array([time])).mean())

    def scan(self) -> Array:
        """Return the times worth trying, before any bound is applied."""
        return self.life_knots

    @cached_property
    def grid(self) -> Array:
        """The times to try, up to the latest that is allowed."""
        times, end = self.scan(), min(self.cap, self.upper_bound)
        if discount := self.terms.discount:  # later costs are discounted to nothing, so all times tie there
            times = np.union1d(
                times[times < 19 / discount], np.minimum(times[-1], [10 / discount, 20 / discount])
            )
        if math.isinf(end):
            return times
        return np.union1d(times[times < end * 0.999], end * np.array([0.25, 0.5, 1]))

    @cached_property
    def grid_rates(self) -> Array:
        return self.rates(self.grid)

    def screen(self) -> Array:
        """Return the mean rate along the grid, well enough to tell where to look."""
        return self.grid_rates.mean(axis=0)

    def cheapest(self) -> tuple[float, float]:
        """Return the least mean rate at a finite time, and that time. Curves can have several dips."""
        times, means = self.grid, self.screen()
        if self.service_span is not None and self.may_run_to_failure:
            times, means = _before_last_fall(times, means)
        if not times.size:
            return math.inf, math.inf
        padded = np.pad(means, 1, constant_values=np.inf)
        dips = np.flatnonzero((means <= padded[:-2]) & (means <= padded[2:]) & (means <= 1.2 * means.min()))
        found = [(float(means.min()), float(times[means.argmin()]))]
        for index in dips[np.argsort(means[dips])][:3]:
            around = means[max(index - 1, 0) : index + 2]
            if around.max() > means[index] * (1 + 1e-9):  # a plateau holds nothing to refine
                found.append(self.refined(times[max(index - 1, 0)], times[min(index + 1, times.size - 1)]))
        return min(found)

    def refined(self, low: float, high: float, tolerance: float | None = None) -> tuple[float, float]:
        """Return the least mean rate between two times, and its time."""
        from scipy.optimize import minimize_scalar

        with limits_allowed():
            found = minimize_scalar(
                lambda log_ratio: self.mean_rate(low * math.exp(log_ratio)),
                bounds=(0, math.log(high / low)),
                method="bounded",
                options={"xatol": tolerance or (1e-9 if self.curves.size < 100 else 1e-5)},
            )
        return found.fun, low * math.exp(found.x)

    def pays(self, rate: float, time: float) -> bool:
        """Return whether replacing at this time is better than running to failure."""
        with limits_allowed():
            return bool(rate < self.baseline.mean() * (1 - self.least_saving))

    @cached_property
    def may_run_to_failure(self) -> bool:
        return self.cap >= self.terms.horizon

    @cached_property
    def best_finite(self) -> tuple[float, float]:
        with limits_allowed():
            return self.cheapest()

    @cached_property
    def best_time(self) -> float:
        rate, time = self.best_finite
        if self.may_run_to_failure:
            return float(time) if self.pays(rate, time) else math.inf
        return float(time) if rate < self.mean_rate(self.cap) * (1 - self.least_saving) else self.cap


def _before_last_fall(times: Array, means: Array) -> tuple[Array, Array]:
    """Cut off the final stretch on which the cost only falls: its end is the grid's, and no optimum."""
    rises = np.flatnonzero(means[1:] > means[:-1] * (1 + 1e-9))
    end = rises[-1] + 2 if rises.size else 0
    return times[:end], means[:end]
