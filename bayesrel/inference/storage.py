"""Saving and loading fits and comparisons. docs/saved-format.md describes the file."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel import stack
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.inference import archive, competing
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.inference_data import basic_groups
from bayesrel.inference.posterior import Posterior, Settings
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family
from bayesrel.laws.registry import BUILT_IN, families
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.models.life.competing_risks import Modes
from bayesrel.models.registry import build
from bayesrel.parameters import priors

MISPLACED_DRAWS = (
    "This fit was sampled by version 0.1.0 with a fixed shape, which could make its scale and lives wrong; "
    "fit it again."
)
Groups = dict[str, xr.Dataset]
Record = dict[str, Any]
ROWS = ("lower", "upper", "count", "entry")


def save_fit(fit: Fit, path: PathLike) -> None:
    groups: Groups = {}
    record = {"kind": "fit", "fit": _put_posterior(fit.posterior, fit.data, groups, "")}
    _write(fit, fit.data, record, groups, path)


def save_comparison(comparison: Comparison, path: PathLike) -> None:
    groups: Groups = {}
    # The best family goes where ArviZ looks for a posterior.
    fits = {
        name: _put_posterior(fit.posterior, comparison.data, groups, f"family{i}_" if i else "")
        for i, (name, fit) in enumerate(comparison.fits.items())
    }
    table = comparison.table.to_dict("split")
    record = {"kind": "comparison", "fits": fits, "table": table, "cautions": comparison._cautions}
    _write(comparison.best, comparison.data, record, groups, path)


def _write(fit: Fit, data: LifeData, record: Record, groups: Groups, path: PathLike) -> None:
    record |= {"data": _put_data(data, groups), "versions": fit.versions or stack.versions()}
    archive.write(path, record, groups, [data.path])


def load(path: PathLike) -> Fit | Comparison:
    """Open a saved fit or comparison. No code in the file is run.

    Raises
    ------
    DataError
        If the file is missing, damaged, not from bayesrel, or in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder) / "drills.nc")
    ...     br.load(pathlib.Path(folder) / "drills.nc").tolerance_limit() == fit.tolerance_limit()
    True
    """
    record, groups = archive.read(path)
    try:
        data = _get_data(record["data"], groups)
        stored = record["fits"] if record["kind"] == "comparison" else {"": record["fit"]}
        written_by = record["versions"]["bayesrel"]
        fits = {
            name: Fit(data, _get_posterior(part, data, groups, written_by)) for name, part in stored.items()
        }
        for fit in fits.values():
            fit.versions = record["versions"]
        if record["kind"] == "fit":
            return fits[""]
        table = pd.DataFrame(**record["table"]).rename_axis("family")
        return Comparison(data, fits, table, record["cautions"])
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise archive.damaged(path) from error


def _put_data(data: LifeData, groups: Groups) -> Record:
    groups["observed_data"] = xr.Dataset({name: ("row", getattr(data, name)) for name in ROWS})
    if np.isfinite(data.right_truncation).any():
        groups["observed_data"]["right_truncation"] = "row", data.right_truncation
    columns, arrays = [], {}
    for i, (name, column) in enumerate(data.columns.items()):
        record: Record = {"name": name, "dtype": str(column.dtype)}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
            values = column.to_numpy()
        else:
            values, levels = pd.factorize(column)
            record["levels"] = [x if isinstance(x, int | float) else str(x) for x in levels.tolist()]
        columns.append(record)
        arrays[f"column{i}"] = "row", values
    if arrays:
        groups["constant_data"] = xr.Dataset(arrays)
    described = {"source": data.source, "notes": data.notes, "cautions": data.reading_warnings}
    return {"unit": data.unit, "assumed_step": data.assumed_step, "columns": columns, **described}


def _get_data(record: Record, groups: Groups) -> LifeData:
    columns = {}
    for i, column in enumerate(record["columns"]):
        values = groups["constant_data"][f"column{i}"].values
        if "levels" in column:
            values = np.array([*column["levels"], None], dtype=object)[values]
        # "str" keeps empty cells empty only from pandas 3 on.
        columns[column["name"]] = (
            pd.Series(values)
            if column["dtype"] == "str"
            else pd.Series(values, dtype=values.dtype).astype(column["dtype"])
        )
    rows = (groups["observed_data"][name].values for name in ROWS)
    latest = groups["observed_data"].get("right_truncation")
    data = LifeData.from_intervals(
        *rows, right_truncation=latest, columns=columns or None, unit=record["unit"]
    )
    data.assumed_step = record.get("assumed_step")  # not in format 1
    return data.described(record["source"], record["notes"], record["cautions"])


def _put_posterior(posterior: Posterior, data: LifeData, groups: Groups, prefix: str) -> Record:
    model = posterior.model
    groups |= {prefix + name: group for name, group in basic_groups(posterior).items()}
    if not (np.array_equal(model.data.lower, data.lower) and np.array_equal(model.data.upper, data.upper)):
        groups[f"{prefix}as_fitted"] = xr.Dataset(
            {name: ("row", getattr(model.data, name)) for name in ROWS[:2]}
        )
    record = {"prefix": prefix, "settings": asdict(posterior.settings), "options": model.options}
    if posterior.parts:
        parts = enumerate(posterior.parts.items())
        return record | {
            "modes": {n: _put_posterior(p, data, groups, f"{prefix}mode{i}_") for i, (n, p) in parts}
        }
    return record | {
        "families": [_name_of(family) for family in model.families],
        "priors": {name: priors.to_record(prior) for name, prior in model.priors.items()},
        "parameters": list(posterior.draws),
        "statistics": list(posterior.stats),
        "diagnostics": asdict(posterior.diagnostics),
        "log_marginal_likelihood": posterior.log_evidence,
        "cautions": model.cautions,
    }


def _get_posterior(record: Record, data: LifeData, groups: Groups, written_by: str) -> Posterior:
    prefix, settings, seen = record["prefix"], Settings(**record["settings"]), data
    if f"{prefix}as_fitted" in groups:
        seen = data.changed(**{name: groups[f"{prefix}as_fitted"][name].values for name in ROWS[:2]})
    if "modes" in record:
        parts = {
            name: _get_posterior(part, data, groups, written_by) for name, part in record["modes"].items()
        }
        modes = Modes(seen, record["options"]["mode"], {name: part.model for name, part in parts.items()})
        return competing.combined(modes, parts, settings)
    laws = [_family_named(name) for name in record["families"]]
    stated = {name: priors.from_record(prior) for name, prior in record["priors"].items()}
    model = build(seen, laws if len(laws) > 1 else laws[0], stated, **record["options"])
    model.cautions = record["cautions"]
    if written_by == "0.1.0" and settings.engine == "nuts" and _fixes_a_shape(laws, stated):
        model.cautions = list(dict.fromkeys([*model.cautions, MISPLACED_DRAWS]))
    diagnostics = Diagnostics(
        **record["diagnostics"] | {"problems": tuple(record["diagnostics"]["problems"])}
    )
    return Posterior(
        model,
        settings,
        _flat(groups[f"{prefix}posterior"], record["parameters"]),
        _flat(groups[f"{prefix}log_prior"], ["joint"])["joint"],
        diagnostics,
        _flat(groups[f"{prefix}sample_stats"], record["statistics"]),
        record["log_marginal_likelihood"],
    )


def _fixes_a_shape(laws: list[Family], stated: Mapping[str, priors.Prior]) -> bool:
    shapes = [p.name for law in laws for p in law.parameters if p.power == 0]
    fixed = [name for name, prior in stated.items() if isinstance(prior, priors.Fixed)]
    return any(shape in name for shape in shapes for name in fixed)


def _flat(group: Mapping[Any, xr.DataArray], names: list[str]) -> dict[str, np.ndarray]:
    return {name: group[name].values.reshape(-1, *group[name].shape[2:]) for name in names}


def _name_of(family: Family) -> str:
    if family not in BUILT_IN and families().get(family.name) in BUILT_IN:
        raise DataError(f"Your family would be loaded as the built-in {family.name}. Give it another name.")
    return family.name


def _family_named(name: str) -> Family:
    if name not in families():
        raise DataError(
            f"This fit is of the family {name!r}. Call br.register_family with it, then load again."
        )
    return families()[name]
