"""Pareto-smoothed importance weights (Vehtari and others, 2024), for many sets of weights at once.

ArviZ has the same, and the tests hold the two together; importing it takes longer than a whole comparison.
"""

import math

import numpy as np
from scipy.special import logsumexp, softmax

from bayesrel.laws.maths import Array, limits_allowed

PRIOR_K, PRIOR_DRAWS = 0.5, 10  # the estimate of k is drawn towards this, as by so many more draws


def smoothed(log_weights: Array) -> tuple[Array, Array]:
    """Return normalised log-weights, as (sets, draws), and each set's Pareto k, which may be NaN."""
    size = log_weights.shape[1]
    count = max(int(min(3 * math.sqrt(size), size / 5)), 5)
    logs = log_weights - log_weights.max(axis=1, keepdims=True)
    largest = np.argsort(logs, axis=1)[:, -count - 1 :]
    weights = np.exp(np.take_along_axis(logs, largest, axis=1))
    cutoff, tail = weights[:, :1], largest[:, 1:]
    with limits_allowed():
        k, scale = _generalised_pareto(weights[:, 1:] - cutoff)
        levels = (np.arange(count) + 0.5) / count
        quantiles = np.log(np.minimum(cutoff + scale * np.expm1(-k * np.log1p(-levels)) / k, 1))
    as_they_were = np.take_along_axis(logs, tail, axis=1)
    np.put_along_axis(logs, tail, np.where(np.isfinite(k), quantiles, as_they_were), axis=1)
    return logs - logsumexp(logs, axis=1, keepdims=True), k[:, 0]


def _generalised_pareto(excesses: Array) -> tuple[Array, Array]:
    """Return k and the scale for each row of rising values, by the method of Zhang and Stephens (2009).

    With b = -k / scale, the best k is the mean of ln(1 - b x). They average b over a grid, by its likelihood.
    """
    count = excesses.shape[1]
    nodes = 30 + math.isqrt(count)
    quartile = excesses[:, [int(count / 4 + 0.5) - 1]]
    grid = 1 / excesses[:, -1:] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * quartile)
    best_k = np.log1p(-grid[:, :, None] * excesses[:, None, :]).mean(axis=2)
    likelihood = softmax(count * (np.log(-grid / best_k) - best_k - 1), axis=1)
    b = np.sum(likelihood * grid, axis=1, keepdims=True)
    k = np.log1p(-b * excesses).mean(axis=1, keepdims=True)
    return (count * k + PRIOR_DRAWS * PRIOR_K) / (count + PRIOR_DRAWS), -k / b
