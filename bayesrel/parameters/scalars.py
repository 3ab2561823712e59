"""Named scalar parameters that a model holds in units of its own."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.laws.maths import NUMPY, Array, Value
from bayesrel.parameters.priors import IDENTITY, LOG, LOGIT, Density, Fixed, Link, Normal
from bayesrel.parameters.transforms import Point, ScalarParameter, expit


def rounded(x: Any) -> Any:
    """Keep ten digits, which makes the numbers that an engine sees the same in every unit of time."""
    mantissa, exponent = np.frexp(x)
    return np.ldexp(np.round(mantissa * 2.0**33), exponent - 33)


class Scalars:
    """In the data's units, each parameter is its origin plus its factor times the value inside the model."""

    def __init__(
        self,
        priors: Mapping[str, Fixed | Density],
        links: Mapping[str, Link],
        factors: Mapping[str, float],
        origins: Mapping[str, float] | None = None,
    ) -> None:
        self.priors, self.links, self.factors, self.origins = dict(priors), links, factors, origins or {}
        self.free = {name: self._scalar(name, p) for name, p in priors.items() if not isinstance(p, Fixed)}
        self.fixed = {name: p.value for name, p in priors.items() if isinstance(p, Fixed)}

    def _scalar(self, name: str, prior: Density) -> ScalarParameter:
        factor = self.factors.get(name, 1.0)
        if self.links[name] is IDENTITY:
            return ScalarParameter(name, _stretched(prior, 1 / factor), self.origins.get(name, 0) / factor)
        return ScalarParameter(name, prior, math.log(factor))

    @property
    def structure(self) -> tuple[Any, ...]:
        return tuple(self.priors), tuple(self.free)

    def inputs(self) -> dict[str, Any]:
        inputs = {f"{name}.fixed": rounded(x) for name, x in self.standardised(self.fixed).items()}
        for scalar in self.free.values():
            inputs |= scalar.inputs()
        return inputs

    def standardised(self, values: Mapping[str, Value]) -> dict[str, Value]:
        return {
            name: (x - self.origins.get(name, 0)) / self.factors.get(name, 1.0) for name, x in values.items()
        }

    def reported(self, values: Mapping[str, Value]) -> dict[str, Value]:
        return {
            name: self.origins.get(name, 0) + values[name] * self.factors.get(name, 1.0) for name in self.free
        }

    def constrain(self, point: Point, name: str) -> Value:
        m = point.m
        if name not in self.free:
            value = point.inputs[f"{name}.fixed"]
            return np.full((len(point.z), 1), value) if m is NUMPY else value
        x = self.free[name].constrain(point)
        if self.links[name] is LOGIT:
            return expit(m, x)
        return m.exp(x) if self.links[name] is LOG else x

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        priors = {name: prior for name, prior in self.priors.items() if not isinstance(prior, Fixed)}
        return {
            name: self.links[name].back(prior.quantile(rng.random(size))) for name, prior in priors.items()
        }


def _stretched(prior: Density, factor: float) -> Density:
    """Return the prior of a number that is `factor` times as large."""
    moved = replace(prior, centre=prior.centre * factor, width=prior.width * factor)
    if isinstance(moved, Normal):
        return moved
    start, end = (None if x is None else x * factor for x in (moved.start, moved.end))
    return replace(moved, start=start, end=end, logs=tuple(x - math.log(factor) for x in moved.logs))
