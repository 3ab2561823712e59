"""The renewal equation on an even lattice of times.

The integral of R(t - s) dM(s) is F(t). With M straight between lattice points, its steps are the power
series of F divided by that of R's cell means. The long-run slope is then exact however coarse the lattice.
"""

import numpy as np

from bayesrel.laws.likelihood import chunks
from bayesrel.lifetime.curves import Array, Curves

_ALIASING = 1e-9


def cells(curves: Curves, span: float, steps: int, lived: Array) -> tuple[Array, Array]:
    """Return survival at the end of each of `steps` cells up to `span`, and its mean over each.

    `lived` is the exact integral of survival over the span. The first cell, where a curve can be
    singular or fall at once, takes whatever Simpson's rule leaves of it.
    """
    survival = curves.survival(np.arange(2, 2 * steps + 1) * (span / (2 * steps)))
    ends, means = survival[:, ::2], np.empty((curves.size, steps))
    means[:, 1:] = (ends[:, :-1] + 4 * survival[:, 1::2] + ends[:, 1:]) / 6
    means[:, 0] = np.clip(lived * (steps / span) - means[:, 1:].sum(axis=1), ends[:, 0], 1)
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
