"""Which curves a plot of a life shows, and which data belong beside each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.versus import Versus
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.data.nonparametric import empirical_survival
from bayesrel.errors import DataError
from bayesrel.inference.averaging import Average
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.lifetime.array import LifetimeArray
from bayesrel.lifetime.base import Lifetime, Provenance, as_lifetime
from bayesrel.lifetime.intervals import quantiles
from bayesrel.report.plots.drawing import BLUE, COLOURS, INK, MARKERS, text

MAX_DRAWS = 4000
MAX_POINTS = 300
MAX_MARKS = 50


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
        return Lifetime(self.life.curves.thinned(MAX_DRAWS), "")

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
        return ages[evenly(ages, MAX_MARKS)]

    def label(self, words: str) -> str | None:
        """Return a legend entry, unless the legend is taken up by the names of several series."""
        return None if self.name else words

    @property
    def curve_label(self) -> str:
        if self.name:
            return self.name
        if self.life.curves.size == 1:
            return "known distribution"
        return f"{belief(self.life)} median"


def belief(life: Lifetime) -> str:
    """Return what the draws of a life are from."""
    return "prior" if life.provenance.attrs.get("engine") == "prior" else "posterior"


def evenly(values: Array, most: int = MAX_POINTS) -> Array:
    """Return the indices of at most so many of these rising values, spread over their range."""
    if values.size <= most:
        return np.arange(values.size)
    return np.unique(np.searchsorted(values, np.linspace(values[0], values[-1], most)))


def series_of(life: Lifetime | Comparison | Versus, data: LifeData | None) -> list[Series]:
    """Return one series, or for a life that needs conditions, one for each set of them."""
    if data is not None:
        return [Series(as_lifetime(life), require_data(data).of_known_age())]
    found = [_with_its_data(each) for each in _strata(life, len(COLOURS))]
    if len(found) == 1:
        return found
    found.sort(key=lambda series: series.ages_at([0.1])[0])
    looks = zip(found, COLOURS, MARKERS, strict=False)
    return [replace(s, name=text(s.life.title), colour=colour, marker=marker) for s, colour, marker in looks]


def _strata(source: Lifetime | Comparison | Versus, most: int) -> list[Lifetime]:
    """Return at most so many lives that together show a result."""
    if isinstance(source, Versus):
        return [Lifetime(life.curves, name, life.provenance) for name, life in source.named.items()][:most]
    life = as_lifetime(source)
    if isinstance(life, Average) and life.needs:
        life = life.leader
    if isinstance(life, LifetimeArray):
        if len(life.lives) > most:
            raise DataError(f"A plot shows at most {most} lives. Choose some with .sel(...).")
        return list(life.lives.values())
    if isinstance(life, Fit) and (strata := life.model.strata(life.posterior.draws, most)):
        return [Lifetime(x.curves, x.title, Provenance(life.unit, observed=x.observed)) for x in strata]
    return [life]


def _with_its_data(life: Lifetime) -> Series:
    if life.provenance.observed is None:
        return Series(life, None)
    data, label = life.provenance.observed()
    return Series(life, data, data_label=text(label, 60))
