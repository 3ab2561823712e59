"""A linear predictor: how conditions and groups move one aspect of life from its value at their average."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.display import listed, number
from bayesrel.laws.maths import Array, Value
from bayesrel.parameters.coefficients import Coefficients
from bayesrel.parameters.covariates import Covariates
from bayesrel.parameters.expressions import MEANINGS
from bayesrel.parameters.priors import IDENTITY, Between, Density, Fixed, ranged, resolve
from bayesrel.parameters.random_effects import RandomEffect
from bayesrel.parameters.transforms import Point


@dataclass(frozen=True)
class Target:
    """What a predictor acts on. Its value is added to the logarithm of that."""

    prefix: str  # of the names of its formula, its coefficients and their dimension
    subject: str  # for a sentence
    reach: float  # by default, the most that one standard deviation of a covariate, or a level, may add


TARGETS = {
    "time": Target("", "Life is", 5.0),
    "hazard": Target("hazard_", "The hazard at every age is", 10.0),
    "shape": Target("shape_", "{shape} is", 1.5),
    "fraction": Target("fraction_", "The odds of fraction are", 5.0),
}


class Predictor:
    """A design with its coefficients, and a random effect for the groups. Either may be absent.

    The covariates are centred on their mean under `weight`, which is where the data say most. The law is the
    family's own at that centre. A multiplied hazard leaves most families, so there the centre is part of the
    model; it is the customary 0 for each term that reaches 0 in the data.
    """

    def __init__(self, target: str, covariates: Covariates, weight: Array, given: Mapping[str, Any]) -> None:
        self.target = target
        self.name = f"{TARGETS[target].prefix}coefficient"
        self.dimension = f"{TARGETS[target].prefix}term"
        self.design = covariates.designs[target]
        self.terms = self.design.names
        self.centre = weight @ self.design.matrix / weight.sum()
        if target == "hazard":
            seen = self.design.matrix[weight > 0]
            self.centre[(seen.min(axis=0) <= 0) & (seen.max(axis=0) >= 0)] = 0
        centred = self.design.matrix - self.centre
        self.cell_x = centred[covariates.first_rows]
        self.cell_group = covariates.cell_group
        names = prior_names(target, self.terms)
        self.term_priors = {name: self._prior(name, j, given) for j, name in enumerate(names)}
        self.coefficients = Coefficients(self.dimension, list(self.term_priors.values()), centred, weight)
        self.random_effect: RandomEffect | None = None

    def _prior(self, name: str, j: int, given: Mapping[str, Any]) -> Fixed | Density:
        values, reach = self.design.matrix[:, j], TARGETS[self.target].reach
        if not np.all((values == 0) | (values == 1)):
            reach /= values.std()
        default = ranged(name, Between(-reach, reach), IDENTITY, default=True)
        return resolve(name, given.get(name, default), IDENTITY)

    @property
    def structure(self) -> tuple[Any, ...]:
        groups = self.random_effect.information.size if self.random_effect else 0
        return self.target, self.coefficients.structure, groups

    def inputs(self) -> dict[str, Any]:
        inputs: dict[str, Any] = {}
        if self.terms:
            inputs |= self.coefficients.inputs() | {f"{self.dimension}.x": self.cell_x.T}
        if self.random_effect:
            inputs |= self.random_effect.inputs() | {"cell.group": self.cell_group}
        return inputs

    def of_cells(self, point: Point, values: Mapping[str, Value]) -> Value:
        """Return the predictor in each cell, from the coefficients and group effects in `values`."""
        total: Value = 0.0
        if self.terms:
            total = values[self.name] @ point.inputs[f"{self.dimension}.x"]
        if self.random_effect:
            total = total + values[self.random_effect.effect][..., point.inputs["cell.group"]]
        return total

    def slopes(self, draws: Mapping[str, Array]) -> Array:
        """Return the draws of the coefficients, without any intercept that is reported before them."""
        return draws[self.name][:, -len(self.terms) :]

    def at(self, draws: Mapping[str, Array], x: Array, group_effect: Value) -> Array:
        """Return the predictor at centred covariates (rows, terms), as (draws, rows)."""
        size = len(next(iter(draws.values())))
        linear = self.slopes(draws) @ x.T if self.terms else np.zeros((size, len(x)))
        return linear + group_effect

    def group_effect(self, draws: Mapping[str, Array], groups: Any) -> Value:
        return draws[self.random_effect.effect][:, groups] if self.random_effect else 0.0

    def new_group_effect(self, draws: Mapping[str, Array], rng: np.random.Generator) -> Value:
        if self.random_effect is None:
            return 0.0
        size = len(next(iter(draws.values())))
        return self.random_effect.spread_in(draws) * rng.standard_normal((size, 1))

    def in_cells(self, draws: Mapping[str, Array], cells: Any) -> Array:
        return self.at(draws, self.cell_x[cells], self.group_effect(draws, self.cell_group[cells]))

    def explanation(self, shape: str) -> list[str]:
        """Say what the coefficients mean; `shape` is the name of the family's shape."""
        if not self.terms:
            return []
        subject = TARGETS[self.target].subject.format(shape=shape)
        sentences = [f"{subject} multiplied by exp({self.name}) for each unit of a term."]
        if self.target == "hazard":
            where = [f"{term} is {number(x)}" for term, x in zip(self.terms, self.centre, strict=True)]
            sentences.append(f"The hazard is the distribution's own where {listed(where)}.")
        for term in self.terms:
            function = term.partition("(")[0] if "(" in term and ":" not in term else ""
            if self.target == "time" and function in MEANINGS:
                sentences.append(f"The coefficient of {term} is {MEANINGS[function]}.")
        return sentences


def prior_names(target: str, terms: list[str]) -> list[str]:
    """Return the names under which these terms take priors. The time scale's go by the terms alone."""
    if target == "time":
        return terms
    return [f"{TARGETS[target].prefix}coefficient[{term}]" for term in terms]
