"""A study's design and figures."""

import math

import pandas as pd
import xarray as xr

from bayesrel.display import (
    number,
)
from bayesrel.report.views.section import Section
from bayesrel.studies.scores import CELL, factors_of
from bayesrel.studies.tables import require_study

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
