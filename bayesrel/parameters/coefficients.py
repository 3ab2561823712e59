"""A regression's coefficients: standardised and decorrelated inside, in the user's units outside."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Array, Value
from bayesrel.parameters.priors import IDENTITY, Between, Density, Fixed, Normal, ranged, resolve
from bayesrel.parameters.transforms import Point, Unknown

REACH = 5.0  # by default, a standard deviation of a covariate, or a level, may change life e^5-fold


class Coefficients:
    """Those with normal priors are placed together, as a vector; any others one by one."""

    def __init__(self, names: list[str], matrix: Array, weight: Array, given: Mapping[str, Any]) -> None:
        self.names, self.centre = names, weight @ matrix / weight.sum()
        centred = matrix - self.centre
        covariance = (centred * weight[:, None]).T @ centred / weight.sum()
        self.priors: dict[str, Fixed | Density] = {}
        for name, values in zip(names, matrix.T, strict=True):
            reach = REACH / (1 if np.all((values == 0) | (values == 1)) else values.std())
            default = ranged(name, Between(-reach, reach), IDENTITY, default=True)
            self.priors[name] = resolve(name, given.get(name, default), IDENTITY)
        priors = list(self.priors.values())
        self.normal = [j for j, prior in enumerate(priors) if isinstance(prior, Normal)]
        self.others = {
            j: Unknown(f"term{j}", p) for j, p in enumerate(priors) if not isinstance(p, Normal | Fixed)
        }
        self.fixed = np.array([prior.value if isinstance(prior, Fixed) else 0 for prior in priors], float)
        self.means, self.widths = (
            np.array([getattr(priors[j], k) for j in self.normal], float) for k in ("centre", "width")
        )
        # Each coordinate is a unit of log-life, or less where the prior is firmer than that.
        precision = covariance[np.ix_(self.normal, self.normal)] + np.diag(self.widths**-2 / weight.sum())
        self.whiten = np.linalg.inv(np.linalg.cholesky(precision))

    @property
    def structure(self) -> tuple[Any, ...]:
        return len(self.names), tuple(self.normal), tuple(self.others)

    def inputs(self) -> dict[str, Any]:
        inputs = {"term.fixed": self.fixed} if self.names else {}
        if self.normal:
            log_constant = np.log(np.diag(self.whiten) / self.widths).sum() - LOG_ROOT_2PI * len(self.normal)
            inputs |= {"term.whiten": self.whiten, "term.means": self.means, "term.widths": self.widths}
            inputs["term.constant"] = log_constant
        for item in self.others.values():
            inputs |= item.inputs()
        return inputs

    def start(self, rough: Array) -> list[tuple[float, float]]:
        first = np.linalg.solve(self.whiten.T, rough[self.normal]).round(6)
        return [(value, 0.2) for value in first] + [item.start() for item in self.others.values()]

    def take(self, point: Point) -> Value:
        inputs, spots = point.inputs, np.eye(len(self.names))
        beta = inputs["term.fixed"] + (np.zeros((len(point.z), 1)) if point.m is NUMPY else 0)
        if self.normal:
            values = point.many(len(self.normal)) @ inputs["term.whiten"]
            point.log_prior -= point.total(((values - inputs["term.means"]) / inputs["term.widths"]) ** 2) / 2
            point.log_rest = point.log_rest + inputs["term.constant"]
            beta = values if len(self.normal) == len(self.names) else beta + values @ spots[self.normal]
        for j, item in self.others.items():
            beta = beta + item.take(point) * spots[j]
        return beta

    def prior_draws(self, size: int, rng: np.random.Generator) -> Array:
        priors = self.priors.values()
        return np.stack(
            [
                np.full(size, p.value) if isinstance(p, Fixed) else p.quantile(rng.random(size))
                for p in priors
            ],
            1,
        )
