"""Setting up a regression's predictors: whose each prior is, which predictors exist, and where they start."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.lifedata import middles
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array
from bayesrel.models.life.single_population import Population
from bayesrel.models.life.standardised import StandardisedData
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.covariates import Covariates
from bayesrel.parameters.family_priors import b_life
from bayesrel.parameters.predictor import Predictor, prior_names
from bayesrel.parameters.priors import Between, Fixed, Prior
from bayesrel.parameters.random_effects import RandomEffect

GROUP_SPREAD = Between(0.03, 3)
SHAPE_SPREAD = Between(0.03, 1)
PRIOR_SCATTER = 0.5  # of log-life; it counts as one more failure in the first guess
MIN_SCATTER = 0.02


def split_priors(
    spec: ModelSpec, covariates: Covariates, priors: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the priors of the population, and those of the predictors."""
    names = [x for target, design in covariates.designs.items() for x in prior_names(target, design.names)]
    if spec.options.group is not None:
        names += ["group_spread", "shape_spread"] if spec.options.shape == "pooled" else ["group_spread"]
    own = list(dict.fromkeys(name for law in spec.laws for name in law.parameter_names))
    if spec.options.population != "single":
        own.append("fraction")
    for name in sorted(set(covariates.designs["time"].names) & {*own, "Intercept"}):
        raise DataError(f"The column {name!r} has the name of a parameter. Rename it, or write I({name}).")
    given = {_without_brackets(name): prior for name, prior in priors.items()}
    owners = ("early", "late", *(law.name for law in spec.laws))
    for name in given:
        if name not in (*own, *names) and not b_life(name) and name.partition(".")[0] not in owners:
            raise unknown("name in priors:", name, [*own, "B10", *names])
    return {k: v for k, v in given.items() if k not in names}, {k: v for k, v in given.items() if k in names}


def _without_brackets(name: str) -> str:
    """Let a prior on the time predictor go by its row in the summary too."""
    return name.removeprefix("coefficient[")[:-1] if name.startswith("coefficient[") else name


def predictors_of(
    spec: ModelSpec, covariates: Covariates, population: Population, weight: Array, given: Mapping[str, Any]
) -> dict[str, Predictor]:
    """Return a predictor for each target that has a formula or group effects, centred under `weight`."""
    pooled = {"time": spec.options.group is not None, "shape": spec.options.shape == "pooled"}
    targets = [target for target, design in covariates.designs.items() if design.names or pooled.get(target)]
    if "shape" in targets and not any(component.first_shape for component in population.components):
        cure = "pool. Use a shared shape" if pooled["shape"] else "vary. Leave shape_formula out"
        raise DataError(f"{population.title} has no free shape to {cure}.")
    return {target: Predictor(target, covariates, weight, given) for target in targets}


def add_random_effects(
    spec: ModelSpec,
    predictors: Mapping[str, Predictor],
    failures: Array,
    scatter: float,
    given: Mapping[str, Any],
) -> None:
    """Give the predictors their group effects, from the `failures` in each group."""
    if spec.options.group is not None:
        predictors["time"].random_effect = RandomEffect("group", GROUP_SPREAD, given, failures / scatter**2)
    if spec.options.shape == "pooled":
        predictors["shape"].random_effect = RandomEffect(
            "shape", SHAPE_SPREAD, given, np.maximum(failures - 1, 0)
        )


def priors_of(predictors: Mapping[str, Predictor]) -> dict[str, Prior]:
    priors: dict[str, Prior] = {
        name: p for each in predictors.values() for name, p in each.term_priors.items()
    }
    effects = [each.random_effect for each in predictors.values() if each.random_effect]
    return priors | {effect.spread: effect.prior for effect in effects}


def least_squares(time: Predictor | None, rows: StandardisedData, cell: Array) -> tuple[Array, float]:
    """Return coefficients and the scatter within groups, by ridge regression on the failures alone."""
    if time is None:
        return np.zeros(0), PRIOR_SCATTER
    failed = np.isfinite(rows.upper) & (rows.count > 0)
    weight, cell = rows.count[failed], cell[failed]
    x = time.cell_x[cell]
    y = np.log(middles(rows.lower, rows.upper)[failed] / rows.summary.pivot)
    priors = time.term_priors.values()
    precision = np.array([1e12 if isinstance(p, Fixed) else p.width**-2 for p in priors])
    centre = np.array([p.value if isinstance(p, Fixed) else p.centre for p in priors])
    beta = np.linalg.solve((x.T * weight) @ x + np.diag(precision), (x.T * weight) @ y + precision * centre)
    residual, group = y - x @ beta, time.cell_group[cell]
    counts = np.bincount(group, weight)
    residual -= (np.bincount(group, weight * residual) / np.maximum(counts, 1))[group]
    freedom = weight.sum() - np.count_nonzero(counts)
    scatter = math.sqrt((weight @ residual**2 + PRIOR_SCATTER**2) / (freedom + 1))
    return beta, round(max(scatter, MIN_SCATTER), 6)
