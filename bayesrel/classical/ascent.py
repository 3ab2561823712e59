"""Newton's method from many starting points at once.

NumPy evaluates a hundred points in the time of one, so every difference and every trial step of every
start goes into the same call.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesrel.laws.maths import limits_allowed

Array = NDArray[Any]
Height = Callable[[Array], Array]  # the last axis of the argument runs over coordinates

DIFFERENCE = 2e-3  # in standard errors, or in plain units where those are longer
LONGEST_STEP = 2.0  # a longer one can jump over a summit
TRIALS = np.array([4, 2, 1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4])
ITERATIONS = 120


@cache
def _stencil(k: int) -> Array:
    """Return the offsets: the centre, then forward along each axis and pair of axes, then backward."""
    eye = np.eye(k)
    forward = np.array([*eye, *(eye[i] + eye[j] for i, j in combinations(range(k), 2))])
    return np.concatenate([np.zeros((1, k)), forward, -forward])


def _derivatives(height: Height, points: Array, axes: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """Return the gradient, and the sizes and directions of the curvatures, from differences along `axes`."""
    k = points.shape[1]
    values = height(points[:, None] + (_stencil(k) * lengths[:, None]) @ axes.mT)
    forward, backward = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bend = -(forward + backward)
    matrix = bend[:, :k, None] * np.eye(k)
    for pair, (i, j) in enumerate(combinations(range(k), 2), k):
        matrix[:, i, j] = matrix[:, j, i] = (bend[:, pair] - bend[:, i] - bend[:, j]) / 2
    matrix /= lengths[:, :, None] * lengths[:, None, :]
    gradient = (axes @ ((forward - backward)[:, :k] / (2 * lengths))[..., None])[..., 0]
    broken = ~np.isfinite(matrix).all(axis=(1, 2))
    matrix[broken], gradient[broken] = np.eye(k), 0
    curvatures, turn = np.linalg.eigh(matrix)
    return gradient, np.where(broken[:, None], np.nan, curvatures), axes @ turn


def _lengths(curvatures: Array, heights: Array) -> Array:
    """Return differences that are short, but change the height by far more than its rounding."""
    relative = np.abs(curvatures) / (1 + np.abs(heights)[..., None] / 1e3)
    return DIFFERENCE / np.sqrt(np.fmin(np.fmax(relative, 1), 1e16))


def _trial_steps(gradient: Array, curvatures: Array, axes: Array) -> Array:
    """Return multiples of the Newton step, turned uphill where the surface is not concave."""
    slope = (gradient[:, None] @ axes)[:, 0]
    along = slope / np.fmax(np.fmax(np.abs(curvatures), np.abs(slope) / LONGEST_STEP), 1e-300)
    return np.clip(TRIALS[:, None] * along[:, None], -LONGEST_STEP, LONGEST_STEP) @ axes.mT


def climb(height: Height, starts: Array) -> tuple[Array, Array]:
    """Return the point reached from each start, and its height; starts that meet are returned once."""
    points = np.array(starts, dtype=float)
    count, k = points.shape
    axes, lengths = np.tile(np.eye(k), (count, 1, 1)), np.full((count, k), DIFFERENCE / 10)
    stalls, kept = np.zeros(count), np.ones(count, dtype=bool)
    with limits_allowed():
        heights = height(points)
        for _ in range(ITERATIONS if k else 0):
            (live,) = np.nonzero(kept & (stalls < 2) & np.isfinite(heights))
            if not live.size:
                break
            gradient, curvatures, axes[live] = _derivatives(height, points[live], axes[live], lengths[live])
            lengths[live] = _lengths(curvatures, heights[live])
            trials = points[live, None] + _trial_steps(gradient, curvatures, axes[live])
            reached = height(trials)
            best = np.arange(live.size), reached.argmax(axis=1)
            gain = reached[best] - heights[live]
            points[live[gain > 0]], heights[live[gain > 0]] = trials[best][gain > 0], reached[best][gain > 0]
            stalls[live] = np.where(gain > 1e-10 + 1e-14 * np.abs(heights[live]), 0, stalls[live] + 1)
            if count > 1:
                kept &= ~_overtaken(points, heights)
    return points[kept], heights[kept]


def _overtaken(points: Array, heights: Array) -> Array:
    """Mark the points that have a higher one close by."""
    close = np.abs(points[:, None] - points).max(axis=2) < 0.1
    return (close & (heights[:, None] < heights)).any(axis=1)


def curvature(height: Height, point: Array) -> tuple[Array, Array, Array]:
    """Return the gradient, and the eigenvalues and eigenvectors of minus the Hessian, at one point."""
    axes, lengths = np.eye(point.size)[None], np.full((1, point.size), DIFFERENCE / 10)
    with limits_allowed():
        for _ in range(2):  # the first pass finds the right size of difference
            gradient, curvatures, axes = _derivatives(height, point[None], axes, lengths)
            lengths = _lengths(curvatures, height(point))
    return gradient[0], curvatures[0], axes[0]
