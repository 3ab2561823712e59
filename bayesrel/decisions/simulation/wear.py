"""Replacement once an inspection reads a given level of wear."""

from dataclasses import dataclass, fields

import numpy as np

from bayesrel.decisions.simulation.events import MAX_EVENTS, Events, Plan, too_many
from bayesrel.laws.maths import NUMPY, Array
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.simulation import Assets


@dataclass(frozen=True)
class ByCondition:
    """A rule of replacement by wear, which rises to 0 at the threshold. Every position starts new."""

    limit: float
    is_hidden: bool  # a failure is, until the next inspection
    planned_downtime: float
    failure_downtime: float

    def simulate(self, curves: WearCurves, plan: Plan, rng: np.random.Generator) -> Events:
        run = _Run(self, curves, plan, rng)
        cells = np.arange(run.clock.size)
        for _ in range(2 * MAX_EVENTS):
            run.one_interval(cells)
            cells = cells[run.clock[cells] < plan.end]
            if not cells.size:
                return run.events
        raise too_many("failures")


class _Run:
    """The state of every cell."""

    def __init__(self, rule: ByCondition, curves: WearCurves, plan: Plan, rng: np.random.Generator) -> None:
        self.rule, self.plan, self.rng = rule, plan, rng
        self.events = Events(curves.size, plan)
        self.curves = curves.take(self.events.path)
        self.clock, self.age = np.zeros((2, self.curves.size))
        self.assets = self._new_assets(np.arange(self.curves.size))
        self.wear = self.assets.start.copy()

    def _new_assets(self, cells: Array) -> Assets:
        return Assets.drawn(self.curves.take(cells), self.rng.random((cells.size, 1)), self.rng)

    def one_interval(self, cells: Array) -> None:
        """Run these cells to their next inspection, or to a failure that is seen before it."""
        rule, events = self.rule, self.events
        start = self.clock[cells]
        to_failure, reading = self._wear_on(cells)
        fails = np.isfinite(to_failure)
        is_inspected = ~fails | rule.is_hidden
        end = start + np.where(is_inspected, self.plan.time, to_failure)
        if rule.is_hidden:
            events.lie_failed(cells[fails], (start + to_failure)[fails], end[fails])
        is_worn = ~fails & (reading >= rule.limit)
        is_within = end < self.plan.end
        for totals, mask in (
            (events.failures, fails),
            (events.planned, is_worn),
            (events.inspections, is_inspected),
        ):
            events.count(totals, cells[mask & is_within], end[mask & is_within])
        self.clock[cells] = end + fails * rule.failure_downtime + is_worn * rule.planned_downtime
        self._renew(cells[fails | is_worn])

    def _wear_on(self, cells: Array) -> tuple[Array, Array]:
        """Wear for one interval. Return the time to any failure in it, and the reading at its end."""
        curves, assets, age = self.curves.take(cells), self.assets.take(cells), self.age[cells]
        ages = np.column_stack([age, age + self.plan.time])
        first, last = curves.span(ages).T
        span, before = last - first, self.wear[cells]
        after = before + assets.steps(span, self.rng) + np.diff(curves.run_in(ages))[:, 0]
        failed = np.flatnonzero(assets.crossed(before, after, span, self.rng))
        to_failure = np.full(cells.size, np.inf)
        if failed.size:
            share = assets.take(failed).crossing(before[failed], after[failed], span[failed], self.rng)
            crossed_at = curves.take(failed).time_for((first[failed] + share * span[failed])[:, None])
            to_failure[failed] = np.minimum(crossed_at[:, 0] - age[failed], self.plan.time)
        if curves.fails_suddenly:
            hazards = curves.sudden_hazard(age[:, None]) + self.rng.standard_exponential((cells.size, 1))
            to_break = curves.sudden_lives(hazards)[:, 0] - age
            to_failure = np.where(to_break < self.plan.time, np.minimum(to_failure, to_break), to_failure)
        self.wear[cells], self.age[cells] = after, age + self.plan.time
        level = curves.course.unstraightened(NUMPY, after[:, None])[:, 0]
        return to_failure, level + assets.errors(self.rng)

    def _renew(self, cells: Array) -> None:
        if not cells.size:
            return
        new = self._new_assets(cells)
        for each in fields(Assets):
            getattr(self.assets, each.name)[cells] = getattr(new, each.name)
        self.wear[cells], self.age[cells] = new.start, 0
