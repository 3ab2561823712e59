"""Priors as plain, printable data.

Each is a density for the parameter on its unbounded scale, here called x: the logarithm of a positive
number, the log-odds of a fraction, or the number itself.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from bayesrel.display import number, percent
from bayesrel.errors import DataError, probability, real, unknown
from bayesrel.laws.maths import Array


@dataclass(frozen=True)
class Between:
    """A range that is believed to hold a parameter; see `between`."""

    low: float
    high: float
    mass: float = 0.95

    def __repr__(self) -> str:
        return f"{percent(self.mass)} between {number(self.low)} and {number(self.high)}"


def between(low: float, high: float, mass: float = 0.95) -> Between:
    """State a prior as a range.

    The prior has this central mass in the range. It is lognormal for a positive parameter or a B-life,
    normal for `mu` and for coefficients, and logit-normal for a fraction.

    Parameters
    ----------
    low, high : float
    mass : float

    Examples
    --------
    >>> import bayesrel as br
    >>> {"shape": br.between(1.5, 3), "B10": br.between(200, 2000, mass=0.9)}
    {'shape': 95% between 1.5 and 3, 'B10': 90% between 200 and 2000}
    """
    low, high = real("low", low), real("high", high)
    if not -math.inf < low < high < math.inf:
        raise DataError(f"A range needs finite ends with low below high, not {low:g} and {high:g}.")
    return Between(low, high, probability("mass", mass))


@dataclass(frozen=True)
class Link:
    """How a parameter maps to its unbounded scale."""

    name: str
    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]
    log_slope: Callable[[Any], Any]  # of `back`
    low: float
    high: float
    rule: str


def _log_slope_of_expit(x: Array) -> Array:
    return -np.logaddexp(0, x) - np.logaddexp(0, -x)


LOG = Link("log", np.log, np.exp, np.asarray, 0, math.inf, "above 0")
LOGIT = Link("logit", logit, expit, _log_slope_of_expit, 0, 1, "between 0 and 1")
IDENTITY = Link("identity", np.asarray, np.asarray, np.zeros_like, -math.inf, math.inf, "finite")


@dataclass(frozen=True)
class Fixed:
    """A value taken as known."""

    value: float
    text: str
    default: bool = False


@dataclass(frozen=True)
class Normal:
    """A normal density for x."""

    centre: float
    width: float
    text: str
    default: bool = False
    relative: bool = False  # it is for the ratio to the family's scale
    low = -math.inf
    high = math.inf

    def quantile(self, p: Array) -> Array:
        return self.centre + self.width * ndtri(p)


@dataclass(frozen=True)
class Tabulated:
    """Any density for x, as its logarithm at ``centre + width * sinh(s)`` for evenly spaced s.

    As a table, a PyMC distribution can be saved, sent to workers and changed without compiling again.
    """

    centre: float
    width: float
    text: str
    reach: tuple[float, float]  # of s
    logs: tuple[float, ...]
    start: float | None = None  # the ends of the support, where it has any
    end: float | None = None
    default = False
    relative = False

    @property
    def low(self) -> float:
        return -math.inf if self.start is None else self.start

    @property
    def high(self) -> float:
        return math.inf if self.end is None else self.end

    def cumulative(self) -> tuple[Array, Array]:
        """Return the nodes, and the mass below each."""
        x = self.centre + self.width * np.sinh(np.linspace(*self.reach, len(self.logs)))
        density = np.exp(self.logs)
        return x, np.append(0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2))

    def quantile(self, p: Array) -> Array:
        x, mass = self.cumulative()
        return np.interp(p, mass / mass[-1], x)


@dataclass(frozen=True)
class Implied(Tabulated):
    """The density of a shape that follows from ranges for two B-lives, with any `warning` about them."""

    relative: bool = False
    warning: str = ""


@dataclass(frozen=True)
class Weibayes:
    """For a scale: an exponential density, all but flat, for the failures that the units should have had.

    With no failures the likelihood is exp(-expected), so the posterior of that number is standard
    exponential whatever the shape, and its 95% point is the classical (Weibayes) bound.
    """

    mean: float = 1000.0
    text: str = "flat in the number of failures that these units should have had (Weibayes)"
    default = True
    relative = False

    def quantile(self, p: Array) -> Array:
        """Return the logarithm of the expected failures."""
        return np.log(-self.mean * np.log1p(-p))


@dataclass(frozen=True)
class Distribution:
    """A user's PyMC distribution, tabulated for each link under which it has mass, by the link's name."""

    tables: dict[str, Tabulated]

    @property
    def text(self) -> str:
        return next(iter(self.tables.values())).text


Density = Normal | Tabulated
Prior = Fixed | Density | Weibayes


def ranged(name: str, span: Between, link: Link, of: str = "", **flags: bool) -> Normal:
    """Return the density with a range's central mass; `of` says what the range is a multiple of."""
    if not link.low < span.low < span.high < link.high:
        raise DataError(f"The range for {name} must be {link.rule}, not {span.low:g} to {span.high:g}.")
    low, high = float(link.forward(span.low)), float(link.forward(span.high))
    width = (high - low) / 2 / float(ndtri((1 + span.mass) / 2))
    return Normal((low + high) / 2, width, f"{span!r}{of}", **flags)


def resolve(name: str, given: Any, link: Link, zero: bool = False) -> Fixed | Density:
    """Turn a range, a number or a distribution into the prior of a parameter with this link."""
    if isinstance(given, Fixed | Density):
        return given
    if isinstance(given, Between):
        return ranged(name, given, link)
    if isinstance(given, Distribution):
        if link.name not in given.tables:
            raise DataError(f"{name} must be {link.rule}, but its prior puts almost no mass there.")
        return given.tables[link.name]
    value = real(name, given)
    if not (link.low < value < link.high or (zero and value == 0)):
        raise DataError(f"A fixed value for {name} must be {link.rule}, not {value:g}.")
    return Fixed(value, f"fixed at {number(value)}")


def is_default(prior: Any) -> bool:
    """Tell a default prior, which a loaded or refitted model is given back, from one that the user stated."""
    return isinstance(prior, Prior) and prior.default


def shared_out(
    priors: Mapping[str, Any], owners: Iterable[str]
) -> tuple[dict[str, dict[str, Any]], dict[str, Any]]:
    """Split priors into each owner's, given as a nested dict or as "owner.name", and the rest."""
    owned: dict[str, dict[str, Any]] = {owner: {} for owner in owners}
    rest = {}
    for name, prior in priors.items():
        owner = max((o for o in owned if name.startswith(f"{o}.")), key=len, default=None)
        if isinstance(prior, Mapping):
            if name not in owned:
                raise unknown("name in priors:", name, owned)
            owned[name] |= prior
        elif owner is None:
            rest[name] = prior
        else:
            owned[owner][name.removeprefix(f"{owner}.")] = prior
    return owned, rest
