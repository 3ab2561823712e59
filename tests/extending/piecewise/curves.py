"""The formulas of the piecewise exponential law, and its curves."""

import numpy as np

from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.curves import Curves


def log_survival(m: Maths, t: Value, change: Value, early: Value, late: Value) -> Value:
    return -early * m.minimum(t, change) - late * m.maximum(t - change, 0.0)


def log_density(m: Maths, t: Value, change: Value, early: Value, late: Value) -> Value:
    return m.log(m.where(t <= change, early, late)) + log_survival(m, t, change, early, late)


class PiecewiseCurves(Curves):
    def __init__(self, change: float, early: Array, late: Array) -> None:
        self.change, self.early, self.late, self.size = change, early, late, early.size

    def log_survival(self, t: Array) -> Array:
        return log_survival(NUMPY, t, self.change, self.early[:, None], self.late[:, None])

    def log_density(self, t: Array) -> Array:
        return log_density(NUMPY, t, self.change, self.early[:, None], self.late[:, None])

    def take(self, draws: Array) -> Curves:
        return PiecewiseCurves(self.change, self.early[draws], self.late[draws])

    def plug_in(self) -> Curves:
        return PiecewiseCurves(self.change, *(np.median(x, keepdims=True) for x in (self.early, self.late)))

    def heavy_tailed(self) -> Array:
        return np.zeros(self.size, bool)
