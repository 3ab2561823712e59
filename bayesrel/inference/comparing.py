"""`compare`: from data and several models to a Comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.inference import predictive_scores
from bayesrel.inference.candidates import MINOR, Candidates, FittedCandidates
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.loo import LeftOut, distinct_rows, leave_out
from bayesrel.inference.result import Fit
from bayesrel.inference.results import fit_of
from bayesrel.inference.settings import Settings, checked_settings
from bayesrel.laws.family import Family
from bayesrel.models.registry import usual_models

LEAST_DRAWS = 100


def compare(
    data: Records,
    families: Sequence[str | Family] | Mapping[str, Mapping[str, Any]] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    prior_weights: Mapping[str, float] | None = None,
    engine: str = "auto",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Fit several families, and find the probability that each is the true one.

    Parameters
    ----------
    data : LifeData or RepairData
    families : list of str or Family, or dict, optional
        By default weibull, lognormal, bathtub, gamma, loglogistic, alpha, epsilon, hypoexponential, tsl and
        exponential; with `options`, weibull, lognormal and loglogistic. For repairs, every process, with and
        without frailty. To compare models of different forms, give a dict from a name to arguments of `fit`.
    priors : dict, optional
        For a family's name, its priors as for `fit`. A prior on a B-life applies to every family. By default
        all share one vague prior on the median life.
    prior_weights : dict, optional
        For a family's name, the odds that it is right before the data are seen. The others keep their
        defaults, which run from 4 for the Weibull down, and are 1 for a family that is not listed above.
    engine, chains, draws, seed, progress
        As for `fit`.
    **options
        Any of `fit`'s that shape the model, such as `formula`, `group`, `mode` or `population`.

    Examples
    --------
    >>> import bayesrel as br
    >>> comparison = br.compare(br.load_dataset("drills"), seed=1)
    >>> list(comparison.table.index[:2])
    ['alpha', 'loglogistic']
    """
    settings = checked_settings(engine, chains, draws, seed, progress)
    families, untried = usual_models(data, options) if families is None else (families, [])
    candidates = Candidates.checked(families, priors, prior_weights, **options)
    if settings.chains * settings.draws < LEAST_DRAWS:
        raise DataError(f"A comparison needs at least {LEAST_DRAWS} draws in all. Give more draws.")
    return compared(data, candidates, settings, untried)


def compared(
    data: Any, candidates: Candidates, settings: Settings, warnings: Sequence[str] = ()
) -> Comparison:
    """Fit and score candidates that are already checked."""
    fitted = candidates.solve(data, settings)
    fits = {name: fit_of(data, posterior) for name, posterior in fitted.posteriors.items()}
    rows, counts = distinct_rows([fit.model for fit in fits.values()])
    scores = {}
    for name, fit in fits.items():
        refit = fitted.probabilities[name] >= fit.model.least_refitted_share
        scores[name] = leave_out(fit.posterior, data, rows, counts, refit)
    table = _table(fitted, fits, predictive_scores.score_table(scores, counts))
    return Comparison(data, fits, table, [*warnings, *fitted.warnings, *_score_warnings(fitted, scores)])


def _table(fitted: FittedCandidates, fits: Mapping[str, Fit], scores: pd.DataFrame) -> pd.DataFrame:
    # With no failures the order of the scores is noise.
    order = list(
        scores.index if fitted.data.tells_models_apart else (-fitted.probabilities).sort_values().index
    )
    names = [name for name in order if name in fits] + list(fitted.reasons)
    table = scores.reindex(pd.Index(names, name="family")).fillna({"weight": 0, "refits": 0})
    evidence = [fits[name].log_marginal_likelihood if name in fits else None for name in names]
    return table.astype({"refits": int}).assign(
        log_marginal_likelihood=np.array(evidence, float),
        plausible=predictive_scores.plausible(table),
        share=fitted.probabilities,
        reason=[fitted.reasons.get(name, "") for name in names],
        prior_weight=pd.Series(fitted.prior_weights),
        probability=fitted.probabilities,
    )


def _score_warnings(fitted: FittedCandidates, scores: Mapping[str, LeftOut]) -> list[str]:
    """The average does not rest on elpd, so only a model that a reader might choose by it needs a warning."""
    if not fitted.data.tells_models_apart:
        return []
    likely = {name: score for name, score in scores.items() if fitted.probabilities[name] >= MINOR}
    return predictive_scores.score_warnings(likely)
