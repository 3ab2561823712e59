"""A grid that bends to follow a posterior.

Each axis is laid out afresh in every slice of the axes before it, as ``centre + width * 1.2 sinh(3u)``
for evenly spaced u in [-1, 1]. That spans twelve widths each way, with most nodes near the middle, and
the trapezoid rule in u converges exponentially for a smooth density.
"""

from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np

from bayesrel.laws.maths import Array

RELEVANT = 18.0  # slices this far below the best, in log-mass, need not be laid out well


def offsets(u: Array) -> Array:
    """Return 1.2 sinh(3u), by the exponential, which is several times quicker."""
    rising = np.exp(3 * u)
    return 0.6 * (rising - 1 / rising)


@cache
def rule(size: int) -> tuple[Array, Array]:
    """Return the nodes and weights of an axis, in widths from its centre."""
    u = np.linspace(-1, 1, size)
    return offsets(u), 3.6 * np.cosh(3 * u) * (u[1] - u[0])


class Grid:
    """Centres and widths of axis k have one value for each node of the axes before k."""

    def __init__(
        self,
        log_density: Callable[[Array], Array],
        centres: list[Array],
        widths: list[Array],
        shape: list[int],
    ) -> None:
        self.log_density, self.centres, self.widths, self.shape = log_density, centres, widths, shape
        self.evaluate()

    @classmethod
    def about(
        cls, log_density: Callable[[Array], Array], start: list[tuple[float, float]], size: int
    ) -> Self:
        """Return a straight grid, from a centre and a width for each axis."""
        centres = [np.full([size] * k, float(centre)) for k, (centre, _) in enumerate(start)]
        widths = [np.full([size] * k, float(width)) for k, (_, width) in enumerate(start)]
        return cls(log_density, centres, widths, [size] * len(start))

    def nodes(self, axis: int) -> Array:
        return self.centres[axis][..., None] + self.widths[axis][..., None] * rule(self.shape[axis])[0]

    def evaluate(self) -> None:
        """Find, for each axis, the distribution over its nodes in each slice, and the mass of each slice."""
        count = len(self.shape)
        points = np.empty([*self.shape, count])
        for axis in range(count):
            points[..., axis] = self.nodes(axis)[(..., *[None] * (count - axis - 1))]
        logs = self.log_density(points.reshape(-1, count)).reshape(self.shape)
        self.shares: list[Array] = [logs] * count
        self.log_masses: list[Array] = [logs] * count
        for axis in reversed(range(count)):
            logs = np.maximum(logs, -1e300)
            top = logs.max(axis=-1)
            mass = np.exp(logs - top[..., None]) * rule(self.shape[axis])[1]
            total = mass.sum(axis=-1)
            logs = top + np.log(total * self.widths[axis])
            self.shares[axis], self.log_masses[axis] = mass / total[..., None], logs

    @property
    def log_total(self) -> float:
        return float(self.log_masses[0])

    def slice_weights(self, axis: int) -> Array:
        """Return the posterior probability of each slice in which this axis is laid out."""
        weights = np.ones(())
        for shares in self.shares[:axis]:
            weights = weights[..., None] * shares
        return weights

    def moments(self, axis: int) -> tuple[Array, Array]:
        """Return the mean and spread in each slice, in widths from its centre."""
        nodes, shares = rule(self.shape[axis])[0], self.shares[axis]
        mean = shares @ nodes
        return mean, np.sqrt(np.maximum(shares @ nodes**2 - mean**2, 0))

    def settle(self, axis: int = 0, rounds: int = 14) -> None:
        """Lay out this axis and those after it, until each slice that matters spans its own mass."""
        for _ in range(rounds):
            if axis + 1 < len(self.shape):
                self.settle(axis + 1, 8)
            if axis == 0 and self._has_several_peaks():
                self.refine(0)
                self.evaluate()
                continue
            mean, spread = self.moments(axis)
            logs = self.log_masses[axis]
            astray = (np.abs(mean) > 0.8) | (spread < 0.6) | (spread > 1.5)
            if not np.any(astray & (logs > logs.max() - RELEVANT)):
                return
            self._move(axis, mean, spread)
            self.evaluate()

    def _has_several_peaks(self) -> bool:
        """Tell whether closing in on the highest node could lose another mode that lies between nodes."""
        if len(self.shape) == 1 or self.shape[0] > 100:
            return False
        logs = self.log_masses[1]
        peaks = (logs[1:-1] > logs[:-2]) & (logs[1:-1] > logs[2:]) & (logs[1:-1] > np.median(logs))
        return int(peaks.sum()) > 1

    def _move(self, axis: int, mean: Array, spread: Array) -> None:
        size, peak = self.shape[axis], self.shares[axis].argmax(axis=-1)
        # Mass on one node says only that the density is narrower than the gap to the next.
        spread = np.maximum(spread, rule(size)[1][peak] / 5)
        spread = np.where((peak == 0) | (peak == size - 1), np.maximum(spread, 2), spread)
        empty = self.log_masses[axis] < -1e299
        self.shift(axis, np.where(empty, 0, mean), np.where(empty, 2, spread))

    def shift(self, axis: int, mean: Array, spread: Array) -> None:
        """Move and stretch an axis, carrying the layout of the later ones along."""
        moved = mean[..., None] + spread[..., None] * rule(self.shape[axis])[0]
        self._carry(axis, (np.arcsinh(moved / 1.2) / 3 + 1) / 2 * (self.shape[axis] - 1))
        self.centres[axis] = self.centres[axis] + self.widths[axis] * mean
        self.widths[axis] = np.clip(self.widths[axis] * spread, 1e-9, 50)

    def refine(self, axis: int) -> None:
        """Halve the spacing of an axis."""
        size = 2 * self.shape[axis] - 1
        self._carry(axis, np.broadcast_to(np.arange(size) / 2, [*self.shape[:axis], size]))
        self.shape[axis] = size

    def _carry(self, axis: int, places: Array) -> None:
        """Interpolate the later axes' layout to these fractional node numbers of `axis`."""
        places = np.clip(places, 0, self.shape[axis] - 1)
        for later in range(axis + 1, len(self.shape)):
            place = places[(..., *[None] * (later - axis - 1))]
            node = np.minimum(place.astype(int), self.shape[axis] - 2)
            for layout in (self.centres, self.widths):
                low, high = (np.take_along_axis(layout[later], node + step, axis) for step in (0, 1))
                layout[later] = low + (place - node) * (high - low)
