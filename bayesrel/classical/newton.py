"""Newton's method from many starting points at once.

NumPy evaluates a hundred points in the time of one, so every difference and every trial step of every
start goes into the same call.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from bayesrel.laws.maths import Array, limits_allowed

Function = Callable[[Array], Array]  # the last axis of the argument runs over coordinates

DIFFERENCE = 2e-3  # in standard errors, or in plain units where those are longer
FIRST_DIFFERENCE = DIFFERENCE / 10  # in plain units, until the standard errors are known
LARGE_VALUE = 1e3  # above it, differences lengthen to stay clear of the function's rounding
MAX_CURVATURE = 1e16  # a difference for any more would be lost in the rounding of the point
MIN_CURVATURE = 1e-300  # keeps 0/0 out of a flat direction
LONGEST_STEP = 2.0  # a longer one can jump over a maximum
STEP_MULTIPLES = np.array([4, 2, 1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4])  # the line search
ABSOLUTE_GAIN, RELATIVE_GAIN = 1e-10, 1e-14  # a step that gains less has stalled
MAX_STALLS = 2  # one stall may come only from differences of the wrong length
MERGING_DISTANCE = 0.1  # searches this close in every coordinate would end at the same point
ITERATIONS = 120  # reached only where a parameter runs off


def maximise(function: Function, starts: Array) -> tuple[Array, Array]:
    """Return the point reached from each start, and the value there; starts that meet are returned once."""
    points = np.array(starts, dtype=float)
    count, size = points.shape
    axes = np.tile(np.eye(size), (count, 1, 1))
    lengths = np.full((count, size), FIRST_DIFFERENCE)
    stalls = np.zeros(count)
    kept = np.ones(count, dtype=bool)
    with limits_allowed():
        values = function(points)
        if size == 0:
            return points, values
        for _ in range(ITERATIONS):
            active = np.flatnonzero(kept & (stalls < MAX_STALLS) & np.isfinite(values))
            if not active.size:
                break
            gradient, curvatures, axes[active] = _derivatives(
                function, points[active], axes[active], lengths[active]
            )
            lengths[active] = _difference_lengths(curvatures, values[active])
            steps = _trial_steps(gradient, curvatures, axes[active])
            new_points, new_values = _best_trials(function, points[active, None] + steps)

            gain = new_values - values[active]
            improved = gain > 0
            points[active[improved]] = new_points[improved]
            values[active[improved]] = new_values[improved]
            least_gain = ABSOLUTE_GAIN + RELATIVE_GAIN * np.abs(values[active])
            stalls[active] = np.where(gain > least_gain, 0, stalls[active] + 1)
            if count > 1:
                kept &= ~_overtaken(points, values)
    return points[kept], values[kept]


def derivatives_at(function: Function, point: Array) -> tuple[Array, Array, Array]:
    """Return the gradient, and the eigenvalues and eigenvectors of minus the Hessian, at one point."""
    axes = np.eye(point.size)[None]
    lengths = np.full((1, point.size), FIRST_DIFFERENCE)
    with limits_allowed():
        for _ in range(2):  # the first pass finds the right size of difference
            gradient, curvatures, axes = _derivatives(function, point[None], axes, lengths)
            lengths = _difference_lengths(curvatures, function(point))
    return gradient[0], curvatures[0], axes[0]


@cache
def _stencil(size: int) -> Array:
    """Return the offsets: the centre, then forward along each axis and pair of axes, then backward."""
    singles = np.eye(size)
    pairs = [singles[i] + singles[j] for i, j in combinations(range(size), 2)]
    forward = np.array([*singles, *pairs])
    return np.concatenate([np.zeros((1, size)), forward, -forward])


def _derivatives(
    function: Function, points: Array, axes: Array, lengths: Array
) -> tuple[Array, Array, Array]:
    """Return the gradient, and the sizes and directions of the curvatures, from differences along `axes`."""
    size = points.shape[1]
    offsets = (_stencil(size) * lengths[:, None]) @ axes.mT
    values = function(points[:, None] + offsets)
    forward, backward = np.split(values[:, 1:] - values[:, :1], 2, axis=1)

    slopes = (forward - backward)[:, :size] / (2 * lengths)
    gradient = (axes @ slopes[..., None])[..., 0]

    # With A minus the Hessian, the second difference along u is u'Au. Along u + v it is u'Au + v'Av + 2u'Av.
    second = -(forward + backward)
    information = second[:, :size, None] * np.eye(size)
    for pair, (i, j) in enumerate(combinations(range(size), 2), start=size):
        mixed = (second[:, pair] - second[:, i] - second[:, j]) / 2
        information[:, i, j] = information[:, j, i] = mixed
    information /= lengths[:, :, None] * lengths[:, None, :]

    # A point whose stencil leaves the support stays where it is.
    broken = ~np.isfinite(information).all(axis=(1, 2))
    information[broken] = np.eye(size)
    gradient[broken] = 0
    curvatures, rotation = np.linalg.eigh(information)
    curvatures[broken] = np.nan
    return gradient, curvatures, axes @ rotation


def _difference_lengths(curvatures: Array, values: Array) -> Array:
    """Return differences that are short, but change the value by far more than its rounding."""
    relative = np.abs(curvatures) / (1 + np.abs(values)[..., None] / LARGE_VALUE)
    bounded = np.fmin(np.fmax(relative, 1), MAX_CURVATURE)  # unlike clip, these drop NaN
    return DIFFERENCE / np.sqrt(bounded)


def _trial_steps(gradient: Array, curvatures: Array, axes: Array) -> Array:
    """Return multiples of the Newton step, turned uphill where the function is not concave."""
    slopes = (gradient[:, None] @ axes)[:, 0]
    damped = np.fmax(np.abs(curvatures), np.abs(slopes) / LONGEST_STEP)
    newton_step = slopes / np.fmax(damped, MIN_CURVATURE)
    steps = STEP_MULTIPLES[:, None] * newton_step[:, None]
    return np.clip(steps, -LONGEST_STEP, LONGEST_STEP) @ axes.mT


def _best_trials(function: Function, trials: Array) -> tuple[Array, Array]:
    """Return the best point of each row of `trials`, and its value."""
    values = function(trials)
    rows = np.arange(len(trials))
    best = values.argmax(axis=1)
    return trials[rows, best], values[rows, best]


def _overtaken(points: Array, values: Array) -> Array:
    """Mark the points that have a better one close by."""
    close = np.abs(points[:, None] - points).max(axis=2) < MERGING_DISTANCE
    better = values[:, None] < values
    return (close & better).any(axis=1)
