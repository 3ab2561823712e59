"""Effects that vary from group to group about 0, with a spread that is itself estimated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.laws.maths import LOG_ROOT_2PI, Array, Value
from bayesrel.parameters.priors import LOG, Between, Fixed, ranged, resolve
from bayesrel.parameters.transforms import Point, ScalarParameter, Start


class RandomEffect:
    """A normal effect for each group, named NAME_effect, with the standard deviation NAME_spread.

    `information` is roughly the precision with which each group's own data fix its effect.
    """

    def __init__(self, name: str, usual: Between, given: Mapping[str, Any], information: Array) -> None:
        self.effect = f"{name}_effect"
        self.spread = f"{name}_spread"
        self.information = information
        default = ranged(self.spread, usual, LOG, default=True)
        self.prior = resolve(self.spread, given.get(self.spread, default), LOG)
        self.scalar = None if isinstance(self.prior, Fixed) else ScalarParameter(self.spread, self.prior)

    def inputs(self) -> dict[str, Any]:
        own = self.scalar.inputs() if self.scalar else {f"{self.spread}.fixed": self.spread_in({})}
        return own | {f"{self.spread}.log_information": np.log(self.information + 1e-12)}

    def start(self) -> list[Start]:
        effects = [(0.0, 1.0)] * self.information.size
        return [self.scalar.start(), *effects] if self.scalar else effects

    def constrain(self, point: Point, offset: Value = None) -> dict[str, Value]:
        """Return the spread, if it is free, and the effects at the next coordinates.

        An effect is s e, with s the spread and e standard normal. Given s and the information I, the
        posterior of e has roughly the precision g = 1 + s² I and the mean -(s I / g) offset, where `offset`
        is how far the shared value lies from the data's. The coordinate is the score within that posterior:

            e = mean + z / sqrt(g)        de/dz = 1 / sqrt(g)

        That is the non-centred form for a group with little data and the centred form for one with much, so
        neither kind makes a funnel. All is in logarithms: PyMC 5 spends minutes rearranging the quotients.
        """
        m = point.m
        if self.scalar:
            log_spread = self.scalar.constrain(point)
        else:
            log_spread = m.log(point.inputs[f"{self.spread}.fixed"])
        log_ratio = 2 * log_spread + point.inputs[f"{self.spread}.log_information"]  # ln(s² I)
        log_precision = m.softplus(log_ratio)
        standard = point.next_coordinates(self.information.size) * m.exp(-0.5 * log_precision)
        if offset is not None:
            standard = standard - m.exp(log_ratio - log_precision - log_spread) * offset
        point.add_log_jacobian(-0.5 * point.total(log_precision))
        point.add_log_factor(-point.total(0.5 * standard**2 + LOG_ROOT_2PI))
        spread = m.exp(log_spread)
        effects = {self.effect: spread * standard}
        return {self.spread: spread} | effects if self.scalar else effects

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        draws = {}
        if self.scalar:
            draws[self.spread] = np.exp(self.scalar.prior.quantile(rng.random(size)))
        draws[self.effect] = self.spread_in(draws) * rng.standard_normal((size, self.information.size))
        return draws

    def spread_in(self, draws: Mapping[str, Array]) -> Any:
        """Return the spread: a number if it is fixed, or else a column of its draws."""
        return self.prior.value if isinstance(self.prior, Fixed) else draws[self.spread][:, None]
