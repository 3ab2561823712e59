"""What a point estimator returns, and the checks on arguments that the papers' formulas share."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError, ReliabilityWarning, whole
from bayesrel.laws.maths import Array


class Estimate(Result):
    """A point estimate of a family's parameters.

    Attributes
    ----------
    family, method : str
    parameters : dict
        Ready for ``br.known(family, **parameters)``.
    """

    def __init__(
        self, family: str, method: str, parameters: Mapping[str, float], warnings: Sequence[str] = ()
    ) -> None:
        self.family = family
        self.method = method
        self.parameters = {name: float(value) for name, value in parameters.items()}
        self._warnings = list(warnings)

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        """Return the estimate as plain containers, for strict JSON."""
        facts = {"family": self.family, "method": self.method, "parameters": self.parameters}
        return jsonable(facts | {"warnings": self.warnings})


def numbers(name: str, values: ArrayLike) -> Array:
    """Return `values` as a float array of any shape, without NaN."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if np.isnan(array).any():
        raise DataError(f"{name} must be a number or an array of numbers, with none missing.")
    return array


def random_generator(seed: int | None) -> np.random.Generator:
    """Return a generator from a checked seed."""
    if seed is not None:
        seed = whole("seed", seed, least=0)
    return np.random.default_rng(seed)


def warn(sentence: str, depth: int = 1) -> None:
    """Warn about a plain number, which has no `warnings` of its own; `depth` counts calls in the package."""
    warnings.warn(sentence, ReliabilityWarning, stacklevel=depth + 2)
