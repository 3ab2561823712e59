"""The predictive law of one running asset's remaining life, as a table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves

_HAZARDS = -log_ndtr(-np.linspace(-4.5, 3, 8))
NODES, FINE = 40, 600


@dataclass(frozen=True)
class Outlook:
    """The chance of having failed by each of many further times, the first of which is 0."""

    times: Array
    failed: Array
    age: float = 0.0  # from which they count
    level: float = np.nan  # the reading of wear at that age, if there is one

    @classmethod
    def of(cls, curves: Curves) -> "Outlook":
        """Tabulate where a few draws put the failures, and fill in on the scale of normal scores."""
        from scipy.interpolate import PchipInterpolator

        ages = curves.thinned(12).inverse_cumulative_hazard(_HAZARDS).ravel()
        logs = np.log(ages[np.isfinite(ages) & (ages > 0)])
        if not logs.size:
            return cls(np.zeros(1), np.zeros(1))
        nodes = np.quantile(logs, np.linspace(0, 1, NODES))
        nodes = np.unique([nodes[0] - 1, nodes[0] - 0.2, *nodes, nodes[-1] + 0.3, nodes[-1] + 2])
        scores = ndtri(np.clip(curves.failed(np.exp(nodes)).mean(axis=0), 1e-12, 1 - 1e-12))
        fine = np.interp(np.linspace(0, nodes.size - 1, FINE), np.arange(nodes.size), nodes)
        failed = np.exp(log_ndtr(PchipInterpolator(nodes, np.maximum.accumulate(scores))(fine)))
        return cls(np.append(0, np.exp(fine)), np.append(0, failed))

    def quantiles(self, levels: ArrayLike) -> Array:
        return np.interp(np.asarray(levels), self.failed, self.times, right=np.inf)

    @property
    def running_time(self) -> Array:
        """The expected running time up to each time."""
        return np.append(0, np.cumsum(np.diff(self.times) * (1 - (self.failed[1:] + self.failed[:-1]) / 2)))
