"""Effects that vary from group to group about 0, with a spread that is itself estimated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.inference.models.unknown import Point, Unknown
from bayesrel.inference.priors import LOG, Between, Fixed, ranged, resolve
from bayesrel.laws.maths import LOG_ROOT_2PI, Value
from bayesrel.lifetime.curves import Array


class Pool:
    """Each effect is sampled as a score within its approximate posterior, given the spread.

    That is the non-centred form for a group with little data and the centred form for one with much, so
    neither kind makes a funnel.
    """

    def __init__(self, name: str, usual: Between, given: Mapping[str, Any], information: Array) -> None:
        self.effect, self.spread, self.information = f"{name}_effect", f"{name}_spread", information
        default = ranged(self.spread, usual, LOG, default=True)
        self.prior = resolve(self.spread, given.get(self.spread, default), LOG)
        self.unknown = None if isinstance(self.prior, Fixed) else Unknown(self.spread, self.prior)

    def inputs(self) -> dict[str, Any]:
        own = self.unknown.inputs() if self.unknown else {f"{self.spread}.fixed": self.prior.value}  # type: ignore[union-attr]
        return own | {f"{self.spread}.information": self.information}

    def start(self) -> list[tuple[float, float]]:
        return ([self.unknown.start()] if self.unknown else []) + [(0.0, 1.0)] * self.information.size

    def take(self, point: Point, common: Value = 0.0) -> tuple[Value, Value]:
        """Return the spread and the effects; `common` is how far the shared value lies from the data's."""
        m = point.m
        spread = m.exp(self.unknown.take(point)) if self.unknown else point.inputs[f"{self.spread}.fixed"]
        ratio = spread**2 * point.inputs[f"{self.spread}.information"]
        score = point.many(self.information.size) / m.sqrt(1 + ratio) - ratio / (1 + ratio) * common / spread
        point.log_rest = point.log_rest - point.total((score**2 + m.log1p(ratio)) / 2 + LOG_ROOT_2PI)
        return spread, spread * score

    def reported(self, spread: Value, effects: Value) -> dict[str, Value]:
        return ({self.spread: spread} if self.unknown else {}) | {self.effect: effects}

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        spreads = {self.spread: np.exp(self.unknown.prior.quantile(rng.random(size)))} if self.unknown else {}
        effects = rng.standard_normal((size, self.information.size))
        return spreads | {self.effect: self.spread_in(spreads) * effects}

    def spread_in(self, draws: Mapping[str, Array]) -> Any:
        return self.prior.value if isinstance(self.prior, Fixed) else draws[self.spread][:, None]
