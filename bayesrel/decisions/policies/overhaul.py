"""Overhaul: make an asset as good as new at fixed intervals, and repair it in between as the data show."""

import math
from functools import cached_property

import numpy as np

from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.numerics.integration import predictive_age
from bayesrel.decisions.policies.block import BlockPolicy
from bayesrel.decisions.policy import FORGOTTEN, MANY_DRAWS, NEAR, SERVICE_LIVES, Show, Words
from bayesrel.decisions.policy_options import LongRunOptions, cost
from bayesrel.decisions.simulation.events import Events, Plan
from bayesrel.decisions.simulation.overhaul import overhauls
from bayesrel.display import percent
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.expected import LONG_RUN, ExpectedFailures
from bayesrel.lifetime.repairs.process import LIKELY, NEEDS_PROCESS, RepairProcess, require_process
from bayesrel.parameters.priors import Between

SERVICE_REACHES = 3  # the span of service where it values nothing, in the greatest ages on record
SLIGHT = 0.02


class OverhaulPolicy(BlockPolicy):
    """The failures between overhauls are those of the repair process, whatever a repair does in each draw."""

    name = "overhaul"
    title = "Overhaul"
    action = "Overhaul or replace each asset about every {}, and repair failures in between"
    due_by_age = True
    inaction = "Never overhaul, and keep repairing"
    time_name = "Overhaul interval"
    words = Words(
        work="overhaul",
        doing="overhauling",
        when="overhaul every",
        baseline="never overhauling",
        baseline_label="repairs alone",
        span_reason="The failure rate may drift for as long as assets are kept",
    )
    repair = None
    min_saving = 1e-3  # the error of the simulated counts
    curves: RepairCurves

    @classmethod
    def refusal(cls, curves: Curves) -> str | None:
        if isinstance(curves, RepairCurves):
            return None
        return (
            f"The overhaul policy is for assets that are repaired. {NEEDS_PROCESS} For a distribution, the "
            "policy block-minimal is the same with repairs that leave a unit as bad as old."
        )

    @cached_property
    def _expected(self) -> ExpectedFailures:
        return ExpectedFailures(self.curves)

    def failures(self, times: Array) -> Array:
        return self._expected(times)

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        assert isinstance(curves, RepairCurves)
        downtimes = np.array([self.options.planned_downtime, self.options.failure_downtime])
        return overhauls(curves, plan, downtimes, rng)

    def failures_over(self, curves: Curves, span: float) -> Array:
        assert isinstance(curves, RepairCurves)
        return ExpectedFailures(curves)(np.array([span]))[:, 0]

    @cached_property
    def heavy_tailed(self) -> Array:
        """The draws whose rate never settles. The long run would count only those in which it rises."""
        curves, options = self.curves, self.options
        must_overhaul = curves.unbounded.all() and not options.service_span
        if options.discount_rate or must_overhaul:
            return np.zeros(0, int)
        return np.flatnonzero(curves.unbounded | curves.dies_away)

    @cached_property
    def _first_failure(self) -> float:
        return predictive_age(self.curves, self.life_knots, 0.5)

    @cached_property
    def rare_age(self) -> float:
        """The usual span of service. A trend is carried beyond the ages on record as far as it is sure."""
        if not (reach := self.curves.reach):
            return SERVICE_LIVES * self._first_failure
        rising = self.curves.unbounded.mean()
        if rising == 1:
            return SERVICE_REACHES * reach
        return reach * math.sqrt(max(rising / (1 - rising), 1))

    @cached_property
    def service_span(self) -> float | None:
        if not self.open_ended or self.options.max_age:
            return None
        return self.options.service_span or self.rare_age

    def run_to_failure_rates(self) -> Array:
        curves, discount = self.curves, self.options.discount_rate
        if discount:
            return self.finite_rates(np.array([FORGOTTEN / discount]))[:, 0]
        steady = (self.failures(LONG_RUN * curves.scale) / (LONG_RUN * curves.scale))[:, 0]
        return self.priced(0, np.select([curves.unbounded, curves.dies_away], [np.inf, 0], steady))

    def pays(self, rate: float, time: float) -> bool:
        """A slight gain that rests on ageing that is unlikely is no reason to start overhauling."""
        is_unlikely = self.curves.ageing.mean() < 0.5
        return super().pays(rate * (1 + SLIGHT * is_unlikely), time)

    def scan(self) -> Array:
        """Return times around the cheapest rung of a long ladder: cheap repairs put it very far out."""
        ladder = self._first_failure * 4.0 ** np.arange(-8, 20)
        ladder = ladder[ladder <= max(self.upper_bound, ladder[0])]
        with limits_allowed():
            means = np.nan_to_num(self.rates(ladder).mean(axis=0), nan=np.inf, posinf=np.inf)
        best = ladder[np.argmax(means <= means.min() * (1 + self.min_saving))]
        first = min(best / 16, self.rare_age / 50)
        count = 160 if self.curves.size < MANY_DRAWS else 48
        return np.geomspace(first, max(16 * best, self.rare_age), count)

    def warnings(self, time: float, show: Show) -> list[str]:
        if math.isinf(time):
            return []
        said = self._few_draws(time, show)
        if (ageing := self.curves.ageing.mean()) < LIKELY and time < self.cap:
            said.append(
                f"The chance that the assets age at all is only {percent(ageing)}, so this interval is an "
                "insurance; decide again on the records that you have by then."
            )
        return said

    def _few_draws(self, time: float, show: Show) -> list[str]:
        """Warn when the choice would be another without the 1% of draws that cost most at each time."""
        rates, few = self.grid_rates, self.curves.size // 100
        if not few:
            return []
        rest = np.partition(rates, -few, axis=0)[:-few].mean(axis=0)
        if np.interp(time, self.grid, rest) <= rest.min() * (1 + NEAR):
            return []
        return [
            "A small chance of very fast ageing rules the mean cost and sets this interval: without "
            "the worst "
            f"1% it would be about {show(float(f'{self.grid[rest.argmin()]:.2g}'))}; give a prior range for "
            "the shape, or add the records of like assets."
        ]


def overhaul_interval(
    process: RepairProcess,
    overhaul_cost: float | Between,
    repair_cost: float | Between,
    *,
    discount_rate: float = 0,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
    service_span: float | None = None,
    planned_downtime: float = 0,
    failure_downtime: float = 0,
    downtime_cost: float | Between = 0,
) -> Decision:
    """Choose how often to overhaul an asset that is repaired when it fails.

    The choice minimises the posterior mean of ``(overhaul_cost + repair_cost * N(T)) / T``, where N(T) is
    the number of failures that a new asset is expected to have by age T.

    Parameters
    ----------
    process : RepairProcess
    overhaul_cost : float
        Of work that leaves the asset as good as new. The Decision has it as `planned_cost`.
    repair_cost : float
        The whole cost of one failure. The Decision has it as `failure_cost`.
    discount_rate, max_age, limit, current, planned_downtime, failure_downtime, downtime_cost
        As for `age_replacement`.
    service_span : float, optional
        How long an asset stays in use. Unless the failure rate surely rises without end, never overhauling
        is valued over this span. By default that is the greatest age on record, times the square root of the
        odds of such a rise where those are better than even.

    Returns
    -------
    Decision
        Its `time` is ``inf`` for "never".

    Examples
    --------
    >>> import bayesrel as br
    >>> process = br.known("power_law", shape=2.5, scale=1000)
    >>> round(br.overhaul_interval(process, overhaul_cost=5, repair_cost=1).time, 1)
    1618.6
    """
    options = LongRunOptions(
        planned_cost=cost("overhaul_cost", overhaul_cost),
        failure_cost=cost("repair_cost", repair_cost),
        discount_rate=discount_rate,
        max_age=max_age,
        limit=limit,
        current=current,
        service_span=service_span,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,  # type: ignore[arg-type]
    )
    return Decision(require_process(process), OverhaulPolicy, options)
