"""Leave-one-out prediction of each unit: by importance sampling, and by a new fit where that fails."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel import stack
from bayesrel.data.lifedata import LifeData
from bayesrel.engines.quadrature import MOST_PARAMETERS
from bayesrel.errors import DataError
from bayesrel.inference.posterior import Posterior, solve
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.models.base import thinned
from bayesrel.models.life.one_sample import Single

MOST_K = 0.7
MOST_REFITS = 40
MANY_ROWS = 500  # beyond this, one unit moves the posterior so little that a few draws serve most rows
FEW_DRAWS = 100


@dataclass(frozen=True)
class LeftOut:
    elpd: Array  # of one unit of each distinct row
    fitted: Array  # the same with the unit left in
    pareto_k: float  # the largest
    refits: int
    doubtful: int  # rows that needed a refit and could not have one


def distinct_rows(data: LifeData) -> tuple[Array, Array]:
    """Return one row for each distinct observation, and the units that it stands for."""
    used = np.flatnonzero(data.count)
    keys = np.stack([data.lower[used], data.upper[used], data.entry[used], data.right_truncation[used]])
    order = np.lexsort(keys)
    first = np.flatnonzero(np.append(True, np.any(keys[:, order[1:]] != keys[:, order[:-1]], axis=0)))
    return used[order[first]], np.add.reduceat(data.count[used[order]], first)


def _log_mean_exp(logs: Array) -> Array:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).mean(axis=0))


def leave_out(posterior: Posterior, rows: Array, counts: Array) -> LeftOut:
    model, size = posterior.model, posterior.log_prior.size
    elpd, fitted, heaviest = np.empty((3, rows.size))
    many = rows.size > MANY_ROWS
    draws = thinned(posterior.draws, FEW_DRAWS) if many else posterior.draws
    with limits_allowed():
        for part in chunks(rows.size, FEW_DRAWS if many else size):
            logs = model.pointwise(draws, rows[part])
            elpd[part], fitted[part] = -_log_mean_exp(-logs), _log_mean_exp(logs)
            heaviest[part] = elpd[part] - logs.min(axis=0)
    # Weights that all stay near their mean need no smoothing.
    uneven = np.union1d(np.flatnonzero(~(heaviest < (0.3 if many else 2))), np.argmax(heaviest))
    k = np.full(rows.size, -np.inf)
    for part in chunks(uneven.size, size):
        chosen = uneven[part]
        elpd[chosen], fitted[chosen], k[chosen] = _smoothed(model.pointwise(posterior.draws, rows[chosen]))
    failing = np.flatnonzero((k > MOST_K) | (_sets_a_wall(posterior, rows) & (counts == 1)))
    refits = 0
    for index in failing[np.argsort(-k[failing])][:MOST_REFITS]:
        if (exact := _refitted(posterior, rows[index])) is not None:
            elpd[index], refits = exact, refits + 1
    return LeftOut(elpd, fitted, float(k.max()), refits, failing.size - refits)


def _smoothed(logs: Array) -> tuple[Array, Array, Array]:
    logs = np.maximum(logs, -1e100)
    varied = np.ptp(logs, axis=0) > 1e-9
    elpd, k = logs[0].copy(), np.zeros(varied.size)
    if varied.any():
        log_weights, k[varied] = stack.leave_out_weights(logs[:, varied].T)
        elpd[varied] = _log_mean_exp(logs[:, varied] + log_weights.T) + np.log(len(logs))
    return elpd, _log_mean_exp(logs), np.nan_to_num(k, nan=np.inf, posinf=np.inf)


def _sets_a_wall(posterior: Posterior, rows: Array) -> Array:
    """Find the rows without which the posterior would reach where it now has no draws at all."""
    data, walls = posterior.model.data, {p.support_end for p in posterior.model.families[0].parameters}
    lower, upper = data.lower[rows], data.upper[rows]
    oldest = ("upper" in walls) & (lower == lower.max()) & (np.sum(lower == lower.max()) == 1)
    return oldest | (("lower" in walls) & (upper == upper.min()) & np.isfinite(upper))


def _refitted(posterior: Posterior, row: int) -> float | None:
    """Return the log predictive density of one unit of a row, from a fit without it."""
    model, settings = posterior.model, replace(posterior.settings, progress=False)
    assert isinstance(model, Single)
    count = model.data.count - (np.arange(model.data.count.size) == row)
    try:
        rest = type(model)(model.data.changed(count=count), model.families[0], model.priors)
    except DataError:  # too little is left to fit
        return None
    if len(rest.start()) <= MOST_PARAMETERS and not rest.cautions:
        # The ratio of the marginal likelihoods is exact however far out the unit lies.
        quick = replace(settings, engine="quadrature", chains=1, draws=10)
        whole = posterior if posterior.log_evidence is not None else solve(model, quick)
        part = solve(rest, quick)
        if whole.diagnostics.ok and part.diagnostics.ok:
            return float(whole.log_evidence - part.log_evidence)  # type: ignore[operator]
    with limits_allowed():
        estimate = _log_mean_exp(model.pointwise(solve(rest, settings).draws, np.array([row])))[0]
    return float(estimate) if np.isfinite(estimate) else None
