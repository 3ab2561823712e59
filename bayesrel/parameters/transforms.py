"""One scalar unknown: its prior, and its place on the unbounded axes that the engines explore.

Formulas read every number from `Inputs`, so that one compiled graph serves any data and prior values.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, NUMPY, Maths, Value
from bayesrel.parameters.priors import Density, Tabulated

Inputs = Mapping[str, Any]


class Point:
    """Hands out the coordinates of a point in turn, and gathers its log-prior and log-Jacobian.

    In NumPy it is many points at once, as (points, coordinates).
    """

    def __init__(self, m: Maths, z: Value, inputs: Inputs) -> None:
        self.m, self.z, self.inputs, self.used = m, z, inputs, 0
        self.log_prior: Value = 0.0  # of the stated priors, on their own scales
        self.log_rest: Value = 0.0  # Jacobians, and the lower levels of a hierarchy

    def many(self, count: int) -> Value:
        self.used += count
        return self.z[..., self.used - count : self.used]

    def one(self) -> Value:
        values = self.many(1)
        return values if self.m is NUMPY else self.z[self.used - 1]

    def total(self, values: Value) -> Value:
        return values.sum(axis=-1, keepdims=self.m is NUMPY)

    def largest(self, values: Value) -> Value:
        return values.max(axis=-1, keepdims=self.m is NUMPY)


@dataclass(frozen=True)
class Unknown:
    """A scalar with a prior density; `offset` takes its x from the user's unit of time to the model's."""

    key: str
    prior: Density
    offset: float = 0.0

    def standard(self, x: float) -> float:
        # Rounding makes the numbers that an engine sees the same in every unit of time.
        return round(x - self.offset, 10)

    @property
    def centre(self) -> float:
        return self.standard(self.prior.centre)

    @property
    def width(self) -> float:
        return float(f"{self.prior.width:.10g}")

    def inputs(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {"centre": self.centre, "width": self.width}
        if isinstance(self.prior, Tabulated):
            first, last = self.prior.reach
            step = (last - first) / (len(self.prior.logs) - 1)
            numbers |= {"first": first, "step": step, "logs": np.array(self.prior.logs)}
            ends = {"low": self.prior.low, "high": self.prior.high}
            numbers |= {name: self.standard(end) for name, end in ends.items() if math.isfinite(end)}
        return {f"{self.key}.{name}": value for name, value in numbers.items()}

    def log_density(self, point: Point, x: Value) -> Value:
        m, inputs, key = point.m, point.inputs, self.key
        score = (x - inputs[f"{key}.centre"]) / inputs[f"{key}.width"]
        if not isinstance(self.prior, Tabulated):
            return -(score**2) / 2 - m.log(inputs[f"{key}.width"]) - LOG_ROOT_2PI
        logs, place = (
            inputs[f"{key}.logs"],
            (m.arcsinh(score) - inputs[f"{key}.first"]) / inputs[f"{key}.step"],
        )
        inside = m.minimum(m.where(place > 0, place, 0), len(self.prior.logs) - 2)
        node = m.constant(inside).astype("int64")
        return logs[node] + (place - node) * (logs[node + 1] - logs[node])

    def bounds(self, point: Point, low: Value = None, high: Value = None) -> tuple[Value, Value]:
        """Return the tighter of these bounds on x and the prior's own; None is no bound."""
        own_low, own_high = (point.inputs.get(f"{self.key}.{end}") for end in ("low", "high"))
        return tighter(point.m.maximum, low, own_low), tighter(point.m.minimum, high, own_high)

    def take(self, point: Point, low: Value = None, high: Value = None) -> Value:
        """Return x from the next coordinate, with its prior counted."""
        x = within(point, point.one(), *self.bounds(point, low, high))
        point.log_prior = point.log_prior + self.log_density(point, x)
        return x

    def start(self, low: float = -math.inf, high: float = math.inf) -> tuple[float, float]:
        """Return a good first value of the coordinate, and a step that is safe to take from it."""
        low, high = max(low, self.standard(self.prior.low)), min(high, self.standard(self.prior.high))
        if math.isfinite(low) and math.isfinite(high):
            share = min(max((self.centre - low) / (high - low), 1e-4), 1 - 1e-4)
            return math.log(share / (1 - share)), 1.0
        if math.isinf(low) and math.isinf(high):
            return self.centre, min(self.width, 1.0)
        side, gap = (1, self.centre - low) if math.isfinite(low) else (-1, high - self.centre)
        gap = max(gap, min(self.width, 1.0) / 2)
        return side * (gap + math.log(-math.expm1(-gap))), min(self.width / min(gap, 1), 1.0)


def tighter(choose: Any, first: Value, second: Value) -> Value:
    if first is None or second is None:
        return second if first is None else first
    return choose(first, second)


def within(point: Point, z: Value, low: Value, high: Value) -> Value:
    """Map a coordinate between the bounds. Near one, it is the logarithm of the distance from it."""
    m = point.m
    if low is None and high is None:
        return z
    if high is None:
        x, log_slope = low + m.softplus(z), -m.softplus(-z)
    elif low is None:
        x, log_slope = high - m.softplus(-z), -m.softplus(z)
    else:
        x = low + (high - low) * m.exp(-m.softplus(-z))
        log_slope = m.log(high - low) - m.softplus(z) - m.softplus(-z)
    point.log_rest = point.log_rest + log_slope
    return x
