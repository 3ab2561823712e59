"""Draws of a repair process in plain NumPy. Every model is a case of one form, so an average is one too.

An asset fails at the hazard of its virtual age. The cumulative hazard is

    H(v) = (v / scale)^shape * exprel(growth * v)

which is the power law where growth is 0, and the log-linear process where shape is 1; one of the two always
holds. A repair after a run of length x leaves the virtual age at ``keep * v + q * x``: Kijima I has keep 1,
Kijima II has keep q, renewal has both 0, and minimal repair both 1. Each asset's hazard has a gamma factor
of its own, with mean 1 and the variance `frailty`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel, gammainc, gammaincinv, gammaln

from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.rework import NO_REWORK, Rework

PARAMETERS = ("shape", "scale", "growth", "q", "keep", "frailty", "origin")
KINDS = 8  # of asset, from the most reliable to the least, that stand for a gamma frailty


@dataclass(frozen=True, eq=False)
class RepairCurves(Curves):
    """Each parameter is (draws, 1). As survival curves, they are those of an asset's next failure."""

    shape: Array
    scale: Array
    growth: Array
    q: Array
    keep: Array
    frailty: Array
    origin: Array  # the virtual age from which the survival curves start
    reach: float | None = None  # the greatest age since new or an overhaul that the data cover
    resolution: float = 0.0  # failures are recorded at the end of such a period, and one in each at most
    rework: Rework = NO_REWORK

    @classmethod
    def of(cls, reach: float | None = None, **given: Array | float) -> "RepairCurves":
        """Return the curves with these parameters; the others are those of a constant rate."""
        values = {"shape": 1.0, "growth": 0.0, "q": 1.0, "keep": 1.0, "frailty": 0.0, "origin": 0.0} | given
        arrays = np.broadcast_arrays(*(np.reshape(values[name], (-1, 1)) for name in PARAMETERS))
        return cls(**dict(zip(PARAMETERS, np.array(arrays, float), strict=True)), reach=reach)

    @classmethod
    def joined(cls, parts: Sequence["RepairCurves"]) -> "RepairCurves":
        values: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in PARAMETERS
        }
        return replace(parts[0], **values)

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.scale)

    def take(self, draws: Array) -> "RepairCurves":
        return replace(self, **{name: getattr(self, name)[draws] for name in PARAMETERS})

    def plug_in(self) -> "RepairCurves":
        """In an average, the medians are those of the commonest form: medians across forms are of none."""
        marks = [
            self.shape == 1,
            self.growth == 0,
            self.q == 0,
            self.q == 1,
            self.keep == 1,
            self.frailty == 0,
        ]
        form = np.hstack(marks) @ 2 ** np.arange(len(marks))
        own = self.take(np.flatnonzero(form == np.bincount(form).argmax()))
        medians: dict[str, Any] = {name: np.median(getattr(own, name), keepdims=True) for name in PARAMETERS}
        return replace(self, **medians)

    def times_rate(self, factor: Array) -> "RepairCurves":
        """Return the curves of an asset whose hazard is known to be this many times as high."""
        with limits_allowed():
            return replace(self, scale=self.scale * factor ** (-1 / self.shape), frailty=0 * self.frailty)

    def without_frailty(self) -> tuple["RepairCurves", Array]:
        return replace(self, frailty=0 * self.frailty), self.frailty

    def by_frailty(self) -> list[Curves]:
        """Each kind has the mean speed of its slice of the gamma law, which keeps the long-run failures."""
        if not self.frailty.any():
            return []
        k, power = 1 / np.maximum(self.frailty, 1e-7), 1 / self.shape
        edges = gammaincinv(k, np.linspace(0, 1, KINDS + 1)[:, None, None])
        mean = np.exp(gammaln(k + power) - gammaln(k) - power * np.log(k))
        speeds = np.maximum(KINDS * mean * np.diff(gammainc(k + power, edges), axis=0), 1e-6)
        return [self.times_rate(np.where(self.frailty > 0, each**self.shape, 1)) for each in speeds]

    @cached_property
    def _grows(self) -> bool:
        return bool(self.growth.any())

    def cumulative(self, age: Array) -> Array:
        """Return H at these virtual ages, for an asset whose factor is 1."""
        with limits_allowed():
            power = (age / self.scale) ** self.shape
            return power * exprel(np.where(self.growth == 0, 0, self.growth * age)) if self._grows else power

    def log_rate(self, age: Array) -> Array:
        with limits_allowed():
            power = np.where(self.shape == 1, 0, (self.shape - 1) * np.log(age / self.scale))
            return np.log(self.shape / self.scale) + power + np.where(self.growth == 0, 0, self.growth * age)

    def age_at(self, cumulative: Array) -> Array:
        """Undo `cumulative`. A rate that dies away may never get there, which gives an infinite age."""
        with limits_allowed():
            age = self.scale * cumulative ** (1 / self.shape)
            if not self._grows:
                return age
            return np.where(self.growth == 0, age, np.log1p(np.maximum(self.growth * age, -1)) / self.growth)

    def log_survival(self, t: Array) -> Array:
        with limits_allowed():
            hazard = self.cumulative(self.origin + t) - self.cumulative(self.origin)
            return -np.where(self.frailty > 0, np.log1p(self.frailty * hazard) / self.frailty, hazard)

    def log_density(self, t: Array) -> Array:
        return self.log_rate(self.origin + t) + (1 + self.frailty) * self.log_survival(t)

    def inverse_cumulative_hazard(self, h: Array) -> Array:
        with limits_allowed():
            own = np.where(self.frailty > 0, np.expm1(self.frailty * h) / self.frailty, h)
            return np.maximum(self.age_at(self.cumulative(self.origin) + own) - self.origin, 0)

    def heavy_tailed(self) -> Array:
        return ((self.growth < 0) | ((self.growth == 0) & (self.frailty >= self.shape)))[:, 0]

    @property
    def is_poisson(self) -> Array:
        """Mark the draws in which a repair leaves the asset as bad as old."""
        return self.q[:, 0] == 1

    @property
    def ageing(self) -> Array:
        """Mark the draws whose hazard rises with age."""
        return ((self.shape > 1) | (self.growth > 0))[:, 0]

    @property
    def unbounded(self) -> Array:
        """Mark the draws whose failure rate rises without end if the asset is only ever repaired."""
        return self.ageing & (self.keep[:, 0] == 1) & (self.q[:, 0] > 0)

    @property
    def dies_away(self) -> Array:
        """Mark the draws whose failure rate falls towards 0."""
        falling = ((self.shape < 1) | (self.growth < 0))[:, 0]
        return falling & (self.keep[:, 0] == 1) & (self.q[:, 0] > 0)

    def carried(self, repairs: Array | float) -> Array:
        """Return the virtual age after so many evenly spaced repairs, in times between failures."""
        with limits_allowed():
            runs = np.where(self.keep == 1, repairs, (1 - self.keep**repairs) / (1 - self.keep))
            return np.where(self.q == 0, 0, self.q * runs)
