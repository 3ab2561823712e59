"""The distribution of the parts' shapes, learnt exactly on a grid.

Let u be the logarithm of a part's shape, in standard deviations from the centre of the prior that it would
have alone. In a fleet, u is normal with mean m and standard deviation r; and m is normal with variance
1 - r², so that any one part keeps that prior. Small r means that shapes are alike, and r near 1 that they
have nothing in common. A few parts are odd ones, which follow the prior whatever the rest do.

The fleet's density over the prior's is g(u | m, r). So part p's likelihood, with its scale and shape
integrated out, is the mean of g over its separate posterior: Z[p](m, r). What the other parts say of its
shape is the mean of g over the posterior of (m, r) without that factor.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.special import softmax

from bayesrel.laws.maths import Array

SCORES = np.linspace(-6, 6, 401)  # the common grid of u
MEANS = np.linspace(-4.2, 4.2, 169)
# The edges of the cells of r. The least is 5% of a Weibull shape: no two parts are quite the same.
SPREAD_EDGES = np.append(np.geomspace(0.06, 0.45, 10), np.linspace(0.45, 0.99, 8)[1:])
# The shares of odd parts, and their odds. They bound a part's pull on the fleet, and the fleet's on the part.
ODD_SHARES, ODD_ODDS = np.array([0.01, 0.1, 0.3]), np.array([0.6, 0.3, 0.1])
NEGLIGIBLE = 40.0  # so far below the best, in log-weight, a node cannot matter even with one part left out
BATCH = 128  # parts


@cache
def _nodes() -> tuple[Array, Array]:
    """Return the log-prior of each node of (m, r, odd share), and its g at each score."""
    nodes = np.meshgrid(MEANS, range(SPREAD_EDGES.size - 1), range(ODD_SHARES.size))
    mean, cell, odd = (x.reshape(-1, 1) for x in nodes)
    spread = (SPREAD_EDGES[cell] + SPREAD_EDGES[cell + 1]) / 2
    between = 1 - spread**2
    log_prior = np.log(np.diff(SPREAD_EDGES)[cell] * ODD_ODDS[odd])  # r is uniform
    log_prior -= mean**2 / (2 * between) + np.log(between) / 2
    alike = np.exp(SCORES**2 / 2 - ((SCORES - mean) / spread) ** 2 / 2) / spread
    return log_prior[:, 0], (1 - ODD_SHARES[odd]) * alike + ODD_SHARES[odd]


def cell_masses(scores: Array, below: Array) -> Array:
    """Return the mass nearest each of SCORES, from the mass `below` each of some rising scores."""
    inner = np.interp((SCORES[1:] + SCORES[:-1]) / 2, scores, below, left=0, right=1)
    return np.diff(np.concatenate([[0], inner, [1]]))


@dataclass(frozen=True)
class ShapeDistribution:
    """The posterior of (m, r): the weight of each node that matters, and its g."""

    weights: Array
    ratios: Array

    @classmethod
    def learnt_from(cls, masses: Array) -> Self:
        """Return it, given the `cell_masses` of the parts' separate posteriors as (parts, scores)."""
        log_prior, ratios = _nodes()
        batches = (masses[start : start + BATCH] for start in range(0, len(masses), BATCH))
        logs = log_prior + sum(np.log(batch @ ratios.T).sum(axis=0) for batch in batches)
        kept = logs > logs.max() - NEGLIGIBLE
        return cls(softmax(logs[kept]), ratios[kept])

    def for_new_part(self) -> Array:
        """Return the logarithm of the factor by which the fleet changes a new part's prior, at each score."""
        return np.log(self.weights @ self.ratios)

    def for_parts(self, masses: Array) -> Array:
        """Return the same for some of the parts that it was learnt from, so that none is counted twice."""
        weights = self.weights / (masses @ self.ratios.T)
        return np.log(weights / weights.sum(axis=1, keepdims=True) @ self.ratios)
