"""A log-likelihood in coordinates that have no constraints and no unit of time."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from bayesrel.data.lifedata import LifeData
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.likelihood import log_likelihood, terms_of
from bayesrel.laws.maths import NUMPY, Array, Value, limits_allowed

# Limits on the coordinates, in logarithms.
SUPPORT_END_LIMIT = 20.0  # any nearer, a support end's distance from the data is lost to rounding
SCALE_LIMIT = 200.0  # keeps the scale and its low powers finite
PRIOR_WIDTHS, MIN_MARGIN = 5, 15  # how far a shape may leave its default prior: past any real estimate

# Starting points.
SCALE_SCAN = np.array([0, 0.5, -0.5, 1.5, -1.5, 3, -3, 6, -6, 12, -12])
GRID_SIZES = {1: 7, 2: 4, 3: 3}  # by the number of axes, so that there are at most a few dozen starts
MIN_GRID_SIZE = 2
SUPPORT_END_STARTS = {"upper": (-4.0, 2.0), "lower": (-2.0, 3.0)}  # from close to the data to far from it

FAR_FACTOR = 1e3  # where the data do not bound a support end, the bound is this far from their times


class Objective:
    """The log-likelihood of the parameters that are not fixed.

    A shape's coordinate is its logarithm, and a support end's is the logarithm of its distance from the data.
    The scale comes last, measured from where the other parameters would put it, which straightens the
    ridges of the likelihood.

    Attributes
    ----------
    time_unit : float
        A typical failure time, in which all times here are measured.
    support_bounds : dict
        The nearest that the "upper" and the "lower" end of the support can come to the data.
    free : list of Parameter
        In the order of the coordinates.
    low, high : ndarray
        The coordinates beyond which the parameters stop changing.
    """

    def __init__(self, data: LifeData, family: Family, fixed: Mapping[str, float]) -> None:
        self.family = family
        self.time_unit = unit = _typical_age(data)
        lower, upper = data.lower / unit, data.upper / unit
        self.terms = terms_of(lower, upper, data.count, data.entry / unit, data.right_truncation / unit)

        used = data.count > 0
        last_working = lower[used].max()
        first_failed = upper[used].min()
        if last_working == 0:
            last_working = first_failed * (1 / FAR_FACTOR)
        self.support_bounds = {"upper": last_working, "lower": min(first_failed, FAR_FACTOR)}

        self.fixed = {
            p.name: p.rescaled(NUMPY, fixed[p.name], -math.log(unit))
            for p in family.parameters
            if p.name in fixed
        }
        free = [p for p in family.parameters if p.name not in fixed]
        self.free = sorted(free, key=lambda p: p.prior is None)  # only the scale has no default prior
        limits = np.array([_limits(p) for p in self.free])
        self.low, self.high = limits.reshape(-1, 2).T

    def __call__(self, points: Array) -> Array:
        """Return the log-likelihood at points whose last axis runs over the coordinates."""
        log_likelihoods = log_likelihood(self.family, self.terms, self.constrain(points))
        return np.broadcast_to(log_likelihoods, points.shape[:-1]).copy()

    def constrain(self, points: Array) -> dict[str, Value]:
        """Return every parameter, with times in `time_unit`."""
        points = np.minimum(np.maximum(points, self.low), self.high)
        coordinates = [(p, points[..., i]) for i, p in enumerate(self.free)]
        values = dict(self.fixed)
        for p, z in coordinates:
            if p.support_end == "upper":
                values[p.name] = self.support_bounds["upper"] * (1 + np.exp(z))
            elif p.support_end == "lower":
                values[p.name] = self.support_bounds["lower"] * expit(z)
            elif p.power == 0:
                values[p.name] = np.exp(z)

        scale = self.family.scale_parameter
        if scale.name in self.fixed:
            log_scale = logarithm(scale, values[scale.name])
        else:
            log_scale = self._log_scale(points[..., -1], values)
            values[scale.name] = _from_logarithm(scale, log_scale)

        for p, z in coordinates:
            if p.name not in values:  # another time or rate, measured against the scale
                log_ratio = NUMPY.softplus(z) if p.above_scale else z
                values[p.name] = _from_logarithm(p, p.power * scale.power * log_scale + log_ratio)
        return values

    def _log_scale(self, z: Array, values: Mapping[str, Value]) -> Array:
        centre, spread = 0.0, 1.0
        if self.family.locate:
            known = {
                p.name: values[p.name]
                for p in self.family.parameters
                if p.power == 0 or p.support_end or p.given is not None
            }
            centre, spread = self.family.locate(NUMPY, 1.0, **known)
        return np.minimum(np.maximum(centre + spread * z, -SCALE_LIMIT), SCALE_LIMIT)

    def parameters(self, point: Array) -> dict[str, float]:
        """Return every parameter at one point, in the data's own unit."""
        values = self.family.rescaled(NUMPY, self.constrain(point), math.log(self.time_unit))
        return {name: float(value) for name, value in values.items()}

    def quantile(self, points: Array, fraction: float) -> Array:
        """Return the age, in `time_unit`, by which `fraction` of units have failed."""
        hazard = np.full(points.shape[:-1], -math.log1p(-fraction))
        with limits_allowed():
            return evaluate.inverse_cumulative_hazard(NUMPY, self.family, hazard, self.constrain(points))

    def starts(self) -> Array:
        """Return starting points across and beyond the default priors, each with its best scale."""
        gridded = [p for p in self.free if p.prior]
        size = GRID_SIZES.get(len(gridded), MIN_GRID_SIZE)
        axes = [np.linspace(*_starting_range(p), size) for p in gridded]
        grid = np.array(list(itertools.product(*axes)))
        if len(gridded) == len(self.free):  # the scale is fixed
            return grid
        points = np.empty((len(grid), SCALE_SCAN.size, len(self.free)))
        points[..., :-1] = grid[:, None]
        points[..., -1] = SCALE_SCAN
        with limits_allowed():
            best = self(points).argmax(axis=1)
        return points[np.arange(len(grid)), best]


def logarithm(parameter: Parameter, value: Value) -> Value:
    """Return the logarithm of a parameter, unless it is one already, as the lognormal's mu is."""
    return value if parameter.log else np.log(value)


def _from_logarithm(parameter: Parameter, log_value: Value) -> Value:
    return log_value if parameter.log else np.exp(log_value)


def _typical_age(data: LifeData) -> float:
    """Return the geometric mean of the failure times, or the oldest age if nothing failed."""
    failed = np.isfinite(data.upper) & (data.count > 0)
    if not failed.any():
        return data.age_span[1] or 1.0
    middles = (data.lower[failed] + data.upper[failed]) / 2
    return math.exp(np.average(np.log(middles), weights=data.count[failed]))


def _starting_range(parameter: Parameter) -> tuple[float, float]:
    """Return the coordinates between which the search starts."""
    if parameter.support_end:
        return SUPPORT_END_STARTS[parameter.support_end]
    low, high = np.log(parameter.prior or (1, 1))
    margin = (high - low) / 3
    return low - margin, high + margin


def _limits(parameter: Parameter) -> tuple[float, float]:
    """Return the coordinates beyond which the parameter stops changing."""
    if parameter.prior is None:
        return -math.inf, math.inf
    if parameter.support_end:
        return -SUPPORT_END_LIMIT, SUPPORT_END_LIMIT
    low, high = np.log(parameter.prior)
    margin = max(PRIOR_WIDTHS * (high - low), MIN_MARGIN)
    return low - margin, high + margin
