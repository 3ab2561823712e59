"""LogDensity: all that an engine sees of a model."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed


class Integrand(Protocol):
    """An unnormalised density of unconstrained coordinates."""

    @property
    def inputs(self) -> Mapping[str, Any]:
        """Every number that the formulas read: scalars, vectors and matrices, by name."""

    def start(self) -> list[tuple[float, float]]:
        """Return a first value and a safe step for each coordinate."""

    def log_density(self, m: Maths, z: Value, inputs: Mapping[str, Any]) -> Value:
        """Return the log-density at one point, or in NumPy at (points, coordinates)."""

    def rows_in(self, inputs: Mapping[str, Any]) -> int:
        """Return how many terms one point adds up, which sets what it costs."""


class LogDensity(Integrand, Protocol):
    """A model's posterior density, written once for NumPy and PyTensor."""

    @property
    def structure(self) -> tuple[Any, ...]:
        """All that the formulas depend on, besides the names of the inputs."""

    def draws_at(self, z: Array) -> tuple[dict[str, Array], Array]:
        """Return the parameters and the log-prior at (points, coordinates)."""


def evaluate(density: Integrand, z: Array, inputs: Mapping[str, Any] | None = None) -> Array:
    """Return the log-density at (points, coordinates), never holding points by rows whole."""
    inputs = density.inputs if inputs is None else inputs
    logs = np.empty(len(z))
    with limits_allowed():
        for part in chunks(len(z), density.rows_in(inputs)):
            logs[part] = density.log_density(NUMPY, z[part], inputs)
    return np.where(logs < np.inf, logs, -np.inf)
