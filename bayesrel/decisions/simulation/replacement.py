"""Replacement at an age or in blocks, where a failure renews the unit or is minimally repaired."""

from dataclasses import dataclass

import numpy as np

from bayesrel.decisions.simulation.events import MAX_EVENTS, Events, Plan, too_many
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.repairs.simulation import gamma_factors


@dataclass(frozen=True)
class Replacement:
    """A rule of replacement. Ages and intervals count running time, which stops for each downtime."""

    by_age: bool  # and not at fixed intervals
    renews: bool  # a failure does
    planned_downtime: float = 0.0
    failure_downtime: float = 0.0

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        """Return the events, with one path for each curve.

        Under one seed, each position's n-th failure comes after the same amount of hazard whatever the plan,
        so two plans differ by far less noise than either has.
        """
        curves, variance = curves.without_frailty()
        run = _Run(self, curves, plan)
        cells = np.arange(run.clock.size)
        own = gamma_factors(np.ones(cells.size), variance[run.events.path, 0], rng)
        for _ in range(MAX_EVENTS):
            cells = run.until_failure(cells, (rng.standard_exponential(own.size) / own)[cells])
            if not cells.size:
                return run.events.with_rework(curves.rework, rng)
        raise too_many("failures")


class _Run:
    """The state of every cell."""

    def __init__(self, rule: Replacement, curves: Curves, plan: Plan) -> None:
        self.rule, self.curves, self.plan = rule, curves, plan
        self.events = Events(curves.size, plan)
        self.age = self.events.starting_ages()
        self.clock = np.zeros(self.age.size)
        self.spent = -curves.log_survival(plan.ages).ravel()  # the cumulative hazard at each age
        # The first block ends one interval from now. By age, an overdue unit is replaced at once.
        self.due = np.full(self.age.size, plan.time)
        if rule.by_age:
            self.due = np.maximum(self.due - self.age, 0)

    def until_failure(self, cells: Array, budget: Array) -> Array:
        """Advance these cells until they have met `budget` of hazard, and return those that did in time."""
        failed = []
        while cells.size:
            span = np.minimum(self.due[cells], self.plan.horizon) - self.clock[cells]
            last = -self._at("log_survival", cells, self.age[cells] + span.clip(0))
            exposure = np.where(span > 0, np.where(np.isinf(last), np.inf, last - self.spent[cells]), 0.0)
            fails = budget < exposure
            self._fail(cells[fails], budget[fails], span[fails])
            failed.append(cells[fails])
            renewed = ~fails & (self.due[cells] < self.plan.end)
            cells, budget = cells[renewed], (budget - exposure)[renewed]
            self._renew(cells)
        return np.concatenate(failed)

    def _at(self, method: str, cells: Array, x: Array) -> Array:
        return getattr(self.curves.take(self.events.path[cells]), method)(x[:, None])[:, 0]

    def _fail(self, cells: Array, budget: Array, span: Array) -> None:
        if not cells.size:
            return
        spent = self.spent[cells] + budget
        wait = np.clip(self._at("inverse_cumulative_hazard", cells, spent) - self.age[cells], 0, span)
        self.clock[cells] += wait
        self.events.count(self.events.failures, cells, self.clock[cells])
        self.clock[cells] += self.rule.failure_downtime
        self.due[cells] += self.rule.failure_downtime
        if not self.rule.renews:
            self.age[cells] += wait
            self.spent[cells] = spent
            return
        self.age[cells] = self.spent[cells] = 0
        if self.rule.by_age:
            self.due[cells] = self.clock[cells] + self.plan.time

    def _renew(self, cells: Array) -> None:
        self.events.count(self.events.planned, cells, self.due[cells])
        self.clock[cells] = self.due[cells] + self.rule.planned_downtime
        self.age[cells] = self.spent[cells] = 0
        self.due[cells] = self.clock[cells] + self.plan.time
