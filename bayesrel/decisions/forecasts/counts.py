"""The predictive distribution of a count: a sum of binomials under each draw, mixed over the draws."""

import math
from functools import cached_property

import numpy as np
from scipy.special import betainc

from bayesrel.laws.maths import Array

EXACT_CELLS = 2_000_000  # draws times cohorts times counts, up to which the convolution is exact


class BinomialSum:
    """How many fail among cohorts of `units`, with these `chances`, as (draws, cohorts)."""

    def __init__(self, chances: Array, units: Array) -> None:
        self.chances, self.units = chances, units
        self.means, self._squares = chances @ units, chances**2 @ units
        self.mean = float(self.means.mean())
        variances = np.maximum(self.means - self._squares, 0)
        self.sd = math.sqrt(variances.mean() + self.means.var())
        self.most = int(min(np.max(self.means + 10 * np.sqrt(variances)) + 20, units.sum()))

    @cached_property
    def _exact(self) -> Array | None:
        """The distribution function, from the product of the cohorts' generating functions."""
        size = self.most + 1
        if self.chances.size * size > EXACT_CELLS:
            return None
        step = np.expm1(-2j * np.pi * np.arange(size // 2 + 1) / size)
        transform = np.prod((1 + self.chances[..., None] * step) ** self.units[:, None], axis=1)
        return np.cumsum(np.fft.irfft(transform.mean(axis=0), size))

    def cdf(self, count: int) -> float:
        if self._exact is not None:
            return float(self._exact[min(count, self.most)])
        # Each draw's sum is very close to the one binomial that has its mean and variance.
        chance = np.clip(self._squares / np.maximum(self.means, 1e-300), 1e-12, 1)
        beyond = self.means / chance - count
        return float(
            np.mean(np.where(beyond > 0, 1 - betainc(count + 1, np.maximum(beyond, 1e-300), chance), 1))
        )

    def quantile(self, level: float) -> int:
        """Return the least count that is not exceeded with this probability."""
        low, high = -1, self.most
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.cdf(middle) >= level - 1e-12 else (middle, high)
        return high
