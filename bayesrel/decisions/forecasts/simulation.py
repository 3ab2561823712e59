"""Many simulated futures under a policy. The parameters are drawn once for each path."""

import math

import numpy as np

from bayesrel.decisions.arguments import seed_sequence
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.simulation.events import Plan
from bayesrel.errors import DataError, whole
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves

REPEATS = 4  # paths that share a draw; their scatter is chance alone
MAX_PATHS = 1_000_000
MAX_PERIODS = 1000
MAX_CELLS = 200_000_000  # paths times positions
MAX_TOTALS = 20_000_000  # paths times periods
CELLS_AT_ONCE = 100_000


def checked_paths(paths: int) -> int:
    return REPEATS * math.ceil(whole("paths", paths, 100, MAX_PATHS) / REPEATS)


def fixed_seed(seed: int | None) -> int:
    """Return the seed, or a fresh one that can be used again."""
    return int(seed_sequence(seed).generate_state(1, np.uint64)[0])


def simulate(
    policy: Policy, curves: Curves, plan: Plan, weights: Array | None, paths: int, seed: int
) -> dict[str, Array]:
    """Return each kind of event as (paths, periods). The `weights` are those of the curves."""
    _check_size(plan, paths)
    rng, groups = np.random.default_rng(seed), paths // REPEATS
    bounds = np.cumsum(np.ones(curves.size) if weights is None else weights)
    places = (rng.permutation(groups) + rng.random(groups)) / groups * bounds[-1]
    draws = np.repeat(np.searchsorted(bounds[:-1], places, side="right"), REPEATS)
    step = max(CELLS_AT_ONCE // plan.ages.size, 1)
    parts = [draws[start : start + step] for start in range(0, paths, step)]
    streams = rng.spawn(len(parts))
    with limits_allowed():
        runs = [policy.simulate(curves.take(x), plan, own) for x, own in zip(parts, streams, strict=True)]
    names = ("failures", "planned", "inspections", "hidden_time")
    return {name: np.concatenate([getattr(run, name) for run in runs]) for name in names}


def _check_size(plan: Plan, paths: int) -> None:
    sizes = (("positions", plan.ages.size, MAX_CELLS), ("periods", plan.periods, MAX_TOTALS))
    for name, count, limit in sizes:
        if paths * count > limit:
            raise DataError(
                f"paths times {name} must be at most {limit:,}, not {paths * count:,}. Ask for fewer paths."
            )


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
