"""A cheap stand-in for a log-density that is slow to evaluate, because the data are many.

Such a posterior is nearly normal. So Laplace's approximation is corrected by a polynomial, fitted to the
exact log-density at a few hundred points, and the result is tested by importance sampling at other points.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.special import ndtri

from bayesrel.engines.even import even_points
from bayesrel.engines.importance import Proposal
from bayesrel.engines.missed_mass import MissedMassCheck
from bayesrel.laws.maths import Array, Maths, limits_allowed

Function = Callable[[Array], Array]  # from (points, coordinates) to their log-densities

DEGREE = 4  # what is left falls as the number of failures to the power -3/2
POINTS_PER_TERM = 4
FITTED_SPREAD = 1.4  # of the fitted points, in standard deviations, so that the tails are fitted too
RADIUS = 5.5  # beyond so many standard deviations the correction stays as it is there
TEST_POINTS = 200
SCATTERED_POINTS = 400
MAX_ERROR = 3e-3  # the probability that may be misplaced


@dataclass(frozen=True)
class CorrectedLaplace:
    """A log-density of u, where ``z = mode + root u`` and u is close to standard normal."""

    mode: Array
    root: Array
    coefficients: Array

    @property
    def inputs(self) -> Mapping[str, Any]:
        return {}

    def rows_in(self, inputs: Mapping[str, Any]) -> int:
        return self.coefficients.size

    def start(self) -> list[tuple[float, float]]:
        return [(0.0, 2.0)] * self.mode.size

    def log_density(self, m: Maths, u: Array, inputs: Mapping[str, Any]) -> Array:
        return self.at(u) + np.linalg.slogdet(self.root)[1]  # the Jacobian of z

    def at(self, u: Array) -> Array:
        """Return what stands for the exact log-density at ``coordinates(u)``."""
        squares = np.sum(u**2, axis=1)
        inside = u * (RADIUS / np.sqrt(np.maximum(squares, RADIUS**2)))[:, None]
        return _monomials(inside) @ self.coefficients - squares / 2

    def coordinates(self, u: Array) -> Array:
        return self.mode + u @ self.root.T


def approximated(exact: Function, start: list[tuple[float, float]]) -> tuple[CorrectedLaplace, float] | None:
    """Return the stand-in and the probability that it may misplace, or None if it is not good enough."""
    with limits_allowed():
        stand_in = _fitted(exact, np.array(start)[:, 0])
        error = math.inf if stand_in is None else _misplaced(stand_in, exact)
        if stand_in is None or not error <= MAX_ERROR:
            return None
        error += _mass_elsewhere(stand_in, exact, start)
    return (stand_in, error) if error <= MAX_ERROR else None


def _fitted(exact: Function, first: Array) -> CorrectedLaplace | None:
    from bayesrel.classical.newton import derivatives_at, maximise  # its folder is slow to import

    function = partial(_on_last_axis, exact)
    mode = maximise(function, first[None])[0][0]
    _, curvatures, axes = derivatives_at(function, mode)
    if not np.all(curvatures > 0):
        return None
    root = axes / np.sqrt(curvatures)
    count = POINTS_PER_TERM * math.comb(mode.size + DEGREE, DEGREE)
    u = FITTED_SPREAD * ndtri(even_points(np.arange(1, count + 1), mode.size))
    u = u[np.sum(u**2, axis=1) < RADIUS**2]
    excess = exact(mode + u @ root.T) + np.sum(u**2, axis=1) / 2
    if not np.isfinite(excess).all():
        return None
    return CorrectedLaplace(mode, root, np.linalg.lstsq(_monomials(u), excess)[0])


def _on_last_axis(exact: Function, z: Array) -> Array:
    return exact(z.reshape(-1, z.shape[-1])).reshape(z.shape[:-1])


def _monomials(u: Array) -> Array:
    """Return every product of up to DEGREE coordinates, as (points, terms)."""
    terms: dict[tuple[int, ...], Array] = {(): np.ones(len(u))}
    for degree in range(1, DEGREE + 1):
        for axes in combinations_with_replacement(range(u.shape[1]), degree):
            terms[axes] = terms[axes[:-1]] * u[:, axes[-1]]
    return np.array(list(terms.values())).T


def _misplaced(stand_in: CorrectedLaplace, exact: Function) -> float:
    """Return the total variation between the two densities, from points with heavier tails than either."""
    size = stand_in.mode.size
    proposal = Proposal(np.ones(1), np.zeros((1, size)), FITTED_SPREAD**2 * np.eye(size)[None])
    u = proposal.points(0)[:TEST_POINTS]
    peak, chance = stand_in.coefficients[0], proposal.densities(u)[0]
    true, taken = (np.exp(logs - peak) / chance for logs in (exact(stand_in.coordinates(u)), stand_in.at(u)))
    return float(np.abs(true - taken).sum() / taken.sum() / 2)


def _mass_elsewhere(stand_in: CorrectedLaplace, exact: Function, start: list[tuple[float, float]]) -> float:
    """Return the mass that points scattered far and wide find away from the mode, as a share of its own."""
    scattered = MissedMassCheck(exact, start, SCATTERED_POINTS)
    u = np.linalg.solve(stand_in.root, (scattered.z - stand_in.mode).T)
    log_volume = np.linalg.slogdet(math.sqrt(2 * math.pi) * stand_in.root)[1]
    far = scattered.log_masses[np.sum(u**2, axis=0) > RADIUS**2]
    return float(np.exp(far - stand_in.coefficients[0] - log_volume).sum())
