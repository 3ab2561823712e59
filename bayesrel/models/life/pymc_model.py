"""A population's parameters as ordinary variables of the current PyMC model, in the user's unit of time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.data.lifedata import LifeData
from bayesrel.data.waits import Waits
from bayesrel.distributions.observe import row_log_likelihood
from bayesrel.laws.family import Family, Values
from bayesrel.laws.likelihood import RowFormula, weighted_sum
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.tensor_maths import TENSOR, as_float64
from bayesrel.models.draws import prefixed
from bayesrel.models.life.default_priors import entry_log_factor
from bayesrel.models.life.single_population import Population, own_values
from bayesrel.models.life.wait_terms import wait_terms
from bayesrel.parameters.predictor import Predictor
from bayesrel.parameters.priors import LOGIT
from bayesrel.parameters.pymc_priors import coefficient_variable, effect_variable, family_variables
from bayesrel.parameters.pymc_variables import variable


def population_variables(
    population: Population, prefix: str, support_limits: Mapping[str, Value]
) -> dict[str, Value]:
    """Return all of a population's parameters. `support_limits` replaces the data's, in log-age."""
    values = {}
    if "fraction" in population.priors:
        values["fraction"] = variable(f"{prefix}fraction", population.priors["fraction"], LOGIT)  # type: ignore[arg-type]
    least_life = None
    for component in population.components:
        limits = component.ages.support_limits.items()
        own_limits = {end: limit + component.log_unit for end, limit in limits if math.isfinite(limit)}
        own = family_variables(
            component, prefix + component.key, own_limits | dict(support_limits), least_life
        )
        least_life = component.log_typical_life(TENSOR, as_float64(component.ages.unit), own)
        values |= prefixed(own, component.key)
    return values


def predictor_variables(
    prefix: str, predictors: Mapping[str, Predictor], groups: list[Any], failures: Array
) -> dict[str, Value]:
    """Return the coefficients and group effects; `failures` are those of each group."""
    values = {}
    for target, predictor in predictors.items():
        if predictor.terms and target == "time":  # `add_intercept` makes the parameter of that name
            values[predictor.name] = coefficient_variable(predictor, f"{prefix}slope", "slope_term")
        elif predictor.terms:
            values[predictor.name] = coefficient_variable(
                predictor, prefix + predictor.name, predictor.dimension
            )
        if effect := predictor.random_effect:
            values[effect.effect] = effect_variable(effect, prefix, groups, float(np.median(failures)))
    return values


def add_intercept(
    prefix: str, population: Population, values: Values, time: Predictor, slopes: Value
) -> None:
    """Add the time predictor's coefficients as a fit reports them, with the intercept first."""
    first = population.components[0]
    at_centre = first.scale.power * first.scale_x(TENSOR, own_values(first, values))
    intercept = at_centre - slopes @ time.centre
    pm.modelcontext(None).add_coord(time.dimension, ["Intercept", *time.terms])
    pm.Deterministic(prefix + time.name, pt.concatenate([intercept[None], slopes]), dims=time.dimension)


def add_entry_factor(prefix: str, family: Family, values: Values, least_median: float) -> None:
    pm.Potential(f"{prefix}entry_prior", entry_log_factor(TENSOR, family, values, least_median))


def add_waits(prefix: str, waits: Waits, formulas: tuple[RowFormula, RowFormula]) -> None:
    if terms := wait_terms(waits, 1.0):
        pm.Potential(f"{prefix}waits", weighted_sum(TENSOR, terms, formulas))


def strata_log_likelihood(data: LifeData, formulas: tuple[RowFormula, RowFormula], stratum: Array) -> Value:
    """Return the log-likelihood of one unit of each row, from formulas that take each row's stratum."""
    log_survival, log_density = formulas
    by_row = lambda t, rows: log_survival(t, stratum[rows]), lambda t, rows: log_density(t, stratum[rows])
    return row_log_likelihood(data, by_row)
