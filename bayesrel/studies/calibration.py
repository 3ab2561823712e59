"""Simulation-based calibration (Talts and others, 2018): a check of an engine from end to end.

If the truth is drawn from the prior and the data from the truth, the truth's rank among the posterior
draws is uniform. The log-likelihood is ranked too, since an engine that ignored the data would pass
on the parameters alone (Modrák and others, 2023).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayesrel.analysis.recipe import Recipe
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Prior, between
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.methods import LIVES, values_of
from bayesrel.workers.checkpoint import Checkpoint, fingerprint
from bayesrel.workers.runner import Runner

Tests = tuple[tuple[int, LifeTest], ...]  # numbers of units, and how their tests stop
TESTS: Tests = (
    (5, LifeTest()),
    (20, LifeTest(censoring=0.7)),
    (30, LifeTest()),
    (12, LifeTest(stop_time=100.0)),
)


def default_recipe(family: str | Family, engine: str, draws: int = 1000) -> Recipe:
    """Take the default priors, but for the scale's: it is centred on the data, so no truth comes from it."""
    law = find_family(family)
    ends = np.sort(np.array([30.0, 300.0]) ** law.scale_parameter.power)
    priors = {law.scale_parameter.name: between(*(np.log(ends) if law.scale_parameter.log else ends))}
    return Recipe.checked(law, priors, engine, draws)


@dataclass(frozen=True)
class RankTrial:
    """One truth from `priors`, one life test, and the truth's ranks in the posterior that `recipe` gives."""

    recipe: Recipe
    priors: dict[str, Prior]
    tests: Tests

    @property
    def quantities(self) -> list[str]:
        return [*LIVES, *self.recipe.free]

    def __call__(self, task: tuple[int, int]) -> dict[str, Any]:
        rng, (size, plan) = np.random.default_rng(task), self.tests[task[1] % len(self.tests)]
        truth = self._truth(rng)
        data = plan.observe(truth.inverse_cumulative_hazard(rng.standard_exponential(size))[0])
        try:
            fit = self.recipe.fit(data, int(rng.integers(2**31)))
        except DataError:
            return {"ranks": [math.nan] * (len(self.quantities) + 1), "trusted": False}

        def ranked(curves: Curves) -> Array:
            with limits_allowed():
                failed, running = curves.log_density(data.lower), curves.log_survival(data.lower)
                log_likelihood = np.where(np.isfinite(data.upper), failed, running) @ data.count
            return np.column_stack([values_of(curves, self.quantities), log_likelihood])

        draws, true = ranked(fit.curves), ranked(truth)
        below, level = (draws < true).sum(axis=0), (draws == true).sum(axis=0)
        ranks = (below + rng.random(below.size) * (level + 1)) / (len(draws) + 1)  # ties broken at random
        return {"ranks": ranks.tolist(), "trusted": fit.diagnostics.ok}

    def _truth(self, rng: np.random.Generator) -> Curves:
        values = family_priors.draw(self.recipe.family, self.priors, 20, rng)
        allowed = np.flatnonzero(np.isfinite(values[self.recipe.family.scale_parameter.name]))
        return FamilyCurves(self.recipe.family, values).take(allowed[:1])


def calibrate(
    recipe: Recipe,
    samples: int,
    seed: int,
    runner: Runner,
    *,
    tests: Tests = TESTS,
    truths: Recipe | None = None,
    checkpoint: PathLike | None = None,
) -> pd.DataFrame:
    """Return each sample's ranks, from 0 to 1, and whether its fit passed the diagnostics.

    Truths come from the priors of `truths` if it is given, which shows what a wrong posterior looks like.
    """
    job = RankTrial(recipe, family_priors.complete(recipe.family, (truths or recipe).priors, 1.0), tests)
    ranks, trusted = np.empty((samples, len(job.quantities) + 1)), np.empty(samples, bool)

    def keep(index: int, result: dict[str, Any]) -> None:
        ranks[index], trusted[index] = result["ranks"], result["trusted"]

    record = Checkpoint(checkpoint, fingerprint("calibration", recipe.facts, job.priors, tests), seed)
    runner.run(job, lambda index: (seed, index), samples, keep, record, recipe.family.name)
    return pd.DataFrame(ranks, columns=[*job.quantities, "log-likelihood"]).assign(trusted=trusted)


def p_value(ranks: pd.DataFrame) -> float:
    """Test that every column of ranks is uniform, with Bonferroni's correction for their number.

    Kolmogorov's test finds a shift; the normal scores' sum of squares finds a posterior too wide or narrow.
    """
    values = ranks.drop(columns="trusted").dropna().to_numpy()
    shift = stats.ks_1samp(values, stats.uniform.cdf).pvalue
    spread = stats.chi2.cdf((stats.norm.ppf(values) ** 2).sum(axis=0), len(values))
    each = np.concatenate([shift, 2 * np.minimum(spread, 1 - spread)])
    return min(float(each.min()) * each.size, 1.0)
