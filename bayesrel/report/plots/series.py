"""Which curves a plot of a life shows, and which data belong beside each."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.data.nonparametric import empirical_survival
from bayesrel.display import number
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, quantiles, require_lifetime
from bayesrel.models.base import Draws
from bayesrel.report.plots.drawing import BLUE, COLOURS, INK, MARKERS, text

MOST_DRAWS = 4000
MOST_POINTS = 300
MOST_MARKS = 50


@dataclass(frozen=True)
class Series:
    """One life, and the data to hold it against."""

    life: Lifetime
    data: LifeData | None
    name: str | None = None  # of its conditions, where there are several series
    data_label: str = "data"
    colour: str = BLUE
    marker: str = "o"

    @property
    def ink(self) -> str:
        return self.colour if self.name else INK

    @cached_property
    def sample(self) -> Lifetime:
        return Lifetime(self.life.curves.thinned(MOST_DRAWS), "")

    def spread(self, method: Callable[[Lifetime, Array], Any], x: Array) -> Array:
        """Return the 5%, 50% and 95% points of a Lifetime method."""
        return quantiles(method(self.sample, x).values[0], [0.05, 0.5, 0.95])

    def ages_at(self, fractions: list[float]) -> Array:
        """Return the median ages by which these fractions have failed; some may be infinite."""
        return quantiles(
            self.life.curves.thinned(200).inverse_cumulative_hazard(-np.log1p(-np.array(fractions))), 0.5
        )

    @cached_property
    def start(self) -> tuple[float, float]:
        """The first age watched, and the fit's survival to it, of which the data say nothing."""
        age = self.data.age_span[0] if self.data else 0.0
        return age, float(self.spread(Lifetime.reliability, np.array([age]))[1, 0]) if age else 1.0

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The empirical survival, with the level `before` each step."""
        if self.data is None or not self.data.n_failures:
            return pd.DataFrame(columns=["lower", "upper", "survival", "before"], dtype=float)
        steps = empirical_survival(self.data)
        # Nor do the data say how many units outlive the last age at which one could have been recorded.
        latest = self.data.right_truncation[self.data.count > 0].max(keepdims=True)
        unseen = float(self.spread(Lifetime.reliability, latest)[1, 0]) if np.isfinite(latest[0]) else 0.0
        levels = unseen + (self.start[1] - unseen) * np.append(1, steps["survival"])
        return steps.assign(survival=levels[1:], before=levels[:-1])

    @property
    def running(self) -> Array:
        """The distinct ages of units still running, thinned to what can be seen."""
        if self.data is None:
            return np.zeros(0)
        ages = np.unique(self.data.lower[np.isinf(self.data.upper) & (self.data.count > 0)])
        return ages[evenly(ages, MOST_MARKS)]

    def label(self, words: str) -> str | None:
        """Return a legend entry, unless the legend is taken up by the names of several series."""
        return None if self.name else words

    @property
    def curve_label(self) -> str:
        if self.name:
            return self.name
        return "posterior median" if self.life.curves.size > 1 else "known law"


def evenly(values: Array, most: int = MOST_POINTS) -> Array:
    """Return the indices of at most so many of these rising values, spread over their range."""
    if values.size <= most:
        return np.arange(values.size)
    return np.unique(np.searchsorted(values, np.linspace(values[0], values[-1], most)))


def series_of(life: Lifetime | Comparison, data: LifeData | None) -> list[Series]:
    life = life.average() if isinstance(life, Comparison) else require_lifetime(life)
    data = None if data is None else require_data(data)
    if isinstance(life, Fit) and life.model.conditional and data is None:
        return _by_conditions(life)
    origin, recipe = life.provenance.origin, life.provenance.recipe
    if data is not None or not isinstance(origin, Fit | Comparison):
        return [Series(life, data)]
    if recipe is None or isinstance(origin, Comparison):
        return [Series(life, origin.data)]
    return [_at(origin, life, dict(recipe[1])) if recipe[0] == "at" else Series(life, None)]


def _conditions(fit: Fit) -> pd.DataFrame:
    model: Any = next(iter(fit.posterior.parts.values()), fit.posterior).model
    return fit.data.columns[model.needs]


def _by_conditions(fit: Fit) -> list[Series]:
    """Return a series for each set of conditions; if there are many, one for the middle set."""
    table = _conditions(fit)[fit.data.count > 0]
    cells = table.groupby(list(table.columns), observed=True, sort=False).ngroup()
    if cells.max() >= len(COLOURS):
        conditions = _middle_conditions(fit, table)
        label = f"all data, carried to {_named(conditions)}"
        return [Series(fit.at(conditions), _carried(fit, conditions), data_label=label)]
    found = []
    for _, rows in table.groupby(cells):
        conditions = rows.head(1).to_dict("records")[0]
        found.append(Series(fit.at(conditions), fit.data.changed(rows.index.to_numpy()), _named(conditions)))
    found.sort(key=lambda series: series.ages_at([0.1])[0])
    return [replace(s, colour=c, marker=m) for s, c, m in zip(found, COLOURS, MARKERS, strict=False)]


def _named(conditions: dict[Any, Any]) -> str:
    return text(", ".join(f"{k} {number(v) if isinstance(v, float) else v}" for k, v in conditions.items()))


def _medians(fit: Fit) -> Draws:
    return {name: np.median(x, axis=0, keepdims=True) for name, x in fit.posterior.draws.items()}


def _middle_conditions(fit: Fit, table: pd.DataFrame) -> dict[Any, Any]:
    age = np.array(
        [np.median(fit.data.lower[fit.data.lower > 0]) if fit.data.lower.any() else fit.data.age_span[1]]
    )
    rows = table.index.to_numpy()
    order = np.argsort(fit.model.row_curves(_medians(fit), rows).log_survival(age.repeat(rows.size))[0])
    return table.iloc[[order[order.size // 2]]].to_dict("records")[0]


def _at(fit: Fit, life: Lifetime, conditions: dict[str, Any]) -> Series:
    """Pair a life at given conditions with the units that met them, or else with all units."""
    table = _conditions(fit)
    same = [(table[k] == v) | (table[k].astype(str) == str(v)) for k, v in conditions.items()]
    rows = np.flatnonzero(
        np.all([x.to_numpy(bool, na_value=False) for x in same], axis=0) & (fit.data.count > 0)
    )
    if rows.size:
        return Series(life, fit.data.changed(rows), data_label=f"data of {_named(conditions)}")
    return Series(life, _carried(fit, conditions), data_label=f"all data, carried to {_named(conditions)}")


def _carried(fit: Fit, conditions: dict[str, Any]) -> LifeData:
    """Move each age to the one with the same reliability at other conditions, by the posterior medians."""
    medians, data = _medians(fit), copy.copy(fit.data)
    own = fit.model.row_curves(medians, np.arange(data.count.size))
    target = fit.model.at(medians, conditions, None).curves
    for name in ("lower", "upper", "entry", "right_truncation"):
        ages = getattr(data, name)
        inside = (ages > 0) & np.isfinite(ages)
        if inside.any():
            hazard = np.clip(-own.log_survival(np.where(inside, ages, ages[inside][0])), 1e-12, 700)
            setattr(data, name, np.where(inside, target.inverse_cumulative_hazard(hazard)[0], ages))
    return data
