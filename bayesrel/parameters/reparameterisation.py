"""Coordinates for a family's parameters, in which their posterior is nearly round.

Each free parameter has an x, its logarithm, on which its prior is a density, and a coordinate z, which an
engine moves. They come in this order:

1. pure numbers, such as a shape;
2. ends of the support, as their distance from the data;
3. the scale, as a score about the data's typical age;
4. other times and rates, some as their ratio to the scale.

Each x depends only on its own z and on those before it. So the Jacobian matrix is triangular, and its
determinant is the product of the derivatives dx/dz, each of which is derived beside its step.
"""

import math
from collections.abc import Mapping
from typing import Any

from bayesrel.laws.family import Parameter, Values
from bayesrel.laws.maths import NUMPY, Value
from bayesrel.parameters.derived_priors import STEP
from bayesrel.parameters.family_parameters import MARGIN, FamilyParameters
from bayesrel.parameters.family_priors import is_relative
from bayesrel.parameters.transforms import Point, Start, constrain_between, tighter

# One failure places log-life to about this much. A firmer prior holds the scale where it is, whatever the
# shapes are, and a score about the data would then bend the posterior instead of straightening it.
SPREAD_OF_ONE_FAILURE = 0.3


class Reparameterisation:
    """The map from coordinates to one family's parameters, in the model's unit of time."""

    def __init__(self, parameters: FamilyParameters) -> None:
        self.parameters = parameters
        self.family = parameters.family
        self.scale = parameters.scale
        self.key = parameters.key
        self.order = sorted(parameters.free, key=self._rank)
        # The scale's anchor is the prior that sets it: its own, or that of a B-life. Weibayes has none.
        self.anchor = parameters.b_life.life if parameters.b_life else parameters.scalars.get(self.scale.name)
        self.data_set_scale = self._data_set_scale()
        # Bounds on a B-life are bounds on the scale only if there is no other time or rate.
        self.anchor_bounds_scale = self.anchor is not None and (
            parameters.b_life is None or parameters.has_one_time
        )
        self.by_hazard = self.data_set_scale and self._needs_hazard_coordinate()

    def _rank(self, p: Parameter) -> int:
        if p.power == 0:
            return 1
        if p.support_end:
            return 2
        return 3 if p == self.scale else 4

    def _data_set_scale(self) -> bool:
        failures = self.parameters.ages.failures
        if self.parameters.weibayes:
            return True
        if self.anchor is None or not failures:
            return False
        return self.anchor.width > SPREAD_OF_ONE_FAILURE / math.sqrt(failures)

    def _needs_hazard_coordinate(self) -> bool:
        """Tell whether the family has shapes but no `locate`, and an inverse to use in its place."""
        has_shapes = self.parameters.has_one_time and len(self.family.parameters) > 1
        return has_shapes and self.family.locate is None and self.family.inverse_cumulative_hazard is not None

    @property
    def structure(self) -> tuple[Any, ...]:
        """All that the formulas depend on, besides the names of the inputs."""
        priors, weibayes = self.parameters.priors, self.parameters.weibayes
        relative = tuple((name, is_relative(prior)) for name, prior in priors.items())
        return self.family, relative, weibayes and weibayes.mean, self.by_hazard

    def inputs(self) -> dict[str, Any]:
        ages = self.parameters.ages
        numbers = {"pivot": ages.pivot, "data set scale": float(self.data_set_scale)}
        for p in self.order:
            if p.support_end and math.isfinite(ages.support_limits[p.support_end]):
                numbers[f"{p.name}.limit"] = ages.support_limits[p.support_end]
        return self.parameters.inputs() | {self.key + name: value for name, value in numbers.items()}

    def constrain(
        self, point: Point, support_limits: Mapping[str, Value] | None = None, least_life: Value = None
    ) -> dict[str, Value]:
        """Return the parameters at the next coordinates, with their priors and Jacobians counted.

        `support_limits` replaces the data's, where conditions have moved them. `least_life` is a lower bound
        on the logarithm of the typical life, which keeps the parts of a mixture in order.
        """
        values = {name: point.inputs[f"{self.key}{name}.fixed"] for name in self.parameters.fixed}
        x = {}
        if self.scale.name in values:
            x[self.scale.name] = self.parameters.scale_x(point.m, values)
        for p in self.order:
            if p == self.scale:
                x[p.name] = self._scale(point, values, least_life)
            elif p.support_end:
                x[p.name] = self._support_end(point, p, support_limits or {})
            else:
                x[p.name] = self._other(point, p, x.get(self.scale.name))
            values[p.name] = x[p.name] if p.log else point.m.exp(x[p.name])
        self._add_remaining_priors(point, x, values)
        return values

    def _support_end(self, point: Point, p: Parameter, moved: Mapping[str, Value]) -> Value:
        """Return the x of an end of the support, which must lie outside the data."""
        limit = moved.get(p.support_end or "", point.inputs.get(f"{self.key}{p.name}.limit"))
        scalar = self.parameters.scalars[p.name]
        if limit is None:
            bounds = scalar.bounds(point)
        elif p.support_end == "upper":
            bounds = scalar.bounds(point, low=limit + MARGIN)
        else:
            bounds = scalar.bounds(point, high=limit - MARGIN)
        return constrain_between(point, point.next_coordinate(), *bounds)

    def _other(self, point: Point, p: Parameter, scale_x: Value) -> Value:
        """Return the x of a pure number, or of a time or rate besides the scale.

        A relative prior is a density for r, the logarithm of the ratio to the scale, or of that ratio less 1
        where the parameter stays above the scale. The coordinate is r itself, so it needs no Jacobian.
        """
        scalar = self.parameters.scalars[p.name]
        if not scalar.prior.relative:
            return scalar.constrain(point, low=scale_x if p.above_scale else None)
        r = scalar.constrain(point)
        log_ratio = point.m.softplus(r) if p.above_scale else r
        return log_ratio + p.power * self.scale.power * scale_x

    def _scale(self, point: Point, values: Values, least_life: Value) -> Value:
        z = point.next_coordinate()
        low, high = self._scale_bounds(point, values, least_life)
        if low is not None or high is not None:
            return constrain_between(point, z, low, high)
        if self.by_hazard:
            return self._scale_from_hazard(point, z, values)
        return self._scale_from_score(point, z, values)

    def _scale_from_score(self, point: Point, z: Value, values: Values) -> Value:
        """Return x = centre + spread z, where the centre makes the pivot a typical life.

        The centre and the spread of log-life depend only on earlier parameters, so dx/dz = spread. Where the
        prior sets the scale, x = z. That choice is an input, so that both share one compiled graph.
        """
        m = point.m
        centre, spread = self.parameters.locate(m, point.inputs[f"{self.key}pivot"], values)
        data_set_scale = point.inputs[f"{self.key}data set scale"] > 0
        centre = m.where(data_set_scale, centre, 0.0)
        spread = m.where(data_set_scale, spread, 1.0)
        point.add_log_jacobian(m.log(spread))
        return centre + spread * z

    def _scale_from_hazard(self, point: Point, z: Value, values: Values) -> Value:
        """Return the x at which ln H(pivot) = -z, which the data fix whatever the shapes are.

        Let u be the age at which the law of scale 1 has the cumulative hazard H1(u) = exp(-z). The time scale
        is then pivot / u, so |dx/dz| = |d ln u / dz| = 1 / slope, with slope = d ln H1 / d ln u. A difference
        gives the slope, since u f / (S H1) would cancel where H1 is large.
        """
        m = point.m
        at_unit_scale = self.parameters.at_unit_scale(values)
        assert self.family.inverse_cumulative_hazard is not None
        u = self.family.inverse_cumulative_hazard(m, m.exp(-z), **at_unit_scale)
        later_hazard = -self.family.log_survival(m, u * m.exp(STEP), **at_unit_scale)
        slope = (m.log(later_hazard) + z) / STEP
        point.add_log_jacobian(-m.log(slope))
        return self.scale.power * (m.log(point.inputs[f"{self.key}pivot"]) - m.log(u))

    def _scale_bounds(self, point: Point, values: Values, least_life: Value) -> tuple[Value, Value]:
        """Return the bounds on the scale's x, from all that can bound it."""
        m, pivot = point.m, point.inputs[f"{self.key}pivot"]
        low, high = None, self._scale_ceiling(point)
        if least_life is not None:
            centre, _ = self.parameters.locate(m, pivot, values)
            edge = centre + self.scale.power * (least_life - m.log(pivot))
            if self.scale.power == 1:
                low = edge
            else:
                high = tighter(m.minimum, high, edge)
        if self.anchor_bounds_scale:
            own_low, own_high = self._anchor_bounds(point, values)
            low, high = tighter(m.maximum, low, own_low), tighter(m.minimum, high, own_high)
        return low, high

    def _scale_ceiling(self, point: Point) -> Value:
        """Return the bound that comes from a fixed or bounded parameter which must stay above the scale."""
        for p in self.family.parameters:
            if p.above_scale and p.name in self.parameters.fixed:
                return point.m.log(point.inputs[f"{self.key}{p.name}.fixed"])
            if p.above_scale:
                return point.inputs.get(f"{self.key}{p.name}.high")
        return None

    def _anchor_bounds(self, point: Point, values: Values) -> tuple[Value, Value]:
        """Return the bounds of the anchor's prior as bounds on x, by ln B = ln B(x = 0) + power x."""
        assert self.anchor is not None
        ends, b_life = self.anchor.bounds(point), self.parameters.b_life
        if b_life is None or not self.anchor.is_bounded:
            return ends
        at_unit_scale = b_life.log_life(point.m, self.parameters.at_unit_scale(values))
        low, high = (None if end is None else self.scale.power * (end - at_unit_scale) for end in ends)
        return (low, high) if self.scale.power == 1 else (high, low)

    def _add_remaining_priors(self, point: Point, x: Mapping[str, Value], values: Values) -> None:
        """Count the priors of the support's ends and of the scale, which may need all the parameters."""
        parameters = self.parameters
        for p in self.order:
            if p == self.scale and parameters.b_life:
                parameters.b_life.add(point, values, self.anchor_bounds_scale)
            elif p == self.scale and parameters.weibayes:
                parameters.weibayes.add(point, values)
            elif p == self.scale or p.support_end:
                scalar, own = parameters.scalars[p.name], x[p.name]
                if scalar.prior.relative:  # a shift by the scale's x leaves the determinant as it is
                    own = own - p.power * self.scale.power * x[self.scale.name]
                scalar.add(point, own)

    def offset_from_data(self, point: Point, values: Values, spreads_beyond: Value) -> Value:
        """Return by how much log-life exceeds the data's, whose typical life is so far beyond the pivot."""
        m, pivot = point.m, point.inputs[f"{self.key}pivot"]
        _, spread = self.parameters.locate(m, pivot, values)
        return self.parameters.log_typical_life(m, pivot, values) - m.log(pivot) - spreads_beyond * spread

    def start(self) -> list[Start]:
        """Return a first value and a safe step for each coordinate."""
        return [self._start_scale() if p == self.scale else self._start_other(p) for p in self.order]

    def _start_other(self, p: Parameter) -> Start:
        scalar = self.parameters.scalars[p.name]
        limit = self.parameters.ages.support_limits.get(p.support_end or "", math.inf)
        if p.above_scale and not scalar.prior.relative:
            return 0.0, 1.0
        if math.isinf(limit):
            return scalar.start()
        if scalar.prior.relative:
            return 0.0, 1.0
        return scalar.start(low=limit) if p.support_end == "upper" else scalar.start(high=limit)

    def _start_scale(self) -> Start:
        anchor, power = self.anchor, self.scale.power
        if self._scale_ceiling(Point(NUMPY, None, self.parameters.inputs())) is not None:
            return 0.0, 1.0
        if anchor and self.anchor_bounds_scale and anchor.is_bounded:
            first, step = anchor.start()
            return (power * first if self.parameters.b_life else first), step
        beyond = round(self.parameters.ages.log_units_per_failure, 6)
        if self.by_hazard:
            return beyond, 1.0
        if self.data_set_scale:
            return power * beyond, 1.0
        assert anchor is not None
        if self.parameters.b_life:  # the scale is usually a few times a B-life
            return power * (anchor.centre + 1), 1.0
        return anchor.centre, min(anchor.width, 1.0)
