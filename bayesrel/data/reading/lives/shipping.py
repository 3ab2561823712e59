"""The ages that a warranty chart's months stand for.

If units enter service evenly through the month of shipment, then k months after its end their ages spread
from k to k + 1, and the share returned is the mean of F over that range. One age stands for the range: that
at which F has this mean, under a Weibull law fitted to the chart. The midpoint would not do, since F bends
sharply in the first months.
"""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.dates import DAY, Dates, month_starts
from bayesrel.data.reading.lives.rows import Rows
from bayesrel.data.reading.tables.cells import Floats

# Gauss nodes on (0, 1), squared so that they crowd towards age 0, where F may be steep.
_ROOTS, _HALVES = np.polynomial.legendre.leggauss(16)
_NODES, _WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _HALVES * (_ROOTS + 1) / 2
USUAL_SHAPE, SHAPE_SPREAD = 1.5, 1.0  # of a weak prior on its logarithm, for a chart that cannot tell it


@dataclass(frozen=True)
class Chart:
    """For each cell, the months since shipment (below 0 if not watched) and the returns; each row's units."""

    age: Floats
    returns: Floats
    units: Floats

    def is_sound(self) -> bool:
        counts = np.column_stack([self.returns, self.units])
        return bool(np.all((counts >= 0) & (counts < 1e12)) and self.age.max() >= 0)

    @property
    def running(self) -> Floats:
        """Each row's units that are in service; none of a shipment that is still to come."""
        return np.where(self.age.max(axis=1) < 0, 0, self.units - self.returns.sum(axis=1))

    def has_same_month_returns(self) -> bool:
        return bool(self.returns[self.age == 0].any())

    @property
    def _months(self) -> Floats:
        return np.arange(max(np.nan_to_num(self.age).max(), 0) + 1).clip(0, 1200)[:1201]

    def month_ends(self, shipping: str) -> Floats:
        """Return the age at the end of the month of shipment, and of each month after it."""
        if shipping == "end":
            return self._months
        if not self.returns.any():
            return self._months + 0.5
        shape, hazard = self._fitted("even")
        ages = self._oldest * (self._hazards("even", shape, hazard) / hazard) ** (1 / shape)
        return np.clip(np.nan_to_num(ages), self._months + 0.1, self._months + 0.9)

    def weibull(self, shipping: str) -> tuple[float, float]:
        """Return the shape and the B10 life of a Weibull law fitted under a convention."""
        shape, hazard = self._fitted(shipping)
        return shape, self._oldest * (-np.log(0.9) / hazard) ** (1 / shape)

    @property
    def _oldest(self) -> float:
        return float(self._months[-1] + 0.5)

    def _hazards(self, shipping: str, shape: float, hazard: float) -> Floats:
        """Return the cumulative hazard of a shipment at each month's end; `hazard` is at the oldest age."""
        if shipping == "end":
            return hazard * (self._months / self._oldest) ** shape
        each = hazard * ((self._months[:, None] + _NODES) / self._oldest) ** shape
        return each[:, 0] - np.log1p(np.expm1(each[:, :1] - each) @ _WEIGHTS)

    def _fitted(self, shipping: str) -> tuple[float, float]:
        from scipy.optimize import minimize

        failed = np.bincount(
            self.age[self.age >= 0].astype(int), self.returns[self.age >= 0], self._months.size
        )
        last, left = self.age.max(axis=1).clip(0).astype(int), self.running
        some = np.flatnonzero(failed)

        def loss(logs: Floats) -> float:
            ends = self._hazards(shipping, *np.exp(logs))
            starts = self._starts(ends)[some]
            log_chances = np.log(-np.expm1(starts - ends[some]) + 1e-300) - starts
            prior = ((logs[0] - np.log(USUAL_SHAPE)) / SHAPE_SPREAD) ** 2 / 2
            return float(left @ ends[last] - failed[some] @ log_chances + prior) / failed.sum()

        start = np.log([USUAL_SHAPE, 2 * failed.sum() / self.units.sum()])
        found = minimize(
            loss, start, method="Nelder-Mead", bounds=[(-1.5, 2.5), (-40, 8)], options={"xatol": 1e-6}
        )
        shape, hazard = np.exp(found.x)
        return float(shape), float(hazard)

    def _starts(self, ends: Floats) -> Floats:
        """Return where each month starts. With no same-month returns, the next month's include them."""
        starts = np.append(0, ends[:-1])
        if not self.has_same_month_returns():
            starts[:2] = 0
        return starts

    def rows(self, ends: Floats, sent: Floats | None) -> Rows:
        """Return a row for each cell with returns, and one for each shipment's units still running.

        They have dates if the months in which the rows were `sent` are known.
        """
        month = np.nan_to_num(self.age).clip(0, ends.size - 1).astype(int)
        count = np.column_stack([self.returns, self.running])
        lower = np.column_stack([self._starts(ends)[month], ends[month.max(axis=1)]])
        upper = np.column_stack([ends[month], np.full(len(month), np.inf)])
        used = count != 0
        origin = np.nonzero(used)[0]
        rows = Rows(lower[used], upper[used], count[used], np.zeros(used.sum()), "months", origin)
        if sent is not None:
            last_months = sent[origin] + np.column_stack([month, month.max(axis=1)])[used]
            rows.dates = Dates(month_starts(sent[origin]), month_starts(last_months + 1) - DAY, ends)
        return rows
