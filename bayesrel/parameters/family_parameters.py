"""One family's parameters in a model: which are free, their priors, and their units."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.display import number
from bayesrel.errors import DataError
from bayesrel.laws.family import Family, Parameter, Values
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.parameters.age_summary import AgeSummary, rounded
from bayesrel.parameters.derived_priors import BLifePrior, WeibayesPrior, held_still
from bayesrel.parameters.family_priors import draw, life_names, life_prior, link_of, log_life, ratio_prior
from bayesrel.parameters.priors import Density, Fixed, Prior, Weibayes
from bayesrel.parameters.transforms import Point, ScalarParameter

MARGIN = 1e-10  # the closest that arithmetic can bring an end of the support to the data, in log-age


class FamilyParameters:
    """A family with a prior for each parameter. `key` is put before their names, as in ``early.shape``.

    Attributes
    ----------
    fixed : dict
        The values that are taken as known, in the user's unit.
    scalars : dict
        Each quantity with a prior density: the free parameters, less a scale that B-lives set.
    b_life, weibayes
        The prior that stands in for the scale's, if one does.
    """

    def __init__(self, family: Family, priors: Mapping[str, Prior], ages: AgeSummary, key: str = "") -> None:
        self.family = family
        self.priors = priors
        self.ages = ages
        self.key = key
        self.scale = family.scale_parameter
        self.log_unit = math.log(ages.unit)
        self.fixed = {name: prior.value for name, prior in priors.items() if isinstance(prior, Fixed)}
        self.free = [p for p in family.parameters if p.name not in self.fixed]
        own = {name: prior for name, prior in priors.items() if name in family.parameter_names}
        self.scalars = {name: self._scalar(name, p) for name, p in own.items() if isinstance(p, Density)}
        self.b_life = self._b_life_prior()
        self.weibayes = self._weibayes_prior()
        if self.weibayes:  # no failure would be expected at all if life could not end before the oldest age
            oldest = ages.support_limits["upper"]
            self.ages = replace(ages, support_limits={"lower": oldest, "upper": oldest})

    def _scalar(self, name: str, prior: Density) -> ScalarParameter:
        powers = {p.name: p.power for p in self.family.parameters}
        power = 0 if prior.relative else powers.get(name, 1)  # a ratio has no unit, and a B-life is a time
        return ScalarParameter(self.key + name, prior, power * self.log_unit)

    def _b_life_prior(self) -> BLifePrior | None:
        names = tuple(life_names(self.family, self.priors))
        if not names:
            return None
        prior, weight = life_prior(self.family, self.priors)
        life = self._scalar("_".join(names), prior)
        ratio = ratio_prior(self.family, self.priors) if len(names) == 2 else None
        return BLifePrior(self.family, names, weight, life, held_still(self.family, self.priors), ratio)

    def _weibayes_prior(self) -> WeibayesPrior | None:
        prior = self.priors.get(self.scale.name)
        if not isinstance(prior, Weibayes):
            return None
        assert self.ages.survivals is not None
        held = held_still(self.family, self.priors)
        return WeibayesPrior(self.family, self.key, prior.mean, self.ages.survivals, held)

    @property
    def first_shape(self) -> str | None:
        """The free pure number that conditions and groups may vary, if there is one."""
        return next((p.name for p in self.free if p.power == 0), None)

    @property
    def has_one_time(self) -> bool:
        """Whether the scale is the only time or rate, so that every life is proportional to it."""
        return sum(p.power != 0 for p in self.family.parameters) == 1

    def inputs(self) -> dict[str, Any]:
        """Return the numbers that the priors and the fixed values put into the log-density."""
        inputs = {}
        for p in self.family.parameters:
            if p.name in self.fixed:
                standardised = p.rescaled(NUMPY, self.fixed[p.name], -self.log_unit)
                inputs[f"{self.key}{p.name}.fixed"] = float(rounded(standardised))
        for each in (*self.scalars.values(), self.b_life, self.weibayes):
            if each is not None:
                inputs |= each.inputs()
        return inputs

    def check_support(self) -> None:
        """Refuse a fixed value or a bounded prior under which the data could not have happened."""
        for p in self.family.parameters:
            if p.support_end is None:
                continue
            limit = self.ages.support_limits[p.support_end] + self.log_unit
            lowest, highest = self._log_range(p)
            side, room = ("above", highest - limit) if p.support_end == "upper" else ("below", limit - lowest)
            if room <= MARGIN:
                raise DataError(
                    f"The data need {p.name} {side} {number(math.exp(limit))}, "
                    f"which its prior ({self.priors[p.name].text}) rules out. Change that prior."
                )

    def _log_range(self, p: Parameter) -> tuple[float, float]:
        if p.name not in self.fixed:
            return self.scalars[p.name].prior.low, self.scalars[p.name].prior.high
        log_value = math.log(self.fixed[p.name]) if self.fixed[p.name] else -math.inf
        return log_value, log_value

    def scale_x(self, m: Maths, values: Values) -> Value:
        """Return the scale's x: its logarithm, unless it is one already."""
        value = values[self.scale.name]
        return value if self.scale.log else m.log(value)

    def at_unit_scale(self, values: Values) -> dict[str, Value]:
        """Return these parameters with the scale's x set to 0."""
        return {**values, self.scale.name: np.float64(0 if self.scale.log else 1)}

    def locate(self, m: Maths, age: Value, values: Values) -> tuple[Value, Value]:
        """Return the scale's x at which `age` is a typical life, and the spread of log-life."""
        if self.family.locate is None:
            return self.scale.power * m.log(age), 1.0
        return self.family.locate(m, age, **{name: values[name] for name in self.family.locating_names})

    def log_typical_life(self, m: Maths, near: Value, values: Values) -> Value:
        """Return the logarithm of the typical life, found from an age `near` it."""
        centre, _ = self.locate(m, near, values)
        return m.log(near) + self.scale.power * (self.scale_x(m, values) - centre)

    def reshaped(self, m: Maths, values: Values, log_factor: Value) -> dict[str, Value]:
        """Return the parameters with the first shape multiplied, and the typical life kept as it is."""
        name, one = self.first_shape, np.float64(1)
        assert name is not None
        changed = {**values, name: values[name] * m.exp(log_factor)}
        move = self.locate(m, one, changed)[0] - self.locate(m, one, values)[0]
        move = move + 0 * log_factor  # one for each factor, even if the typical life ignores the shape
        changed[self.scale.name] = self.scale.rescaled(m, values[self.scale.name], self.scale.power * move)
        return changed

    def in_user_unit(self, values: Values) -> dict[str, Value]:
        """Return the free parameters in the user's unit of time."""
        rescaled = self.family.rescaled(NUMPY, values, self.log_unit)
        return {p.name: rescaled[p.name] for p in self.free}

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Draw the free parameters from their prior, in the user's unit."""
        measure = self._log_expected_failures if self.weibayes else None
        draws = draw(self.family, self.priors, size, rng, measure)
        return {p.name: draws[p.name] for p in self.free}

    def _log_expected_failures(self, draws: Mapping[str, Array]) -> Array:
        assert self.weibayes is not None
        columns = {name: values[:, None] for name, values in draws.items()}
        standardised = self.family.rescaled(NUMPY, columns, -self.log_unit)
        point = Point(NUMPY, None, self.weibayes.inputs())
        return np.log(self.weibayes.expected_failures(point, standardised)[:, 0])

    def unbounded(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Return the x of each free parameter, and of each B-life on which the user stated a prior."""
        found = {p.name: link_of(p).forward(draws[p.name]) for p in self.free}
        if self.b_life and not self.b_life.life.prior.default:
            values = self.fixed | {p.name: draws[p.name] for p in self.free}
            for name in self.b_life.names:
                found[f"{name} life"] = log_life(NUMPY, self.family, [name], 0.0, values)
        return found
