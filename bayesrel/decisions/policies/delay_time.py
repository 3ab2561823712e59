"""Delay-time inspection: a defect can be found for some time before it becomes a failure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.inspection import (
    AgeLimitOptions,
    InspectionPolicy,
    LimitedLife,
    inspection_cost,
)
from bayesrel.decisions.policy import MANY_DRAWS, Show
from bayesrel.decisions.policy_options import cost
from bayesrel.decisions.simulation.events import Events, Plan
from bayesrel.decisions.simulation.inspection import many_defects, one_defect
from bayesrel.display import percent
from bayesrel.errors import positive, switch
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.parametric import known
from bayesrel.options import option
from bayesrel.parameters.priors import Between


def _checked_delay(name: str, value: Any) -> Lifetime | float:
    return value if isinstance(value, Lifetime) else positive(name, value)


@dataclass(frozen=True, kw_only=True)
class DelayTimeOptions(AgeLimitOptions):
    inspection_cost: float = inspection_cost()
    planned_cost: float = option("The whole cost of mending a defect that is found.", cost)
    failure_cost: float = option("The whole cost of a failure.", cost)
    delay: Lifetime | float = option(
        "From a defect to its failure: a life, or the mean of an exponential one.",
        _checked_delay,
        metavar="LIFE",
        type=str,
    )
    many_defects: bool = option(
        "Defects arise at random all over a plant, and renew nothing.", switch, default=False, type=bool
    )


class DelayTimePolicy(InspectionPolicy):
    """Inspections are perfect. A defect becomes a failure if its delay is shorter than its wait for one."""

    name = "delay-time"
    title = "Delay-time inspection"
    action = "Inspect every {}, and mend any defect found"
    inaction = "Do not inspect"
    Options = DelayTimeOptions
    options: DelayTimeOptions
    objective = COST
    function = Call("delay_time_inspection")
    figure_names = ("failure_share",)
    max_draws = 400
    ranking_note = "The delay-time row takes the life as that to a defect, with the failure a delay later."

    def __init__(self, curves: Curves, options: DelayTimeOptions) -> None:
        delay = (
            options.delay
            if isinstance(options.delay, Lifetime)
            else known("exponential", rate=1 / options.delay)
        )
        draws = min(delay.curves.size, self.max_draws)
        super().__init__(curves, options)
        if draws > curves.size:  # each of the delay's draws needs a life
            self.draws = np.arange(draws) % curves.size
            self.curves = curves.take(self.draws)
        order = np.random.default_rng(0).permutation(self.curves.size) % draws
        self.delay = LimitedLife(delay.curves.take(delay.curves.representatives(draws)[order]), None)

    def _waits(self, time: float, cells: int) -> Array:
        """Return the chance that a defect waits for each equal part of the interval, shortest first."""
        if self.options.many_defects:
            return np.full((1, cells), 1 / cells)
        last = np.ceil(self.life.end / time * (1 - 1e-9))
        count = int(min(last, self.terms))
        ages = np.linspace(0, count * time, count * cells + 1)
        survival = self.curves.survival(np.append(ages, last * time))
        early = -np.diff(survival[:, :-1]).reshape(-1, count, cells).sum(axis=1)
        return early[:, ::-1] + (survival[:, -2:-1] - survival[:, -1:]) / cells

    def _cycle(self, time: float) -> tuple[Array, Array]:
        """Return the chance that a defect becomes a failure, and the mean time for which it is there."""
        cells = 64 if self.curves.size < MANY_DRAWS else 12
        lived = np.pad(self.delay.lived(time * np.arange(1, 2 * cells + 1) / (2 * cells)), ((0, 0), (1, 0)))
        edges, waits = lived[:, ::2], self._waits(time, cells)
        failing = 1 - np.diff(edges) * cells / time
        present = (edges[:, :-1] + 4 * lived[:, 1::2] + edges[:, 1:]) / 6
        return np.sum(waits * failing, axis=1), np.sum(waits * present, axis=1)

    @cached_property
    def _mean_life(self) -> Array:
        return self.life.lived(np.array([self.life.end]))[:, 0]

    def _rate(self, time: float) -> Array:
        options, (failing, present) = self.options, self._cycle(time)
        mending = options.planned_cost + (options.failure_cost - options.planned_cost) * failing
        if options.many_defects:
            return options.inspection_cost / time + mending / self._mean_life
        inspections, waited = self.life.inspections(time, self.terms)
        return (options.inspection_cost * (inspections - failing) + mending) / (
            time * inspections - waited + present
        )

    def finite_rates(self, times: Array) -> Array:
        return np.column_stack([self._rate(time) for time in times])

    def run_to_failure_rates(self) -> Array:
        delay = 0 if self.options.many_defects else self.delay.lived(np.array([self.delay.end]))[:, 0]
        return self.options.failure_cost / (self._mean_life + delay)

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        delays = self.delay.curves.take(rng.integers(self.delay.curves.size, size=curves.size))
        if not self.options.many_defects:
            return one_defect(curves, delays, plan, self.life.limit, rng)
        mean_lives = LimitedLife(curves, self.options.max_age).lived(np.array([self.life.end]))[:, 0]
        return many_defects(1 / mean_lives, delays, plan, rng)

    def scan(self) -> Array:
        shortest = min(self.delay.median, self.life.median) / 1000
        longest = 4 * max(self.delay.median, self.life.median)
        return np.geomspace(shortest, longest, 100 if self.curves.size < MANY_DRAWS else 36)

    def figures(self, time: float) -> dict[str, float | None]:
        return {"failure_share": float(self._cycle(time)[0].mean()) if np.isfinite(time) else 1.0}

    def notes(self, time: float, show: Show) -> list[str]:
        share = self.figures(time)["failure_share"] or 0.0
        return (
            [f"Of the defects, {percent(share)} become failures before they are found."]
            if np.isfinite(time)
            else []
        )

    def warnings(self, time: float, show: Show) -> list[str]:
        own = self.options.delay.warnings if isinstance(self.options.delay, Lifetime) else []
        return super().warnings(time, show) + [f"The delay: {said}" for said in own]


def delay_time_inspection(
    defect_life: Lifetime,
    delay: Lifetime | float,
    inspection_cost: float | Between,
    planned_cost: float | Between,
    failure_cost: float | Between,
    *,
    many_defects: bool = False,
    max_age: float | None = None,
    current: float | None = None,
) -> Decision:
    """Choose how often to inspect for a defect that gives warning of a failure (the P-F interval).

    Parameters
    ----------
    defect_life : Lifetime
        The time until a defect can be found.
    delay : Lifetime or float
        From then to the failure; a number is the mean of an exponential delay.
    inspection_cost, planned_cost, failure_cost : float or range
        Of one inspection, of mending a defect that is found, and of a failure.
    many_defects : bool
        By default there is one part, which a finding or a failure renews. Otherwise defects arise at random
        all over a plant, one in each mean of `defect_life`.
    max_age, current
        As for `failure_finding_interval`.

    Returns
    -------
    Decision
        With `failure_share`, that of the defects which become failures.

    Examples
    --------
    >>> import bayesrel as br
    >>> defects = br.known("weibull", shape=2, scale=300)
    >>> round(br.delay_time_inspection(defects, 60, 15, 150, 1000).time, 1)
    30.1
    """
    given: dict[str, Any] = {
        "inspection_cost": inspection_cost,
        "planned_cost": planned_cost,
        "failure_cost": failure_cost,
    }
    options = DelayTimeOptions(
        **given, delay=delay, many_defects=many_defects, max_age=max_age, current=current
    )
    return Decision(defect_life, DelayTimePolicy, options)
