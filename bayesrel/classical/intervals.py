"""Confidence limits for any smooth function of the parameters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bayesrel.classical.ascent import Array, Height, climb, curvature
from bayesrel.classical.summit import Summit, on_spike
from bayesrel.classical.surface import Surface
from bayesrel.laws.maths import limits_allowed

FAR_OUT = 6.0  # in logarithms
FARTHEST = 60.0  # a limit beyond this is no limit


class SpikeReached(Exception):
    """The profile slid to a wall, where the likelihood is unbounded."""


def standard_error(surface: Surface, point: Array, quantity: Height) -> float:
    """Return the standard error from the observed information, by the delta method."""
    _, curvatures, axes = curvature(surface, point)
    if not np.all(curvatures > 0):
        return math.inf
    steps = 1e-4 / np.sqrt(np.maximum(curvatures, 1))
    offsets = (axes * steps).T
    with limits_allowed():
        slopes = (quantity(point + offsets) - quantity(point - offsets)) / (2 * steps)
    return math.sqrt(np.sum(slopes**2 / curvatures))


@dataclass(frozen=True)
class Profile:
    """The profile likelihood of a quantity, which should be on a logarithmic scale.

    A point that maximises the likelihood less a spring's pull on the quantity is the best of all points
    with its value of that quantity. So moving the spring's anchor traces the profile, and no family has
    to be rewritten with the quantity as a parameter.
    """

    surface: Surface
    summit: Summit
    quantity: Height
    step: float  # about a standard error

    def limit(self, score: float) -> tuple[Array, bool]:
        """Return the point where the signed root of the deviance is `score`, and whether there is one.

        If there is none, the point is the farthest that was reached.
        """
        point, anchor = self.summit.point, float(self.quantity(self.summit.point))
        for _ in range(4):
            point, anchor, found = self._walk(point, anchor, score)
            if not found:
                break
            # The walk follows one ridge, and another may be higher here.
            rival = self._pulled(anchor, np.vstack([point, self.surface.starts()]))
            if self._sprung(anchor, rival) < self._sprung(anchor, point) + 1e-5:
                break
            if self._root_deviance(rival) >= abs(score):
                break
            point = rival
        return point, found

    def _sprung(self, anchor: float, points: Array) -> Array:
        heights = self.surface(points) - 4 * ((self.quantity(points) - anchor) / self.step) ** 2
        return np.where(np.isnan(heights), -np.inf, heights)

    def _pulled(self, anchor: float, starts: Array) -> Array:
        points, heights = climb(lambda points: self._sprung(anchor, points), starts)
        spiked = on_spike(self.surface, points)
        if spiked.all():
            raise SpikeReached
        return points[np.where(spiked, -np.inf, heights).argmax()]

    def _root_deviance(self, point: Array) -> float:
        return math.sqrt(2 * max(self.summit.height - float(self.surface(point)), 0))

    def _walk(self, point: Array, anchor: float, score: float) -> tuple[Array, float, bool]:
        """Move the anchor in growing strides until the likelihood has fallen enough, then close in."""
        origin, stride, last_fall = anchor, score * self.step / 2, 0.0
        while abs(anchor - origin) < FARTHEST:
            beyond = self._pulled(anchor + stride, point[None])
            if self._root_deviance(beyond) > abs(score):
                return (*self._close_in(point, anchor, anchor + stride, abs(score)), True)
            fall = float(self.surface(point) - self.surface(beyond))
            far_out = anchor * math.copysign(1, stride) > FAR_OUT and abs(stride) > 0.4
            if far_out and fall < min(0.01, max(last_fall, 0) + 1e-4):
                break  # the profile has levelled off, and farther on only rounding would make it fall
            point, anchor, last_fall = beyond, anchor + stride, fall
            stride = math.copysign(min(1.4 * abs(stride), 2), stride)
        return point, anchor, False

    def _close_in(self, point: Array, inside: float, outside: float, target: float) -> tuple[Array, float]:
        reached = {inside: point}

        def excess(anchor: float) -> float:
            nonlocal point
            if anchor not in reached:
                reached[anchor] = self._pulled(anchor, point[None])
            gap = self._root_deviance(reached[anchor]) - target
            point = reached[anchor] if gap < 0 else point  # stay on the ridge that leads to the summit
            return gap

        anchor = brentq(excess, inside, outside, xtol=1e-6 * self.step)
        return reached[anchor], anchor
