"""A study's Dataset as one table, and as JSON."""

from typing import Any

import pandas as pd
import xarray as xr

from bayesrel.display import jsonable
from bayesrel.errors import DataError
from bayesrel.studies.scores import CELL, QUANTITY, factors_of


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
