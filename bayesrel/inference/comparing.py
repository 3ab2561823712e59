"""`compare`: from data and several models to a Comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.inference import predictive_scores
from bayesrel.inference.candidates import MINOR, Candidates, FittedCandidates, check_same_mode
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.loo import LeftOut, distinct_rows, leave_out
from bayesrel.inference.result import Fit
from bayesrel.inference.results import fit_of
from bayesrel.inference.settings import Settings, checked_settings
from bayesrel.laws.family import Family
from bayesrel.models.registry import usual_models

MIN_DRAWS = 100
SAME_NAME = 'Two models have the same name. Give a dict, such as {"first": fit, "second": other}.'
FEW_ADVICE = "go by the elpd, and decide under each plausible model"


def compare(
    data: Records,
    families: Sequence[str | Family | type | Fit] | Mapping[str, Mapping[str, Any] | Fit] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    prior_weights: Mapping[str, float] | None = None,
    engine: str = "auto",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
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
        A finished fit of the same lives, such as your own model's from `from_posterior`, may stand in either.
        The models then have no probabilities, and are averaged by their stacking weights.
    priors : dict, optional
        For a family's name, its priors as for `fit`. A prior on a B-life applies to every family. By default
        all share one vague prior on the median life.
    prior_weights : dict, optional
        For a family's name, the odds that it is right before the data are seen. The others keep their
        defaults, which run from 4 for the Weibull down, and are 1 for a family that is not listed above.
    engine, chains, draws, seed, progress, tune, target_accept, cores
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
    settings = checked_settings(engine, chains, draws, seed, progress, tune, target_accept, cores)
    families, untried = usual_models(data, options) if families is None else (families, [])
    check_draws(settings)
    finished, families = _split_finished(families)
    if not finished:
        return compared(
            data, Candidates.checked(families, priors, prior_weights, **options), settings, untried
        )
    if prior_weights is not None:
        raise DataError("Finished fits are compared by prediction alone. Leave prior_weights out.")
    if not families and (priors or options):
        raise DataError("These fits are finished, so priors and options cannot change them. Leave those out.")
    candidates = Candidates.checked(families, priors, **options) if families else None
    return _by_prediction(data, finished, candidates, settings)


def check_draws(settings: Settings) -> None:
    if settings.chains * settings.draws < MIN_DRAWS:
        raise DataError(f"A comparison needs at least {MIN_DRAWS} draws in all. Give more draws.")


def _split_finished(families: Any) -> tuple[dict[str, Fit], Any]:
    """Return the finished fits by name, and what is left to fit."""
    if isinstance(families, Mapping):
        finished = {str(name): each for name, each in families.items() if isinstance(each, Fit)}
        return finished, {name: each for name, each in families.items() if not isinstance(each, Fit)}
    if isinstance(families, Fit):
        families = [families]
    if not isinstance(families, list | tuple):
        return {}, families
    fits = [each for each in families if isinstance(each, Fit)]
    finished = {fit.family: fit for fit in fits}
    if len(finished) < len(fits):
        raise DataError(SAME_NAME)
    return finished, [each for each in families if not isinstance(each, Fit)]


def _by_prediction(
    data: Records, finished: Mapping[str, Fit], candidates: Candidates | None, settings: Settings
) -> Comparison:
    """Compare by elpd alone. Marginal likelihoods are unknown, or rest on priors that were not made alike."""
    _check_finished(data, finished, candidates)
    posteriors = {name: fit.posterior for name, fit in finished.items()}
    reasons, warnings = {}, []
    if candidates:
        fitted = candidates.solve(data, settings)
        posteriors |= fitted.posteriors
        reasons, warnings = fitted.reasons, fitted.notes
    fits = {name: fit_of(data, posterior) for name, posterior in posteriors.items()}
    rows, counts = distinct_rows([fit.model for fit in fits.values()])
    scores = {name: leave_out(posterior, data, rows, counts) for name, posterior in posteriors.items()}
    scored = predictive_scores.score_table(scores, counts)
    table = _table(scored, [*scored.index], reasons, fits)
    table["share"] = predictive_scores.stacking_shares(table)
    # Here the average rests on the elpd, so a doubt about that is no minor one.
    warnings = [*warnings, *map(str, predictive_scores.score_warnings(scores))]
    return Comparison(data, fits, table, warnings + predictive_scores.stacking_warnings(data, FEW_ADVICE))


def _check_finished(data: Records, finished: Mapping[str, Fit], candidates: Candidates | None) -> None:
    specs = candidates.specs if candidates else {}
    if finished.keys() & specs.keys():
        raise DataError(SAME_NAME)
    if not isinstance(data, LifeData):
        raise DataError("Finished fits can be compared only on lives. Name the models instead.")
    for name, fit in finished.items():
        same_rows = map(np.array_equal, fit.data.fingerprint(), data.fingerprint())
        if not (isinstance(fit.data, LifeData) and all(same_rows) and fit.data.columns.equals(data.columns)):
            raise DataError(
                f"{name} was fitted to other data. Compare fits of the same rows, in the same order."
            )
    check_same_mode([*specs.values(), *(fit.model.spec for fit in finished.values())])


def compared(
    data: Records, candidates: Candidates, settings: Settings, warnings: Sequence[str] = ()
) -> Comparison:
    """Fit and score candidates that are already checked."""
    fitted = candidates.solve(data, settings)
    fits = {name: fit_of(data, posterior) for name, posterior in fitted.posteriors.items()}
    rows, counts = distinct_rows([fit.model for fit in fits.values()])
    scores = {}
    for name, fit in fits.items():
        refit = fitted.probabilities[name] >= fit.model.min_refitted_share
        scores[name] = leave_out(fit.posterior, data, rows, counts, refit)
    scored = predictive_scores.score_table(scores, counts)
    # With no failures the order of the scores is noise.
    order = scored.index if fitted.data.tells_models_apart else (-fitted.probabilities).sort_values().index
    table = _table(scored, list(order), fitted.reasons, fits).assign(
        share=fitted.probabilities,
        prior_weight=pd.Series(fitted.prior_weights),
        probability=fitted.probabilities,
    )
    return Comparison(data, fits, table, [*warnings, *fitted.warnings, *_score_warnings(fitted, scores)])


def _table(
    scores: pd.DataFrame, order: list[str], reasons: Mapping[str, str], fits: Mapping[str, Fit]
) -> pd.DataFrame:
    """Return the scores with a row for each model that has no fit too. The shares are still to be set."""
    names = [name for name in order if name in fits] + list(reasons)
    table = scores.reindex(pd.Index(names, name="family")).fillna({"weight": 0, "refits": 0})
    evidence = [fits[name].log_marginal_likelihood if name in fits else None for name in names]
    return table.astype({"refits": int}).assign(
        log_marginal_likelihood=np.array(evidence, float),
        plausible=predictive_scores.plausible(table),
        share=0.0,
        reason=[reasons.get(name, "") for name in names],
    )


def _score_warnings(fitted: FittedCandidates, scores: Mapping[str, LeftOut]) -> list[str]:
    """The average does not rest on elpd, so only a model that a reader might choose by it needs a warning."""
    if not fitted.data.tells_models_apart:
        return []
    likely = {name: score for name, score in scores.items() if fitted.probabilities[name] >= MINOR}
    return predictive_scores.score_warnings(likely)
