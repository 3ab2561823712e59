"""A formula's coefficients: standardised and decorrelated for the engines, in the user's units outside."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Array, Value
from bayesrel.parameters.priors import Density, Fixed, Normal
from bayesrel.parameters.transforms import Point, ScalarParameter, Start


class Coefficients:
    """Those with normal priors share one linear map from their coordinates; any others have one each.

    `matrix` holds the covariates of each row, less their centre, and `weight` how much each row says.
    """

    def __init__(self, key: str, priors: Sequence[Fixed | Density], matrix: Array, weight: Array) -> None:
        self.key = key
        self.priors = list(priors)
        normal = {j: prior for j, prior in enumerate(priors) if isinstance(prior, Normal)}
        self.normal = list(normal)
        self.means = np.array([prior.centre for prior in normal.values()], float)
        self.widths = np.array([prior.width for prior in normal.values()], float)
        self.others = {
            j: ScalarParameter(f"{key}{j}", prior)
            for j, prior in enumerate(priors)
            if not isinstance(prior, Normal | Fixed)
        }
        self.fixed = np.array([prior.value if isinstance(prior, Fixed) else 0 for prior in priors], float)
        # Each coordinate moves the predictor by about 1, or less where the prior is firmer than that.
        covariance = (matrix * weight[:, None]).T @ matrix / weight.sum()
        precision = covariance[np.ix_(self.normal, self.normal)] + np.diag(self.widths**-2 / weight.sum())
        self.whitening = np.linalg.inv(np.linalg.cholesky(precision))

    @property
    def structure(self) -> tuple[Any, ...]:
        return len(self.priors), tuple(self.normal), tuple(self.others)

    def inputs(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {"fixed": self.fixed}
        if self.normal:
            numbers |= {"whitening": self.whitening, "means": self.means, "widths": self.widths}
            numbers["log_jacobian"] = np.log(np.diag(self.whitening)).sum()
            numbers["log_normaliser"] = -np.log(self.widths).sum() - LOG_ROOT_2PI * len(self.normal)
        inputs = {f"{self.key}.{name}": value for name, value in numbers.items()}
        for scalar in self.others.values():
            inputs |= scalar.inputs()
        return inputs

    def start(self, guess: Array) -> list[Start]:
        first = np.linalg.solve(self.whitening.T, guess[self.normal]).round(6)
        return [(value, 0.2) for value in first] + [scalar.start() for scalar in self.others.values()]

    def constrain(self, point: Point) -> Value:
        """Return the vector of coefficients at the next coordinates."""
        unit_vectors = np.eye(len(self.priors))
        if len(self.normal) == len(self.priors):
            return self._constrain_normal(point)
        beta = point.inputs[f"{self.key}.fixed"]
        if point.m is NUMPY:
            beta = np.tile(beta, (len(point.z), 1))
        if self.normal:
            beta = beta + self._constrain_normal(point) @ unit_vectors[self.normal]
        for j, scalar in self.others.items():
            beta = beta + scalar.constrain(point) * unit_vectors[j]
        return beta

    def _constrain_normal(self, point: Point) -> Value:
        """Return beta = z W. W is triangular, so the Jacobian is the product of its diagonal."""
        inputs, key = point.inputs, self.key
        beta = point.next_coordinates(len(self.normal)) @ inputs[f"{key}.whitening"]
        scores = (beta - inputs[f"{key}.means"]) / inputs[f"{key}.widths"]
        point.add_log_prior(-point.total(scores**2) / 2)
        point.add_log_factor(inputs[f"{key}.log_normaliser"])
        point.add_log_jacobian(inputs[f"{key}.log_jacobian"])
        return beta

    def prior_draws(self, size: int, rng: np.random.Generator) -> Array:
        draws = np.tile(self.fixed, (size, 1))
        for j, prior in enumerate(self.priors):
            if not isinstance(prior, Fixed):
                draws[:, j] = prior.quantile(rng.random(size))
        return draws
