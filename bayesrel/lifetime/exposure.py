"""Lives whose hazard is multiplied, or whose stress changes in steps: formulas, and their curves.

The formulas take a baseline's log-survival and log-density as functions of age, in NumPy or PyTensor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.curves import Curves

Baseline = Callable[[Value], Value]
NEVER = 1e300  # the end of the last step; infinity would make 0 times infinity in a gradient


def proportional_log_density(m: Maths, log_ratio: Value, log_survival: Value, log_density: Value) -> Value:
    """Return the log-density under the hazard r h: f = r h S^r = r f0 S0^(r - 1)."""
    return log_ratio + log_density + m.expm1(log_ratio) * log_survival


class ProportionalCurves(Curves):
    """A baseline whose hazard is multiplied by exp(log_ratio), which is (draws, 1) or (draws, rows)."""

    def __init__(self, baseline: Curves, log_ratio: Array) -> None:
        self.baseline = baseline
        self.log_ratio = log_ratio
        self.size = baseline.size

    def log_survival(self, t: Array) -> Array:
        with limits_allowed():
            return np.exp(self.log_ratio) * self.baseline.log_survival(t)

    def log_density(self, t: Array) -> Array:
        log_survival, log_density = self.baseline.log_survival(t), self.baseline.log_density(t)
        with limits_allowed():
            logs = proportional_log_density(NUMPY, self.log_ratio, log_survival, log_density)
        return np.where(np.isinf(log_survival), -np.inf, logs)

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        return self.baseline.inverse_cumulative_hazard(h * np.exp(-self.log_ratio))

    @cached_property
    def _tail_power(self) -> Array:
        return self.tail_power(self.thinned(1).inverse_cumulative_hazard(np.array([1e-9]))[0, 0])

    def heavy_tailed(self) -> Array:
        return self._tail_power < 1 + 1e-6

    def variance(self) -> Array:
        return np.where(self._tail_power < 2 + 1e-6, np.inf, super().variance())

    def limit(self) -> Array:
        return self.baseline.limit()

    def take(self, draws: Array) -> "ProportionalCurves":
        return ProportionalCurves(self.baseline.take(draws), self.log_ratio[draws])

    def plug_in(self) -> "ProportionalCurves":
        return ProportionalCurves(self.baseline.plug_in(), np.median(self.log_ratio, axis=0, keepdims=True))


@dataclass(frozen=True)
class StressStep:
    """The ages (start, end] at one stress, and what it does to life and to the hazard, as logarithms."""

    start: Value
    end: Value
    log_acceleration: Value  # of wear: minus the predictor of the time scale
    log_hazard_ratio: Value = None


def exposures(m: Maths, t: Value, steps: Sequence[StressStep]) -> list[Value]:
    """Return the baseline age with the same wear as age `t`, after each step. The first starts at 0."""
    ages: list[Value] = []
    for step in steps:
        duration = m.maximum(m.minimum(t, step.end) - step.start, 0.0)
        worn = duration * m.exp(step.log_acceleration)
        ages.append(ages[-1] + worn if ages else worn)
    return ages


def stepped_log_survival(m: Maths, t: Value, steps: Sequence[StressStep], log_survival: Baseline) -> Value:
    """Return ln S0 of the exposure, with each step's share of it times that step's hazard ratio."""
    ages = exposures(m, t, steps)
    if steps[0].log_hazard_ratio is None:
        return log_survival(ages[-1])
    total, before = 0.0, 0.0
    for step, age in zip(steps, ages, strict=True):
        after = log_survival(age)
        total = total + m.exp(step.log_hazard_ratio) * (after - before)
        before = after
    return total


def stepped_log_density(
    m: Maths, t: Value, steps: Sequence[StressStep], log_survival: Baseline, log_density: Baseline
) -> Value:
    """Return ln h + ln S, with h the baseline's hazard at the exposure times the current step's factors."""
    exposure = exposures(m, t, steps)[-1]
    log_factor: Value = 0.0
    for step in steps:
        own = step.log_acceleration
        if step.log_hazard_ratio is not None:
            own = own + step.log_hazard_ratio
        log_factor = m.where(t > step.start, own, log_factor)
    if steps[0].log_hazard_ratio is None:
        return log_density(exposure) + log_factor
    log_hazard = log_density(exposure) - log_survival(exposure) + log_factor
    return log_hazard + stepped_log_survival(m, t, steps, log_survival)


class SteppedCurves(Curves):
    """A baseline under stress that changes in steps. Each step's effects are (draws, 1) or (draws, rows)."""

    def __init__(self, baseline: Curves, steps: Sequence[StressStep]) -> None:
        self.baseline = baseline
        self.steps = steps
        self.size = baseline.size

    def log_survival(self, t: Array) -> Array:
        with limits_allowed():
            logs = stepped_log_survival(NUMPY, t, self.steps, self.baseline.log_survival)
        return np.where(np.isnan(logs), -np.inf, logs)  # infinity less infinity, beyond the support

    def log_density(self, t: Array) -> Array:
        baseline = self.baseline
        with limits_allowed():
            logs = stepped_log_density(NUMPY, t, self.steps, baseline.log_survival, baseline.log_density)
        return np.where(np.isnan(logs), -np.inf, logs)

    def heavy_tailed(self) -> Array:
        return self.tail_power(1.0) < 1 + 1e-6

    def _with(self, baseline: Curves, change: Callable[[Array], Array]) -> "SteppedCurves":
        steps = [replace(step, log_acceleration=change(step.log_acceleration)) for step in self.steps]
        if steps[0].log_hazard_ratio is not None:
            steps = [replace(step, log_hazard_ratio=change(step.log_hazard_ratio)) for step in steps]
        return SteppedCurves(baseline, steps)

    def take(self, draws: Array) -> "SteppedCurves":
        return self._with(self.baseline.take(draws), lambda values: values[draws])

    def plug_in(self) -> "SteppedCurves":
        return self._with(self.baseline.plug_in(), lambda values: np.median(values, axis=0, keepdims=True))
