"""A population and its data as ordinary variables of the current PyMC model, in the user's unit of time."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.data.lifedata import LifeData
from bayesrel.distributions.registry import distribution_of
from bayesrel.laws.family import Family, Values
from bayesrel.laws.likelihood import RowFormula, Term, log_term, terms_of
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.tensor_maths import TENSOR, as_float64
from bayesrel.models.draws import prefixed
from bayesrel.models.life.default_priors import entry_log_factor
from bayesrel.models.life.single_population import Population, own_values
from bayesrel.parameters.predictor import Predictor
from bayesrel.parameters.priors import LOGIT
from bayesrel.parameters.pymc_priors import coefficient_variable, effect_variable, family_variables
from bayesrel.parameters.pymc_variables import variable

NAMES = {
    "exact": "failures",
    "survival": "suspensions",
    "left": "left_censored",
    "interval": "interval_censored",
}
MOST_OBSERVED = 20_000  # units in an observed variable; beyond this, rows with counts stay weighted

Observer = Callable[[str, Array, Array], None]  # adds a variable with this name, for these ages and rows
ValuesAt = Callable[[Array], Values]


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


def observe_population(prefix: str, population: Population, values_at: ValuesAt) -> None:
    """Add the likelihood, with failures, and where they can be suspensions, as observed variables."""
    observers: dict[str, Observer] = {}
    # A law with no inverse cannot be drawn from, which a PyMC distribution must be.
    if all(component.family.inverse_cumulative_hazard for component in population.components):
        observers["exact"] = partial(_failures, population, values_at)
        if "fraction" not in population.priors:
            observers["survival"] = partial(_suspensions, population, values_at)
    observe(prefix, population.data, population.formulas(TENSOR, values_at), observers)


def observe_strata(
    prefix: str, data: LifeData, formulas: tuple[RowFormula, RowFormula], stratum: Array
) -> None:
    """Add the likelihood of formulas that take each row's stratum, as potentials."""
    log_survival, log_density = formulas
    by_row = lambda t, rows: log_survival(t, stratum[rows]), lambda t, rows: log_density(t, stratum[rows])
    observe(prefix, data, by_row, {})


def observe(
    prefix: str, data: LifeData, formulas: tuple[RowFormula, RowFormula], observers: Mapping[str, Observer]
) -> None:
    """Add each kind of observation: by its observer if it has one, and otherwise as a potential."""
    truncation = []
    for kind, term in terms_of(data.lower, data.upper, data.count, data.entry, data.right_truncation).items():
        seen, unseen = _rows_of(term, term.weight > 0), _rows_of(term, term.weight < 0)
        counts = seen.weight.astype(int)
        if kind in observers and 0 < counts.sum() <= max(MOST_OBSERVED, counts.size):
            observers[kind](prefix + NAMES[kind], seen.age.repeat(counts), seen.row.repeat(counts))
        elif counts.size:
            pm.Potential(prefix + NAMES[kind], seen.weight * log_term(TENSOR, kind, seen, *formulas))
        if unseen.age.size:
            truncation.append(pt.sum(unseen.weight * log_term(TENSOR, kind, unseen, *formulas)))
    if truncation:
        pm.Potential(f"{prefix}truncation", sum(truncation))


def _rows_of(term: Term, chosen: Array) -> Term:
    end = None if term.end is None else term.end[chosen]
    return Term(term.age[chosen], term.weight[chosen], term.row[chosen], end)


def _laws(population: Population, values: Values) -> list[tuple[Any, list[Value]]]:
    """Return each component's PyMC class, and its parameters in order."""
    return [(distribution_of(c.family), list(own_values(c, values).values())) for c in population.components]


def _failures(population: Population, values_at: ValuesAt, name: str, ages: Array, rows: Array) -> None:
    values = values_at(rows)
    laws = _laws(population, values)
    if len(laws) == 2:
        weights = pt.stack([values["fraction"], 1 - values["fraction"]], axis=-1)
        pm.Mixture(name, weights, [law.dist(*own) for law, own in laws], observed=ages)
        return
    law, own = laws[0]
    law(name, *own, observed=ages)
    if "fraction" in values:  # a unit that failed was one of those that can
        pm.Potential(f"{name}_could_fail", pt.log(values["fraction"]) * np.ones(ages.size))


def _suspensions(population: Population, values_at: ValuesAt, name: str, ages: Array, rows: Array) -> None:
    law, own = _laws(population, values_at(rows))[0]
    pm.Censored(name, law.dist(*own), lower=None, upper=ages, observed=ages)
