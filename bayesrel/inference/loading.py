"""Loading fits and comparisons. docs/saved-format.md describes the file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.fitted_life import Lineage
from bayesrel.inference.posterior import Posterior, combined
from bayesrel.inference.result import Fit
from bayesrel.inference.results import fit_of
from bayesrel.inference.settings import Settings
from bayesrel.laws.registry import families
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.models import registry
from bayesrel.models.base import Model
from bayesrel.models.draws import Draws, size_of
from bayesrel.models.spec import ModelSpec
from bayesrel.notices import Notice
from bayesrel.parameters import stated
from bayesrel.parameters.priors import Fixed, is_default

MISPLACED_DRAWS = (
    "This fit was sampled by version 0.1.0 with a fixed shape, which could make its scale and lives wrong; "
    "fit it again."
)
Groups = Mapping[str, Draws]
Record = Mapping[str, Any]


def result_from(record: Record, groups: Groups) -> Fit | Comparison:
    """Return the fit or comparison that an archive holds."""
    stored = record["fits"] if record["kind"] == "comparison" else {"": record["fit"]}
    data = _spec(next(iter(stored.values()))).kind.data_from_record(record["data"], groups)
    versions = record["versions"]
    fits = {
        name: fit_of(data, _posterior(each, data, groups, versions["bayesrel"]), versions)
        for name, each in stored.items()
    }
    result = fits[""] if record["kind"] == "fit" else _comparison(record, data, fits)
    result.lineage = Lineage(spec=record.get("analysis"))  # not before format 3
    return result


def _comparison(record: Record, data: Records, fits: dict[str, Fit]) -> Comparison:
    warnings = record["cautions"]
    if "notices" in record:
        warnings = [Notice(**each) for each in record["notices"]]
    return Comparison(data, fits, pd.DataFrame(**record["table"]).rename_axis("family"), warnings)


def _spec(record: Record) -> ModelSpec:
    for name in record.get("families", ()):
        if name not in families():
            raise DataError(
                f"This fit is of the family {name!r}. Call br.register_family with it, then load again."
            )
    return registry.from_record(record["spec"]) if "spec" in record else _spec_from_options(record)


def _spec_from_options(record: Record) -> ModelSpec:
    """Return the spec of a record that has none, with the priors as they were resolved."""
    if "modes" in record:
        each = {name: _spec(part) for name, part in record["modes"].items()}
        family = {name: spec.family for name, spec in each.items()}
        return registry.specify(
            family, {name: spec.priors for name, spec in each.items()}, **record["options"]
        )
    names, priors = record["families"], _priors(record)
    spec = registry.specify(names if len(names) > 1 else names[0], priors, **record["options"])
    return replace(spec, options=replace(spec.options, in_average=is_default(priors.get("B50"))))


def _priors(record: Record) -> dict[str, Any]:
    return {name: stated.from_record(prior) for name, prior in record["priors"].items()}


def _posterior(record: Record, data: Records, groups: Groups, written_by: str) -> Posterior:
    spec, prefix, settings = _spec(record), record["prefix"], Settings(**record["settings"])
    as_fitted = data
    if f"{prefix}as_fitted" in groups:
        as_fitted = data.lives().changed(**groups[f"{prefix}as_fitted"])
    if "modes" in record:
        parts = {name: _posterior(part, data, groups, written_by) for name, part in record["modes"].items()}
        model = spec.kind.of_parts(spec, as_fitted, {name: part.model for name, part in parts.items()})
        return combined(model, parts, settings)
    model = spec.build(as_fitted, _priors(record))
    model.notes = record["cautions"]
    if written_by == "0.1.0" and settings.engine == "nuts" and _fixes_a_shape(model):
        model.notes = list(dict.fromkeys([*model.notes, MISPLACED_DRAWS]))
    draws = _flat(groups[f"{prefix}posterior"], record["parameters"])
    log_prior = groups.get(f"{prefix}log_prior")  # a user's own model may have none
    labels = record.get("labels")
    return Posterior(
        model,
        settings,
        draws,
        log_prior["joint"].ravel() if log_prior else np.zeros(size_of(draws)),
        Diagnostics(**record["diagnostics"] | {"problems": tuple(record["diagnostics"]["problems"])}),
        _flat(groups.get(f"{prefix}sample_stats", {}), record["statistics"]),
        record["log_marginal_likelihood"],
        stream=record.get("stream"),  # not before format 3
        own_labels=labels and DrawLabels(np.array(labels["chain"]), np.array(labels["draw"])),
        knows_log_prior=log_prior is not None,
    )


def _fixes_a_shape(model: Model) -> bool:
    shapes = [p.name for law in model.spec.laws for p in law.parameters if p.power == 0]
    fixed = [name for name, prior in model.priors.items() if isinstance(prior, Fixed)]
    return any(shape in name for shape in shapes for name in fixed)


def _flat(group: Draws, names: list[str]) -> Draws:
    """Return arrays over (chain, draw) as (draws,), or with further dimensions as (draws, cells)."""
    flat = {}
    for name in names:
        chains, draws, *further = group[name].shape
        flat[name] = group[name].reshape(chains * draws, -1) if further else group[name].ravel()
    return flat
