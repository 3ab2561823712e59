"""From an engine's unconstrained coordinates z to parameters, with priors and Jacobians counted on the way.

A prior is a density for a parameter's x: its logarithm, its log-odds, or the number itself. The density of z
is that of x times |dx/dz|. Formulas read every number from `Inputs`, so that one compiled graph serves any
data and any values of the priors.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Maths, Value
from bayesrel.parameters.priors import Density, Implied, Tabulated

Inputs = Mapping[str, Any]
Start = tuple[float, float]  # a first value of a coordinate, and a step that is safe to take from it


class Point:
    """Hands out the coordinates of a point in turn, and adds up what they contribute to the log-density.

    In NumPy it is many points at once, as (points, coordinates).
    """

    def __init__(self, m: Maths, z: Value, inputs: Inputs) -> None:
        self.m = m
        self.z = z
        self.inputs = inputs
        self.log_prior: Value = 0.0  # of the priors that are printed; the sensitivity checks vary this part
        self.log_factor: Value = 0.0  # of all else but the likelihood
        self._used = 0

    def next_coordinates(self, count: int) -> Value:
        self._used += count
        return self.z[..., self._used - count : self._used]

    def next_coordinate(self) -> Value:
        column = self.next_coordinates(1)
        return column if self.m is NUMPY else self.z[self._used - 1]

    def add_log_prior(self, value: Value) -> None:
        self.log_prior = self.log_prior + value

    def add_log_jacobian(self, value: Value) -> None:
        self.log_factor = self.log_factor + value

    def add_log_factor(self, value: Value) -> None:
        """Count a constraint, or the density of a lower level of a hierarchy."""
        self.log_factor = self.log_factor + value

    def total(self, values: Value) -> Value:
        """Sum over the last axis, to the shape of one coordinate."""
        return values.sum(axis=-1, keepdims=self.m is NUMPY)

    def largest(self, values: Value) -> Value:
        return values.max(axis=-1, keepdims=self.m is NUMPY)


def constrain_between(point: Point, z: Value, low: Value, high: Value) -> Value:
    """Map a coordinate to an x between two bounds, either of which may be None.

    Near a bound, z is the logarithm of the distance from it. With s(z) = 1 / (1 + exp(-z)), which is the
    derivative of softplus(z) = ln(1 + exp(z)), and ln s(z) = -softplus(-z):

        above low:   x = low + softplus(z)          dx/dz = s(z)
        below high:  x = high - softplus(-z)        dx/dz = s(-z)
        between:     x = low + (high - low) s(z)    dx/dz = (high - low) s(z) s(-z)
    """
    m = point.m
    if low is None and high is None:
        return z
    if high is None:
        point.add_log_jacobian(-m.softplus(-z))
        return low + m.softplus(z)
    if low is None:
        point.add_log_jacobian(-m.softplus(z))
        return high - m.softplus(-z)
    point.add_log_jacobian(m.log(high - low) - m.softplus(z) - m.softplus(-z))
    return low + (high - low) * expit(m, z)


def expit(m: Maths, x: Value) -> Value:
    """Return the fraction whose log-odds are x."""
    return m.exp(-m.softplus(-x))


def tighter(choose: Callable[[Value, Value], Value], first: Value, second: Value) -> Value:
    """Return the tighter of two bounds, where None is no bound."""
    if first is None:
        return second
    if second is None:
        return first
    return choose(first, second)


@dataclass(frozen=True)
class ScalarParameter:
    """One scalar with a prior density. Less `offset`, its x is in the model's unit of time."""

    key: str
    prior: Density
    offset: float = 0.0

    def _standardised(self, x: float) -> float:
        # Rounding makes the numbers that an engine sees the same in every unit of time.
        return round(x - self.offset, 10)

    @property
    def centre(self) -> float:
        return self._standardised(self.prior.centre)

    @property
    def width(self) -> float:
        return float(f"{self.prior.width:.10g}")

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.prior.low) or math.isfinite(self.prior.high)

    def inputs(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {"centre": self.centre, "width": self.width}
        if isinstance(self.prior, Tabulated):
            first, last = self.prior.reach
            numbers["first"] = first
            numbers["step"] = (last - first) / (len(self.prior.logs) - 1)
            numbers["logs"] = np.array(self.prior.logs)
            ends = {"low": self.prior.low, "high": self.prior.high}
            numbers |= {name: self._standardised(end) for name, end in ends.items() if math.isfinite(end)}
        return {f"{self.key}.{name}": value for name, value in numbers.items()}

    def log_density(self, point: Point, x: Value) -> Value:
        """Return the prior's log-density at x."""
        m, inputs, key = point.m, point.inputs, self.key
        score = (x - inputs[f"{key}.centre"]) / inputs[f"{key}.width"]
        if not isinstance(self.prior, Tabulated):
            return -(score**2) / 2 - m.log(inputs[f"{key}.width"]) - LOG_ROOT_2PI
        # The table's nodes are evenly spaced in arcsinh(score); interpolate between the two nearest.
        logs = inputs[f"{key}.logs"]
        position = (m.arcsinh(score) - inputs[f"{key}.first"]) / inputs[f"{key}.step"]
        inside = m.minimum(m.where(position > 0, position, 0), len(self.prior.logs) - 2)
        node = m.constant(inside).astype("int64")
        return logs[node] + (position - node) * (logs[node + 1] - logs[node])

    def bounds(self, point: Point, low: Value = None, high: Value = None) -> tuple[Value, Value]:
        """Return the tighter of these bounds on x and the prior's own."""
        low = tighter(point.m.maximum, low, point.inputs.get(f"{self.key}.low"))
        high = tighter(point.m.minimum, high, point.inputs.get(f"{self.key}.high"))
        return low, high

    def constrain(self, point: Point, low: Value = None, high: Value = None) -> Value:
        """Return x from the next coordinate, with its prior counted."""
        x = constrain_between(point, point.next_coordinate(), *self.bounds(point, low, high))
        self.add(point, x)
        return x

    def add(self, point: Point, x: Value) -> None:
        """Count the prior at x. An implied density holds a Jacobian, which the user did not state."""
        if isinstance(self.prior, Implied):
            point.add_log_factor(self.log_density(point, x))
        else:
            point.add_log_prior(self.log_density(point, x))

    def start(self, low: float = -math.inf, high: float = math.inf) -> Start:
        """Return the coordinate at which x is the prior's centre, or as near it as the bounds allow."""
        low = max(low, self._standardised(self.prior.low))
        high = min(high, self._standardised(self.prior.high))
        if math.isinf(low) and math.isinf(high):
            return self.centre, min(self.width, 1.0)
        if math.isfinite(low) and math.isfinite(high):
            share = min(max((self.centre - low) / (high - low), 1e-4), 1 - 1e-4)
            return math.log(share / (1 - share)), 1.0
        side, gap = (1, self.centre - low) if math.isfinite(low) else (-1, high - self.centre)
        gap = max(gap, min(self.width, 1.0) / 2)
        inverse_softplus = gap + math.log(-math.expm1(-gap))
        return side * inverse_softplus, min(self.width / min(gap, 1), 1.0)
