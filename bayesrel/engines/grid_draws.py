"""Evenly spread draws from a settled grid, one axis after another.

A draw has a normal score for each axis. Its coordinate is the quantile at that score, interpolated
between the neighbouring slices, so draws follow a curved ridge instead of falling on the nodes.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from bayesrel.engines.even import even_sample
from bayesrel.engines.grid import Grid, offsets, rule
from bayesrel.laws.maths import Array

FINER = 4
STENCIL = np.arange(-1, 3)[:, None]
APART = 20.0  # lays the slices' scores end to end, so that one search serves them all


def _cubic_weights(part: Array) -> Array:
    """Return the weights of four evenly spaced values for a point between the middle two."""
    before, after, last = part + 1, part - 1, part - 2
    return np.stack(
        [
            -part * after * last / 6,
            before * after * last / 2,
            -before * part * last / 2,
            before * part * after / 6,
        ]
    )


@cache
def _upsampling(size: int) -> Array:
    places = np.arange((size - 1) * FINER + 1) / FINER
    node = np.clip(places.astype(int), 1, size - 3)
    matrix = np.zeros((size, places.size))
    matrix[node + STENCIL, np.arange(places.size)] = _cubic_weights(places - node)
    return matrix


def _scores(shares: Array) -> Array:
    """Return the normal score of the mass below each of the finer nodes, for (slices, nodes)."""
    # The fourth root is nearly as smooth as the logarithm in the body, and has no cliffs in the tails.
    density = np.maximum(np.sqrt(np.sqrt(shares)) @ _upsampling(shares.shape[1]), 0) ** 2
    density *= density
    below = np.cumsum(density, axis=1) - density / 2
    return ndtri(np.clip(below / density.sum(axis=1, keepdims=True), 1e-15, 1 - 1e-15))


def draw(grid: Grid, size: int, rng: np.random.Generator) -> Array:
    """Return (size, axes) draws."""
    z = np.empty((size, len(grid.shape)))
    normal = ndtri(even_sample(size, len(grid.shape), rng))
    slices, weights = np.zeros((1, size), int), np.ones((1, size))
    for axis, count in enumerate(grid.shape):
        shares = grid.shares[axis].reshape(-1, count)
        scores = _scores(shares)
        table = (scores + APART * np.arange(len(scores))[:, None]).ravel()
        wanted = np.clip(normal[:, axis], scores[slices, 0] + 1e-9, scores[slices, -1] - 1e-9)
        found = np.interp(wanted + APART * slices, table, np.arange(table.size))
        place = np.clip(found - slices * scores.shape[1], 0, scores.shape[1] - 1) / FINER
        centres, widths = grid.centres[axis].ravel()[slices], grid.widths[axis].ravel()[slices]
        z[:, axis] = (weights * (centres + widths * offsets(2 * place / (count - 1) - 1))).sum(axis=0)
        if axis + 1 < len(grid.shape):
            slices, weights = _neighbours(shares / rule(count)[1], slices, weights, place)
    return z


def _neighbours(density: Array, slices: Array, weights: Array, place: Array) -> tuple[Array, Array]:
    """Return the slices of the next axis that surround each draw, with their weights."""
    count = density.shape[1]
    node = np.clip(place.astype(int), 1, count - 3)
    around = slices * count + node + STENCIL[:, None]
    local, near = _cubic_weights(place - node), density.ravel()[around]
    # Beside a cliff, the slices beyond it say nothing: use the best one alone.
    cliff = near.min(axis=0) < 1e-7 * near.max(axis=0)
    local[:, cliff] = near[:, cliff].argmax(axis=0) == np.arange(4)[:, None]
    return around.reshape(-1, place.shape[1]), (local * weights).reshape(-1, place.shape[1])
