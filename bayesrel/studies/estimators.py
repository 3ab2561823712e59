"""A user's own estimator, or one of `bayesrel.classical`, as a method of a study."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from bayesrel.analysis.recipe import Recipe, life_at
from bayesrel.classical.estimate import Estimate
from bayesrel.classical.maximum_likelihood import MaximumLikelihood
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, DesignError
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.parametric import known
from bayesrel.parameters.family_priors import b_life
from bayesrel.studies.methods import At, MethodResult, likelihood_intervals, table_of

Estimator = Callable[..., Any]
RETURNS = (
    'a Lifetime, an estimate from br.classical, or a dict such as {"B10": 41.5} or, with a 90% interval, '
    '{"B10": (41.5, 30.0, 55.0)}'
)


def estimated(
    estimator: Estimator, data: LifeData, recipe: Recipe, names: list[str], seed: int, at: At
) -> MethodResult:
    """Call the estimator, and read what it returns. It is given the sample's seed if it takes one."""
    answer = estimator(data, seed=seed) if _takes_seed(estimator) else estimator(data)
    if isinstance(answer, Comparison):
        answer = answer.average()
    if isinstance(answer, Fit) and not answer.diagnostics.ok:
        raise DataError(answer.diagnostics.problems[0])
    if isinstance(answer, FittedLife) and answer.needs:
        answer = life_at(answer, at)
    if isinstance(answer, MaximumLikelihood):
        return likelihood_intervals("wald", answer, recipe.family, names)
    if isinstance(answer, Estimate):
        answer = known(answer.family, unit=None, **answer.parameters)
    if isinstance(answer, Lifetime):
        return MethodResult(answer, table_of(answer, recipe.family, names))
    if isinstance(answer, Mapping):
        return _from_figures(answer, recipe.family, names)
    raise DesignError(f"An estimator must return {RETURNS}; not {type(answer).__name__}.")


def _takes_seed(estimator: Estimator) -> bool:
    if isinstance(estimator, partial) and "seed" in estimator.keywords:
        return False
    try:
        return "seed" in inspect.signature(estimator).parameters
    except (TypeError, ValueError):
        return False


def _from_figures(figures: Mapping[str, Any], family: Family, names: list[str]) -> MethodResult:
    """Read estimates by name. If they include every parameter, that distribution gives the rest."""
    named = {str(name).upper() if b_life(str(name)) else str(name): x for name, x in figures.items()}
    rows = {name: _row(name, figure) for name, figure in unaliased(named, family.aliases).items()}
    for name in rows:
        if name not in names and name not in family.parameter_names and not b_life(name):
            choices = ", ".join(dict.fromkeys([*names, *family.parameter_names]))
            raise DesignError(f"An estimator gave {name!r}, which the study does not score. Give {choices}.")
    life, table = None, np.full((len(names), 3), np.nan)
    if all(p.name in rows for p in family.estimated_parameters):
        life = known(family, **{name: rows[name][0] for name in family.parameter_names if name in rows})
        table = table_of(life, family, names)
    elif not rows.keys() & set(names):
        raise DesignError(f"An estimator gave none of {', '.join(names)}. Add what it estimates to lives.")
    for place, name in enumerate(names):
        if name in rows:
            table[place] = rows[name]
    return MethodResult(life, table)


def _row(name: str, figure: Any) -> Array:
    """Return an estimate and the two ends of its interval, which are NaN if it has none."""
    try:
        row = np.array(figure, dtype=float)
    except (TypeError, ValueError):
        row = np.zeros(0)
    if row.shape == ():
        row = np.array([row, np.nan, np.nan])
    if row.shape != (3,):
        raise DesignError(f"An estimator must return {RETURNS}; for {name} it gave {figure!r}.")
    if not math.isfinite(row[0]):
        raise DataError(f"The estimate of {name} is {row[0]}.")
    if row[1] > row[2]:
        raise DesignError(f"An estimator must give {name} as (estimate, lower, upper), not {figure!r}.")
    return row
