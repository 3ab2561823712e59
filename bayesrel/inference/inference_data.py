"""A posterior as the labelled groups that ArviZ takes."""

import numpy as np
import xarray as xr

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.inference.posterior import Posterior
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array
from bayesrel.models.base import Draws, Model, pick, size_of
from bayesrel.models.life.replicates import Units, units_of
from bayesrel.models.life.standardised import middles
from bayesrel.models.life.ties import log_widths

CELLS_BY_DEFAULT = 20_000_000  # draws times units
MOST_CELLS = 250_000_000


def labelled(draws: Draws, chains: int, model: Model | None = None) -> xr.Dataset:
    """Return flat draws as a Dataset over (chain, draw)."""
    shape, labels = (chains, size_of(draws) // chains), model.labels if model else {}
    coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1]), **dict(labels.values())}
    variables = {}
    for name, values in draws.items():
        extra = () if values.ndim == 1 else (labels[name][0] if name in labels else "unit",)
        variables[name] = ("chain", "draw", *extra), values.reshape(shape + values.shape[1:])
    return xr.Dataset(variables, coords)


def basic_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    chains = posterior.settings.chains
    stats = posterior.stats or {"diverging": np.zeros(posterior.log_prior.size, bool)}
    return {
        "posterior": labelled(posterior.draws, chains, posterior.model),
        "sample_stats": labelled(stats, chains),
        "log_prior": labelled({"joint": posterior.log_prior}, chains),
    }


def all_groups(
    data: LifeData, posterior: Posterior, log_likelihood: bool | None, prior: bool, posterior_predictive: bool
) -> dict[str, xr.Dataset]:
    model, chains, size = posterior.model, posterior.settings.chains, posterior.log_prior.size
    groups, rng = basic_groups(posterior), np.random.default_rng(posterior.settings.seed)
    cells = size * model.data.n_units
    log_likelihood = cells <= CELLS_BY_DEFAULT if log_likelihood is None else log_likelihood
    if prior:
        groups["prior"] = labelled(prior_draws(model, size, rng), 1, model)
    if not (log_likelihood or posterior_predictive):
        return groups
    if cells > MOST_CELLS:
        raise DataError(
            f"A value for each of {model.data.n_units:,} units and {size:,} draws is too much to hold. "
            "Fit with fewer draws, or use br.compare and fit.check(), which work in parts."
        )
    units = units_of(model.data, model.data.n_units, rng)
    observed = {"age": ("unit", middles(units.lower, units.upper))}
    groups["observed_data"] = xr.Dataset(observed)
    bounds = {"lower": units.lower, "upper": units.upper, "entry": units.entry}
    groups["constant_data"] = xr.Dataset({name: ("unit", ages) for name, ages in bounds.items()})
    if log_likelihood:
        rows = np.arange(model.data.count.size)
        # Only the age is scored, and a tie as a density, so that any two fits of these data can be compared.
        parts = [model.age_log_likelihood(posterior.draws, rows[part]) for part in chunks(rows.size, size)]
        logs = np.concatenate(parts, axis=1) - log_widths(data, model.data)
        groups["log_likelihood"] = labelled({"age": logs[:, units.rows]}, chains)
    if posterior_predictive:
        groups["posterior_predictive"] = labelled({"age": _ages(model, posterior.draws, units, rng)}, chains)
    if posterior_predictive and prior:
        before = {name: x.values[0] for name, x in groups["prior"].items()}
        groups["prior_predictive"] = labelled({"age": _ages(model, before, units, rng)}, 1)  # type: ignore[arg-type]
    index = {"unit": np.arange(units.rows.size)}
    return {name: x.assign_coords(index) if "unit" in x.dims else x for name, x in groups.items()}


def prior_draws(model: Model, size: int, rng: np.random.Generator) -> Draws:
    """Draw from the prior, setting aside the draws that break a constraint."""
    for factor in (1, 4, 100):
        draws = model.prior_draws(factor * size, rng)
        allowed = np.all([np.isfinite(x).reshape(len(x), -1).all(axis=1) for x in draws.values()], axis=0)
        if allowed.sum() >= size:
            return pick(draws, np.flatnonzero(allowed)[:size])
    raise DataError("The priors contradict each other: almost no draw from them is a valid law.")


def _ages(model: Model, draws: Draws, units: Units, rng: np.random.Generator) -> Array:
    """Return the ages that repeats of the study would record, as (draws, units)."""
    ages = np.empty((size_of(draws), units.rows.size))
    for part in chunks(len(ages), units.rows.size):
        curves = model.recorded_curves(pick(draws, part), units.rows)
        hazard = rng.standard_exponential(ages[part].shape) - curves.log_survival(units.entry)
        ages[part] = units.recorded(curves.inverse_cumulative_hazard(hazard))
    return ages
