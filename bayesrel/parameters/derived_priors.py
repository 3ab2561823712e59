"""Priors on a function of a family's parameters, which stand in for a prior on its scale.

If q has the prior density p, the scale's x has the density p(q) |dq/dx|, with the other priors' own
quantities held still. The time scale's logarithm is x or -x, so the slope is a difference quotient in it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.errors import DataError
from bayesrel.laws.family import Family, Values
from bayesrel.laws.likelihood import Term, family_formulas
from bayesrel.laws.maths import NUMPY, Maths, Value
from bayesrel.parameters import family_priors
from bayesrel.parameters.family_priors import is_relative
from bayesrel.parameters.priors import Normal, Prior
from bayesrel.parameters.transforms import Point, ScalarParameter

STEP = np.float64(1e-6)  # of a difference quotient in log-time: small, yet far above rounding error


def held_still(family: Family, priors: Mapping[str, Prior]) -> tuple[str, ...]:
    """Return the other times and rates whose priors are not relative to the scale, so do not move with it."""
    others = [p for p in family.parameters if p.power and p != family.scale_parameter]
    return tuple(p.name for p in others if not is_relative(priors[p.name]))


def _stepped(m: Maths, family: Family, values: Values, held: tuple[str, ...]) -> Values:
    """Return the parameters with the logarithm of the time scale raised by STEP."""
    return family.rescaled(m, values, STEP) | {name: values[name] for name in held}


@dataclass(frozen=True)
class BLifePrior:
    """A prior on q = ln B, where B is a B-life such as B10, or the weighted geometric mean of two."""

    family: Family
    names: tuple[str, ...]
    weight: float  # of the second
    life: ScalarParameter
    held: tuple[str, ...]
    log_ratio: Normal | None = None  # the prior on ln(later / earlier), if there are two

    @property
    def name(self) -> str:
        return "_".join(self.names)

    def inputs(self) -> dict[str, Any]:
        weights = {f"{self.life.key}.weight": self.weight} if self.weight else {}
        return self.life.inputs() | weights

    def log_life(self, m: Maths, values: Values, weight: Value = None) -> Value:
        if m is not NUMPY and self.family.inverse_cumulative_hazard is None:
            raise DataError(
                f"A prior on {self.names[0]} under NUTS needs the family's inverse_cumulative_hazard "
                "(also called inverse_hazard). Give it one, or use the quadrature engine."
            )
        weight = np.float64(self.weight) if weight is None else weight
        return family_priors.log_life(m, self.family, self.names, weight, values)

    def add(self, point: Point, values: Values, within_bounds: bool) -> None:
        """Count the prior. Unless the scale was kept `within_bounds`, a life outside them is impossible."""
        m, weight = point.m, point.inputs.get(f"{self.life.key}.weight")
        log_life = self.log_life(m, values, weight)
        point.add_log_prior(self.life.log_density(point, log_life))
        if self.log_ratio and m is NUMPY:
            self._restate_ratio(point, values, self.log_ratio)
        if self.held:  # otherwise B is proportional to the time scale, and |dq/dx| = 1
            slope = (self.log_life(m, _stepped(m, self.family, values, self.held), weight) - log_life) / STEP
            point.add_log_jacobian(m.log(slope**2) / 2)
        if within_bounds:
            return
        low, high = self.life.bounds(point)
        if low is not None:
            point.add_log_factor(m.where(log_life < low, -math.inf, 0.0))
        if high is not None:
            point.add_log_factor(m.where(log_life > high, -math.inf, 0.0))

    def _restate_ratio(self, point: Point, values: Values, prior: Normal) -> None:
        """Move the ratio's prior out of the shape's density, to where the sensitivity checks vary it."""
        log_ratio = self.log_life(NUMPY, values, 1.0) - self.log_life(NUMPY, values, 0.0)
        logs = -(((log_ratio - prior.centre) / prior.width) ** 2) / 2
        logs = np.where(logs > -1e6, logs, 0)  # further out, adding and subtracting it would lose the rest
        point.add_log_prior(logs)
        point.add_log_factor(-logs)


@dataclass(frozen=True)
class WeibayesPrior:
    """An exponential prior on q = L, the sum of the units' cumulative hazards: their expected failures."""

    family: Family
    key: str
    mean: float
    survivals: Term
    held: tuple[str, ...]

    def inputs(self) -> dict[str, Any]:
        return {
            f"{self.key}watched.age": self.survivals.age,
            f"{self.key}watched.weight": self.survivals.weight,
        }

    def expected_failures(self, point: Point, values: Values) -> Value:
        ages = point.inputs[f"{self.key}watched.age"]
        weights = point.inputs[f"{self.key}watched.weight"]
        log_survival, _ = family_formulas(point.m, self.family, lambda _: values)
        return -point.total(weights * log_survival(ages, None))

    def add(self, point: Point, values: Values) -> None:
        """Count the prior. L falls as lives lengthen, so |dq/dx| is minus its slope."""
        expected = self.expected_failures(point, values)
        longer = self.expected_failures(point, _stepped(point.m, self.family, values, self.held))
        point.add_log_prior(-expected / self.mean - math.log(self.mean))
        point.add_log_jacobian(point.m.log((expected - longer) / STEP))
