"""Which failures of a batch are on record by a time, and what each batch's units will do.

The hazard is taken as constant between knots of age. A lag before the sale, the end of cover and a delay in
reporting then thin the hazard of a recorded failure, each by a weight on every bin between two knots.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel.data.batches import Batches
from bayesrel.data.lifedata import LifeData
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.curves import Curves

MAX_HAZARD = 1e12


@dataclass(frozen=True)
class Reporting:
    """`lags` are equally likely times from shipment to sale. `reported` is the share by each of `delays`."""

    lags: Array = field(default_factory=lambda: np.zeros(1))
    delays: Array = field(default_factory=lambda: np.zeros(1))
    reported: Array = field(default_factory=lambda: np.ones(1))

    def shares(
        self, knots: Array, watched: Array, elapsed: Array | None = None, cover: float = np.inf
    ) -> Array:
        """Return the share of each bin's failures that is on record, as (bins, times).

        `watched` and `elapsed` count from shipment: the first to the last failure that counts, and the second
        to the day of the records. Without it, every failure has been reported.
        """
        low, width = knots[:-1, None], np.diff(knots)[:, None]
        total = np.zeros((width.size, watched.size))
        for lag in self.lags:
            share = np.clip((np.minimum(watched - lag, cover) - low) / width, 0, 1)
            if elapsed is not None:
                share *= np.interp(elapsed - lag - low - share * width / 2, self.delays, self.reported)
            total += share
        return total / self.lags.size


def of_design(m: Maths, hazard: Value, pivot: Value, factor: Value, power: Value) -> Value:
    """Return an earlier design's cumulative hazard. It is `factor` times the newest's at `pivot`."""
    return factor * pivot * m.exp(power * m.log(m.maximum(hazard / pivot, 1e-300)))


def between_knots(m: Maths, hazard: Value) -> Value:
    """Return the hazard that is met between each two knots, from the cumulative hazard at them."""
    hazard = m.minimum(hazard, MAX_HAZARD)
    return hazard[..., 1:] - hazard[..., :-1]


def log_within_distance(m: Maths, log_age: Value, usage: Value, spread: Value) -> Value:
    """Return the log-chance that a unit which fails at an age is within a distance of 1."""
    return m.log_ndtr(-(log_age + m.log(usage)) / spread)


@dataclass(frozen=True)
class BatchDraws:
    """How each batch differs from the life of a new unit. The arrays have a row for each draw.

    Attributes
    ----------
    factors : ndarray
        On the hazard, for each batch.
    variance : ndarray
        Of the factor of a batch that is still to come.
    design_factors, design_powers : ndarray
        For each design, as `of_design` takes them at the age `pivot`.
    usage, usage_spread : ndarray
        The median share of the limit on distance that is used in a unit of time; 0 if there is no limit.
    """

    factors: Array
    variance: Array
    design_factors: Array
    design_powers: Array
    usage: Array
    usage_spread: Array
    pivot: float

    @classmethod
    def joined(cls, parts: Sequence["BatchDraws"]) -> "BatchDraws":
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_DRAW}
        return cls(**arrays, pivot=parts[0].pivot)

    def take(self, draws: Array) -> "BatchDraws":
        return replace(self, **{name: getattr(self, name)[draws] for name in _BY_DRAW})


_BY_DRAW = ("factors", "variance", "design_factors", "design_powers", "usage", "usage_spread")


class BatchLives:
    """The hazard of failing under cover between each two `knots`, for any batch."""

    def __init__(self, curves: Curves, draws: BatchDraws, knots: Array) -> None:
        self.draws, self.knots = draws, knots
        with limits_allowed():
            hazard = np.minimum(-curves.log_survival(np.append(knots, draws.pivot)), MAX_HAZARD)
            log_middles = np.log((knots[1:] + knots[:-1]) / 2)
            self._covered = np.exp(log_within_distance(NUMPY, log_middles, draws.usage, draws.usage_spread))
        self._hazard, self._pivot = hazard[:, :-1], np.maximum(hazard[:, -1:], 1e-300)

    def hazards(self, design: int, factor: Array) -> Array:
        """Return them as (draws, bins), for a design and each draw's factor on its hazard."""
        own = (each[:, [design]] for each in (self.draws.design_factors, self.draws.design_powers))
        with limits_allowed():
            hazard = of_design(NUMPY, self._hazard, self._pivot, *own) if design else self._hazard
            return factor * between_knots(NUMPY, hazard) * self._covered


@dataclass(frozen=True)
class FieldUnits:
    """The units that a fit of returns has in the field, and what it knows of their batches."""

    data: LifeData
    batches: Batches
    reporting: Reporting
    draws: BatchDraws
    is_current: Array  # the batches of the newest design after any step, whose life the fit's is
