"""The ways of estimating that a study compares. Each raises DataError where it has no usable fit."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from bayesrel.analysis.recipe import Recipe, life_at
from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle
from bayesrel.classical.probability_paper import median_rank_regression
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.lifetime.intervals import quantiles
from bayesrel.lifetime.parametric import known
from bayesrel.parameters.family_priors import b_life

MASS = 0.90  # of every interval, so that its lower end is a 95% bound
LIVES = ("B10", "B50")
NO_INTERVAL = (math.nan, math.nan)

At = dict[str, Any]  # the conditions at which life is wanted


@dataclass(frozen=True)
class MethodResult:
    life: Lifetime | None  # on which to decide, if the method gives a whole distribution
    table: Array  # for each quantity: the estimate, and the two ends of its interval


Method = Callable[[LifeData, Recipe, list[str], int, At], MethodResult]


def values_of(curves: Curves, names: list[str], family: Family | None = None) -> Array:
    """Return (draws, quantities): the B-lives, then the parameters, which are NaN if not of `family`."""
    hazards = [hazard for hazard in map(b_life, names) if hazard is not None]
    columns = [curves.inverse_cumulative_hazard(np.array(hazards))]
    for name in names[len(hazards) :]:
        if isinstance(curves, FamilyCurves) and family in (None, curves.family):
            columns.append(curves.values[name])
        else:
            columns.append(np.full((curves.size, 1), np.nan))
    return np.hstack(columns)


def table_of(life: Lifetime, family: Family, names: list[str]) -> Array:
    """Return each quantity's median and equal-tailed interval. A single draw has no interval."""
    levels = [0.5, (1 - MASS) / 2, (1 + MASS) / 2]
    table = quantiles(values_of(life.curves, names, family), levels).T
    if life.curves.size == 1:
        table[:, 1:] = np.nan
    return table


def posterior(data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At) -> MethodResult:
    life = life_at(recipe.trusted_fit(data, seed), at)
    return MethodResult(life, table_of(life, recipe.family, names))


def likelihood(
    kind: Literal["wald", "profile"], data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At
) -> MethodResult:
    return likelihood_intervals(kind, mle(data, recipe.family, fixed=recipe.fixed), recipe.family, names)


def likelihood_intervals(
    kind: Literal["wald", "profile"], fit: MaximumLikelihood, family: Family, names: list[str]
) -> MethodResult:
    if not fit.exists:
        raise DataError(fit.warnings[-1])
    life = known(fit.family, unit=None, **fit.parameters)
    table = table_of(life, family, names)
    for row, name in zip(table, names, strict=True):
        if not np.isnan(row[0]):
            row[1:] = _interval(fit, kind, name)
    return MethodResult(life, table)


def _interval(fit: MaximumLikelihood, kind: Literal["wald", "profile"], name: str) -> tuple[float, float]:
    try:
        if kind == "wald":
            return fit.interval(name, MASS, method=kind)
        with warnings.catch_warnings():
            # An end that the profile leaves open is scored as such: it covers, and is infinitely wide.
            warnings.filterwarnings("ignore", "The profile of", ReliabilityWarning)
            return fit.interval(name, MASS, method=kind)
    except DataError:
        return NO_INTERVAL


def rank(data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At) -> MethodResult:
    life = known(recipe.family, unit=None, **median_rank_regression(data).parameters)
    return MethodResult(life, table_of(life, recipe.family, names))


METHODS: dict[str, Method] = {
    "posterior": posterior,
    "mle": partial(likelihood, "wald"),
    "profile": partial(likelihood, "profile"),
    "rank": rank,
}
