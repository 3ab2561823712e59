"""Saving fits and comparisons. docs/saved-format.md describes the file."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd
import xarray as xr

from bayesrel import stack
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.inference import archive
from bayesrel.inference.inference_data import basic_groups, computation_attrs
from bayesrel.inference.posterior import Posterior
from bayesrel.laws.family import Family
from bayesrel.laws.registry import BUILT_IN, families
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.models.base import Model
from bayesrel.models.draws import Draws
from bayesrel.notices import Notice
from bayesrel.parameters import stated

Groups = dict[str, xr.Dataset]
Record = dict[str, Any]
Spec = Mapping[str, Any] | None  # the record of the analysis that made the fit
Versions = Mapping[str, str] | None  # of the libraries that made the draws, if not those in use


def save_fit(data: Records, posterior: Posterior, versions: Versions, spec: Spec, path: PathLike) -> None:
    groups: Groups = {}
    record = {"kind": "fit", "analysis": spec, "fit": _put_posterior(posterior, data, groups, "")}
    _write(posterior.model, data, record, groups, versions, path)


def save_comparison(
    data: Records,
    posteriors: Mapping[str, Posterior],
    table: pd.DataFrame,
    notices: list[Notice],
    versions: Versions,
    spec: Spec,
    path: PathLike,
) -> None:
    groups: Groups = {}
    fits = {}
    for i, (name, posterior) in enumerate(posteriors.items()):
        prefix = f"family{i}_" if i else ""  # the best goes where ArviZ looks for a posterior
        fits[name] = _put_posterior(posterior, data, groups, prefix)
    record = {"kind": "comparison", "fits": fits, "table": table.to_dict("split"), "analysis": spec}
    record |= {"cautions": notices, "notices": [each.to_dict() for each in notices]}
    _write(next(iter(posteriors.values())).model, data, record, groups, versions, path)


def _write(
    model: Model, data: Records, record: Record, groups: Groups, versions: Versions, path: PathLike
) -> None:
    described, arrays = model.data_to_record(data)
    groups |= {name: by_row(each) for name, each in arrays.items()}
    record |= {"data": described, "versions": versions or stack.versions()}
    archive.write(path, record, groups, [data.path])


def by_row(arrays: Draws) -> xr.Dataset:
    return xr.Dataset({name: ("row", values) for name, values in arrays.items()})


def _put_posterior(posterior: Posterior, data: Records, groups: Groups, prefix: str) -> Record:
    """Add the posterior's arrays to `groups`, and return its record."""
    model = posterior.model
    attrs = computation_attrs([posterior], data)
    groups |= {prefix + name: group.assign_attrs(attrs) for name, group in basic_groups(posterior).items()}
    if changes := model.changes_to(data):
        groups[f"{prefix}as_fitted"] = by_row(changes)
    record = {
        "prefix": prefix,
        "settings": asdict(posterior.settings),
        "spec": model.spec.to_record(),
        "families": [_name_of(law) for law in model.spec.laws],
    }
    if posterior.parts:
        parts = enumerate(posterior.parts.items())
        modes = {name: _put_posterior(part, data, groups, f"{prefix}mode{i}_") for i, (name, part) in parts}
        return record | {"modes": modes}
    return record | {
        "priors": {name: stated.to_record(prior) for name, prior in model.priors.items()},
        "stream": posterior.stream,
        "labels": _labels_record(posterior.own_labels),
        "parameters": list(posterior.draws),
        "statistics": list(posterior.stats),
        "diagnostics": asdict(posterior.diagnostics),
        "log_marginal_likelihood": posterior.log_evidence,
        "cautions": list(model.notes),
    }


def _labels_record(labels: DrawLabels | None) -> Record | None:
    if labels is None:
        return None
    return {"chain": labels.chain.tolist(), "draw": labels.draw.tolist()}


def _name_of(family: Family) -> str:
    if family not in BUILT_IN and families().get(family.name) in BUILT_IN:
        raise DataError(f"Your family would be loaded as the built-in {family.name}. Give it another name.")
    return family.name
