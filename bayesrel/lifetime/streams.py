"""Random streams that differ between results, whatever seeds the user gave them.

Under one seed, two posteriors would get the same random numbers, so their draws would rise and fall together,
and a ratio or difference of the two would be far too sure. Each result therefore mixes the seed with a few
numbers that identify it. Those must be free of the unit of time, or a change of unit would change the draws.
"""

import hashlib
from collections.abc import Iterable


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
