"""Draws of named parameters, and the few things that are done with them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.maths import Array

Draws = dict[str, Array]  # the first axis runs over draws


def size_of(draws: Mapping[str, Array]) -> int:
    return len(next(iter(draws.values())))


def pick(draws: Draws, index: Any) -> Draws:
    return {name: values[index] for name, values in draws.items()}


def thinned(draws: Draws, most: int) -> Draws:
    """Return at most this many draws, evenly spaced."""
    size = size_of(draws)
    return draws if size <= most else pick(draws, np.arange(most) * size // most)


def medians(draws: Draws) -> Draws:
    """Return the posterior medians, as one draw."""
    return {name: np.median(values, axis=0, keepdims=True) for name, values in draws.items()}


def part_of(named: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Return the entries whose names start with `prefix`, without it."""
    return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}


def prefixed(named: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {prefix + name: value for name, value in named.items()}


def valid_draws(
    draw: Callable[[int, np.random.Generator], Draws], size: int, rng: np.random.Generator
) -> Draws:
    """Draw from a prior until there are so many draws that break no constraint; those that do hold NaN."""
    for factor in (1, 4, 100):
        draws = draw(factor * size, rng)
        allowed = np.all([np.isfinite(x).reshape(len(x), -1).all(axis=1) for x in draws.values()], axis=0)
        if allowed.sum() >= size:
            return pick(draws, np.flatnonzero(allowed)[:size])
    raise DataError("The priors contradict each other: almost no draw from them is a valid distribution.")
