"""Checks on the parameters of a process that a user takes as known."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array

Rule = tuple[str, Callable[[Array], Array]]
FINITE: Rule = ("finite", np.isfinite)
FRACTION: Rule = ("from 0 to 1", lambda x: (x >= 0) & (x <= 1))
NON_NEGATIVE: Rule = ("0 or more", lambda x: (x >= 0) & np.isfinite(x))
POSITIVE: Rule = ("above 0", lambda x: (x > 0) & np.isfinite(x))


def checked_values(
    model: str,
    given: Mapping[str, ArrayLike],
    needed: Sequence[str],
    optional: Sequence[str],
    rules: Mapping[str, Rule],
) -> dict[str, Array]:
    """Return the parameters as flat arrays of one length. One that has no rule must be positive."""
    for name in given:
        if name not in (*needed, *optional):
            raise unknown(f"parameter of {model}:", name, dict.fromkeys((*needed, *optional)))
    if missing := [name for name in needed if name not in given]:
        raise DataError(f"{model} needs a value for {listed(missing)}.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in given.values()))
    except (TypeError, ValueError):
        raise DataError("Each parameter must be a number, or an array as long as the others.") from None
    for name, values in zip(given, arrays, strict=True):
        rule, holds = rules.get(name, POSITIVE)
        if not values.size or not holds(values).all():
            raise DataError(f"{name} must be {rule}.")
    return {name: values.ravel() for name, values in zip(given, arrays, strict=True)}
