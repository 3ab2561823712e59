"""Simulated futures of a set of positions. The parameters are drawn once for each path."""

import math
from dataclasses import dataclass, field

import numpy as np

from bayesrel.decisions.arguments import seed_sequence
from bayesrel.decisions.forecasts.survivors import Survivors
from bayesrel.errors import DataError, unknown, whole
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves

SIMULATED = ("age", "block-minimal", "block-renewal")
REPEATS = 4  # paths that share a draw; their scatter is chance alone
_CELLS = 100_000  # positions times paths held at once
_MAX_EVENTS = 20_000  # at one position
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Plan:
    """What is to be simulated."""

    policy: str
    time: float
    ages: Array
    horizon: float
    periods: int = 1
    survivors: Survivors = field(default_factory=Survivors)  # what the ages say about the draws

    def __post_init__(self) -> None:
        if self.policy not in SIMULATED:
            raise unknown("policy to simulate", self.policy, SIMULATED)
        if self.horizon / self.time > _MAX_EVENTS:
            raise _too_many(
                "planned replacements", "check that horizon and the replacement time share a unit"
            )


def _too_many(events: str, advice: str) -> DataError:
    return DataError(f"One position has over {_MAX_EVENTS:,} {events} within the horizon; {advice}.")


def checked_paths(paths: int) -> int:
    return REPEATS * math.ceil(whole("paths", paths, least=100) / REPEATS)


def fixed_seed(seed: int | None) -> int:
    """Return the seed, or a fresh one that can be used again."""
    return int(seed_sequence(seed).generate_state(1, np.uint64)[0])


def simulate(curves: Curves, plan: Plan, paths: int, seed: int) -> tuple[Array, Array]:
    """Return the failures and the planned replacements, as (paths, periods).

    Under one seed, each position's n-th failure comes after the same amount of hazard whatever the plan, so
    two plans differ by far less noise than either has.
    """
    rng, groups = np.random.default_rng(seed), paths // REPEATS
    bounds = np.cumsum(np.ones(curves.size) if plan.survivors.weights is None else plan.survivors.weights)
    places = (rng.permutation(groups) + rng.random(groups)) / groups * bounds[-1]
    draws = np.repeat(np.searchsorted(bounds[:-1], places, side="right"), REPEATS)
    step = max(_CELLS // plan.ages.size, 1)
    parts = [draws[start : start + step] for start in range(0, paths, step)]
    with limits_allowed():
        runs = [
            _Run(curves.take(x), plan).counts(r) for x, r in zip(parts, rng.spawn(len(parts)), strict=True)
        ]
    failures, planned = np.concatenate(runs, axis=1)
    return failures, planned


class _Run:
    """The state of every position on a few paths, one path to a curve."""

    def __init__(self, curves: Curves, plan: Plan) -> None:
        self.curves, self.plan = curves, plan
        self.path = np.repeat(np.arange(curves.size), plan.ages.size)
        self.clock, self.age = np.zeros(self.path.size), np.tile(plan.ages, curves.size)
        self.spent = -curves.log_survival(plan.ages).ravel()  # the cumulative hazard at each age
        # An overdue unit is replaced at once; the first block ends one interval from now.
        self.due = np.maximum(plan.time - self.age * (plan.policy == "age"), 0)
        self.end = plan.horizon * (1 - _ROUNDING)
        self.events = np.zeros((2, curves.size, plan.periods), dtype=np.int64)

    def counts(self, rng: np.random.Generator) -> Array:
        cells = np.arange(self.path.size)
        for _ in range(_MAX_EVENTS):
            cells = self._until_failure(cells, rng.standard_exponential(self.path.size)[cells])
            if not cells.size:
                return self.events
        raise _too_many("failures", "shorten the horizon, or replace units sooner")

    def _until_failure(self, cells: Array, budget: Array) -> Array:
        """Advance these cells until they have met `budget` of hazard, and return those that did in time."""
        failed = []
        while cells.size:
            span = np.minimum(self.due[cells], self.plan.horizon) - self.clock[cells]
            last = -self._at("log_survival", cells, self.age[cells] + span)
            exposure = np.where(span > 0, np.where(np.isinf(last), np.inf, last - self.spent[cells]), 0.0)
            fails = budget < exposure
            self._fail(cells[fails], budget[fails], span[fails])
            failed.append(cells[fails])
            renewed = ~fails & (self.due[cells] < self.end)
            cells, budget = cells[renewed], (budget - exposure)[renewed]
            self._renew(cells)
        return np.concatenate(failed)

    def _at(self, method: str, cells: Array, x: Array) -> Array:
        return getattr(self.curves.take(self.path[cells]), method)(x[:, None])[:, 0]

    def _fail(self, cells: Array, budget: Array, span: Array) -> None:
        if not cells.size:
            return
        spent = self.spent[cells] + budget
        wait = np.clip(self._at("inverse_cumulative_hazard", cells, spent) - self.age[cells], 0, span)
        self.clock[cells] += wait
        self._record(0, cells)
        if self.plan.policy == "block-minimal":
            self.age[cells] += wait
            self.spent[cells] = spent
        else:
            self.age[cells] = self.spent[cells] = 0
        if self.plan.policy == "age":
            self.due[cells] = self.clock[cells] + self.plan.time

    def _renew(self, cells: Array) -> None:
        self.clock[cells] = self.due[cells]
        self._record(1, cells)
        self.age[cells] = self.spent[cells] = 0
        self.due[cells] += self.plan.time

    def _record(self, kind: int, cells: Array) -> None:
        periods, events = self.plan.periods, self.events[kind]
        period = (self.clock[cells] / self.plan.horizon * periods + _ROUNDING).astype(int)
        places = self.path[cells] * periods + np.minimum(period, periods - 1)
        events += np.bincount(places, minlength=events.size).reshape(events.shape)


def tail_mean(values: Array, level: float) -> float:
    """Return the mean of the highest 1 - `level` of the values: the conditional value at risk."""
    return float(tail_scores(values, level).mean())


def tail_scores(values: Array, level: float) -> Array:
    """Return one score a path, whose mean is the tail mean and whose scatter gives its error."""
    threshold = np.quantile(values, level, method="inverted_cdf")
    return threshold + np.maximum(values - threshold, 0) / (1 - level)


def standard_error(values: Array) -> float:
    """Return the Monte Carlo error of the mean over paths."""
    groups = values.reshape(-1, REPEATS).mean(axis=1)
    return float(groups.std(ddof=1) / math.sqrt(groups.size))
