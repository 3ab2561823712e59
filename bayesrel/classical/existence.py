"""The search for the maximum-likelihood estimate, and the verdict on whether it exists."""

from dataclasses import dataclass

import numpy as np

from bayesrel.classical.newton import derivatives_at, maximise
from bayesrel.classical.objective import Objective, logarithm
from bayesrel.data.lifedata import LifeData
from bayesrel.display import number
from bayesrel.laws.family import Parameter
from bayesrel.laws.maths import Array

TOLERANCE = 1e-6  # log-likelihoods closer than this are equal
CLEARLY_CURVED = 0.05  # a standard error below about 4.5, in logarithms
NUDGES = (0.2, -0.2)  # in logarithms; enough to lower the likelihood at any true maximum
TOUCHING = 12.0  # in logarithms: a support end within six millionths of the data has met them
FAR_FROM_DATA = 10.0  # in logarithms; for a support end beyond this, rounding hides the last of the rise
RUN_OFF = 1e6  # a median life this many times what a constant hazard would give is no estimate
ROUNDING_PROBES = 1e-9 * np.arange(8)  # so close that their third differences are only rounding


@dataclass(frozen=True)
class Optimum:
    """The best point found, and what keeps it from being an ordinary maximum."""

    point: Array
    log_likelihood: float
    singular: Parameter | None = None  # the likelihood is unbounded as this parameter meets the data
    boundary: Parameter | None = None  # the maximum is at this parameter's least allowed value
    flat: bool = False  # there is a direction in which the likelihood does not fall


def find_optimum(objective: Objective) -> Optimum:
    """Return the best point, passing over singularities at a support end if there is any other maximum."""
    points, log_likelihoods = maximise(objective, objective.starts())
    singular = is_singular(objective, points)
    if singular.all():
        best = log_likelihoods.argmax()
        support_end = next(p for i, p in enumerate(objective.free) if _touches_data(p, points[best, i]))
        return Optimum(points[best], log_likelihoods[best], singular=support_end)

    best = np.where(singular, -np.inf, log_likelihoods).argmax()
    point = points[best]
    log_likelihood = float(log_likelihoods[best])
    if not objective.free or not np.isfinite(log_likelihood):
        return Optimum(point, log_likelihood)
    for p, z in zip(objective.free, point, strict=True):
        if p.support_end == "upper" and z > FAR_FROM_DATA:
            return Optimum(point, log_likelihood, flat=True)

    rounding = _rounding_error(objective, point)
    if rounding < TOLERANCE / 10 and _is_regular_maximum(objective, point):
        return Optimum(point, log_likelihood)
    return _judged_by_profiles(objective, point, log_likelihood, TOLERANCE + 2 * rounding)


def _touches_data(parameter: Parameter, z: Array) -> Array:
    if parameter.support_end == "upper":
        return z < -TOUCHING
    if parameter.support_end == "lower":
        return z > TOUCHING
    return np.zeros_like(z, dtype=bool)


def is_singular(objective: Objective, points: Array) -> Array:
    """Mark the points at which a support end touches an exact failure, where the density can be infinite."""
    singular = np.zeros(len(points), dtype=bool)
    for i, p in enumerate(objective.free):
        if p.support_end and objective.support_bounds[p.support_end] in objective.terms["exact"].age:
            singular |= _touches_data(p, points[:, i])
    return singular


def _is_regular_maximum(objective: Objective, point: Array) -> bool:
    gradient, curvatures, axes = derivatives_at(objective, point)
    if not curvatures.min() > CLEARLY_CURVED:  # also if it is NaN
        return False
    newton_decrement = np.sum((gradient @ axes) ** 2 / curvatures)  # twice what one more step would gain
    return bool(newton_decrement < TOLERANCE)


def _rounding_error(objective: Objective, point: Array) -> float:
    """Return the log-likelihood's rounding error, which passes for curvature where a parameter runs off."""
    log_likelihoods = objective(point + ROUNDING_PROBES[:, None])
    if not np.isfinite(log_likelihoods).all():
        return 0.0
    return float(np.abs(np.diff(log_likelihoods, 3)).max())


def _judged_by_profiles(
    objective: Objective, point: Array, log_likelihood: float, tolerance: float
) -> Optimum:
    """Judge a doubtful maximum by moving each parameter away and letting the others follow."""
    boundary = None
    for i, p in enumerate(objective.free):
        if p.zero or p.above_scale:
            moved, reached = _profile_at(objective, point, i, objective.low[i])
            if reached > log_likelihood - tolerance:
                point, log_likelihood = moved, reached
                boundary = p
        if p.support_end:  # at the end of an interval it makes a cusp, which stalls the other parameters
            moved, reached = _profile_at(objective, point, i, point[i])
            if reached > log_likelihood:
                point, log_likelihood = moved, reached

    for i, p in enumerate(objective.free):
        if p is boundary:
            continue
        for nudge in NUDGES:
            _, reached = _profile_at(objective, point, i, point[i] + nudge)
            if reached > log_likelihood - tolerance:
                return Optimum(point, log_likelihood, boundary=boundary, flat=True)
    return Optimum(point, log_likelihood, boundary=boundary)


def _profile_at(objective: Objective, start: Array, index: int, value: float) -> tuple[Array, float]:
    """Return the best point near `start` with one coordinate held, and its log-likelihood.

    That is minus infinity at a singularity, which so never counts as better.
    """

    def completed(others: Array) -> Array:
        return np.insert(others, index, value, axis=-1)

    first = np.delete(start, index)
    others, log_likelihoods = maximise(lambda others: objective(completed(others)), first[None])
    points = completed(others)
    if is_singular(objective, points)[0]:
        return points[0], -np.inf
    return points[0], float(log_likelihoods[0])


def is_degenerate(data: LifeData) -> bool:
    """Say whether every unit could have had the same life."""
    used = data.count > 0
    return bool(data.lower[used].max() <= data.upper[used].min())


def why_no_maximum(data: LifeData, objective: Objective, optimum: Optimum) -> str | None:
    """Return why the likelihood has no usable maximum, and what to do; None if it has one."""
    if not objective.free:
        return None
    if data.n_failures == 0:
        return "With no failures the likelihood has no maximum; use br.fit with a prior on the shape."
    if not data.lower[data.count > 0].any():
        return "No unit was ever seen working, so the likelihood has no maximum; use br.fit with a prior."
    if (optimum.flat or optimum.singular) and is_degenerate(data):
        return (
            "The failures are tied, or could all be at one age, and no unit outlived them, so the likelihood "
            "has no maximum; fix the shape, or use br.fit."
        )
    if optimum.singular:
        which = "last" if optimum.singular.support_end == "upper" else "first"
        return (
            f"The likelihood is unbounded as {optimum.singular.name} meets the {which} failure, "
            "and has no other maximum; give the data a resolution, or use br.fit."
        )
    if optimum.flat:
        return (
            f"The likelihood has no maximum, since it does not fall as {_direction(objective, optimum)}; "
            "fix a parameter, choose a simpler family, or use br.fit."
        )
    median = float(objective.quantile(optimum.point, 0.5)) * objective.time_unit
    ratio = median / data.age_span[1]
    if ratio > RUN_OFF * data.n_units / data.n_failures:
        return (
            f"The scale runs off, to a median life {number(ratio, 2)} times the oldest age seen, as it does "
            "when most units never fail; do not use this fit beyond the data."
        )
    return None


def _direction(objective: Objective, optimum: Optimum) -> str:
    """Name the parameter that has gone farthest from any ordinary value."""
    values = objective.constrain(optimum.point)
    logs = {p: logarithm(p, values[p.name]) for p in objective.free if p is not optimum.boundary}
    farthest = max(logs, key=lambda p: abs(logs[p]))
    way = "to infinity" if logs[farthest] > 0 else "downwards"
    return f"{farthest.name} runs off {way}"
