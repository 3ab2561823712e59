"""Conditions of each asset that multiply its rate of failure or of wear."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.records import AssetRecords
from bayesrel.display import printable
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.parameters.coefficients import Coefficients
from bayesrel.parameters.covariates import Covariates
from bayesrel.parameters.design import columns_in
from bayesrel.parameters.priors import IDENTITY, Between, ranged, resolve

NAME = "rate_coefficient"
REACH = 3.0  # the default prior allows exp(3) = 20 times the rate, for two standard deviations of a condition


class Conditions:
    """A formula's covariates for each asset, less the fleet's average, and their coefficients."""

    def __init__(self, formula: str, data: AssetRecords, priors: Mapping[str, Any], weight: Array) -> None:
        frame = _by_asset(data, columns_in(formula))
        self.covariates = Covariates({"rate": formula}, None, frame, np.ones(len(frame), bool))
        self.design = self.covariates.designs["rate"]
        self.centre = self.design.matrix.mean(axis=0)
        self.matrix = self.design.matrix - self.centre
        self.priors = {}
        for term, spread in zip(self.design.names, self.matrix.std(axis=0), strict=True):
            name, reach = f"{NAME}[{term}]", REACH / (2 * spread)
            default = ranged(name, Between(-reach, reach), IDENTITY, default=True)
            self.priors[name] = resolve(name, priors.get(name, default), IDENTITY)
        self.coefficients = Coefficients(NAME, list(self.priors.values()), self.matrix, weight)

    def at(self, conditions: Mapping[str, Any], new_group: bool) -> tuple[Array, list[str]]:
        """Return the covariates at these conditions, and a warning for each that extrapolates."""
        self.covariates.check_conditions(conditions, new_group)
        row, warnings = self.design.row(conditions)
        return row - self.centre, warnings


def _by_asset(data: AssetRecords, names: list[str]) -> pd.DataFrame:
    frame = data.columns.groupby(data.index).first().reindex(range(data.n_assets))
    for name in (name for name in names if name in data.columns):
        counts = data.columns[name].groupby(data.index).nunique().to_numpy()
        if np.any(counts != 1):
            odd = int(np.argmax(counts != 1))
            raise DataError(
                f"Asset {printable(str(data.assets[odd]))} has {counts[odd] or 'no'} values of {name!r}, "
                "and a condition must have one for each asset. Correct the column, or leave it out of the "
                "formula."
            )
    return frame
