"""A posterior as the labelled groups that ArviZ takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import bayesrel
from bayesrel.data.records import Records
from bayesrel.deferred import xr
from bayesrel.errors import DataError, unknown
from bayesrel.inference.posterior import Posterior
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.models.base import Model
from bayesrel.models.draws import Draws, size_of
from bayesrel.models.observation import Observation

DEFAULT_CELLS = 20_000_000  # draws times units, up to which the log-likelihood is there unasked
MAX_CELLS = 250_000_000
TIE_BREAK = 1e-9  # relative
NOT_CHAINS = "These draws are not Markov chains, so R-hat and ESS say nothing about them."

Groups = dict[str, "xr.Dataset"]


@dataclass(frozen=True)
class Sample:
    """Draws of one model, or of each model of an average; `order` puts them in their places."""

    parts: Sequence[tuple[Model, Draws]]
    labels: DrawLabels
    order: Array | slice = field(default_factory=lambda: slice(None))

    @property
    def size(self) -> int:
        return sum(size_of(draws) for _, draws in self.parts)

    def by_unit(self, name: str, values: Sequence[Array]) -> xr.Dataset:
        """Return each part's (draws, units) values as one labelled group."""
        joined = np.concatenate(values)[self.order]
        return self.labels.label(joined, {"unit": range(joined.shape[1])}, name).to_dataset()


def computation_attrs(posteriors: Sequence[Posterior], recorded: Records) -> dict[str, Any]:
    """Return how the draws were computed, and the figure by which that is to be judged."""
    settings = posteriors[0].settings
    attrs: dict[str, Any] = {
        "inference_library": "bayesrel",
        "inference_library_version": bayesrel.__version__,
        "engine": "+".join(sorted({each.settings.engine for each in posteriors})),
        "seed": settings.seed,
    }
    errors = [each.diagnostics.error for each in posteriors if each.diagnostics.error is not None]
    if errors:
        attrs["integration_error"] = float(max(errors))
        attrs["note"] = NOT_CHAINS
    if "nuts" in attrs["engine"]:
        controls = {"tune": settings.tune, "target_accept": settings.target_accept}
        attrs |= {name: value for name, value in controls.items() if value is not None}
    if recorded.unit:
        attrs["time_unit"] = recorded.unit
    return attrs


def labelled(draws: Draws, labels: DrawLabels, model: Model | None = None) -> xr.Dataset:
    """Return flat draws as a Dataset over (chain, draw), and the dimensions that the model gives them."""
    coords = model.coords if model else {}
    return xr.Dataset({name: labels.label(values, coords.get(name)) for name, values in draws.items()})


def basic_groups(posterior: Posterior) -> Groups:
    """Return the groups that a saved file holds. Only a sampler has statistics."""
    groups = {"posterior": labelled(posterior.draws, posterior.labels, posterior.model)}
    if posterior.stats:
        groups["sample_stats"] = labelled(posterior.stats, posterior.labels)
    if posterior.knows_log_prior:
        groups["log_prior"] = labelled({"joint": posterior.log_prior}, posterior.labels)
    return groups


def unit_groups(
    recorded: Records,
    posterior: Sample,
    predictive: Mapping[str, Sample],
    log_likelihood: bool | None,
    censored: bool,
    rng: np.random.Generator,
) -> Groups:
    """Return the data, each unit's log-likelihood, and a group of repeats for each `predictive` sample."""
    first = posterior.parts[0][0]
    units = int(first.unit_counts.sum())
    if log_likelihood is None:
        log_likelihood = posterior.size * units <= DEFAULT_CELLS
    if not (log_likelihood or predictive):
        return {}
    _check_size(posterior.size, units)
    seen = first.observation(rng, censored)
    groups = {"observed_data": _by_unit({seen.name: seen.values})}
    if seen.constants:
        groups["constant_data"] = _by_unit(seen.constants)
    if log_likelihood:
        logs = [model.pointwise_log_likelihood(draws, recorded) for model, draws in posterior.parts]
        groups["log_likelihood"] = posterior.by_unit(seen.name, [each[:, seen.rows] for each in logs])
    ranks = rng.random(units)
    for name, sample in predictive.items():
        repeats = [
            _repeats(model.observation(rng, censored), draws, ranks, rng) for model, draws in sample.parts
        ]
        groups[name] = sample.by_unit(seen.name, repeats)
    return groups


def _repeats(seen: Observation, draws: Draws, ranks: Array, rng: np.random.Generator) -> Array:
    """Return predictive draws, with ties broken at random in their ninth digit.

    ArviZ takes a float for continuous. With exact ties, version 0.23 gives every suspension a LOO-PIT of 1
    and cannot draw a density, and version 1 counts tied units as one in a survival curve. The share
    `ranks` of a unit's tied draws goes below its observed value, which is the usual randomised PIT.
    """
    with limits_allowed():
        values = seen.replicate(draws, rng)
    if not seen.has_ties:
        return values
    return values * (1 + TIE_BREAK * (rng.random(values.shape) - ranks))


def _by_unit(arrays: Draws) -> xr.Dataset:
    units = np.arange(size_of(arrays))
    return xr.Dataset({name: ("unit", values) for name, values in arrays.items()}, {"unit": units})


def _check_size(draws: int, units: int) -> None:
    if draws * units > MAX_CELLS:
        raise DataError(
            f"A value for each of {units:,} units and {draws:,} draws is too much to hold. "
            "Fit with fewer draws, or use br.compare and fit.check(), which work in parts."
        )


def renamed(groups: Groups, names: Mapping[str, str] | None) -> Groups:
    """Return the groups with some parameters under other names."""
    names = dict(names or {})
    for name in names:
        if name not in groups["posterior"]:
            raise unknown("parameter in rename:", name, groups["posterior"].data_vars)
    return groups | {key: groups[key].rename(names) for key in ("posterior", "prior") if key in groups}
