"""Leave-one-out prediction of each unit: by importance sampling, and by a new fit where that fails."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.inference import pareto
from bayesrel.inference.posterior import Posterior, free_parameters, max_integrated, solve
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.models.base import Model
from bayesrel.models.draws import thinned

MAX_K = 0.7
MAX_REFITS = 40
MANY_ROWS = 500  # beyond this, one unit moves the posterior so little that a few draws serve most rows
FEW_DRAWS = 100
# Weights need no smoothing while the logarithm of the largest over their mean stays below this.
EVEN_WEIGHTS, EVEN_WEIGHTS_OF_FEW = 2.0, 0.3


@dataclass(frozen=True)
class LeftOut:
    elpd: Array  # of one unit of each distinct row
    fitted: Array  # the same with the unit left in
    pareto_k: float  # the largest
    refits: int
    doubtful: int  # rows that needed a refit and could not have one


def distinct_rows(models: Sequence[Model]) -> tuple[Array, Array]:
    """Return one row for each set of units that none of these models tells apart, and the size of the set."""
    counts = models[0].unit_counts
    used = np.flatnonzero(counts)
    arrays = {id(key): key for model in models for key in model.unit_keys()}
    keys = np.stack([key[used] for key in arrays.values()])
    order = np.lexsort(keys)
    first = np.flatnonzero(np.append(True, np.any(keys[:, order[1:]] != keys[:, order[:-1]], axis=0)))
    return used[order[first]], np.add.reduceat(counts[used[order]], first)


def leave_out(
    posterior: Posterior, recorded: Records, rows: Array, counts: Array, refit: bool = True
) -> LeftOut:
    """Score one unit of each of these rows of the `recorded` data, by the fit to all the other units."""
    model = posterior.model
    if model.predicts_forward:
        return _forward(posterior, rows)
    elpd, fitted, k = _by_importance(posterior, rows)
    alone_at_an_end = model.bounding_rows(posterior.draws, rows) & (counts == 1)
    failing = np.flatnonzero((k > MAX_K) | alone_at_an_end)
    refits = 0
    for index in failing[np.argsort(-k[failing])][: MAX_REFITS if refit else 0]:
        if (exact := _refitted(posterior, rows[index])) is not None:
            elpd[index] = exact
            refits += 1
    widths = model.log_widths(recorded)[rows]
    return LeftOut(elpd - widths, fitted - widths, float(k.max()), refits, failing.size - refits)


def _forward(posterior: Posterior, rows: Array) -> LeftOut:
    """Score each unit but the first by the fit to those before it, as a ratio of marginal likelihoods."""
    model = posterior.model
    quick = replace(posterior.settings, engine="quadrature", chains=1, draws=10)
    so_far = [*(model.without_unit(row) for row in rows[1:]), model]
    evidence = np.array([solve(each, quick).log_evidence for each in so_far], float)
    fitted = _log_mean_exp(model.unit_log_likelihood(posterior.draws, rows))
    return LeftOut(np.append(0, np.diff(evidence)), np.append(0, fitted[1:]), 0.0, 0, 0)


def _log_mean_exp(logs: Array) -> Array:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).mean(axis=0))


def _by_importance(posterior: Posterior, rows: Array) -> tuple[Array, Array, Array]:
    """Return each row's elpd, its log predictive density when left in, and its Pareto k."""
    model, size = posterior.model, posterior.log_prior.size
    most, even = (FEW_DRAWS, EVEN_WEIGHTS_OF_FEW) if rows.size > MANY_ROWS else (size, EVEN_WEIGHTS)
    draws = thinned(posterior.draws, most)
    elpd, fitted, heaviest = np.empty((3, rows.size))
    with limits_allowed():
        for part in chunks(rows.size, most):
            logs = model.unit_log_likelihood(draws, rows[part])
            elpd[part], fitted[part] = -_log_mean_exp(-logs), _log_mean_exp(logs)
            heaviest[part] = elpd[part] - logs.min(axis=0)
    uneven = np.union1d(np.flatnonzero(~(heaviest < even)), np.argmax(heaviest))
    k = np.full(rows.size, -np.inf)
    for part in chunks(uneven.size, size):
        chosen = uneven[part]
        logs = model.unit_log_likelihood(posterior.draws, rows[chosen])
        elpd[chosen], fitted[chosen], k[chosen] = _smoothed(logs)
    return elpd, fitted, k


def _smoothed(logs: Array) -> tuple[Array, Array, Array]:
    logs = np.maximum(logs, -1e100)
    varied = np.ptp(logs, axis=0) > 1e-9
    elpd, k = logs[0].copy(), np.zeros(varied.size)
    # Importance sampling repeats its draws, and a tail of equal weights cannot be smoothed.
    logs = logs + 1e-12 * np.arange(len(logs))[:, None] * np.maximum(np.abs(logs), 1)
    if varied.any():
        log_weights, k[varied] = pareto.smoothed(-logs[:, varied].T)
        elpd[varied] = _log_mean_exp(logs[:, varied] + log_weights.T) + np.log(len(logs))
    return elpd, _log_mean_exp(logs), np.nan_to_num(k, nan=np.inf, posinf=np.inf)


def _refitted(posterior: Posterior, row: int) -> float | None:
    """Return the log predictive density of one unit of a row, from a fit without it."""
    try:
        rest = posterior.model.without_unit(row)
        # With conditions, the priors are for their average, which moves when a unit is left out.
        same_priors = not rest.needs and not rest.notes
        if same_priors and (exact := _ratio_of_evidence(posterior, rest)) is not None:
            return exact
        draws = solve(rest, replace(posterior.settings, progress=False)).draws
    except DataError:  # too little is left to fit
        return None
    with limits_allowed():
        estimate = _log_mean_exp(rest.unit_log_likelihood(draws, np.array([row])))[0]
    return float(estimate) if np.isfinite(estimate) else None


def _ratio_of_evidence(posterior: Posterior, rest: Model) -> float | None:
    """Return the log ratio of the marginal likelihoods, which is exact however far out the unit lies."""
    if free_parameters(rest) > max_integrated(rest):
        return None
    quick = replace(posterior.settings, engine="quadrature", chains=1, draws=10)
    whole = posterior if posterior.log_evidence is not None else solve(posterior.model, quick)
    part = solve(rest, quick)
    assert whole.log_evidence is not None and part.log_evidence is not None
    return whole.log_evidence - part.log_evidence if whole.diagnostics.ok and part.diagnostics.ok else None
