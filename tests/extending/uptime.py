"""Replacement at the age that leaves a position down for the least share of the time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.decisions.numerics.integration import Integral
from bayesrel.decisions.objective import Objective
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.policy_options import PolicyOptions
from bayesrel.errors import positive
from bayesrel.laws.maths import Array
from bayesrel.options import option


@dataclass(frozen=True, kw_only=True)
class DowntimeOptions(PolicyOptions):
    planned_downtime: float = option("The time that a planned replacement takes.", positive, metavar="TIME")
    failure_downtime: float = option("The time lost to a failure.", positive, metavar="TIME")


class UptimePolicy(Policy):
    """The mean time down in a cycle over its mean length."""

    name = "uptime"
    title = "Replacement for availability"
    action = "Replace each unit at age {}, or when it fails"
    Options = DowntimeOptions
    objective = Objective("unavailability", "unavailability", article="an", is_share=True)

    @property
    def losses(self) -> tuple[float, float]:
        return self.options.planned_downtime, self.options.failure_downtime

    @cached_property
    def restricted_mean(self) -> Integral:
        return Integral(self.curves.survival, self.knots)

    def finite_rates(self, times: Array) -> Array:
        survival, up = self.restricted_mean(times)
        down = self.options.planned_downtime * survival + self.options.failure_downtime * (1 - survival)
        return down / (up + down)

    def run_to_failure_rates(self) -> Array:
        return 1 / (1 + np.asarray(self.curves.mean()) / self.options.failure_downtime)
