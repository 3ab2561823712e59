"""One family's parameters on the engines' axes, shaped so that their posterior is nearly round.

The axes come in this order, because each may depend on those before it: pure numbers, walls (as the
distance from the data), the scale (as a score about the data's typical age), then other times and rates.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.display import number
from bayesrel.errors import DataError
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Parameter, Values
from bayesrel.laws.likelihood import family_formulas
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.models.life.compression import condensed, merged
from bayesrel.models.life.standardised import Ages, rounded
from bayesrel.parameters.family_priors import b_life, draw, is_relative, link_of
from bayesrel.parameters.priors import Density, Fixed, Prior, Weibayes
from bayesrel.parameters.transforms import Point, Unknown, tighter, within

MARGIN = 1e-10  # the closest approach to a wall, relative to it, that arithmetic can resolve
NUDGE = np.float64(1e-6)  # of the logarithm of the time scale, in a difference quotient


class Block:
    """The coordinates, prior and starting point of a family's parameters, in the model's unit of time."""

    def __init__(self, family: Family, priors: Mapping[str, Prior], ages: Ages, key: str = "") -> None:
        self.family, self.priors, self.ages, self.key = family, priors, ages, key
        self.scale, self.log_unit = family.scale_parameter, math.log(ages.unit)
        self.life = next((name for name in priors if name not in family.parameter_names), None)
        self.fixed = {name: prior.value for name, prior in priors.items() if isinstance(prior, Fixed)}
        powers = {p.name: p.power for p in family.parameters}
        self.unknowns = {
            name: Unknown(key + name, prior, 0 if prior.relative else powers.get(name, 1) * self.log_unit)
            for name, prior in priors.items()
            if isinstance(prior, Density)
        }
        self.free = sorted((p for p in family.parameters if p.name not in self.fixed), key=self._rank)
        # A B-life stands in for the scale; it may be bounded, but then the scale is not.
        self.ruler = self.unknowns.get(self.life or self.scale.name)
        self.weibayes = own if isinstance(own := priors.get(self.scale.name), Weibayes) else None
        if self.weibayes:  # no failure is expected at all if life cannot end before the oldest age
            self.ages = replace(ages, walls=ages.walls | {"lower": ages.walls["upper"]})
        self.follows_data = self.weibayes is not None or (ages.failures > 0 and self._prior_is_loose())
        # With no other time or rate, bounds on a B-life are bounds on the scale.
        self.only_time = sum(p.power != 0 for p in family.parameters) == 1
        self.bounds_carry = self.ruler is not None and (not self.life or self.only_time)
        # A family with shapes but no `locate` has its scale placed through its inverse hazard.
        unlocated = family.locate is None and family.inverse_cumulative_hazard is not None
        shaped = self.only_time and len(family.parameters) > 1
        self.by_hazard = unlocated and shaped and self.follows_data

    def _rank(self, p: Parameter) -> int:
        return 0 if p.power == 0 else 1 if p.support_end else 2 if p is self.scale else 3

    def _prior_is_loose(self) -> bool:
        return self.ruler is not None and self.ruler.width > 0.3 / math.sqrt(self.ages.failures)

    @property
    def structure(self) -> tuple[Any, ...]:
        relative = tuple(is_relative(prior) for prior in self.priors.values())
        return self.family, self.life, self.weibayes, self.by_hazard, relative

    def inputs(self) -> dict[str, Any]:
        numbers = {"pivot": self.ages.pivot, "follow": float(self.follows_data)}
        for p in self.family.parameters:
            if p.name in self.fixed:
                numbers[f"{p.name}.fixed"] = self._standard(p, self.fixed[p.name])
            elif p.support_end and math.isfinite(self.ages.walls[p.support_end]):
                numbers[f"{p.name}.wall"] = self.ages.walls[p.support_end]
        inputs = {self.key + name: value for name, value in numbers.items()}
        for item in self.unknowns.values():
            inputs |= item.inputs()
        if self.weibayes:
            watched = condensed(merged(self.ages.terms()["survival"]))
            inputs |= {f"{self.key}watched.age": watched.age, f"{self.key}watched.weight": watched.weight}
        return inputs

    def _standard(self, p: Parameter, value: float) -> float:
        return float(rounded(p.rescaled(NUMPY, value, -self.log_unit)))

    def check_walls(self) -> None:
        """Refuse a fixed value or a bounded prior under which the data could not have happened."""
        for p in (p for p in self.family.parameters if p.support_end):
            side, wall = (
                (1 if p.support_end == "upper" else -1),
                self.ages.walls[p.support_end or ""] + self.log_unit,
            )
            prior = self.priors[p.name]
            assert not isinstance(prior, Weibayes)  # that is only ever a scale's
            if isinstance(prior, Fixed):
                reach = math.log(prior.value) if prior.value else -math.inf
            else:
                reach = prior.high if side == 1 else prior.low
            if side * (reach - wall) <= MARGIN:
                raise DataError(
                    f"The data need {p.name} {'above' if side == 1 else 'below'} {number(math.exp(wall))}, "
                    f"which its prior ({prior.text}) rules out. Change that prior."
                )

    def start(self) -> list[tuple[float, float]]:
        """Return a first value and a safe step for each coordinate."""
        return [self._start_scale() if p is self.scale else self._start_other(p) for p in self.free]

    def _start_other(self, p: Parameter) -> tuple[float, float]:
        item, wall = self.unknowns[p.name], self.ages.walls.get(p.support_end or "", math.inf)
        if p.above_scale and not item.prior.relative:
            return 0.0, 1.0
        if math.isinf(wall):
            return item.start()
        if item.prior.relative:
            return 0.0, 1.0
        return item.start(low=wall) if p.support_end == "upper" else item.start(high=wall)

    def _start_scale(self) -> tuple[float, float]:
        if self._scale_ceiling(Point(NUMPY, None, self.inputs())) is not None:
            return 0.0, 1.0
        if self.ruler and self.bounds_carry and max(self.ruler.prior.low, -self.ruler.prior.high) > -math.inf:
            first, step = self.ruler.start()
            return first * (self.scale.power if self.life else 1), step
        beyond = round(math.log(self.ages.units / max(self.ages.failures, 1)), 6)
        if self.by_hazard:
            return beyond, 1.0
        if self.follows_data:
            return self.scale.power * beyond, 1.0
        assert self.ruler is not None
        if self.life:
            return self.scale.power * (self.ruler.centre + 1), 1.0
        return self.ruler.centre, min(self.ruler.width, 1.0)

    def take(
        self, point: Point, walls: Mapping[str, Value] | None = None, after: Value = None
    ) -> dict[str, Value]:
        """Return the parameters at the next coordinates, with their prior counted.

        `walls` moves the walls, and `after` is a least value for the logarithm of the typical life.
        """
        m, inputs = point.m, point.inputs
        values = {name: inputs[f"{self.key}{name}.fixed"] for name in self.fixed}
        x: dict[str, Value] = {}
        if self.scale.name in values:
            x[self.scale.name] = values[self.scale.name] if self.scale.log else m.log(values[self.scale.name])
        for p in self.free:
            if p is self.scale:
                x[p.name] = self._take_scale(point, values, after)
            elif p.support_end:
                x[p.name] = self._take_wall(point, p, walls)
            else:
                x[p.name] = self._take_other(point, p, x.get(self.scale.name))
            values[p.name] = x[p.name] if p.log else m.exp(x[p.name])
        self._count_late_priors(point, x, values)
        return values

    def _take_wall(self, point: Point, p: Parameter, walls: Mapping[str, Value] | None) -> Value:
        wall = point.inputs.get(f"{self.key}{p.name}.wall")
        low = high = None
        if wall is not None:
            wall = walls[p.support_end or ""] if walls else wall
            low, high = (wall + MARGIN, None) if p.support_end == "upper" else (None, wall - MARGIN)
        return within(point, point.one(), *self.unknowns[p.name].bounds(point, low, high))

    def _take_other(self, point: Point, p: Parameter, scale_x: Value) -> Value:
        item = self.unknowns[p.name]
        if not item.prior.relative:
            return item.take(point, low=scale_x if p.above_scale else None)
        ratio = item.take(point)
        return (point.m.softplus(ratio) if p.above_scale else ratio) + p.power * self.scale.power * scale_x

    def located(self, m: Maths, age: Value, values: Mapping[str, Value]) -> tuple[Value, Value]:
        """Return the scale's x at which `age` is a typical life, and the spread of log-life."""
        if self.family.locate is None:
            return self.scale.power * m.log(age), 1.0
        shapes = [p.name for p in self.family.parameters if self._rank(p) < 2 or p.given is not None]
        return self.family.locate(m, age, **{name: values[name] for name in shapes})

    def log_typical_life(self, m: Maths, near: Value, values: Mapping[str, Value]) -> Value:
        scale_x = values[self.scale.name] if self.scale.log else m.log(values[self.scale.name])
        return m.log(near) + self.scale.power * (scale_x - self.located(m, near, values)[0])

    def lead(self, point: Point, values: Mapping[str, Value], beyond: Value) -> Value:
        """Return by how much log-life exceeds the data's, whose typical life is `beyond` spreads up."""
        m, pivot = point.m, point.inputs[f"{self.key}pivot"]
        spread = self.located(m, pivot, values)[1]
        return self.log_typical_life(m, pivot, values) - m.log(pivot) - beyond * spread

    def _scale_ceiling(self, point: Point) -> Value:
        """Return the bound on the scale that comes from a parameter that must stay above it."""
        for p in (p for p in self.family.parameters if p.above_scale):
            if p.name in self.fixed:
                return point.m.log(point.inputs[f"{self.key}{p.name}.fixed"])
            return point.inputs.get(f"{self.key}{p.name}.high")
        return None

    def _scale_bounds(self, point: Point, values: Mapping[str, Value]) -> tuple[Value, Value]:
        assert self.ruler is not None
        ends = self.ruler.bounds(point)
        if not self.life or (ends[0] is None and ends[1] is None):
            return ends
        at_unit_scale = self._log_life(point.m, {**values, self.scale.name: np.float64(not self.scale.log)})
        low, high = (None if end is None else self.scale.power * (end - at_unit_scale) for end in ends)
        return (low, high) if self.scale.power == 1 else (high, low)

    def _take_scale(self, point: Point, values: Mapping[str, Value], after: Value) -> Value:
        m, z = point.m, point.one()
        centre, spread = self.located(m, point.inputs[f"{self.key}pivot"], values)
        low, high = None, self._scale_ceiling(point)
        if after is not None:
            edge = centre + self.scale.power * (after - m.log(point.inputs[f"{self.key}pivot"]))
            low, high = (edge, high) if self.scale.power == 1 else (low, edge)
        if self.bounds_carry:
            own_low, own_high = self._scale_bounds(point, values)
            low, high = tighter(m.maximum, low, own_low), tighter(m.minimum, high, own_high)
        if low is not None or high is not None:
            return within(point, z, low, high)
        if self.by_hazard:
            return self._scale_by_hazard(point, z, values)
        follow = point.inputs[f"{self.key}follow"]
        log_step = follow * m.log(spread)
        point.log_rest = point.log_rest + log_step
        return follow * centre + m.exp(log_step) * z

    def _scale_by_hazard(self, point: Point, z: Value, values: Mapping[str, Value]) -> Value:
        """Return the scale's x at which ln H(pivot) = -z, which the data fix whatever the shapes are.

        If u is the age at which a law of scale 1 has that hazard, the scale is pivot / u, and the Jacobian
        |dx/dz| is 1 / (d ln H / d ln u). A difference gives that slope: the density would cancel at large H.
        """
        m, hazard = point.m, point.m.exp(-z)
        at_unit_scale = {**values, self.scale.name: np.float64(not self.scale.log)}
        age = self.family.inverse_cumulative_hazard(m, hazard, **at_unit_scale)  # type: ignore[misc]
        later = -self.family.log_survival(m, age * m.exp(NUDGE), **at_unit_scale)
        point.log_rest = point.log_rest - m.log((m.log(later) + z) / NUDGE)
        return self.scale.power * (m.log(point.inputs[f"{self.key}pivot"]) - m.log(age))

    def _count_late_priors(self, point: Point, x: Mapping[str, Value], values: Mapping[str, Value]) -> None:
        """Count the priors that can be evaluated only once every parameter is placed."""
        for p in self.free:
            if p is self.scale and self.life:
                point.log_prior = point.log_prior + self._life_prior(point, values)
            elif p is self.scale and self.weibayes:
                point.log_prior = point.log_prior + self._weibayes_prior(point, values, self.weibayes.mean)
            elif p is self.scale or p.support_end:
                item = self.unknowns[p.name]
                base = p.power * self.scale.power * x[self.scale.name] if item.prior.relative else 0
                point.log_prior = point.log_prior + item.log_density(point, x[p.name] - base)

    def _log_life(self, m: Maths, values: Mapping[str, Value]) -> Value:
        if m is not NUMPY and self.family.inverse_cumulative_hazard is None:
            raise DataError(
                f"A prior on {self.life} under NUTS needs the family's inverse_hazard. "
                "Give it one, or use the quadrature engine."
            )
        return m.log(
            evaluate.inverse_cumulative_hazard(
                m, self.family, np.float64(b_life(self.life or "") or 0), values
            )
        )

    def _life_prior(self, point: Point, values: Mapping[str, Value]) -> Value:
        assert self.ruler is not None
        m, x = point.m, self._log_life(point.m, values)
        if self._held:  # otherwise the life is proportional to the scale
            slope = (self._log_life(m, self._nudged(m, values)) - x) / NUDGE
            point.log_rest = point.log_rest + m.log(slope**2) / 2
        for sign, end in zip((-1, 1), self.ruler.bounds(point), strict=True):
            if end is not None and not self.bounds_carry:
                point.log_rest = point.log_rest + m.where(sign * (x - end) > 0, -math.inf, 0.0)
        return self.ruler.log_density(point, x)

    @property
    def _held(self) -> list[str]:
        """The other times and rates that have priors of their own, and so stay put when the scale moves."""
        others = (p for p in self.family.parameters if p.power and p is not self.scale)
        return [p.name for p in others if not is_relative(self.priors[p.name])]

    def _nudged(self, m: Maths, values: Values) -> Values:
        """Return the parameters with the logarithm of the time scale raised by NUDGE."""
        return self.family.rescaled(m, values, NUDGE) | {name: values[name] for name in self._held}

    def _expected_failures(self, point: Point, values: Values) -> Value:
        """Return the cumulative hazard that all the units together have met."""
        age, weight = (point.inputs[f"{self.key}watched.{field}"] for field in ("age", "weight"))
        log_survival = family_formulas(point.m, self.family, lambda _: values)[0]
        return -point.total(weight * log_survival(age, None))

    def _weibayes_prior(self, point: Point, values: Values, mean: float) -> Value:
        """Return the log-density of the expected failures L, and count the Jacobian |dL/dx| of the scale."""
        expected = self._expected_failures(point, values)
        slope = (self._expected_failures(point, self._nudged(point.m, values)) - expected) / NUDGE
        point.log_rest = point.log_rest + point.m.log(-slope)
        return -expected / mean - math.log(mean)

    def in_user_unit(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """Return the estimated parameters in the user's unit of time."""
        stretched = self.family.rescaled(NUMPY, values, self.log_unit)
        return {name: value for name, value in stretched.items() if name not in self.fixed}

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        point = Point(NUMPY, None, self.inputs())

        def log_expected(values: Values) -> Array:
            columns = {name: x[:, None] for name, x in values.items()}
            standard = self.family.rescaled(NUMPY, columns, -self.log_unit)
            return np.log(self._expected_failures(point, standard)[:, 0])

        draws = draw(self.family, self.priors, size, rng, log_expected if self.weibayes else None)
        return {name: values for name, values in draws.items() if name not in self.fixed}

    def unbounded(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        estimated = [p for p in self.family.parameters if p.name not in self.fixed]
        life = (
            {
                f"{self.life} life": self._log_life(
                    NUMPY, {n: (self.fixed | dict(draws))[n] for n in self.family.parameter_names}
                )
            }
            if self.life and not self.priors[self.life].default
            else {}
        )
        return {p.name: link_of(p).forward(draws[p.name]) for p in estimated} | life
