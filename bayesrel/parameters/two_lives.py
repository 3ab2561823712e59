"""Ranges for two B-lives, as priors on a family's shape and scale.

The logarithms a and b of the earlier and the later life are independent normals, kept to the pairs that the
family can give. With the weight w = var(a) / (var(a) + var(b)), the two quantities

    r = b - a        and        c = (1 - w) a + w b

are independent normals too. The log-ratio r depends on the shape alone, so its density times |dr/dx| is a
prior for the shape's x. And c is the logarithm of a life, which sets the scale as one B-life would.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from bayesrel.display import number, percent
from bayesrel.errors import UnsuitedFamily
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.parameters.priors import Implied, Normal

REACH = 12.0  # of the shape's x, either way from 0
NODES = 2001
STEP = 1e-3  # of the differences in x
MIN_SLOPE = 1e-8  # below this, dr/dx is rounding error
MIN_SHARE = 0.01  # of the stated prior that the family must be able to give
DOUBTFUL_SHARE = 0.5

LogRatio = Callable[[Array], Array]  # r at values of x


def combined_life(early: Normal, late: Normal) -> tuple[Normal, float]:
    """Return the prior of c, and the weight w."""
    weight = round(early.width**2 / (early.width**2 + late.width**2), 10)
    centre = (1 - weight) * early.centre + weight * late.centre
    return Normal(centre, late.width * math.sqrt(weight), ""), weight


def log_ratio_prior(early: Normal, late: Normal) -> Normal:
    """Return the prior of r. Rounding makes it the same in every unit of time."""
    return Normal(round(late.centre - early.centre, 9), round(math.hypot(early.width, late.width), 9), "")


def implied_shape(log_ratio: LogRatio, prior: Normal, family: str, names: tuple[str, str]) -> Implied:
    """Return the density of x under which r has this prior, as far as the family allows."""
    x = np.linspace(-REACH, REACH, 24_001)
    ratios, slopes = _with_slopes(log_ratio, x)
    usable = np.flatnonzero(slopes > MIN_SLOPE)
    warning = _check_share(ratios[usable], prior, family, names)
    x = x[usable]
    logs = _log_density(ratios[usable], slopes[usable], prior)
    first, centre, third = np.quantile(x, [0.25, 0.5, 0.75], weights=np.exp(logs), method="inverted_cdf")
    width = max(float(third - first) / 1.35, STEP)
    reach = math.asinh((x[0] - centre) / width), math.asinh((x[-1] - centre) / width)
    nodes = centre + width * np.sinh(np.linspace(*reach, NODES))
    logs = _log_density(*_with_slopes(log_ratio, nodes), prior)
    # A table goes on along its end segments, so those must fall.
    logs[[0, -1]] = np.minimum(logs[[0, -1]], logs[[1, -2]] - 0.05)
    text = f"follows from {names[0]} and {names[1]}"
    table = Implied(float(centre), width, text, reach, tuple(logs.tolist()), warning=warning)
    return replace(table, logs=tuple((logs - math.log(table.cumulative()[1][-1])).tolist()))


def _with_slopes(log_ratio: LogRatio, x: Array) -> tuple[Array, Array]:
    """Return r and |dr/dx|; the slope is 0 where the lives overflow."""
    with limits_allowed():
        before, ratios, after = (log_ratio(x + step) for step in (-STEP, 0, STEP))
        slope = (after - before) / (2 * STEP)
        bend = (after - 2 * ratios + before) / STEP**2
        # The TSL's ratio turns round, and the density is 0 there. Chains could not cross that gap, so it is
        # bridged, which moves about 3% of the mass.
        turns = np.any(slope > MIN_SLOPE * 100) and np.any(slope < -MIN_SLOPE * 100)
        slopes = np.hypot(slope, 0.2 * bend) if turns else np.abs(slope)
    return ratios, np.where(np.isfinite(slopes), slopes, 0)


def _log_density(ratios: Array, slopes: Array, prior: Normal) -> Array:
    """Return the log-density of x, with its highest value at 0."""
    scores = (np.nan_to_num(ratios, nan=1e4, posinf=1e4) - prior.centre) / prior.width
    logs = np.log(np.maximum(slopes, MIN_SLOPE)) - scores**2 / 2
    return logs - logs.max()


def _check_share(ratios: Array, prior: Normal, family: str, names: tuple[str, str]) -> str:
    """Refuse ranges that the family can hardly give, and return a warning if it gives only a part."""
    ends = np.array([ratios.min(initial=np.inf), ratios.max(initial=0)])
    below, above = ndtr((ends - prior.centre) / prior.width)
    share = (above - below) / ndtr(prior.centre / prior.width)  # of the pairs that are in order
    if share >= DOUBTFUL_SHARE:
        return ""
    least, most = (number(ratio, 3) for ratio in np.exp(np.minimum(ends, 100)))
    span = f"over {least}" if ends[1] > 20 else f"{least} to {most}"
    said = (
        f"Under the {family} distribution {names[1]} is {span} times {names[0]}, and your ranges say about "
        f"{number(math.exp(prior.centre), 3)} times"
    )
    if share < MIN_SHARE:
        raise UnsuitedFamily(f"{said}. Choose another distribution, or give one B-life.")
    return (
        f"{said}, so only {percent(share)} of your prior is kept; check it, or choose another distribution."
    )
