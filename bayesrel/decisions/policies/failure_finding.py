"""Failure finding: test a protective device whose failure shows only on a test or on a demand."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.numerics.integration import Integral, crossing
from bayesrel.decisions.objective import COST, Objective
from bayesrel.decisions.policies.inspection import WORDS, AgeLimitOptions, InspectionPolicy, inspection_cost
from bayesrel.decisions.policy import Show
from bayesrel.decisions.policy_options import cost, cost_or_zero
from bayesrel.decisions.simulation.events import Events, Plan
from bayesrel.decisions.simulation.inspection import hidden_failures
from bayesrel.display import number, percent
from bayesrel.errors import DataError, probability, switch
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import interval
from bayesrel.options import option
from bayesrel.parameters.priors import Between

_MAX_PFD = "The largest mean probability of failure on demand."


@dataclass(frozen=True, kw_only=True)
class TestOptions(AgeLimitOptions):
    renews: bool = option("Every test leaves the unit as good as new.", switch, default=False, type=bool)


@dataclass(frozen=True, kw_only=True)
class FailureFindingOptions(TestOptions):
    inspection_cost: float = inspection_cost()
    replacement_cost: float = option("Of renewing a unit that a test finds failed.", cost_or_zero)
    downtime_cost: float = option("The cost of each unit of time down.", cost)
    max_pfd: float | None = option(_MAX_PFD, probability, default=None, metavar="FRACTION")


@dataclass(frozen=True, kw_only=True)
class PfdOptions(TestOptions):
    max_pfd: float = option(_MAX_PFD, probability, metavar="FRACTION")


class FailureFindingPolicy(InspectionPolicy):
    """Tests are perfect and take no time. The PFD is the share of the time for which the unit lies failed."""

    name = "failure-finding"
    title = "Failure finding"
    action = "Test each unit every {}"
    inaction = "Do not test"
    time_name = "Test interval"
    words = replace(
        WORDS,
        work="test",
        doing="testing",
        when="test every",
        baseline="never testing",
        baseline_label="never test",
    )
    Options: type[TestOptions] = FailureFindingOptions  # type: ignore[misc]
    objective = COST
    function = Call("failure_finding_interval")
    figure_names = ("pfd",)
    options: FailureFindingOptions
    ranking_note = "The failure-finding row takes failures as hidden, and costs them by their time down."

    @cached_property
    def _failed(self) -> Integral:
        return Integral(self.curves.failed, np.geomspace(1e-9, 1e3, 240) * self.life.median)

    def _pfd_and_renewals(self, time: float) -> tuple[Array, Array]:
        """Return each draw's PFD, and its paid renewals for each unit of time."""
        if self.options.renews:
            failed, down = self._failed(np.array([time]))
            return down[:, 0] / time, failed[:, 0] / time
        tests, down = self.life.inspections(time, self.terms)
        return down / (time * tests), 1 / (time * tests)

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        return hidden_failures(curves, plan, self.life.limit, self.options.renews, rng)

    def pfd(self, time: float) -> Array:
        return self._pfd_and_renewals(time)[0] if math.isfinite(time) else np.ones(self.curves.size)

    def finite_rates(self, times: Array) -> Array:
        options, (pfd, renewals) = self.options, np.stack([self._pfd_and_renewals(t) for t in times], axis=-1)
        return (
            options.inspection_cost / times
            + options.replacement_cost * renewals
            + options.downtime_cost * pfd
        )

    def run_to_failure_rates(self) -> Array:
        return np.full(self.curves.size, self.options.downtime_cost)

    @cached_property
    def cap(self) -> float:
        """The interval at which the PFD reaches its limit."""
        if (limit := self.options.max_pfd) is None:
            return math.inf
        return crossing(lambda time: self.pfd(time).mean() - limit, limit * float(self.life.median))

    def figures(self, time: float) -> dict[str, float | None]:
        return {"pfd": float(self.pfd(time).mean())}

    def notes(self, time: float, show: Show) -> list[str]:
        if math.isinf(time):
            return []
        pfd, limit = self.pfd(time), self.options.max_pfd
        said = f"The mean probability of failure on demand is {number(pfd.mean(), 3)}"
        if pfd.size > 1:
            said += " (90% interval {} to {})".format(*(number(end, 2) for end in interval(pfd)))
            if limit:
                within = float(np.mean(pfd <= limit))
                said += f", and the chance of being within the limit is {percent(within)}"
        renewed = "Only a unit found failed is renewed; if every test renews it, give renews (--renews)."
        return [f"{said}.", "Every test renews the unit." if self.options.renews else renewed]

    def bound_name(self, time: float) -> str | None:
        limit = self.options.max_pfd
        return None if limit is None else f"max_pfd ({number(limit)})"


class PfdLimitPolicy(FailureFindingPolicy):
    """The fewest tests that keep the PFD within a limit."""

    name = "pfd-limit"
    title = "Failure finding to a limit"
    Options: type[TestOptions] = PfdOptions  # type: ignore[misc]
    objective = Objective("test_rate", "test rate", verb="needs", better="rarer")

    def finite_rates(self, times: Array) -> Array:
        return np.broadcast_to(1 / times, (self.curves.size, times.size))

    def run_to_failure_rates(self) -> Array:
        return np.zeros(self.curves.size)

    def bound_name(self, time: float) -> None:
        return None


def failure_finding_interval(
    life: Lifetime,
    inspection_cost: float | Between | None = None,
    replacement_cost: float | Between | None = None,
    downtime_cost: float | Between | None = None,
    *,
    renews: bool = False,
    max_pfd: float | None = None,
    max_age: float | None = None,
    current: float | None = None,
) -> Decision:
    """Choose how often to test a unit whose failure is hidden, by cost or for a limit on its PFD.

    Parameters
    ----------
    life : Lifetime
    inspection_cost, replacement_cost : float or range
        Of one test, and of renewing a unit that is found failed.
    downtime_cost : float or range
        Of each unit of time for which it lies failed: the rate of demands times the cost of an unmet one.
    renews : bool
        Whether every test leaves the unit as good as new. For a wearing part that makes the PFD far smaller.
    max_pfd : float, optional
        A limit on the mean probability of failure on demand. With no costs, the choice is the longest
        interval that keeps it.
    max_age : float, optional
        A unit is renewed at the first test beyond this age. Where the mean life is infinite, the default is
        20 median lives.
    current : float, optional
        The interval in use today, to compare with.

    Returns
    -------
    Decision
        With `pfd`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2, scale=10_000)
    >>> round(br.failure_finding_interval(life, 100, 500, 2).time)
    1009
    >>> round(br.failure_finding_interval(life, max_pfd=0.01).time)
    179
    """
    costs = {
        "inspection_cost": inspection_cost,
        "replacement_cost": replacement_cost,
        "downtime_cost": downtime_cost,
    }
    shared = {"renews": renews, "max_pfd": max_pfd, "max_age": max_age, "current": current}
    missing = [name for name, value in costs.items() if value is None]
    if not missing:
        return Decision(life, FailureFindingPolicy, FailureFindingOptions(**costs, **shared))  # type: ignore[arg-type]
    if len(missing) < len(costs) or max_pfd is None:
        raise DataError(f"Give {missing[0]}: a choice by cost needs all three costs. Or give only max_pfd.")
    return Decision(life, PfdLimitPolicy, PfdOptions(**shared))  # type: ignore[arg-type]
