"""The marginal likelihood from a sampler's draws, by bridge sampling (Meng and Wong, 1996).

A normal law is fitted to half of the draws. The other half, and as many points from that law, give the
integral as the fixed point of the optimal bridge.
"""

import math

import numpy as np
from scipy.special import expit, logsumexp

from bayesrel.engines.density import LogDensity, evaluate
from bayesrel.laws.maths import LOG_ROOT_2PI, Array

DRAWS_PER_AXIS = 20  # with fewer, correlations are mostly noise, and are left out
MAX_ROUNDS = 200


def bridge(density: LogDensity, z: Array, effective: float, rng: np.random.Generator) -> tuple[float, float]:
    """Return the log-integral and its standard error, from draws worth `effective` independent ones."""
    fitting, kept = z[: len(z) // 2], z[len(z) // 2 :]
    centre, covariance = fitting.mean(axis=0), np.atleast_2d(np.cov(fitting.T))
    if len(fitting) < DRAWS_PER_AXIS * z.shape[1]:
        covariance = np.diag(np.diag(covariance))
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(z.shape[1]))

    def log_ratios(points: Array) -> Array:
        scores = np.linalg.solve(root, (points - centre).T)
        log_normal = -np.sum(scores**2 / 2 + LOG_ROOT_2PI, axis=0) - np.log(np.diag(root)).sum()
        return evaluate(density, points) - log_normal

    of_draws = log_ratios(kept)
    of_proposals = log_ratios(centre + rng.standard_normal(kept.shape) @ root.T)
    log_total = _fixed_point(of_draws, of_proposals)
    # The relative variances of the two means (Frühwirth-Schnatter, 2004).
    above, below = expit(of_proposals - log_total), expit(log_total - of_draws)
    variance = _relative_variance(above) / above.size + _relative_variance(below) / min(
        effective / 2, below.size
    )
    return log_total, math.sqrt(variance)


def _fixed_point(of_draws: Array, of_proposals: Array) -> float:
    log_total = float(np.median(of_draws))
    for _ in range(MAX_ROUNDS):
        above = logsumexp(of_proposals - np.logaddexp(of_proposals, log_total))
        below = logsumexp(-np.logaddexp(of_draws, log_total))
        previous, log_total = log_total, float(above - below)
        if not abs(log_total - previous) > 1e-10:
            break
    return log_total


def _relative_variance(values: Array) -> float:
    return float(values.var() / values.mean() ** 2) if values.any() else math.inf
