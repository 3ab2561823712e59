"""The renewal equation on an even lattice of times.

The integral of R(t - s) dM(s) is F(t). With M straight between lattice points, its steps are the power
series of F divided by that of R's cell means. The long-run slope is then exact however coarse the lattice.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bayesrel.decisions.numerics.integration import Integral, knots_of
from bayesrel.display import percent
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves

_ALIASING = 1e-9
AIM = 0.003  # the relative error at which a lattice is fine enough
MAX_ERROR = 0.005
MAX_STEPS = 2048  # to which one is refined
TRIAL_DRAWS = 16


def usual_steps(curves: Curves) -> int:
    """Return the size of a lattice. Many draws get a coarser one, since their errors average out."""
    return int(np.clip(8192 / math.sqrt(curves.size), 96, 8192))


def enough_steps(solve: Callable[[Curves, int], Array], curves: Curves, steps: int) -> tuple[int, float]:
    """Return a size of lattice on which `solve` is accurate, and its relative error.

    A steep law makes failures come in waves, which a lattice must resolve. A few draws are tried against a
    lattice four times as fine.
    """
    few = curves.thinned(TRIAL_DRAWS)
    solved = cache(partial(solve, few))
    while True:
        coarse, fine = solved(steps), solved(4 * steps)
        error = float(np.max(np.abs(coarse - fine).sum(axis=0) / (fine.sum(axis=0) + 1e-300)))
        if not error > AIM or steps >= MAX_STEPS:
            return steps, error
        steps *= 2


def lattice_warnings(error: float) -> list[str]:
    if not error > MAX_ERROR:
        return []
    return [
        f"Lives are so alike, and the time covered so long, that these costs may be off by {percent(error)}; "
        "check them with br.forecast, which simulates."
    ]


def restricted_mean(curves: Curves, span: float) -> Array:
    """Return the integral of survival over a span."""
    knots = knots_of(curves, 1e-5)
    return Integral(curves.survival, np.append(knots[knots < span], span))(np.array([span]))[1][:, 0]


def failures_by(curves: Curves, span: float) -> Array:
    """Return the renewal function at one time."""

    def solve(some: Curves, steps: int) -> Array:
        later = later_failures(*cells(some, span, steps, restricted_mean(some, span)))
        return some.failed(np.array([span])) + later[:, -1:]

    return solve(curves, enough_steps(solve, curves, usual_steps(curves))[0])[:, 0]


def cells(curves: Curves, span: float, steps: int, restricted_mean: Array) -> tuple[Array, Array]:
    """Return survival at the end of each of `steps` cells up to `span`, and its mean over each.

    `restricted_mean` is the exact integral of survival over the span. The first cell, where a curve can be
    singular or fall at once, takes whatever Simpson's rule leaves of it.
    """
    survival = curves.survival(np.arange(2, 2 * steps + 1) * (span / (2 * steps)))
    ends, means = survival[:, ::2], np.empty((curves.size, steps))
    means[:, 1:] = (ends[:, :-1] + 4 * survival[:, 1::2] + ends[:, 1:]) / 6
    means[:, 0] = np.clip(restricted_mean * (steps / span) - means[:, 1:].sum(axis=1), ends[:, 0], 1)
    return ends, means


def later_failures(survival: Array, means: Array) -> Array:
    """Return M - F, the expected failures after the first, at 0 and at the end of each cell."""
    from scipy import fft

    draws, steps = survival.shape
    length = fft.next_fast_len(2 * steps if draws < 100 else 4 * steps // 3, real=True)  # more is less noisy
    damping = _ALIASING ** (np.arange(steps) / length)  # makes the circular division an ordinary one
    later = np.zeros((draws, steps + 1))
    for part in chunks(draws, 4 * length):
        failed = 1 - survival[part]
        quotient = fft.rfft(failed * damping, length) / fft.rfft(means[part] * damping, length)
        later[part, 1:] = np.cumsum(fft.irfft(quotient, length)[:, :steps] / damping, axis=1) - failed
    return later


def interpolated(values: Array, places: Array) -> Array:
    """Return the cubic through the four nearest columns, at fractional column numbers; never below 0."""
    first = np.clip(places.astype(int) - 1, 0, values.shape[1] - 4)
    x = places - first
    cubic = (
        values[:, first] * ((1 - x) * (x - 2) * (x - 3) / 6)
        + values[:, first + 1] * (x * (x - 2) * (x - 3) / 2)
        + values[:, first + 2] * (x * (1 - x) * (x - 3) / 2)
        + values[:, first + 3] * (x * (x - 1) * (x - 2) / 6)
    )
    return np.maximum(cubic, 0)
