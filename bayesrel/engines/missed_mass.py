"""Points scattered far and wide, which find mass that a grid lost by closing in on one mode."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayesrel.engines.grid import Grid, rule
from bayesrel.laws.maths import Array

FARTHEST = 1.55  # the angle at which the Cauchy law of a point is cut off, about 48 of its widths


@cache
def _pattern(axes: int, count: int) -> tuple[Array, Array]:
    """Return fixed Cauchy points, and the logarithm of the volume that each stands for."""
    points = np.tan(np.random.default_rng(0).uniform(-FARTHEST, FARTHEST, (count, axes)))
    return points, np.log(2 * FARTHEST * (1 + points**2)).sum(axis=1) - np.log(len(points))


class MissedMassCheck:
    def __init__(
        self,
        log_density: Callable[[Array], Array],
        start: list[tuple[float, float]],
        count: int | None = None,
    ) -> None:
        centres, steps = np.array(start).T
        points, log_volumes = _pattern(len(start), count or 32 * 4 ** len(start))
        self.z = centres + 2 * steps * points
        self.log_masses = log_density(self.z) + log_volumes + np.log(2 * steps).sum()

    def _outside(self, grid: Grid) -> tuple[Array, Array, Array]:
        """Return the points that the grid does not reach: their share of its mass, the axis, and how far."""
        shares = np.exp(np.minimum(self.log_masses - grid.log_total, 0))
        z, shares = self.z[shares > 1e-8], shares[shares > 1e-8]
        axes, distances = np.full(len(z), -1), np.zeros(len(z))
        index: tuple[Array, ...] = ()
        for axis, size in enumerate(grid.shape):
            gap, nodes = z[:, axis] - grid.centres[axis][index], rule(size)[0]
            widths = gap / grid.widths[axis][index]
            lost = (np.abs(widths) > nodes[-1]) & (axes < 0)
            axes[lost], distances[lost] = axis, np.abs(gap[lost])
            index = (*index, np.searchsorted((nodes[1:] + nodes[:-1]) / 2, widths))
        return shares[axes >= 0], axes[axes >= 0], distances[axes >= 0]

    def missed(self, grid: Grid) -> float:
        return float(min(self._outside(grid)[0].sum(), 1))

    def widen(self, grid: Grid, allowed: float) -> bool:
        """Stretch the axes that miss more than the allowed mass, and tell whether there were any."""
        shares, axes, distances = self._outside(grid)
        short = [axis for axis in range(len(grid.shape)) if shares[axes == axis].sum() > allowed]
        for axis in short:
            reach = distances[(axes == axis) & (shares > allowed / shares.size)].max()
            stretch = np.maximum(reach / 6 / grid.widths[axis], 1)
            grid.shift(axis, 0 * stretch, stretch)
        return bool(short)
