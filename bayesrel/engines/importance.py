"""Adaptive importance sampling, which integrates where a grid would need too many nodes.

Evenly spread points are pushed through a mixture of Student laws, and the mixture is fitted again to the
weighted points until it has the shape of the posterior. The points are the same for every seed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import gammaincinv, ndtri

from bayesrel.engines.even import even_points
from bayesrel.laws.maths import Array

Function = Callable[[Array], Array]  # from (points, coordinates) to their log-densities

DEGREES = 7  # of freedom: tails heavy enough to cover a posterior, at little cost in the body
COMPONENTS = 5
BATCH = 2048
MIN_EFFECTIVE = 200  # weights are tempered until this many points count, which a fit of the mixture needs
GOOD_EFFICIENCY = 0.4  # effective points for each point tried
MAX_ROUNDS = 60
MAX_POLISHING_ROUNDS = 8  # of those that need no tempering
SPARE_BATCHES = 40  # that a poor proposal may use, beyond those that a fair one would
WIDE_SHARE, WIDE_FACTOR = 0.06, 2.0  # a wide component finds mass that the others have lost


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate Student laws."""

    shares: Array  # (components,)
    centres: Array  # (components, axes)
    covariances: Array  # (components, axes, axes)

    def points(self, batch: int) -> Array:
        """Return one batch of points. Each batch fills the gaps that the earlier ones left."""
        picks, scores = _student_scores(batch, self.centres.shape[1])
        owners = np.searchsorted(np.cumsum(self.shares)[:-1], picks)
        roots = np.linalg.cholesky(self.covariances)
        return self.centres[owners] + np.einsum("nij,nj->ni", roots[owners], scores)

    def squared_distances(self, z: Array) -> Array:
        """Return each point's squared Mahalanobis distance from each centre, as (components, points)."""
        scores = np.linalg.inv(np.linalg.cholesky(self.covariances)) @ (z.T - self.centres[:, :, None])
        return np.einsum("kin,kin->kn", scores, scores)

    def densities(self, z: Array) -> Array:
        """Return each component's share times its density, as (components, points)."""
        power = (DEGREES + z.shape[1]) / 2
        constant = math.gamma(power) / math.gamma(DEGREES / 2) / (DEGREES * math.pi) ** (z.shape[1] / 2)
        heights = constant * self.shares / np.sqrt(np.linalg.det(self.covariances))
        return heights[:, None] * np.exp(-power * np.log(1 + self.squared_distances(z) / DEGREES))

    def widened(self) -> "Proposal":
        """Return the mixture with one more component, which covers all the others."""
        centre = self.shares @ self.centres
        gaps = self.centres - centre
        whole = np.einsum("k,kij->ij", self.shares, self.covariances) + (gaps.T * self.shares) @ gaps
        return Proposal(
            np.append((1 - WIDE_SHARE) * self.shares, WIDE_SHARE),
            np.vstack([self.centres, centre]),
            np.concatenate([self.covariances, WIDE_FACTOR**2 * whole[None]]),
        )


@dataclass(frozen=True)
class WeightedPoints:
    """Points, each with the logarithm of the posterior's density over the proposal's."""

    z: Array
    log_weights: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([p.z for p in parts]), np.concatenate([p.log_weights for p in parts]))

    def weights(self, power: float = 1.0) -> Array:
        weights = np.exp(power * (self.log_weights - self.log_weights.max()))
        return weights / weights.sum()

    def effective(self, power: float = 1.0) -> float:
        return float(1 / np.sum(self.weights(power) ** 2))

    @property
    def log_total(self) -> float:
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).mean()))


def weighted_points(log_density: Function, start: list[tuple[float, float]], wanted: int) -> WeightedPoints:
    """Return points of the posterior that are worth `wanted` independent ones, if the budget allows."""
    proposal, batches = _adapted(log_density, start).widened(), list[WeightedPoints]()
    most, size = SPARE_BATCHES + 3 * wanted // BATCH, math.ceil(wanted / BATCH)
    while True:
        batches += [_weighted(log_density, proposal, batch) for batch in range(len(batches), size)]
        sample = WeightedPoints.joined(batches)
        shortfall = wanted / sample.effective()
        if shortfall <= 1 or size >= most:
            return sample
        size = min(math.ceil(size * min(shortfall, 2)), most)


def _adapted(log_density: Function, start: list[tuple[float, float]]) -> Proposal:
    centre, steps = np.array(start).T
    proposal, polished = Proposal(np.ones(1), centre[None], np.diag(steps**2)[None]), 0
    for number in range(MAX_ROUNDS):
        sample = _weighted(log_density, proposal.widened(), number % 8)
        power = _tempering(sample)
        proposal = _fitted(proposal, sample.z, sample.weights(power))
        polished += power == 1
        if sample.effective() > GOOD_EFFICIENCY * BATCH or polished == MAX_POLISHING_ROUNDS:
            break
    return proposal


def _weighted(log_density: Function, proposal: Proposal, batch: int) -> WeightedPoints:
    z = proposal.points(batch)
    return WeightedPoints(z, np.maximum(log_density(z), -1e300) - np.log(proposal.densities(z).sum(axis=0)))


def _tempering(sample: WeightedPoints) -> float:
    """Return the highest power of the weights, up to 1, that leaves enough points to fit a mixture to."""
    power = 1.0
    while sample.effective(power) < MIN_EFFECTIVE and power > 1e-30:
        power *= 0.7
    return power


def _fitted(proposal: Proposal, z: Array, weights: Array) -> Proposal:
    """Fit the mixture to weighted points by EM, from the proposal that gave them."""
    kept = weights > 1e-3 / weights.size
    z, weights = z[kept], weights[kept]
    if proposal.shares.size == 1:
        proposal = _components(z, weights, _slabs(z, weights))
    for _ in range(4):
        log_heights = np.log(proposal.shares) - np.linalg.slogdet(proposal.covariances)[1] / 2
        logs = log_heights[:, None] - proposal.squared_distances(z) / 2
        memberships = np.exp(logs - logs.max(axis=0))
        proposal = _components(z, weights, memberships / memberships.sum(axis=0))
    return proposal


def _slabs(z: Array, weights: Array) -> Array:
    """Return memberships that cut the points into equal masses, across their longest direction."""
    direction = np.linalg.eigh(np.cov(z.T, aweights=weights, ddof=0))[1][:, -1]
    order = np.argsort(z @ direction)
    below = np.empty(weights.size)
    below[order] = np.cumsum(weights[order]) - weights[order] / 2
    return np.floor(below * COMPONENTS) == np.arange(COMPONENTS)[:, None]


def _components(z: Array, weights: Array, memberships: Array) -> Proposal:
    """Return the weighted moments of each component. A trace of every point keeps them all of full rank."""
    masses = (memberships + 1e-3) * weights
    shares = masses.sum(axis=1)
    masses /= shares[:, None]
    centres = masses @ z
    gaps = z.T - centres[:, :, None]
    covariances = (gaps * masses[:, None, :]) @ gaps.transpose(0, 2, 1)
    return Proposal(shares / shares.sum(), centres, covariances + 1e-12 * np.eye(z.shape[1]))


@lru_cache(maxsize=128)
def _student_scores(batch: int, axes: int) -> tuple[Array, Array]:
    """Return evenly spread uniforms that pick a component, and standard multivariate Student points."""
    uniforms = even_points(np.arange(batch * BATCH, (batch + 1) * BATCH), axes + 2)
    chi_square = 2 * gammaincinv(DEGREES / 2, uniforms[:, 1])
    return uniforms[:, 0], ndtri(uniforms[:, 2:]) * np.sqrt(DEGREES / chi_square)[:, None]
