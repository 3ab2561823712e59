"""Which data belong beside which curves, in a plot of a model with conditions."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.display import number
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.models.base import Prediction
from bayesrel.models.draws import Draws, medians
from bayesrel.models.life.base import LifeModel

Observed = tuple[LifeData | None, str]


def strata_of(model: LifeModel, conditions: pd.DataFrame, draws: Draws, most: int) -> list[Prediction]:
    """Return a life for each set of the rows' `conditions`; if there are too many, one for the middle set."""
    data = model.data
    table = conditions[data.count > 0]
    if table.columns.empty:
        return [_life_of(model, draws, table.index.to_numpy(), "", partial(_as_they_are, data, "data"))]
    cells = table.groupby(list(table.columns), observed=True, sort=False).ngroup()
    if cells.max() >= most:
        row = _middle_row(model, draws, table.index.to_numpy())
        name = _named(table.loc[row].to_dict("records")[0])
        middle = model.row_curves(medians(draws), row)
        return [_life_of(model, draws, row, name, partial(_carried, model, draws, middle, name))]
    found = []
    for _, cell in table.groupby(cells):
        rows, name = cell.index.to_numpy(), _named(cell.head(1).to_dict("records")[0])
        found.append(_life_of(model, draws, rows, name, partial(_as_they_are, data.changed(rows), name)))
    return found


def _life_of(model: LifeModel, draws: Draws, rows: Array, name: str, observed: Any) -> Prediction:
    return Prediction(model.row_curves(draws, rows[:1]), name, model.data.age_span, rows, observed)


def _middle_row(model: LifeModel, draws: Draws, rows: Array) -> Array:
    """Return the row whose reliability at a typical age is the median."""
    lower = model.data.lower
    age = np.median(lower[lower > 0]) if lower.any() else model.data.age_span[1]
    order = np.argsort(model.row_curves(medians(draws), rows).log_survival(np.full(rows.size, age))[0])
    return rows[order[[order.size // 2]]]


def observed_at(model: LifeModel, draws: Draws, conditions: Mapping[str, Any], rows: Array) -> Observed:
    """Return the units that met these conditions, or if there are none, all units carried to them."""
    rows = rows[model.data.count[rows] > 0]
    if rows.size:
        return model.data.changed(rows), f"data of {_named(conditions)}"
    return _carried(model, draws, model.predict(medians(draws), conditions).curves, _named(conditions))


def nothing_observed() -> Observed:
    return None, "data"


def _as_they_are(data: LifeData, label: str) -> Observed:
    return data, label


def _carried(model: LifeModel, draws: Draws, target: Curves, name: str) -> Observed:
    """Move each age to the one with the same reliability on the target curve, by the posterior medians."""
    data = copy.copy(model.data)
    own = model.row_curves(medians(draws), np.arange(data.count.size))
    for field in ("lower", "upper", "entry", "right_truncation"):
        ages = getattr(data, field)
        inside = (ages > 0) & np.isfinite(ages)
        if inside.any():
            hazard = np.clip(-own.log_survival(np.where(inside, ages, ages[inside][0])), 1e-12, 700)
            moved = target.inverse_cumulative_hazard(hazard)[0]
            # Where fewer units can fail than at a row's own conditions, its reliability may never be reached.
            moved = np.minimum(moved, moved[np.isfinite(moved)].max(initial=ages[inside].min()))
            setattr(data, field, np.where(inside, moved, ages))
    return data, f"all data, carried to {name}"


def _named(conditions: Mapping[Any, Any]) -> str:
    return ", ".join(f"{name} {number(x) if isinstance(x, float) else x}" for name, x in conditions.items())
