"""A likelihood as a surface over coordinates that have no constraints and no unit of time."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from bayesrel.classical.ascent import Array
from bayesrel.data.lifedata import LifeData
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.likelihood import log_likelihood, terms_of
from bayesrel.laws.maths import NUMPY, Value, limits_allowed

NEAREST_WALL = 20.0  # in logarithms; any nearer, the distance to the wall is lost to rounding
FARTHEST_SCALE = 200.0  # in logarithms
SCALE_SCAN = np.array([0, 0.5, -0.5, 1.5, -1.5, 3, -3, 6, -6, 12, -12])


class Surface:
    """The log-likelihood of the parameters that are not fixed.

    A shape's coordinate is its logarithm, and a wall's is the logarithm of its distance from the data.
    The scale comes last, measured from where the other parameters would put it, which straightens the
    ridges of the likelihood. Times are in units of a typical failure time, `clock`.
    """

    def __init__(self, data: LifeData, family: Family, fixed: Mapping[str, float]) -> None:
        self.family, self.clock = family, _typical_age(data)
        lower, upper, entry = data.lower / self.clock, data.upper / self.clock, data.entry / self.clock
        self.terms = terms_of(lower, upper, data.count, entry, data.right_truncation / self.clock)
        used = data.count > 0
        oldest = lower[used].max() or 1e-3 * upper[used].min()
        self.walls = {"upper": oldest, "lower": min(upper[used].min(), 1e3)}
        self.fixed = {
            p.name: p.rescaled(NUMPY, fixed[p.name], -math.log(self.clock))
            for p in family.parameters
            if p.name in fixed
        }
        self.free = sorted(
            (p for p in family.parameters if p.name not in fixed), key=lambda p: p.prior is None
        )
        self.low, self.high = np.array([_limits(p) for p in self.free]).reshape(-1, 2).T

    def __call__(self, points: Array) -> Array:
        heights = log_likelihood(self.family, self.terms, self.values(points))
        return np.broadcast_to(heights, points.shape[:-1]).copy()

    def values(self, points: Array) -> dict[str, Value]:
        """Return every parameter, in units of `clock`."""
        points = np.minimum(np.maximum(points, self.low), self.high)
        scale, values = self.family.scale_parameter, dict(self.fixed)
        coordinates = [(p, points[..., i]) for i, p in enumerate(self.free)]
        for p, z in coordinates:
            if p.support_end:
                values[p.name] = self.walls[p.support_end] * (
                    1 + np.exp(z) if p.support_end == "upper" else expit(z)
                )
            elif p.power == 0:
                values[p.name] = np.exp(z)
        if scale.name in self.fixed:
            log_scale = values[scale.name] if scale.log else np.log(values[scale.name])
        else:
            log_scale = self._log_scale(points[..., -1], values)
            values[scale.name] = log_scale if scale.log else np.exp(log_scale)
        for p, z in coordinates:
            if p.name not in values:  # another time or rate, measured against the scale
                log_value = p.power * scale.power * log_scale + (NUMPY.softplus(z) if p.above_scale else z)
                values[p.name] = log_value if p.log else np.exp(log_value)
        return values

    def _log_scale(self, z: Array, values: Mapping[str, Value]) -> Array:
        centre, spread = 0.0, 1.0
        if self.family.locate:
            known = (
                p.name for p in self.family.parameters if p.power == 0 or p.support_end or p.given is not None
            )
            centre, spread = self.family.locate(NUMPY, 1.0, **{name: values[name] for name in known})
        return np.minimum(np.maximum(centre + spread * z, -FARTHEST_SCALE), FARTHEST_SCALE)

    def parameters(self, point: Array) -> dict[str, float]:
        """Return every parameter at one point, in the data's own unit."""
        values = self.family.rescaled(NUMPY, self.values(point), math.log(self.clock))
        return {name: float(value) for name, value in values.items()}

    def quantile(self, points: Array, fraction: float) -> Array:
        """Return the age, in units of `clock`, by which `fraction` of units have failed."""
        hazard = np.full(points.shape[:-1], -math.log1p(-fraction))
        with limits_allowed():
            return evaluate.inverse_cumulative_hazard(NUMPY, self.family, hazard, self.values(points))

    def starts(self) -> Array:
        """Return starting points across and beyond the default priors, each with its best scale."""
        others = [p for p in self.free if p.prior]
        size = {1: 7, 2: 4, 3: 3}.get(len(others), 2)
        grid = np.array(list(itertools.product(*(np.linspace(*_range(p), size) for p in others))))
        if len(others) == len(self.free):
            return grid
        points = np.empty((len(grid), SCALE_SCAN.size, len(self.free)))
        points[..., :-1], points[..., -1] = grid[:, None], SCALE_SCAN
        with limits_allowed():
            return points[np.arange(len(grid)), self(points).argmax(axis=1)]


def _typical_age(data: LifeData) -> float:
    """Return the geometric mean of the failure times, or the oldest age if nothing failed."""
    failed = np.isfinite(data.upper) & (data.count > 0)
    if not failed.any():
        return data.age_span[1] or 1.0
    middles = (data.lower[failed] + data.upper[failed]) / 2
    return math.exp(np.average(np.log(middles), weights=data.count[failed]))


def _range(parameter: Parameter) -> tuple[float, float]:
    """Return the coordinates between which the search starts."""
    if parameter.support_end:
        return (-4.0, 2.0) if parameter.support_end == "upper" else (-2.0, 3.0)
    low, high = np.log(parameter.prior or (1, 1))
    margin = (high - low) / 3
    return low - margin, high + margin


def _limits(parameter: Parameter) -> tuple[float, float]:
    """Return the coordinates beyond which the parameter stops changing."""
    if parameter.prior is None:
        return -math.inf, math.inf
    if parameter.support_end:
        return -NEAREST_WALL, NEAREST_WALL
    low, high = np.log(parameter.prior)
    margin = max(5 * (high - low), 15)
    return low - margin, high + margin
