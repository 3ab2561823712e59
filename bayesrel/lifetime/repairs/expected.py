"""The expected number of failures of a new asset by each age.

With minimal repair it is the cumulative hazard. Otherwise it has no closed form, and is tabulated for each
draw by quasi-random simulation, in units of the scale.
"""

import math

import numpy as np
from scipy.special import exprel, gammaincc, gammaincinv, gammaln

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.simulation import recorded

STEP, FIRST, LAST = 0.04, -8.0, 8.0  # of the table, in the logarithm of age over scale, times `_pace`
PATHS, MIN_PATHS = 2**17, 32  # over all the draws, and for each
# Each doubling of the failures followed has half the paths: long counts are steady, and need fewer.
FULL_EVENTS, MAX_EVENTS = 16, 512
SMOOTHING = 11  # nodes of the table, over which a quartic takes out the noise of simulation
FRAILTY_NODES = 12
LONG_RUN = 1e30  # scales, by which a steady rate has forgotten that the asset began new


class ExpectedFailures:
    """Called with ages, it returns (draws, ages). The same curves always give the same numbers."""

    def __init__(self, curves: RepairCurves) -> None:
        self.curves = curves
        self._simulated = np.flatnonzero(~curves.is_poisson)
        self._own = curves.take(self._simulated)
        self._later = _later_failures(self._own) if self._simulated.size else None

    def __call__(self, ages: Array) -> Array:
        counts = self.curves.cumulative(ages)
        if period := self.curves.resolution:  # only one failure in a period is recorded
            with limits_allowed():
                counts = np.fmin(counts * exprel(-counts * period / ages), ages / period)
        if self._later is not None:
            own = ages[self._simulated] if ages.ndim == 2 and len(ages) > 1 else ages
            counts[self._simulated] = self._own.failed(own) + self._mixed(own)
        return counts

    def _mixed(self, ages: Array) -> Array:
        """Return the failures after the first. An asset's own factor only changes its scale."""
        own = self._own
        with limits_allowed():
            log_ages = np.log(ages / own.scale)
        if not own.frailty.any():
            return self._read(log_ages)
        return np.mean([self._read(log_ages + np.log(z) / own.shape) for z in _factors(own.frailty)], axis=0)

    def _read(self, log_ages: Array) -> Array:
        """Return the cubic through the four nearest nodes; beyond the table, a power of age."""
        assert self._later is not None
        pace = _pace(self._own)
        place = (np.clip(pace * log_ages, FIRST, LAST) - FIRST) / STEP
        first = np.clip(place.astype(int) - 1, 0, self._later.shape[1] - 4)
        x = place - first
        weights = (
            (1 - x) * (x - 2) * (x - 3),
            3 * x * (x - 2) * (x - 3),
            3 * x * (1 - x) * (x - 3),
            x * (x - 1) * (x - 2),
        )
        cubic = sum(w * np.take_along_axis(self._later, first + i, axis=1) for i, w in enumerate(weights)) / 6
        outside = _final_power(self._own) * np.maximum(log_ages - LAST / pace, 0)
        outside += 2 * self._own.shape * np.minimum(log_ages - FIRST / pace, 0)
        with limits_allowed():
            return np.maximum(cubic, 0) * np.exp(outside)


def _pace(curves: RepairCurves) -> Array:
    """Under a shape below 1 the failures spread over a far wider range of ages, and so must the table."""
    return np.minimum(curves.shape, 1)


def _factors(frailty: Array) -> Array:
    """Return the means of equally likely slices of each draw's gamma law, as (slices, draws, 1)."""
    shape = 1 / np.maximum(frailty, 1e-8)
    edges = gammaincinv(shape, np.linspace(0, 1, FRAILTY_NODES + 1)[:, None, None])
    means = -np.diff(gammaincc(shape + 1, edges), axis=0) * FRAILTY_NODES
    return np.where(frailty > 0, np.maximum(means, 1e-300), 1)


def _final_power(curves: RepairCurves) -> Array:
    """Return the power of age at which the count ends up growing."""
    return np.where((curves.keep == 1) & (curves.q > 0), curves.shape, 1)


def _later_failures(curves: RepairCurves) -> Array:
    """Return the expected failures after the first at each node, as (draws, nodes)."""
    from scipy.ndimage import convolve1d

    nodes = np.arange(FIRST, LAST + STEP / 2, STEP)
    counts, followed_to = _simulated(curves, nodes.size)
    # From the age at which the last paths end, the count follows its final power.
    last = np.clip((followed_to - FIRST) / STEP, 0, nodes.size - 1).astype(int)
    beyond = np.maximum(nodes - nodes[last], 0) * _final_power(curves) / _pace(curves)
    counts = np.where(
        beyond > 0, np.take_along_axis(counts, last, axis=1) * np.exp(np.minimum(beyond, 600)), counts
    )
    offsets = np.arange(SMOOTHING) - SMOOTHING // 2
    smoothed = convolve1d(counts, np.linalg.pinv(np.vander(offsets, 5))[-1], axis=1)  # Savitzky and Golay's
    inner = slice(SMOOTHING // 2, -(SMOOTHING // 2))
    counts[:, inner] = smoothed[:, inner]
    return counts


def _simulated(curves: RepairCurves, nodes: int) -> tuple[Array, Array]:
    """Return the counts at the nodes, and the log-age up to which each draw's are complete."""
    from scipy.stats import qmc

    paths = max(2 ** int(math.log2(max(PATHS // curves.size, 1))), MIN_PATHS)
    points = qmc.Sobol(FULL_EVENTS, rng=0).random_base2(math.ceil(math.log2(paths * curves.size)))
    rng, rows = np.random.default_rng(0), np.arange(curves.size)[:, None] * (nodes + 1)
    age, virtual = np.zeros((2, curves.size, paths))
    counts, cells = np.zeros(curves.size * (nodes + 1)), []
    for event in range(MAX_EVENTS):
        uniform = (
            points[: age.size, event].reshape(age.shape) if event < FULL_EVENTS else rng.random(age.shape)
        )
        with limits_allowed():
            run = (virtual**curves.shape - np.log1p(-uniform)) ** (1 / curves.shape) - virtual
            if curves.resolution:
                run = recorded(run, curves.resolution / curves.scale)
            age, virtual = age + run, curves.keep * virtual + curves.q * run
            place = np.nan_to_num((_pace(curves) * np.log(age) - FIRST) / STEP, nan=nodes)
        if event:
            cells.append(rows + np.clip(np.ceil(place), 0, nodes).astype(int))
        if event + 1 >= FULL_EVENTS and (event + 1).bit_count() == 1:
            counts += np.bincount(np.ravel(cells), minlength=counts.size) / paths
            paths, cells = max(paths // 2, 1), []
            age, virtual = age[:, :paths], virtual[:, :paths]
    with limits_allowed():
        followed_to = np.nan_to_num(_pace(curves) * np.log(age.min(axis=1, keepdims=True)), nan=LAST)
    return np.cumsum(counts.reshape(curves.size, -1)[:, :-1], axis=1), followed_to


def mean_time_between(curves: RepairCurves, virtual: Array, age: Array) -> Array:
    """Return the current MTBF of assets whose factors are in `curves`.

    With minimal repair that is 1 over the rate at their `age`, as Crow defines it. Otherwise it is the mean
    run that follows a repair which leaves them at the `virtual` age.
    """
    hazard, inverse = curves.cumulative(virtual), 1 / curves.shape
    with limits_allowed():
        tail = np.log(gammaincc(inverse, np.minimum(hazard, 500)))
        run = curves.scale * np.exp(gammaln(1 + inverse) + tail + hazard)
        run = np.where(hazard < 500, run, np.exp(-curves.log_rate(virtual)))
        # A falling rate has no bound just after an overhaul, so it is read where the first failure is due.
        age = np.where(curves.shape < 1, np.maximum(age, curves.scale), age)
        return np.where(curves.q == 1, np.exp(-curves.log_rate(age)), run)


def steady_mtbf(curves: RepairCurves, factors: Array) -> Array:
    """Return the long-run MTBF of assets with these factors on the hazard, as (draws, assets)."""
    speeds = factors ** (1 / curves.shape)  # a factor only changes an asset's scale
    usual = speeds.mean(axis=1, keepdims=True)
    typical = curves.times_rate(usual**curves.shape)
    span = LONG_RUN * typical.scale
    return span / ExpectedFailures(typical)(span) * usual / speeds
