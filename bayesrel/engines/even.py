"""Points that fill the unit cube more evenly than random ones do."""

import numpy as np

from bayesrel.laws.maths import Array


def even_points(numbers: Array, axes: int, shift: Array | float = 0.5) -> Array:
    """Return the points with these numbers of Roberts's additive sequence, as (points, axes).

    Any run of consecutive numbers is even by itself, and a random `shift` makes each point uniform.
    """
    ratio = 2.0
    for _ in range(40):  # the root of x^(axes + 1) = x + 1, which for one axis is the golden ratio
        ratio = (1 + ratio) ** (1 / (axes + 1))
    steps = ratio ** -np.arange(1.0, axes + 1)
    return np.clip((shift + np.outer(numbers, steps)) % 1, 1e-12, 1 - 1e-12)


def even_sample(size: int, axes: int, rng: np.random.Generator) -> Array:
    """Return (size, axes) uniforms in random order, which together leave no gaps or clumps."""
    numbers = rng.permutation(size)
    first = np.clip((numbers + rng.random()) / size, 1e-12, 1 - 1e-12)
    if axes == 1:
        return first[:, None]
    return np.column_stack([first, even_points(numbers, axes - 1, rng.random(axes - 1))])
