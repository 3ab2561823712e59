"""Conditions and groups, which act on any population through its predictors.

A unit's life is exp(time predictor) times that of a unit at the average conditions. Other predictors multiply
its hazard, its shape, or the odds of its population's fraction.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.errors import DataError
from bayesrel.laws.family import Values
from bayesrel.laws.likelihood import Term
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.exposure import proportional_log_density
from bayesrel.models.draws import Draws, medians
from bayesrel.models.life import default_priors, predictors, ties
from bayesrel.models.life.base import Formulas, LifeDensity
from bayesrel.models.life.conditional import ConditionalLife
from bayesrel.models.life.options import RegressionOptions
from bayesrel.models.life.populations import checked_families, population_of
from bayesrel.models.spec import ModelSpec
from bayesrel.options import declared
from bayesrel.parameters.age_summary import rounded
from bayesrel.parameters.family_priors import link_of
from bayesrel.parameters.transforms import Inputs, Point, Start

NO_LIMIT = -math.inf


@dataclass(frozen=True)
class Parameters:
    """The parameters at one point, or in NumPy at many."""

    population: Values  # at the average conditions
    predictors: dict[str, Value]  # the coefficients, spreads and group effects
    effects: dict[str, Value]  # each predictor's value in each cell, by its target
    inputs: Inputs


class Regression(ConditionalLife, LifeDensity):
    """The log-density of a model with conditions; `ConditionalLife` says what its draws mean."""

    kind = "regression"
    Options = RegressionOptions
    bin_widths = ()  # rows of different cells cannot be merged

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        self.spec = spec
        exposure = self.read_conditions(require_data(data))
        own, given = predictors.split_priors(spec, self.covariates, priors)
        pooled = spec.options.group is not None
        self.population = population = population_of(spec, data, own, self.stratum, pooled)
        self.data, self.standardised = population.data, population.standardised
        self.title, self.notes = population.title, population.notes
        self.predictors = predictors.predictors_of(spec, self.covariates, population, exposure, given)
        self.guess, scatter = self.rough_fit()
        predictors.add_random_effects(spec, self.predictors, self.group_failures, scatter, given)
        self.random_effects = [p.random_effect for p in self.predictors.values() if p.random_effect]
        self.priors = population.priors | predictors.priors_of(self.predictors)
        self.check_identified()

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return any(name in declared(RegressionOptions) and name != "population" for name in options)

    @classmethod
    def checked_family(cls, family: Any, options: RegressionOptions) -> Any:
        return checked_families(family, options.population)

    @classmethod
    def for_average(cls, spec: ModelSpec, data: LifeData) -> tuple[ModelSpec, LifeData, list[str]]:
        strata = None
        if any(ties.singular_ends(law) for law in spec.laws):
            strata = cls.strata_of(spec, require_data(data))
        return default_priors.in_average(spec), *default_priors.loosened_for_all(
            spec, require_data(data), strata
        )

    def check_identified(self) -> None:
        """Refuse a term in both formulas of a law whose time scale and hazard are the same thing."""
        designs, family = self.covariates.designs, self.spec.laws[0]
        both = [term for term in designs["time"].names if term in designs["hazard"].names]
        if both and family.name in ("weibull", "exponential") and self.spec.options.population == "single":
            raise DataError(
                f"Under the {family.name} distribution, stretching life and multiplying the hazard are the "
                "same, so "
                f"{both[0]} cannot be in both formula and hazard_formula. Choose one."
            )

    def rough_fit(self) -> tuple[Array, float]:
        """Return a guess at the time predictor's coefficients, and at the scatter within groups."""
        return predictors.least_squares(self.predictors.get("time"), self.standardised, self.stratum)

    @property
    def prior_words(self) -> dict[str, str]:
        return super().prior_words | self.population.prior_words

    @property
    def structure(self) -> tuple[Any, ...]:
        shapes = tuple(component.first_shape for component in self.population.components)
        return self.population.structure, shapes, *(p.structure for p in self.predictors.values())

    def exact_term(self, term: Term) -> Term:
        return replace(term, row=self.stratum[term.row])

    def unit_keys(self) -> list[Array]:
        return [*super().unit_keys(), self.stratum]

    @cached_property
    def moving_ends(self) -> list[str]:
        """The free ends of the support that the data bound, where the time predictor moves that bound."""
        limits = self.standardised.summary.support_limits
        ends = [p.support_end for p in self.population.components[0].free if p.support_end]
        return [end for end in ends if math.isfinite(limits[end])] if "time" in self.predictors else []

    def start(self) -> list[Start]:
        slopes = []
        for target, predictor in self.predictors.items():
            guess = self.guess if target == "time" else np.zeros(len(predictor.terms))
            slopes += predictor.coefficients.start(guess)
        groups = [first for effect in self.random_effects for first in effect.start()]
        population = self.population.start()
        return slopes + groups + population if self.moving_ends else slopes + population + groups

    def parameter_inputs(self) -> dict[str, Any]:
        summary = self.standardised.summary
        conditions = self.condition_inputs(lambda ages: rounded(ages / summary.unit))
        return self.population.inputs() | conditions | {"beyond": summary.log_units_per_failure}

    def condition_inputs(self, convert: Callable[[Array], Array]) -> dict[str, Any]:
        """Return the inputs that describe the conditions, with ages put in a unit by `convert`."""
        inputs = {name: value for each in self.predictors.values() for name, value in each.inputs().items()}
        for end in self.moving_ends:
            sign, ages = (1, self.data.lower) if end == "upper" else (-1, self.data.upper)
            rows = self.standardised.bounding & (ages > 0) & np.isfinite(ages)
            extremes = np.full(self.stratum.max() + 1, NO_LIMIT)
            np.maximum.at(extremes, self.stratum[rows], sign * ages[rows])
            strata = np.flatnonzero(extremes > NO_LIMIT)
            inputs |= {f"{end}.stratum": strata, f"{end}.age": convert(sign * extremes[strata])}
        return inputs

    def constrain(self, point: Point) -> Parameters:
        """Take the coefficients first. Groups are best placed about the common scale, and so come after it.

        An end of the support must clear the data under every effect, though, so then the groups come before.
        """
        own = {p.name: p.coefficients.constrain(point) for p in self.predictors.values() if p.terms}
        values = {} if self.moving_ends else self.population.constrain(point)
        for target, predictor in self.predictors.items():
            if predictor.random_effect:
                offset = self._offset_from_data(point, values) if target == "time" else None
                own |= predictor.random_effect.constrain(point, offset)
        effects = {target: predictor.of_cells(point, own) for target, predictor in self.predictors.items()}
        if self.moving_ends:
            values = self.population.constrain(point, self._support_limits(point, effects))
        return Parameters(values, own, effects, point.inputs)

    def _offset_from_data(self, point: Point, values: Values) -> Value:
        if not values or self.spec.options.population != "single":
            return None
        return self.population.coordinates[0].offset_from_data(point, values, point.inputs["beyond"])

    def _support_limits(self, point: Point, effects: Mapping[str, Value]) -> dict[str, Value]:
        """Return the logarithms of the extreme ages in the data, carried to the average conditions."""
        limits = {}
        for end in self.moving_ends:
            ages, strata = point.inputs[f"{end}.age"], point.inputs[f"{end}.stratum"]
            logs = point.m.log(self.baseline_ages(point.m, ages, strata, effects, point.inputs))
            limits[end] = point.largest(logs) if end == "upper" else -point.largest(-logs)
        return limits

    def values_at(self, m: Maths, values: Values, effects: Mapping[str, Value]) -> Callable[[Value], Values]:
        """Return a function from cells to their population's parameters."""
        varied = self.population.varied(m, values, effects)
        return lambda cells: {**values, **{name: value[..., cells] for name, value in varied.items()}}

    def formulas(self, m: Maths, parameters: Parameters) -> Formulas:
        values_at = self.values_at(m, parameters.population, parameters.effects)
        log_survival, log_density = self.population.formulas(m, values_at)
        if "hazard" not in parameters.effects:
            return log_survival, log_density
        log_ratio = parameters.effects["hazard"]
        return (
            lambda t, cells: m.exp(log_ratio[..., cells]) * log_survival(t, cells),
            lambda t, cells: proportional_log_density(
                m, log_ratio[..., cells], log_survival(t, cells), log_density(t, cells)
            ),
        )

    def reported(self, parameters: Parameters) -> dict[str, Value]:
        return self._with_intercept(self.population.reported(parameters.population) | parameters.predictors)

    def _with_intercept(self, named: dict[str, Value]) -> dict[str, Value]:
        """Put first among the coefficients the logarithm of the time scale where every covariate is 0."""
        if "coefficient" not in named:
            return named
        first, slopes = self.population.components[0], named["coefficient"]
        scale = np.ravel((self.population.fixed | named)[first.key + first.scale.name])
        at_centre = first.scale.power * link_of(first.scale).forward(scale)
        intercept = at_centre - slopes @ self.predictors["time"].centre
        return named | {"coefficient": np.column_stack([intercept, slopes])}

    def log_evidence_offset(self) -> float:
        return super().log_evidence_offset() - self.population.log_prior_mass()

    def bounding_rows(self, draws: Draws, rows: Array) -> Array:
        middle = medians(draws)
        lower, upper = (self.ages_at_centre(middle, x)[rows] for x in (self.data.lower, self.data.upper))
        return ties.bounding_rows(self.spec.laws[0], lower, upper)

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.population.prior_draws(size, rng)
        draws |= {p.name: p.coefficients.prior_draws(size, rng) for p in self.predictors.values() if p.terms}
        for effect in self.random_effects:
            draws |= effect.prior_draws(size, rng)
        return self._with_intercept(draws)

    def unbounded(self, draws: Draws) -> Draws:
        named = self.population.unbounded(draws)
        for predictor in (p for p in self.predictors.values() if p.terms):
            named |= dict(zip(predictor.term_priors, predictor.slopes(draws).T, strict=True))
        return named | {e.spread: NUMPY.log(draws[e.spread]) for e in self.random_effects if e.scalar}

    def add_to_pymc(self, prefix: str) -> Value:
        from bayesrel.laws.tensor_maths import TENSOR
        from bayesrel.models.life import pymc_model
        from bayesrel.parameters.pymc_variables import point_of

        point = point_of(self.condition_inputs(np.asarray))
        own = pymc_model.predictor_variables(
            prefix, self.predictors, self.covariates.groups, self.group_failures
        )
        effects = {target: predictor.of_cells(point, own) for target, predictor in self.predictors.items()}
        values = pymc_model.population_variables(
            self.population, prefix, self._support_limits(point, effects)
        )
        if "coefficient" in own:
            pymc_model.add_intercept(
                prefix, self.population, values, self.predictors["time"], own["coefficient"]
            )
        formulas = self.formulas(TENSOR, Parameters(values, own, effects, point.inputs))
        return pymc_model.strata_log_likelihood(self.data, formulas, self.stratum)
