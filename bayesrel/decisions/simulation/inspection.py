"""Inspections at fixed intervals: for a hidden failure, or for a defect that gives warning of one."""

import math

import numpy as np

from bayesrel.decisions.simulation.events import MAX_EVENTS, ROUNDING, Events, Plan, too_many
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves


def lives_beyond(curves: Curves, paths: Array, ages: Array, rng: np.random.Generator) -> Array:
    """Draw a life under the curve of each of these paths, given that it is longer than its age."""
    if not paths.size:
        return np.zeros(0)
    own, ages = curves.take(paths), ages[:, None]
    hazard = rng.standard_exponential(ages.shape) - own.log_survival(ages)
    return np.fmax(own.inverse_cumulative_hazard(hazard), ages)[:, 0]


class _Units:
    """Each cell's clock, and its unit's age and life."""

    def __init__(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> None:
        self.curves, self.rng = curves, rng
        self.events = Events(curves.size, plan)
        self.age = self.events.starting_ages()
        self.clock = np.zeros(self.age.size)
        self.life = lives_beyond(curves, self.events.path, self.age, rng)

    def renew(self, cells: Array) -> None:
        self.age[cells] = 0
        self.life[cells] = lives_beyond(self.curves, self.events.path[cells], self.age[cells], self.rng)


def hidden_failures(
    curves: Curves, plan: Plan, max_age: float, tests_renew: bool, rng: np.random.Generator
) -> Events:
    """Return the events under failure finding. A failure counts when a test finds it."""
    units = _Units(curves, plan, rng)
    events, every = units.events, np.arange(units.age.size)
    for count in range(math.floor(plan.end / plan.time) + 1):
        start = count * plan.time if count else 0.0  # the interval may be infinite
        test = start + plan.time
        fails_at = start + units.life - units.age
        failed = np.flatnonzero(fails_at < test)
        events.lie_failed(failed, fails_at[failed], np.full(failed.size, test))
        if test >= plan.end:
            break
        units.age += plan.time
        aged = np.setdiff1d(np.flatnonzero(units.age >= max_age * (1 - ROUNDING)), failed)
        events.count(events.inspections, every, np.full(every.size, test))
        events.count(events.failures, failed, np.full(failed.size, test))
        if not tests_renew:
            events.count(events.planned, aged, np.full(aged.size, test))
        units.renew(every if tests_renew else np.append(failed, aged))
    return events


def one_defect(
    curves: Curves, delays: Curves, plan: Plan, max_age: float, rng: np.random.Generator
) -> Events:
    """Return the events of a part that is renewed by a failure, or when an inspection finds its defect."""
    units = _Units(curves, plan, rng)  # whose lives are to the defect
    events, cells = units.events, np.arange(units.age.size)
    delay = lives_beyond(delays, events.path, np.zeros(cells.size), rng)
    for _ in range(2 * MAX_EVENTS):
        to_failure = units.life[cells] + delay[cells] - units.age[cells]
        step = np.minimum(to_failure, plan.time)
        units.clock[cells] += step
        units.age[cells] += step
        is_within = units.clock[cells] < plan.end
        cells, fails = cells[is_within], (to_failure <= plan.time)[is_within]
        if not cells.size:
            return events
        failed, seen = cells[fails], cells[~fails]
        mended = seen[units.age[seen] >= np.minimum(units.life[seen], max_age * (1 - ROUNDING))]
        for totals, own in ((events.failures, failed), (events.inspections, seen), (events.planned, mended)):
            events.count(totals, own, units.clock[own])
        renewed = np.append(failed, mended)
        units.renew(renewed)
        delay[renewed] = lives_beyond(delays, events.path[renewed], units.age[renewed], rng)
    raise too_many("failures")


def many_defects(rates: Array, delays: Curves, plan: Plan, rng: np.random.Generator) -> Events:
    """Return the events of a plant in which defects arise as a Poisson process, at each path's rate."""
    events = Events(rates.size, plan)
    every = np.arange(events.path.size)
    if np.median(rates) * plan.horizon > MAX_EVENTS:
        raise too_many("defects", "shorten the horizon")
    for count in range(math.floor(plan.end / plan.time) + 1):
        start = count * plan.time if count else 0.0  # the interval may be infinite
        end = min(start + plan.time, plan.horizon)
        cells = np.repeat(every, rng.poisson(rates[events.path] * (end - start)))
        fails_at = rng.uniform(start, end, cells.size)
        fails_at += lives_beyond(delays, events.path[cells], np.zeros(cells.size), rng)
        fails = fails_at < end
        events.count(events.failures, cells[fails], fails_at[fails])
        if end < plan.end:
            events.count(events.inspections, every, np.full(every.size, end))
            events.count(events.planned, cells[~fails], np.full(cells[~fails].size, end))
    return events
