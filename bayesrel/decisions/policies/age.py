"""Age replacement: renew a unit when it fails or reaches a set age, whichever comes first."""

import math
from functools import cached_property

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.numerics.integration import Integral
from bayesrel.decisions.policies.cycles import CyclePolicy, ForAvailability, options_for
from bayesrel.decisions.policy import FORGOTTEN
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.outlook import Outlook
from bayesrel.parameters.priors import Between

HARDLY_EVER = 0.01  # a chance of ever failing


class AgePolicy(CyclePolicy):
    """The mean cost of a cycle over its mean length, both discounted."""

    name = "age"
    title = "Age replacement"
    action = "Replace each unit at an age of about {}, or when it fails"
    due_by_age = True
    function = Call("age_replacement")

    @cached_property
    def restricted_mean(self) -> Integral:
        return Integral(self.curves.survival, self.knots, self.options.discount_rate)

    @cached_property
    def _failed(self) -> Integral:
        """Integrated apart from survival: under a steep discount their difference would be all rounding."""
        return Integral(self.curves.failed, self.knots, self.options.discount_rate)

    @cached_property
    def earliest(self) -> float:
        """A time well below any at which planned replacements alone cost less than all failures would."""
        lives = self.restricted_mean(np.array([self.rare_age]))[1]
        return 0.25 * min(self.loss_ratio, 0.2) / float(np.mean(1 / lives))

    def events(self, times: Array) -> tuple[Array, Array]:
        survival, length = self.restricted_mean(times)
        discount = self.options.discount_rate
        if not discount:
            return survival / length, (1 - survival) / length
        worth = np.exp(-discount * times)
        failed, integral = self._failed(times)
        failures = worth * failed + discount * integral  # by parts, which needs no density
        return worth * survival / length, failures / length

    def run_to_failure_rates(self) -> Array:
        if self.options.discount_rate:
            return self.finite_rates(np.array([FORGOTTEN / self.options.discount_rate]))[:, 0]
        # The mean comes from the same integral as the other rates, so its error cannot pass for a saving.
        left, mean = (column[:, 0] for column in self.restricted_mean(self.knots[-1:]))
        if (alive := np.flatnonzero(left > 0)).size:
            mean[alive] += left[alive] * self.curves.take(alive).residual_life(self.knots[-1:])[:, 0]
        return self.priced(0, 1 / mean)

    def further_time(self, outlook: Outlook, rate: float) -> float:
        """Running on is worth the long-run rate for each unit of time, less what a failure would add."""
        planned, failure = np.array(self.losses) - rate * self.downtimes
        gains = rate * outlook.running_time - (failure - planned) * outlook.failed
        allowed = outlook.times <= (self.options.max_age or math.inf) - outlook.age
        if self.options.limit:
            allowed &= outlook.failed <= self.options.limit.fraction
        if outlook.failed[-1] < HARDLY_EVER:  # as where wear levels off
            return max((self.options.max_age or math.inf) - outlook.age, 0.0)
        best = int(np.argmax(np.where(allowed, gains, -np.inf)))
        if not allowed.all():
            return float(outlook.times[best])
        return (
            math.inf
            if gains[best] <= gains[-1] * (1 + 1e-6) and gains[-1] > 0
            else float(outlook.times[best])
        )


class AgeAvailabilityPolicy(ForAvailability, AgePolicy):
    name = "availability"
    title = "Age replacement for availability"


def age_replacement(
    life: Lifetime,
    planned_cost: float | Between | None = None,
    failure_cost: float | Between | None = None,
    *,
    discount_rate: float = 0,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
    service_span: float | None = None,
    planned_downtime: float = 0,
    failure_downtime: float = 0,
    downtime_cost: float | Between = 0,
    objective: str = "cost",
) -> Decision:
    """Choose the age at which to replace a unit that has not yet failed.

    The choice minimises the posterior mean of the long-run cost per unit of time.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float or range
        The whole cost of one replacement of each kind. A range, from `between`, is decided at its middle, and
        the Decision shows how the age moves across it.
    discount_rate : float
        Continuous, per unit of the life's time. A cost rate is then the steady payment of equal worth.
    max_age : float, optional
        No unit is kept beyond this age. Where the mean life is infinite, replacement at this age stands for
        running to failure.
    limit : FailureLimit, optional
    current : float, optional
        The age in use today, to compare with; ``inf`` for running to failure.
    service_span : float, optional
        How long a position stays in use. Where the mean life is infinite, running to failure is free in the
        long run, so it is valued over this span instead; by default 20 median lives of the units that fail.
    planned_downtime, failure_downtime : float
        The mean time that each kind of replacement takes. Rates are then per unit of calendar time.
    downtime_cost : float or range
        Of each unit of time down.
    objective : {"cost", "availability"}
        For the greatest availability, give the two downtimes; costs then play no part.

    Returns
    -------
    Decision

    Examples
    --------
    >>> import bayesrel as br
    >>> decision = br.age_replacement(br.known("weibull", shape=2.5, scale=1000), 1, 5)
    >>> round(decision.time), round(decision.saving, 2)
    (493, 0.39)
    """
    options = options_for(
        objective,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        discount_rate=discount_rate,
        max_age=max_age,
        limit=limit,
        current=current,
        service_span=service_span,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
    )
    return Decision(life, AgePolicy if objective == "cost" else AgeAvailabilityPolicy, options)
