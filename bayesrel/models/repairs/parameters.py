"""The parameters of a repair model: their priors, and their coordinates for the engines."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.display import number
from bayesrel.errors import unknown
from bayesrel.laws.maths import NUMPY, Value
from bayesrel.lifetime.repairs.forms import FRAILTY
from bayesrel.models.draws import Draws
from bayesrel.models.repairs.stretches import rounded
from bayesrel.parameters.priors import (
    IDENTITY,
    LOG,
    LOGIT,
    Between,
    Density,
    Fixed,
    Normal,
    Tabulated,
    ranged,
    resolve,
)
from bayesrel.parameters.transforms import Point, ScalarParameter, Start, expit

LINKS = {
    "q": LOGIT,
    "q_preventive": LOGIT,
    "shape": LOG,
    "growth": IDENTITY,
    "scale": LOG,
    "rate": LOG,
    FRAILTY: LOG,
}
POWERS = {"scale": 1, "rate": -1, "growth": -1}  # of the unit of time
LEVELS = ("scale", "rate")
FIRM = 0.5  # a narrower prior on the logarithm of the level says as much as a few failures


def default_ranges(mean_gap: float, oldest: float) -> dict[str, Between]:
    """Return the 95% ranges of the default priors. Rising and falling rates are equally likely."""
    return {
        "q": Between(0.01, 0.99),
        "q_preventive": Between(0.01, 0.99),
        "shape": Between(0.2, 5),
        "growth": Between(-4 / oldest, 4 / oldest),  # up to 55 times the rate, over the ages in the data
        "scale": Between(mean_gap / 1000, mean_gap * 1000),
        "rate": Between(0.001 / mean_gap, 1000 / mean_gap),
        FRAILTY: Between(0.02, 4),
    }


def resolved(name: str, given: Any, default: Between) -> Fixed | Density:
    link = LINKS[name]
    if given is None:
        return ranged(name, default, link, default=True)
    if link is LOGIT and isinstance(given, int | float) and not isinstance(given, bool) and given == 1:
        return Fixed(1.0, f"fixed at {number(1)}")
    return resolve(name, given, link, zero=link is LOGIT)


def check_names(priors: Mapping[str, Any], names: list[str]) -> None:
    for name in priors:
        if name not in names:
            raise unknown("name in priors:", name, names)


class Scalars:
    """The scalar parameters. Inside the model, each is in units of the mean time between failures."""

    def __init__(self, priors: Mapping[str, Fixed | Density], unit: float) -> None:
        self.priors, self.unit = dict(priors), unit
        self.free = {name: self._scalar(name, p) for name, p in priors.items() if not isinstance(p, Fixed)}
        self.fixed = {name: p.value for name, p in priors.items() if isinstance(p, Fixed)}
        self.level = next(name for name in priors if name in LEVELS)
        level = self.free.get(self.level)
        self.by_expected = level is not None and not level.is_bounded and level.width > FIRM

    def _scalar(self, name: str, prior: Density) -> ScalarParameter:
        if name == "growth":
            return ScalarParameter(name, _stretched(prior, self.unit))
        return ScalarParameter(name, prior, POWERS.get(name, 0) * math.log(self.unit))

    @property
    def structure(self) -> tuple[Any, ...]:
        return tuple(self.priors), tuple(self.free), self.by_expected

    def inputs(self) -> dict[str, Any]:
        inputs = {f"{name}.fixed": rounded(x) for name, x in self.standardised(self.fixed).items()}
        for scalar in self.free.values():
            inputs |= scalar.inputs()
        return inputs

    def standardised(self, values: Mapping[str, Value]) -> dict[str, Value]:
        return {name: x / self.unit ** POWERS.get(name, 0) for name, x in values.items()}

    def reported(self, values: Mapping[str, Value]) -> dict[str, Value]:
        return {name: values[name] * self.unit ** POWERS.get(name, 0) for name in self.free}

    def start(self, name: str, failures: float) -> list[Start]:
        if name not in self.free:
            return []
        if name == self.level and self.by_expected:
            return [(round(math.log(failures), 6), round(1.5 / math.sqrt(failures), 6))]
        return [self.free[name].start()]

    def constrain(self, point: Point, name: str) -> Value:
        m = point.m
        if name not in self.free:
            value = point.inputs[f"{name}.fixed"]
            return np.full((len(point.z), 1), value) if m is NUMPY else value
        x = self.free[name].constrain(point)
        if LINKS[name] is LOGIT:
            return expit(m, x)
        return m.exp(x) if LINKS[name] is LOG else x

    def constrain_level(self, point: Point, shape: Value, exposure: Value) -> tuple[Value, Value]:
        """Return the scale or rate, and the logarithm c of the level that it gives.

        The coordinate is the logarithm of the failures expected in all the data, z = c + ln(exposure), which
        the data fix whatever the other parameters are. With c = -shape ln(scale), |d ln(scale) / dz| is
        1 / shape; with c = ln(rate) it is 1.
        """
        m, slope = point.m, 1.0 if shape is None else -shape
        if not self.by_expected:
            value = self.constrain(point, self.level)
            return value, slope * m.log(value)
        log_level = point.next_coordinate() - m.log(exposure)
        point.add_log_prior(self.free[self.level].log_density(point, log_level / slope))
        if shape is not None:
            point.add_log_jacobian(-m.log(shape))
        return m.exp(log_level / slope), log_level

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        priors = {name: prior for name, prior in self.priors.items() if not isinstance(prior, Fixed)}
        return {name: LINKS[name].back(prior.quantile(rng.random(size))) for name, prior in priors.items()}


def _stretched(prior: Density, factor: float) -> Density:
    """Return the prior of a number that is `factor` times as large."""
    moved = replace(prior, centre=prior.centre * factor, width=prior.width * factor)
    if isinstance(moved, Normal):
        return moved
    assert isinstance(moved, Tabulated)
    start, end = (None if x is None else x * factor for x in (moved.start, moved.end))
    return replace(moved, start=start, end=end, logs=tuple(x - math.log(factor) for x in moved.logs))
