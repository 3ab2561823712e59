"""Overhauls at fixed running times, with repairs in between as the process has them."""

import numpy as np

from bayesrel.decisions.simulation.events import MAX_EVENTS, Events, Plan, too_many
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.assets import states_at
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.expected import ExpectedFailures
from bayesrel.lifetime.repairs.simulation import Paths


def overhauls(curves: RepairCurves, plan: Plan, downtimes: Array, rng: np.random.Generator) -> Events:
    """Return the events, with one path for each curve. The plan's ages count from the last overhaul."""
    events = Events(curves.size, plan)
    states = states_at(curves, plan.ages, ExpectedFailures(curves)(plan.ages))
    own = curves.take(events.path).times_rate(states.own_factors(rng).reshape(-1, 1))
    paths = Paths(own, states.virtual.reshape(-1, 1).copy(), np.zeros((own.size, 1)))
    clock, left = np.zeros(own.size), np.maximum(plan.time - events.starting_ages(), 0)
    while np.any(clock < plan.end):
        running = np.minimum(left, plan.horizon - clock).clip(0)
        clock = _repair_until(paths, running, clock, downtimes[1], events, rng) + left
        due = np.flatnonzero(clock < plan.end)
        events.count(events.planned, due, clock[due])
        clock += downtimes[0]
        paths.virtual[:], paths.elapsed[:], left[:] = 0, 0, plan.time
    return events.with_rework(curves.rework, rng)


def _repair_until(
    paths: Paths, running: Array, start: Array, downtime: float, events: Events, rng: np.random.Generator
) -> Array:
    """Count the failures in this running time, and return each start put off by the time lost to them."""
    start = start.copy()
    for count, (cells, time, _) in enumerate(paths.run(running, rng, MAX_EVENTS + 1)):
        if count == MAX_EVENTS and cells.size:
            raise too_many("failures")
        when = start[cells] + time
        is_within = when <= events.plan.horizon
        events.count(events.failures, cells[is_within], when[is_within])
        start[cells] += downtime
    return start
