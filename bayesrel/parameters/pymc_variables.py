"""One prior as a named variable of the current PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, log, logodds

from bayesrel.laws.maths import Value, limits_allowed
from bayesrel.laws.tensor_maths import TENSOR, as_float64
from bayesrel.parameters.priors import IDENTITY, LOG, LOGIT, Density, Fixed, Link, Normal
from bayesrel.parameters.transforms import Point, ScalarParameter, tighter


class LogNormalRV(type(pm.LogNormal.rv_op)):  # type: ignore[misc]
    """The lognormal variable again, so that it can have a starting point of its own."""


class LogNormal(pm.LogNormal):
    """PyMC's, but started at its median. A vague one's mean is so far out that the likelihood can underflow.

    An `initval` would do too, but PyMC cannot compute log-likelihoods of a model that has one.
    """

    rv_op = LogNormalRV()

    def support_point(rv: Value, size: Value, mu: Value, sigma: Value) -> Value:
        return pt.exp(mu)


NORMALS = {IDENTITY.name: pm.Normal, LOG.name: LogNormal, LOGIT.name: pm.LogitNormal}
TRANSFORMS = {IDENTITY.name: None, LOG.name: log, LOGIT.name: logodds}  # PyMC gives LogitNormal none
FORWARD = {IDENTITY.name: pt.as_tensor, LOG.name: pt.log, LOGIT.name: pm.math.logit}
BACK = {IDENTITY.name: pt.as_tensor, LOG.name: pt.exp, LOGIT.name: pt.sigmoid}
LOG_SLOPES = {  # of BACK
    IDENTITY.name: pt.zeros_like,
    LOG.name: pt.as_tensor,
    LOGIT.name: lambda x: -pt.softplus(x) - pt.softplus(-x),
}


def point_of(inputs: Mapping[str, Any]) -> Point:
    """Return a point with no coordinates, on which priors can be evaluated in PyTensor."""
    return Point(TENSOR, None, {name: pt.as_tensor(np.asarray(value)) for name, value in inputs.items()})


def variable(
    name: str,
    prior: Fixed | Density,
    link: Link,
    offset: Value = None,
    low: Value = None,
    high: Value = None,
    start: float | None = None,
) -> Value:
    """Return a variable whose x, less `offset`, has this prior, and is kept between `low` and `high`.

    A bound from the data or from another parameter cuts the prior off without scaling it up again, as the
    likelihood or the constraint would. That is why it is not a ``pm.Truncated``. Samplers begin at the x
    `start`, by default the median.
    """
    if isinstance(prior, Fixed):
        return as_float64(prior.value)
    mu = as_float64(prior.centre) if offset is None else prior.centre + offset
    sigma, is_plain = as_float64(prior.width), low is None and high is None
    if isinstance(prior, Normal) and is_plain and start is None:
        return NORMALS[link.name](name, mu=mu, sigma=sigma, default_transform=TRANSFORMS[link.name])
    title = "Tabulated"
    if isinstance(prior, Normal):
        title = NORMALS[link.name].__name__ if is_plain else f"Bounded{NORMALS[link.name].__name__}"
    law = BoundedPrior(link, ScalarParameter(name, prior), start)
    low = tighter(pt.maximum, low, prior.low if math.isfinite(prior.low) else None)
    high = tighter(pt.minimum, high, prior.high if math.isfinite(prior.high) else None)
    return law.variable(name, title, mu, sigma, low, high)


def flat_variable(name: str, link: Link, start: float, low: Value, high: Value) -> Value:
    """Return a variable that is flat in its x, for a potential to give it its prior."""
    return BoundedPrior(link, None, start).variable(
        name, "Flat", as_float64(0), as_float64(math.inf), low, high
    )


class BoundedPrior:
    """The functions of a ``pm.CustomDist`` with the parameters mu, sigma, lower and upper.

    `mu` and `sigma` are the centre and width of the prior of x, and the bounds are on the variable itself.
    """

    def __init__(self, link: Link, scalar: ScalarParameter | None, start: float | None) -> None:
        self.link, self.scalar, self.start = link, scalar, start
        self.forward, self.back = FORWARD[link.name], BACK[link.name]

    def variable(self, name: str, title: str, mu: Value, sigma: Value, low: Value, high: Value) -> Value:
        """Return the variable, given the bounds on its x."""
        lower, upper = self._end(low, self.link.low), self._end(high, self.link.high)
        has_lower = low is not None or math.isfinite(self.link.low)
        has_upper = high is not None or math.isfinite(self.link.high)

        def interval(*inputs: Value) -> tuple[Value, Value]:
            return inputs[-2] if has_lower else None, inputs[-1] if has_upper else None

        return pm.CustomDist(
            name,
            *(mu, sigma, lower, upper),
            logp=self.logp,
            random=self.random if self.scalar else None,
            support_point=self.support_point,
            default_transform=Interval(bounds_fn=interval) if has_lower or has_upper else None,
            class_name=title,
        )

    def _end(self, x: Value, natural: float) -> Value:
        if x is None:
            return as_float64(natural)
        return as_float64(float(self.link.back(x))) if isinstance(x, float) else self.back(x)

    def logp(self, value: Value, mu: Value, sigma: Value, lower: Value, upper: Value) -> Value:
        """Return the density of x over |d value / dx|."""
        x = self.forward(value)
        logs = -LOG_SLOPES[self.link.name](x)
        if self.scalar:
            logs += self.scalar.log_density(point_of(self.scalar.inputs()), x - mu + self.scalar.prior.centre)
        return pt.where((value >= lower) & (value <= upper), logs, -math.inf)

    def random(self, mu: Any, sigma: Any, lower: Any, upper: Any, rng: np.random.Generator, size: Any) -> Any:
        assert self.scalar is not None
        prior, levels = self.scalar.prior, np.linspace(1e-9, 1 - 1e-9, 20_001)
        offset = mu - prior.centre
        with limits_allowed():
            ends = [self.link.forward(end) - offset for end in (lower, upper)]
        first, last = (np.interp(end, prior.quantile(levels), levels) for end in ends)
        return np.clip(self.link.back(offset + prior.quantile(rng.uniform(first, last, size))), lower, upper)

    def support_point(
        self, rv: Value, size: Value, mu: Value, sigma: Value, lower: Value, upper: Value
    ) -> Value:
        low, high = self.forward(lower), self.forward(upper)
        margin = pt.minimum((high - low) / 4, 0.5)
        return self.back(pt.clip(mu if self.start is None else self.start, low + margin, high - margin))
