"""Running many assets forward, failure by failure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.repairs.curves import RepairCurves


@dataclass
class Paths:
    """Simulated assets, each with a row of `curves` that holds its own factor. Arrays are (paths, 1)."""

    curves: RepairCurves
    virtual: Array  # the virtual age just after the last repair
    elapsed: Array  # the running time since then

    def run(
        self, duration: Array, rng: np.random.Generator, most: Array | int
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Run each path for its duration, or until it has had `most` failures.

        Each round yields the paths that failed again, the time from the start, and that since their last
        repair.
        """
        clock = np.zeros(self.virtual.shape)
        active = np.flatnonzero(duration > 0)
        limits = np.broadcast_to(most, duration.shape)
        for count in range(limits.max(initial=0)):
            active = active[limits[active] > count]
            if not active.size:
                return
            curves, left = self.curves.take(active), duration[active, None] - clock[active]
            wait = self._wait(curves, self.virtual[active] + self.elapsed[active], rng)
            fails = (wait <= left * (1 + 1e-12))[:, 0]
            self.elapsed[active] += np.fmin(wait, left)
            active, keep, q = active[fails], curves.keep[fails], curves.q[fails]
            clock[active] += wait[fails]
            gap = self.elapsed[active]
            self.repair(active, keep, q)
            yield active, clock[active, 0], gap[:, 0]

    def _wait(self, curves: RepairCurves, age: Array, rng: np.random.Generator) -> Array:
        with limits_allowed():
            wait = curves.age_at(curves.cumulative(age) + rng.standard_exponential(age.shape)) - age
            wait = np.maximum(wait, 0)
        return recorded(wait, curves.resolution) if curves.resolution else wait

    def repair(self, paths: Array, keep: Array, q: Array) -> None:
        self.virtual[paths] = keep * self.virtual[paths] + q * self.elapsed[paths]
        self.elapsed[paths] = 0


def recorded(run: Array, period: Array | float) -> Array:
    """Return the length of a run that is recorded at the end of its last period."""
    return period * np.maximum(np.ceil(run / period), 1)


def gamma_factors(mean: Array, variance_ratio: Array, rng: np.random.Generator) -> Array:
    """Draw factors with this mean and squared coefficient of variation, which may be 0."""
    mean, ratio = np.broadcast_arrays(mean, variance_ratio)
    if not ratio.any():
        return mean
    safe = np.where(ratio > 0, ratio, 1)
    return mean * np.where(ratio > 0, np.maximum(rng.gamma(1 / safe, safe), 1e-300), 1)
