"""Effects that vary from group to group about 0, with a spread that is itself estimated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, Array, Value
from bayesrel.parameters.priors import LOG, Between, Fixed, ranged, resolve
from bayesrel.parameters.transforms import Point, Unknown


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
        return own | {f"{self.spread}.log_information": np.log(self.information + 1e-12)}

    def start(self) -> list[tuple[float, float]]:
        return ([self.unknown.start()] if self.unknown else []) + [(0.0, 1.0)] * self.information.size

    def take(self, point: Point, common: Value = None) -> tuple[Value, Value]:
        """Return the spread and the effects; `common` is how far the shared value lies from the data's."""
        m = point.m
        # In logarithms throughout: PyTensor under PyMC 5 spends minutes rearranging the quotients.
        x = self.unknown.take(point) if self.unknown else m.log(point.inputs[f"{self.spread}.fixed"])
        log_ratio = 2 * x + point.inputs[f"{self.spread}.log_information"]
        log_gain = m.softplus(log_ratio)  # the precision of the posterior over that of the prior
        score = point.many(self.information.size) * m.exp(-0.5 * log_gain)
        if common is not None:
            score = score - m.exp(log_ratio - log_gain - x) * common
        point.log_rest = point.log_rest - point.total(0.5 * score**2 + 0.5 * log_gain + LOG_ROOT_2PI)
        return m.exp(x), m.exp(x) * score

    def reported(self, spread: Value, effects: Value) -> dict[str, Value]:
        return ({self.spread: spread} if self.unknown else {}) | {self.effect: effects}

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        spreads = {self.spread: np.exp(self.unknown.prior.quantile(rng.random(size)))} if self.unknown else {}
        effects = rng.standard_normal((size, self.information.size))
        return spreads | {self.effect: self.spread_in(spreads) * effects}

    def spread_in(self, draws: Mapping[str, Array]) -> Any:
        return self.prior.value if isinstance(self.prior, Fixed) else draws[self.spread][:, None]
