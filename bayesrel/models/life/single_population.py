"""The law of life under one set of conditions, where all units are alike.

Parameters are one flat dict, under the names that the user sees.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.laws.family import Values
from bayesrel.laws.likelihood import RowFormula, family_formulas
from bayesrel.laws.maths import Array, Maths, Value
from bayesrel.lifetime.curves import Curves, family_curves
from bayesrel.models.draws import Draws, part_of, prefixed, size_of
from bayesrel.models.life.default_priors import prepared
from bayesrel.models.life.standardised import standardise
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.family_parameters import FamilyParameters
from bayesrel.parameters.priors import Fixed, shared_out
from bayesrel.parameters.reparameterisation import Reparameterisation
from bayesrel.parameters.transforms import Point, Start


class Population:
    """One family for all units.

    Attributes
    ----------
    data, standardised, notes
        The data as the likelihood can take them, in the user's unit and the model's, and any change made.
    components : list of FamilyParameters
    coordinates : list of Reparameterisation
    """

    explanation: tuple[str, ...] = ()

    def __init__(
        self, spec: ModelSpec, data: LifeData, given: Mapping[str, Any], cells: Array | None, pooled: bool
    ) -> None:
        family = spec.family
        own, rest = shared_out(given, [family.name])  # as they would be named in a comparison
        self.title = family.name
        self.priors, self.data, self.notes = prepared(
            data, family, rest | own[family.name], cells, spec.options.in_average, weibayes=not pooled
        )
        self.standardised = standardise(self.data)
        self.components = [FamilyParameters(family, self.priors, self.standardised.summary)]
        self.coordinates = [Reparameterisation(self.components[0])]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.value for name, prior in self.priors.items() if isinstance(prior, Fixed)}

    @property
    def prior_words(self) -> dict[str, str]:
        """Words for the scales that have no prior of their own, where the user may expect one."""
        following = [c for c in self.components if c.b_life and c.b_life.life.prior.default]
        return {c.key + c.scale.name: "follows from the others (default)" for c in following}

    @property
    def structure(self) -> tuple[Any, ...]:
        return tuple(each.structure for each in self.coordinates)

    def inputs(self) -> dict[str, Any]:
        return {name: value for each in self.coordinates for name, value in each.inputs().items()}

    def start(self) -> list[Start]:
        return [first for each in self.coordinates for first in each.start()]

    def constrain(self, point: Point, support_limits: Mapping[str, Value] | None = None) -> dict[str, Value]:
        return self.coordinates[0].constrain(point, support_limits)

    def reported(self, values: Values) -> dict[str, Value]:
        """Return the free parameters in the user's unit."""
        named: dict[str, Value] = {}
        for component in self.components:
            named |= prefixed(component.in_user_unit(own_values(component, values)), component.key)
        return named

    def values_in(self, draws: Draws) -> dict[str, Array]:
        """Return every parameter, the fixed ones too, as (draws, 1)."""
        names = [c.key + name for c in self.components for name in c.family.parameter_names]
        known, size = self.fixed | draws, size_of(draws)
        return {name: np.broadcast_to(np.reshape(known[name], (-1, 1)), (size, 1)) for name in names}

    def varied(self, m: Maths, values: Values, effects: Mapping[str, Value]) -> dict[str, Value]:
        """Return those parameters that the predictors of time, shape and fraction change, as changed."""
        changed: dict[str, Value] = {}
        for component in self.components:
            own = before = own_values(component, values)
            if "shape" in effects and component.first_shape:
                own = component.reshaped(m, own, effects["shape"])
            if "time" in effects:
                own = component.family.rescaled(m, own, effects["time"])
            changed |= {component.key + name: x for name, x in own.items() if x is not before[name]}
        return changed

    def formulas(self, m: Maths, values_at: Callable[[Value], Values]) -> tuple[RowFormula, RowFormula]:
        """Return the log-survival and log-density, given the parameters of any rows."""
        return component_formulas(m, self.components[0], values_at)

    def curves(self, values: Values) -> Curves:
        """Return the curves of parameters that are (draws, 1) or (draws, rows)."""
        return family_curves(self.components[0].family, own_values(self.components[0], values))

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return {k: v for c in self.components for k, v in prefixed(c.prior_draws(size, rng), c.key).items()}

    def unbounded(self, draws: Draws) -> Draws:
        named: Draws = {}
        for component in self.components:
            named |= prefixed(component.unbounded(part_of(draws, component.key)), component.key)
        return named

    def log_prior_mass(self) -> float:
        """Return the logarithm of the share of the priors that keeps the parameters in their order."""
        if not self._priors_overlap():
            return 0.0
        draws = self.prior_draws(200_000, np.random.default_rng(0))
        return float(np.log(max(np.isfinite(next(iter(draws.values()))).mean(), 1e-6)))

    def _priors_overlap(self) -> bool:
        own = self.components[0]
        return any(p.above_scale and not own.priors[p.name].default for p in own.family.parameters)

    def warnings(self) -> list[str]:
        return []


def own_values(component: FamilyParameters, values: Values) -> dict[str, Value]:
    """Return one component's parameters, under its family's names."""
    return {name: values[component.key + name] for name in component.family.parameter_names}


def component_formulas(
    m: Maths, component: FamilyParameters, values_at: Callable[[Value], Values]
) -> tuple[RowFormula, RowFormula]:
    return family_formulas(m, component.family, lambda rows: own_values(component, values_at(rows)))
