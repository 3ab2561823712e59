"""The ways of estimating that a study compares. Each raises DataError where it has no usable fit."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle
from bayesrel.classical.probability_paper import median_rank_regression
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, quantiles
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.lifetime.parametric import known
from bayesrel.parameters.family_priors import b_life
from bayesrel.studies.recipe import Recipe, life_at

MASS = 0.90  # of every interval, so that its lower end is a 95% bound
LIVES = ("B10", "B50")
NO_INTERVAL = (math.nan, math.nan)

At = dict[str, Any]  # the conditions at which life is wanted


@dataclass(frozen=True)
class MethodResult:
    life: Lifetime
    table: Array  # for each quantity: the estimate, and the two ends of its interval


def values_of(curves: Curves, names: list[str]) -> Array:
    """Return (draws, quantities): the B-lives, then the parameters among `names`."""
    hazards = [hazard for hazard in map(b_life, names) if hazard is not None]
    parameters = curves.values if isinstance(curves, FamilyCurves) else {}
    return np.hstack(
        [curves.inverse_cumulative_hazard(np.array(hazards)), *(parameters[x] for x in names[len(hazards) :])]
    )


def posterior(data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At) -> MethodResult:
    life = life_at(recipe.trusted_fit(data, seed), at)
    levels = [0.5, (1 - MASS) / 2, (1 + MASS) / 2]
    return MethodResult(life, quantiles(values_of(life.curves, names), levels).T)


def likelihood(
    kind: Literal["wald", "profile"], data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At
) -> MethodResult:
    fit = mle(data, recipe.family, fixed=recipe.fixed)
    if not fit.exists:
        raise DataError(fit.warnings[-1])
    return _plugged_in(recipe, fit.parameters, names, partial(_interval, fit, kind))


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
    return _plugged_in(recipe, median_rank_regression(data).parameters, names, lambda name: NO_INTERVAL)


def _plugged_in(
    recipe: Recipe, parameters: dict[str, Any], names: list[str], ends: Callable[[str], tuple[float, float]]
) -> MethodResult:
    life = known(recipe.family, **parameters)
    points = values_of(life.curves, names)[0]
    return MethodResult(
        life, np.array([(point, *ends(name)) for name, point in zip(names, points, strict=True)])
    )


METHODS: dict[str, Callable[[LifeData, Recipe, list[str], int, At], MethodResult]] = {
    "posterior": posterior,
    "mle": partial(likelihood, "wald"),
    "profile": partial(likelihood, "profile"),
    "rank": rank,
}
