"""One-cycle replacement: the age with the least expected cost per unit of time for the unit in hand."""

import math
from functools import cached_property

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.numerics.integration import Integral, predictive_age
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policy import MANY_DRAWS, NEAR, Policy, Show
from bayesrel.decisions.policy_options import CostOptions
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime

_SHORTEST = 1e-6  # of the median life; without a floor, failures near age 0 make the mean ratio infinite


class OneCyclePolicy(Policy):
    """The mean of a cycle's cost over its length: (c1 R + c2 F) / T + c2 (integral of F / t²), by parts."""

    name = "one-cycle"
    title = "One-cycle replacement"
    action = "Replace this unit at an age of about {}, or when it fails"
    due_by_age = True
    Options = CostOptions
    objective = COST
    function = Call("one_cycle_replacement")
    ranked_as_age = True
    simulate = Policy.simulate_replacement
    heavy_tailed = np.zeros(0, int)  # one cycle has an end

    @cached_property
    def shortest(self) -> float:
        return _SHORTEST * predictive_age(self.curves, self.life_knots, 0.5)

    @cached_property
    def _early_failures(self) -> Integral:
        """The integral of F / t² from the shortest cycle on, with ages as multiples of that cycle."""
        knots = self.life_knots[self.life_knots > 2 * self.shortest] / self.shortest
        count = 120 if self.curves.size < MANY_DRAWS else 16
        around = [np.geomspace(1, knots[0], count), knots, knots[-1] * np.geomspace(1, 1e6, count)]
        return Integral(self._weighted_failures, np.unique(np.concatenate(around)))

    def _weighted_failures(self, x: Array) -> Array:
        x = np.maximum(x, 1)
        return self.curves.failed(x * self.shortest) / x**2

    def finite_rates(self, times: Array) -> Array:
        integral = self._early_failures
        early = (integral(np.maximum(times / self.shortest, 1))[1] - integral.totals[:, :1]) / self.shortest
        failed = self.curves.failed(times)
        cost = self.options.planned_cost * (1 - failed) + self.options.failure_cost * failed
        return cost / np.maximum(times, self.shortest) + self.options.failure_cost * early

    def run_to_failure_rates(self) -> Array:
        return self.finite_rates(self._early_failures.knots[-1:] * self.shortest)[:, 0]

    def scan(self) -> Array:
        return self.life_knots[self.life_knots > self.shortest]

    def pays(self, rate: float, time: float) -> bool:
        """Require wear-out: this criterion names a finite age even where a new unit is no better."""
        ages = np.array([time * 1.001])  # past any shift, at which the hazard is still 0
        log_survival = self.curves.log_survival(ages)
        with limits_allowed():
            at_average_hazard = np.nansum(-log_survival * np.exp(log_survival)) / ages[0]
        wears = np.exp(self.curves.log_density(ages)).sum() > at_average_hazard * (1 + 1e-6)
        return bool(wears) and super().pays(rate, time)

    def warnings(self, time: float, show: Show) -> list[str]:
        said = super().warnings(time, show)
        at_once = self.curves.failed(np.array([self.shortest])).mean()
        if self.options.failure_cost * at_once / self.shortest > NEAR * self.mean_rate(time):
            said.append(
                "Failures near age 0 can make the one-cycle cost infinite, so no cycle counts as shorter "
                f"than {show(self.shortest)}; the time does not depend on that, but the costs do, so take "
                "them from age replacement."
            )
        if math.isinf(time) and super().pays(*self.cheapest()):
            said.append(
                "The one-cycle cost has a minimum, but units show no wear there, so a new one would be no "
                "better; run to failure."
            )
        return said


def one_cycle_replacement(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    *,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
) -> Decision:
    """Choose the age that minimises the expected ratio of one cycle's cost to its length.

    Use it when the next unit will be of another kind, so that no long run averages the cycles. Where the
    hazard at the minimum is no higher than its average up to then, the answer is to run to failure.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
    max_age, limit, current
        As for `age_replacement`.

    Returns
    -------
    Decision

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.one_cycle_replacement(br.known("weibull", shape=2.5, scale=1000), 1, 5).time)
    398
    """
    options = CostOptions(
        planned_cost=planned_cost, failure_cost=failure_cost, max_age=max_age, limit=limit, current=current
    )
    return Decision(life, OneCyclePolicy, options)
