"""A study's Dataset as sections for people, and as JSON for programs."""

import math
from typing import Any

import pandas as pd
import xarray as xr

from bayesrel.display import Section, jsonable, number
from bayesrel.errors import DataError
from bayesrel.studies.scores import CELL, QUANTITY, factors_of

_CELL_HEADS = {
    "bound_coverage": "B10 bound holds",
    "excess_cost": "excess cost",
    "excess_cost_99": "its 99th percentile",
}
_QUANTITY_HEADS = {
    "bias": "bias",
    "median_bias": "median bias",
    "rmse": "RMSE",
    "coverage": "coverage",
    "width": "width",
}


def require_study(result: object) -> xr.Dataset:
    whole = (
        isinstance(result, xr.Dataset) and "bound_coverage" in result and set(QUANTITY) <= set(result.dims)
    )
    if not (whole and isinstance(result, xr.Dataset)):
        raise DataError(
            f"study must be the whole Dataset that br.study returns, not {type(result).__name__}."
        )
    return result


def warnings_of(result: xr.Dataset) -> list[str]:
    return result.attrs["warnings"].splitlines()


def study_sections(result: xr.Dataset) -> list[Section]:
    """Return the design and the figures. The warnings are apart, in `warnings_of`."""
    facts = require_study(result).attrs
    design = [
        f"Truth: {facts['truth']}.",
        f"{facts['samples']:,} simulated samples of each size, with seed {facts['seed']}; {facts['plan']}.",
        f"Fitted: {facts['family']}. Priors: {facts['priors']}.",
        *([f"Model: {facts['model']}."] if "model" in facts else []),
        *([f"Decision: {facts['decision']}."] if "decision" in facts else []),
        "Figures are percentages, ± their Monte Carlo standard error.",
    ]
    dims = (*factors_of(result), *CELL)
    cells = _table(result, dims, _CELL_HEADS)
    cells.insert(0, "failed fits", result["failed"].transpose(*dims).to_series())
    rules = (
        "The 95% lower bound on B10 should hold in 95% of samples. A failed fit or a missing interval is a "
        "miss; after a failed fit, units run to failure."
    )
    sections = [Section("Study", design), Section("Bounds and decisions", table=cells, notes=[rules])]
    for name in result["quantity"].values:
        table = _table(result.sel(quantity=name), dims, _QUANTITY_HEADS)
        sections.append(Section(f"Estimates of {name}, with 90% intervals", table=table))
    return sections


def _table(result: xr.Dataset, dims: tuple[str, ...], heads: dict[str, str]) -> pd.DataFrame:
    columns = {
        head: result[name].to_series().combine(result[f"{name}_error"].to_series(), with_error)
        for name, head in heads.items()
        if name in result
    }
    return pd.DataFrame(columns).reorder_levels(list(dims))


def with_error(value: float, error: float) -> str:
    """Write a fraction and its error as percentages."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else number(value)
    value, error = 100 * value, 100 * error
    if max(abs(value), error) >= 1e5:
        return f"{value:.1e} ± {error:.0e}" if math.isfinite(error) else f"{value:.1e}"
    places = 2 if error < 0.095 else 0 if error >= 9.5 else 1
    return f"{value:.{places}f} ± {error:.{places}f}" if math.isfinite(error) else f"{value:.{places}f}"


def study_frame(result: xr.Dataset) -> pd.DataFrame:
    """Return the figures as one table, with a row for each size, method and quantity."""
    return (
        require_study(result)
        .drop_dims("sample", errors="ignore")
        .to_dataframe([*factors_of(result), *QUANTITY])
    )


def study_dict(result: xr.Dataset) -> dict[str, Any]:
    """Return the design, one record for each size and method, and the warnings, as strict JSON."""
    figures = require_study(result).drop_dims("sample", errors="ignore")
    estimates = figures[[name for name, x in figures.items() if "quantity" in x.dims]]
    dims = [*factors_of(result), *CELL]
    table = estimates.to_dataframe([*dims, "quantity"])
    cells = figures.drop_dims("quantity").to_dataframe(dims).reset_index().to_dict("records")
    for cell in cells:
        own = table.xs(tuple(cell[dim] for dim in dims), level=dims)
        cell["estimates"] = own.to_dict("index")
    return jsonable({**result.attrs, "results": cells, "warnings": warnings_of(result)})
