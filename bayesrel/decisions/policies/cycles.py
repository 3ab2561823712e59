"""What the age and block policies share: rates of events, from which cost and availability follow."""

import math
from abc import abstractmethod
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.decisions.numerics.interpolation import interpolated_minimum
from bayesrel.decisions.objective import COST, UNAVAILABILITY
from bayesrel.decisions.policy import MANY_DRAWS, Policy, Show
from bayesrel.decisions.policy_options import AvailabilityOptions, LongRunOptions, SearchOptions
from bayesrel.display import number
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array


class CyclePolicy(Policy):
    """Times and ages count running time only, and rates are per unit of calendar time."""

    Options: type[SearchOptions] = LongRunOptions  # type: ignore[misc]
    objective = COST
    figure_names = ("availability",)
    simulate = Policy.simulate_replacement

    @abstractmethod
    def events(self, times: Array) -> tuple[Array, Array]:
        """Return the planned replacements and the failures for each unit of running time, discounted."""

    @cached_property
    def kinds(self) -> list[Policy]:
        """The policy at each kind of position, where those keep a factor on the hazard through renewals."""
        each = self.curves.by_frailty() if self.repair == "renewal" else []
        return [type(self)(curves, self.options) for curves in each]

    def finite_rates(self, times: Array) -> Array:
        if self.kinds:
            return np.mean([kind.finite_rates(times) for kind in self.kinds], axis=0)
        return self.priced(*self.events(times))

    @cached_property
    def heavy_tailed(self) -> Array:
        return self.kinds[0].heavy_tailed if self.kinds else super().heavy_tailed

    @cached_property
    def baseline(self) -> Array:
        return np.mean([kind.baseline for kind in self.kinds], axis=0) if self.kinds else super().baseline

    def refined(self, low: float, high: float, tolerance: float | None = None) -> tuple[float, float]:
        """These rates are smooth as a rule, and then a polynomial finds their minimum."""
        share = 1e-10 if self.curves.size < MANY_DRAWS else 1e-5
        found = interpolated_minimum(lambda times: self.rates(times).mean(axis=0), low, high, share)
        return found or super().refined(low, high, tolerance)

    @cached_property
    def _time_down(self) -> Policy:
        """The same rule, whose loss is the share of the time down."""
        options = self.options
        shared = {each.name: getattr(options, each.name) for each in fields(AvailabilityOptions)}
        return self.with_options(
            LongRunOptions(**shared, planned_cost=1e-100, failure_cost=1e-100, downtime_cost=1)
        )

    def availability(self, time: float) -> float:
        return 1 - self._time_down.mean_rate(time) if self.downtimes.any() else 1.0

    def figures(self, time: float) -> dict[str, float | None]:
        return {"availability": self.availability(time)}

    def notes(self, time: float, show: Show) -> list[str]:
        if not self.downtimes.any():
            return []
        own, baseline = (f"{number(100 * self.availability(each), 4)}%" for each in (time, math.inf))
        against = f", against {baseline} for {self.words.baseline}" if np.isfinite(time) else ""
        return [f"The availability is {own}{against}."]


class ForAvailability:
    """Listed before a policy among the bases, it makes that minimise the share of the time down."""

    Options: Any = AvailabilityOptions
    objective = UNAVAILABILITY


def options_for(objective: str, **given: Any) -> SearchOptions:
    """Return the options of the age or block policies under an objective."""
    if objective not in ("cost", "availability"):
        raise unknown("objective", objective, ("cost", "availability"))
    if objective == "cost":
        return LongRunOptions(**given)
    # Costs may stay in the call, so that one word switches between the objectives.
    if given.pop("discount_rate"):
        raise DataError("Availability is not discounted. Leave discount_rate out.")
    return AvailabilityOptions(**{name: x for name, x in given.items() if not name.endswith("_cost")})
