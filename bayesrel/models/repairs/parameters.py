"""The parameters of a repair model: their priors, and their coordinates for the engines."""

import math
from collections.abc import Mapping
from typing import Any

from bayesrel.display import number
from bayesrel.laws.maths import Value
from bayesrel.lifetime.repairs.forms import CHANGE, FRAILTY
from bayesrel.parameters.priors import (
    IDENTITY,
    LOG,
    LOGIT,
    Between,
    Density,
    Fixed,
    ranged,
    resolve,
)
from bayesrel.parameters.scalars import Scalars
from bayesrel.parameters.transforms import Point, Start

LINKS = {
    "q": LOGIT,
    "q_preventive": LOGIT,
    "shape": LOG,
    "growth": IDENTITY,
    "scale": LOG,
    "rate": LOG,
    FRAILTY: LOG,
    CHANGE: LOG,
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
        CHANGE: Between(0.25, 4),
    }


def resolved(name: str, given: Any, default: Between) -> Fixed | Density:
    link = LINKS[name]
    if given is None:
        return ranged(name, default, link, default=True)
    if link is LOGIT and isinstance(given, int | float) and not isinstance(given, bool) and given == 1:
        return Fixed(1.0, f"fixed at {number(1)}")
    return resolve(name, given, link, zero=link is LOGIT)


class RepairScalars(Scalars):
    """Inside the model, each parameter is in units of the mean time between failures."""

    def __init__(self, priors: Mapping[str, Fixed | Density], unit: float) -> None:
        super().__init__(priors, LINKS, {name: unit**power for name, power in POWERS.items()})
        self.level = next(name for name in priors if name in LEVELS)
        level = self.free.get(self.level)
        self.by_expected = level is not None and not level.is_bounded and level.width > FIRM

    @property
    def structure(self) -> tuple[Any, ...]:
        return *super().structure, self.by_expected

    def start(self, name: str, failures: float) -> list[Start]:
        if name not in self.free:
            return []
        if name == self.level and self.by_expected:
            return [(round(math.log(failures), 6), round(1.5 / math.sqrt(failures), 6))]
        return [self.free[name].start()]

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
