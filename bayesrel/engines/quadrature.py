"""The quadrature engine: adaptive, deterministic, and a judge of its own error."""

import math
from functools import partial

import numpy as np

from bayesrel.display import number
from bayesrel.engines import grid_draws
from bayesrel.engines.density import Integrand, LogDensity, evaluate
from bayesrel.engines.grid import Grid, rule
from bayesrel.engines.importance import weighted_points
from bayesrel.engines.laplace import approximated
from bayesrel.engines.missed_mass import MissedMassCheck
from bayesrel.engines.run import IMPOSSIBLE, Run
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import resampled
from bayesrel.lifetime.diagnostics import Diagnostics

Integral = tuple[Array, float, float]  # the draws, the logarithm of the total mass, and the error

MAX_GRID_AXES = 3
MAX_PARAMETERS = 4
MIN_EFFECTIVE = 4000  # points of an importance sample, however few draws are wanted
AIM = 1e-3  # refining stops at this error while it is cheap
CHEAP = 1e6  # points times rows
MAX_ERROR = 1e-2  # about the Monte Carlo error of 4,000 draws
MAX_CELLS = 1e8
POINTS = 600_000, 2_500_000  # the most in a grid, for many rows and for few
MAX_NODES = 1025
MANY_ROWS = 1000  # more than compression leaves


def integrate(density: LogDensity, chains: int, draws: int, seed: int) -> Run:
    start, size = density.start(), chains * draws
    method = _on_grid if len(start) <= getattr(density, "most_grid_axes", MAX_GRID_AXES) else _by_importance
    if _is_dear(density, len(start)) and (found := approximated(partial(evaluate, density), start)):
        stand_in, own_error = found
        u, log_total, error = method(stand_in, size, seed)
        z, error = stand_in.coordinates(u), error + own_error
    else:
        z, log_total, error = method(density, size, seed)
    return Run(z, diagnosed(size, error), log_evidence=log_total)


def diagnosed(size: int, error: float) -> Diagnostics:
    """Return the verdict on so many draws from an integral with this error."""
    problems = []
    if not error <= MAX_ERROR:
        problems.append(
            f"The integration may misplace {number(100 * min(error, 1), 2)}% of the posterior; "
            "use the nuts engine, or give firmer priors."
        )
    return Diagnostics(size, size, size**-0.5, error=error, problems=tuple(problems))


def _is_dear(density: LogDensity, axes: int) -> bool:
    """Tell whether the exact integral would take so long that an approximation is worth trying."""
    return 2 <= axes <= MAX_PARAMETERS and density.rows_in(density.inputs) >= MANY_ROWS


def settled_grid(density: Integrand, widest: float = math.inf) -> tuple[Grid, float]:
    """Return a grid that holds the density, and the probability that it may misplace.

    A guess at the `widest` that the density is along any axis only saves time.
    """
    start, function = density.start(), partial(evaluate, density)
    grid = Grid.about(function, [(centre, min(step / 2, widest)) for centre, step in start], 17)
    grid.settle()
    if grid.log_total < -1e299:
        raise DataError(IMPOSSIBLE)
    rows, missed_mass = density.rows_in(density.inputs), MissedMassCheck(function, start)
    error = _refine(grid, rows)
    for _ in range(3):
        if not missed_mass.widen(grid, AIM):
            break
        error = _refine(grid, rows)
    return grid, error + missed_mass.missed(grid)


def _on_grid(density: Integrand, size: int, seed: int) -> Integral:
    grid, error = settled_grid(density)
    return grid_draws.draw(grid, size, seed), grid.log_total, error


def _by_importance(density: Integrand, size: int, seed: int) -> Integral:
    sample = weighted_points(partial(evaluate, density), density.start(), max(MIN_EFFECTIVE, 3 * size // 2))
    if sample.log_total < -1e299:
        raise DataError(IMPOSSIBLE)
    rng = np.random.default_rng(seed)
    chosen = resampled(sample.weights(), size, rng.random())
    # The standard error of a probability near one half, had the points been random.
    error = 0.5 / math.sqrt(sample.effective())
    return sample.z[rng.permutation(chosen)], sample.log_total, error


def _refine(grid: Grid, rows: int) -> float:
    """Refine and widen the axes that need it, as far as the budget goes, and return the error."""
    axes, budget = range(len(grid.shape)), np.clip(MAX_CELLS / rows, *POINTS)
    for axis in (axis for axis in axes if grid.shape[axis] < 33):
        grid.refine(axis)
    for _ in range(12):
        grid.evaluate()
        edges, gaps = _errors(grid)
        points, error = math.prod(grid.shape), float(sum(edges) + sum(gaps))
        if error <= (AIM if points * rows < CHEAP else MAX_ERROR / 2):
            break
        open_axes = [axis for axis in axes if 2 * points <= budget and grid.shape[axis] < MAX_NODES]
        finer, wider = max(open_axes, key=gaps.__getitem__, default=None), int(np.argmax(edges))
        if edges[wider] > error / 4:
            mean, spread = grid.moments(wider)
            grid.shift(wider, mean, np.maximum(spread, 1.0) * 1.5)
        elif finer is not None and gaps[finer] > error / 10:
            grid.refine(finer)
        else:
            break
    else:
        grid.evaluate()
        return float(sum(map(sum, _errors(grid))))
    return error


def _errors(grid: Grid) -> tuple[list[float], list[float]]:
    """Return, for each axis, the mass at its ends and the mass that its spacing may misplace."""
    edges, gaps = [], []
    for axis, size in enumerate(grid.shape):
        weights, shares = grid.slice_weights(axis), grid.shares[axis]
        edges.append(float(np.sum(weights * (shares[..., 0] + shares[..., -1])) * size / 4))
        # Every other node makes a rule of twice the spacing; compare its mass and mean with the whole.
        # Even at a kink, halving the spacing quarters the error, so a third of the change is left.
        signs, (mean, spread) = (-1.0) ** np.arange(size), grid.moments(axis)
        mass = shares @ signs
        moment = (shares @ (signs * rule(size)[0]) - mean * mass) / np.maximum(spread, 0.05)
        gap = float(np.sum(weights * np.minimum(np.abs(mass) + 0.4 * np.abs(moment), 1))) / 3
        gaps.append(gap + sum(_bend(grid, axis, later) for later in range(axis + 1, len(grid.shape))))
    return edges, gaps


def _bend(grid: Grid, axis: int, later: int) -> float:
    """Return the mass misplaced by interpolating a later axis's ridge between the nodes of this one."""
    mean, spread = grid.moments(later)
    ridge = grid.centres[later] + grid.widths[later] * mean
    inner: Array = np.arange(2, grid.shape[axis] - 2)
    thickness = np.take(grid.widths[later] * np.maximum(spread, 0.05), inner, axis)
    miss = 3 / 128 * np.abs(np.diff(ridge, 4, axis)) / thickness
    return float(np.sum(np.take(grid.slice_weights(later), inner, axis) * np.minimum(0.4 * miss, 1)))
