"""Evenly spread draws from a settled grid, one axis after another.

A draw has a normal score for each axis. Its coordinate is the quantile at that score, interpolated
between the neighbouring slices, so draws follow a curved ridge instead of falling on the nodes.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from bayesrel.engines.even import even_sample
from bayesrel.engines.grid import Grid, offsets, rule
from bayesrel.laws.maths import Array

FINER = 4
FINEST = 16  # where a further factor may be much narrower than the density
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
def _upsampling(size: int, finer: int) -> Array:
    places = np.arange((size - 1) * finer + 1) / finer
    node = np.clip(places.astype(int), 1, size - 3)
    matrix = np.zeros((size, places.size))
    matrix[node + STENCIL, np.arange(places.size)] = _cubic_weights(places - node)
    return matrix


def _mass_below(shares: Array, finer: int, factor: Array | float = 1.0) -> Array:
    """Return the mass below each of the finer nodes, for (slices, nodes)."""
    # The fourth root is nearly as smooth as the logarithm in the body, and has no cliffs in the tails.
    density = np.maximum(np.sqrt(np.sqrt(shares)) @ _upsampling(shares.shape[1], finer), 0) ** 2
    density *= density * factor
    return (np.cumsum(density, axis=1) - density / 2) / density.sum(axis=1, keepdims=True)


@cache
def _finest_offsets(size: int) -> Array:
    return offsets(np.linspace(-1, 1, (size - 1) * FINEST + 1))


def first_marginal(shares: Array) -> tuple[Array, Array]:
    """Return close nodes of the first axis, in widths from its centre, and the mass below each."""
    return _finest_offsets(shares.size), _mass_below(shares[None], FINEST)[0]


@lru_cache(maxsize=4)
def _normal_scores(size: int, axes: int, seed: int) -> Array:
    """The parts of a fleet, and the families of a comparison, all ask for the same."""
    return ndtri(even_sample(size, axes, np.random.default_rng(seed))).T.copy()


def draw(grid: Grid, size: int, seed: int, factor: Callable[[Array], Array] | None = None) -> Array:
    """Return (size, axes) draws, from the density times any `factor` of the first coordinate."""
    z = np.empty((size, len(grid.shape)))
    normal = _normal_scores(size, len(grid.shape), seed)
    slices, weights = np.zeros((1, size), int), np.ones((1, size))
    for axis, count in enumerate(grid.shape):
        shares = grid.shares[axis].reshape(-1, count)
        if axis == 0 and factor:
            below = _mass_below(
                shares, FINEST, factor(grid.centres[0] + grid.widths[0] * _finest_offsets(count))
            )
        else:
            below = _mass_below(shares, FINER)
        place = (count - 1) * _quantiles(below, slices, normal[axis])
        centres, widths = grid.centres[axis].ravel()[slices], grid.widths[axis].ravel()[slices]
        z[:, axis] = (weights * (centres + widths * offsets(2 * place / (count - 1) - 1))).sum(axis=0)
        if axis + 1 < len(grid.shape):
            slices, weights = _neighbours(shares / rule(count)[1], slices, weights, place)
    return z


def _quantiles(below: Array, slices: Array, normal: Array) -> Array:
    """Return how far along its slices, from 0 to 1, each draw's normal score is reached."""
    scores = ndtri(np.clip(below, 1e-15, 1 - 1e-15))
    table = (scores + APART * np.arange(len(scores))[:, None]).ravel()
    wanted = np.clip(normal, (scores[:, 0] + 1e-9)[slices], (scores[:, -1] - 1e-9)[slices]) + APART * slices
    order = np.argsort(wanted[0])  # the search is several times quicker in order
    found = np.empty(wanted.shape)
    found[:, order] = np.interp(wanted.take(order, axis=1), table, np.arange(table.size, dtype=float))
    return np.clip((found - slices * scores.shape[1]) / (scores.shape[1] - 1), 0, 1)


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
