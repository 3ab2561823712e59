"""Random streams that differ between results, whatever seeds the user gave them.

Under one seed, two posteriors would get the same random numbers, so their draws would rise and fall together,
and a ratio or difference of the two would be far too sure. Each result therefore mixes the seed with a few
numbers that identify it. Those must be free of the unit of time, or a change of unit would change the draws.
"""

import hashlib
from collections.abc import Iterable

import numpy as np

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves


def stream_of(seed: int, identity: Iterable[float | str]) -> int:
    """Return the seed of a result's own random numbers."""
    words = [str(seed), *map(_word, identity)]
    digest = hashlib.sha256(" ".join(words).encode()).digest()
    return int.from_bytes(digest[:6], "little")


def _word(value: float | str) -> str:
    if isinstance(value, str):
        return value
    # A change of unit leaves traces in the last digits, and can turn 0 into -1e-16.
    return f"{round(float(value), 6) + 0.0:.7g}"


def own_order(curves: Curves, size: int, seed: int = 0) -> Array:
    """Return a shuffle that belongs to these curves, which are told apart by the ratios of a few lives."""
    with limits_allowed():
        lives = curves.thinned(3).inverse_cumulative_hazard(np.array([0.01, 0.1, 0.7]))
        ratios = np.ravel(lives / lives[0, 0])
    return np.random.default_rng(stream_of(seed, ratios)).permutation(size)
