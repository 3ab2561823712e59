"""Confidence limits for any smooth function of the parameters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bayesrel.classical.existence import Optimum, is_singular
from bayesrel.classical.newton import Function, derivatives_at, maximise
from bayesrel.classical.objective import Objective
from bayesrel.laws.maths import Array, limits_allowed

DELTA_STEP = 1e-4  # in standard errors, or in plain units where those are longer

PENALTY = 4  # per squared step: about eight times as curved as the profile, so points stay near the target
MAX_RIDGES = 4  # bounds the work; each change of ridge needs a search from every start
MIN_GAIN = 1e-5  # in log-likelihood; a ridge that is better by less is the same one
ROOT_TOLERANCE = 1e-6  # in steps

# Distances along the profile, in logarithms.
LONGEST_FIRST_STEP = 0.5  # for a quantity whose standard error is larger, or infinite
STRIDE_GROWTH, LONGEST_STRIDE = 1.4, 2  # with longer strides the search could leave its ridge
FARTHEST = 60.0  # a limit beyond this is no limit

# A profile has levelled off if, far out, a long stride lowers it little and no more than the last did.
FAR_OUT, LONG_STRIDE = 6.0, 0.4  # in logarithms
SMALL_FALL, FALL_ROUNDING = 0.01, 1e-4  # in log-likelihood


class SingularityReached(Exception):
    """The profile slid to a support end, where the likelihood is unbounded."""


def standard_error(objective: Objective, point: Array, quantity: Function) -> float:
    """Return the standard error from the observed information, by the delta method."""
    _, curvatures, axes = derivatives_at(objective, point)
    if not np.all(curvatures > 0):
        return math.inf
    steps = DELTA_STEP / np.sqrt(np.maximum(curvatures, 1))
    offsets = (axes * steps).T
    with limits_allowed():
        slopes = (quantity(point + offsets) - quantity(point - offsets)) / (2 * steps)
    return math.sqrt(np.sum(slopes**2 / curvatures))


@dataclass(frozen=True)
class Profile:
    """The profile likelihood of a quantity, which should be on a logarithmic scale.

    A point that maximises the log-likelihood, less a penalty on the quantity's distance from a target, is
    the best of all points with its value of that quantity. So moving the target traces the profile, and no
    family has to be rewritten with the quantity as a parameter.
    """

    objective: Objective
    optimum: Optimum
    quantity: Function
    standard_error: float

    @property
    def step(self) -> float:
        """The unit in which the target moves: a standard error, if that is of any use."""
        if 0 < self.standard_error < LONGEST_FIRST_STEP:
            return self.standard_error
        return LONGEST_FIRST_STEP

    def limit(self, score: float) -> tuple[Array, bool]:
        """Return the point where the signed root of the deviance is `score`, and whether there is one.

        If there is none, the point is the farthest that was reached.
        """
        point = self.optimum.point
        target = float(self.quantity(point))
        for _ in range(MAX_RIDGES):
            point, target, found = self._follow_ridge(point, target, score)
            if not found:
                break
            # Another ridge may be higher here.
            rival = self._best_point(target, np.vstack([point, self.objective.starts()]))
            if self._penalised(target, rival) < self._penalised(target, point) + MIN_GAIN:
                break
            if self._root_deviance(rival) >= abs(score):
                break
            point = rival
        return point, found

    def _penalised(self, target: float, points: Array) -> Array:
        distance = (self.quantity(points) - target) / self.step
        values = self.objective(points) - PENALTY * distance**2
        return np.where(np.isnan(values), -np.inf, values)

    def _best_point(self, target: float, starts: Array) -> Array:
        """Return the maximum of the penalised log-likelihood, away from any singularity."""
        points, values = maximise(lambda points: self._penalised(target, points), starts)
        singular = is_singular(self.objective, points)
        if singular.all():
            raise SingularityReached
        return points[np.where(singular, -np.inf, values).argmax()]

    def _root_deviance(self, point: Array) -> float:
        fall = self.optimum.log_likelihood - float(self.objective(point))
        return math.sqrt(2 * max(fall, 0))

    def _follow_ridge(self, point: Array, target: float, score: float) -> tuple[Array, float, bool]:
        """Move the target in growing strides until the likelihood has fallen enough, then close in."""
        origin = target
        direction = math.copysign(1, score)
        stride = abs(score) * self.step / 2
        last_fall = 0.0
        while abs(target - origin) < FARTHEST:
            next_target = target + direction * stride
            next_point = self._best_point(next_target, point[None])
            if self._root_deviance(next_point) > abs(score):
                point, target = self._find_root(point, target, next_target, abs(score))
                return point, target, True

            fall = float(self.objective(point) - self.objective(next_point))
            far_out = direction * target > FAR_OUT and stride > LONG_STRIDE
            if far_out and fall < min(SMALL_FALL, max(last_fall, 0) + FALL_ROUNDING):
                break  # the profile has levelled off, and farther on only rounding would make it fall
            point, target = next_point, next_target
            last_fall = fall
            stride = min(STRIDE_GROWTH * stride, LONGEST_STRIDE)
        return point, target, False

    def _find_root(self, point: Array, inside: float, outside: float, score: float) -> tuple[Array, float]:
        """Return the point and the target, between two targets, where the root of the deviance is `score`."""
        reached = {inside: point}

        def excess(target: float) -> float:
            nonlocal point
            if target not in reached:
                reached[target] = self._best_point(target, point[None])
            gap = self._root_deviance(reached[target]) - score
            if gap < 0:
                point = reached[target]  # stay on the ridge that leads to the maximum
            return gap

        target = brentq(excess, inside, outside, xtol=ROOT_TOLERANCE * self.step)
        return reached[target], target
