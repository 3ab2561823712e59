"""A posterior as the labelled groups that ArviZ takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrel.deferred import xr
from bayesrel.errors import DataError
from bayesrel.inference.posterior import Posterior
from bayesrel.models.base import Model
from bayesrel.models.draws import Draws, pick, size_of

CELLS_BY_DEFAULT = 20_000_000  # draws times units
MOST_CELLS = 250_000_000


def labelled(draws: Draws, chains: int, model: Model | None = None) -> xr.Dataset:
    """Return flat draws as a Dataset over (chain, draw). A vector that has no labels runs over the units."""
    shape = (chains, size_of(draws) // chains)
    labels = model.labels if model else {}
    coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1]), **dict(labels.values())}
    variables = {}
    for name, values in draws.items():
        dims = ["chain", "draw"]
        if values.ndim > 1:
            dims.append(labels[name][0] if name in labels else "unit")
        variables[name] = dims, values.reshape(shape + values.shape[1:])
    return xr.Dataset(variables, coords)


def basic_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """Return the groups that a saved file holds."""
    chains = posterior.settings.chains
    stats = posterior.stats or {"diverging": np.zeros(posterior.log_prior.size, bool)}
    return {
        "posterior": labelled(posterior.draws, chains, posterior.model),
        "sample_stats": labelled(stats, chains),
        "log_prior": labelled({"joint": posterior.log_prior}, chains),
    }


def all_groups(
    data: Any, posterior: Posterior, log_likelihood: bool | None, prior: bool, posterior_predictive: bool
) -> dict[str, xr.Dataset]:
    """Return the basic groups, and those asked for; the log-likelihood by default if it is not large."""
    model, size = posterior.model, posterior.log_prior.size
    groups, rng = basic_groups(posterior), np.random.default_rng(posterior.settings.seed)
    units = int(model.unit_counts.sum())
    wanted = {}
    if log_likelihood or (log_likelihood is None and size * units <= CELLS_BY_DEFAULT):
        wanted["log_likelihood"] = posterior.draws
    if posterior_predictive:
        wanted["posterior_predictive"] = posterior.draws
    if prior:
        before = prior_draws(model, size, rng)
        groups["prior"] = labelled(before, 1, model)
        if posterior_predictive:
            wanted["prior_predictive"] = before
    if not wanted:
        return groups
    if size * units > MOST_CELLS:
        raise DataError(
            f"A value for each of {units:,} units and {size:,} draws is too much to hold. "
            "Fit with fewer draws, or use br.compare and fit.check(), which work in parts."
        )
    for name, arrays in model.unit_groups(data, wanted, rng).items():
        if name in wanted:
            group = labelled(arrays, 1 if name == "prior_predictive" else posterior.settings.chains)
        else:
            group = xr.Dataset({key: ("unit", values) for key, values in arrays.items()})
        groups[name] = group.assign_coords(unit=np.arange(units))
    return groups


def prior_draws(model: Model, size: int, rng: np.random.Generator) -> Draws:
    """Draw from the prior, setting aside the draws that break a constraint."""
    for factor in (1, 4, 100):
        draws = model.prior_draws(factor * size, rng)
        allowed = np.all([np.isfinite(x).reshape(len(x), -1).all(axis=1) for x in draws.values()], axis=0)
        if allowed.sum() >= size:
            return pick(draws, np.flatnonzero(allowed)[:size])
    raise DataError("The priors contradict each other: almost no draw from them is a valid distribution.")
