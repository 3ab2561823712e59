"""Conditions and groups, which stretch the time scale of any family.

A unit's life is exp(x'b + its group's effect) times that of a unit at the centre of the data.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import RowFormula, Term, family_formulas
from bayesrel.laws.maths import Array, Maths, Value
from bayesrel.models.base import Draws, Target
from bayesrel.models.life.conditional import Conditional
from bayesrel.models.life.one_sample import prepare
from bayesrel.models.life.standardised import middles, standardise
from bayesrel.parameters.coefficients import Coefficients
from bayesrel.parameters.columns import column, levels_of
from bayesrel.parameters.design import Design
from bayesrel.parameters.family_priors import b_life, link_of
from bayesrel.parameters.priors import Between, Fixed
from bayesrel.parameters.random_effects import Pool
from bayesrel.parameters.reparameterisation import Block
from bayesrel.parameters.transforms import Point

GROUP_SPREAD = Between(0.03, 3)
SHAPE_SPREAD = Between(0.03, 1)
FAR = 1e30  # stands for the wall of a cell that has none


@dataclass(frozen=True)
class Placed:
    values: dict[str, Value]  # at the centre of the data
    stretch: Value  # of each cell
    reshape: Value  # of each cell, or None
    extras: dict[str, Value]


class Regression(Conditional, Target):
    bin_widths = ()

    def __init__(
        self,
        data: LifeData,
        family: Family,
        given: Mapping[str, Any],
        formula: str | None,
        group: str | None,
        shape: str,
    ) -> None:
        self.families, self.title, self.family = (family,), family.name, family
        self._options, self.group = {"formula": formula, "group": group, "shape": shape}, group
        self.design = Design(formula, data.columns, data.count > 0)
        self.groups, codes = self._grouping(data)
        # Rows with the same conditions and group form a cell, and share their parameters.
        cells, self.cell = np.unique(
            np.column_stack([self.design.matrix, codes]), axis=0, return_inverse=True
        )
        self.cell, self.cell_group = self.cell.ravel(), cells[:, -1].astype(int)
        given = {
            name.removeprefix("coefficient[")[:-1] if name.startswith("coefficient[") else name: p
            for name, p in given.items()
        }
        extra = [
            *self.design.names,
            *["group_spread"] * (group is not None),
            *["shape_spread"] * (shape == "pooled"),
        ]
        for name in (
            name for name in given if name not in [*family.parameter_names, *extra] and b_life(name) is None
        ):
            raise unknown("name in priors:", name, [*family.parameter_names, "B10", *extra])
        if clash := set(self.design.names) & {*family.parameter_names, "Intercept"}:
            raise DataError(
                f"The column {min(clash)!r} has the name of a parameter. Rename it, or write I({min(clash)})."
            )
        own, self.data, self.cautions = prepare(
            data,
            family,
            {k: v for k, v in given.items() if k not in extra},
            self.cell,
            one_population=group is None,
        )
        self.ages = standardise(self.data)
        self.block, self.failures = Block(family, own, self.ages), data.count * np.isfinite(data.upper)
        self.slopes = Coefficients(
            self.design.names, self.design.matrix, self.failures + 1e-3 * data.count, given
        )
        self.cell_x = cells[:, :-1] - self.slopes.centre
        self.scales, self.shapes, self.pooled_shape = self._pools(given, codes, shape)
        self.pools = [pool for pool in (self.scales, self.shapes) if pool]
        self.priors = own | self.slopes.priors | {pool.spread: pool.prior for pool in self.pools}

    def _grouping(self, data: LifeData) -> tuple[list[Any], Array]:
        if self.group is None:
            return [], np.zeros(data.count.size, int)
        levels, codes = levels_of(column(data.columns, self.group))
        if len(levels) < 2:
            raise DataError(
                f"Column {self.group!r} is constant, so there are no groups to pool. Leave group out."
            )
        if self.group in self.design.columns:
            raise DataError(f"Column {self.group!r} is both the group and in the formula. Choose one.")
        return levels, codes

    def _pools(
        self, given: Mapping[str, Any], codes: Array, shape: str
    ) -> tuple[Pool | None, Pool | None, str]:
        if self.group is None:
            return None, None, ""
        failures = np.bincount(codes, self.failures)
        scales = Pool("group", GROUP_SPREAD, given, failures / self._rough[1] ** 2)
        if shape == "shared":
            return scales, None, ""
        shapes = [p.name for p in self.block.free if p.power == 0]
        if not shapes:
            raise DataError(f"{self.title} has no free shape to pool. Use a shared shape.")
        return scales, Pool("shape", SHAPE_SPREAD, given, np.maximum(failures - 1, 0)), shapes[0]

    @cached_property
    def _rough(self) -> tuple[Array, float]:
        """Coefficients and the scatter within groups, by least squares on the failures alone."""
        failed = self.failures > 0
        weight, cell = self.failures[failed], self.cell[failed]
        x, y = self.cell_x[cell], np.log(middles(self.ages.lower, self.ages.upper)[failed] / self.ages.pivot)
        precision = np.array(
            [1e12 if isinstance(p, Fixed) else p.width**-2 for p in self.slopes.priors.values()]
        )
        centre = np.array(
            [p.value if isinstance(p, Fixed) else p.centre for p in self.slopes.priors.values()]
        )
        beta = np.linalg.solve(
            (x.T * weight) @ x + np.diag(precision), (x.T * weight) @ y + precision * centre
        )
        residual, group = y - x @ beta, self.cell_group[cell]
        counts = np.bincount(group, weight)
        residual -= (np.bincount(group, weight * residual) / np.maximum(counts, 1))[group]
        scatter = math.sqrt((weight @ residual**2 + 0.25) / (weight.sum() - np.count_nonzero(counts) + 1))
        return beta, round(max(scatter, 0.02), 6)

    @property
    def options(self) -> dict[str, Any]:
        return self._options

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        terms = {"coefficient": ("term", ["Intercept", *self.design.names])} if self.design.names else {}
        return terms | {pool.effect: ("group", self.groups) for pool in self.pools}

    @property
    def structure(self) -> tuple[Any, ...]:
        return self.block.structure, self.slopes.structure, self.pooled_shape, len(self.groups)

    @cached_property
    def whole_terms(self) -> dict[str, Term]:
        return {
            k: replace(term, row=self.cell[term.row])
            for k, term in self.ages.terms().items()
            if term.age.size
        }

    @cached_property
    def _walls(self) -> list[str]:
        return [
            p.support_end
            for p in self.block.free
            if p.support_end and math.isfinite(self.ages.walls[p.support_end])
        ]

    def start(self) -> list[tuple[float, float]]:
        pools = [step for pool in self.pools for step in pool.start()]
        slopes, law = self.slopes.start(self._rough[0]), self.block.start()
        return slopes + (pools + law if self._walls else law + pools)

    def own_inputs(self) -> dict[str, Any]:
        inputs = self.block.inputs() | self.slopes.inputs()
        inputs |= {"cell.x": self.cell_x.T} if self.design.names else {}
        for pool in self.pools:
            inputs |= pool.inputs() | {"cell.group": self.cell_group}
        used, ages = self.data.count > 0, self.ages
        for wall in self._walls:
            sign, limits = (1, ages.lower) if wall == "upper" else (-1, ages.upper)
            rows = used & (limits > 0) & np.isfinite(limits)
            inputs[f"cell.{wall}"] = np.full(self.cell_group.size, -FAR)
            np.maximum.at(inputs[f"cell.{wall}"], self.cell[rows], sign * np.log(limits[rows]))
        return inputs | {"beyond": math.log(ages.units / max(ages.failures, 1))}

    def place(self, point: Point) -> Placed:
        extras: dict[str, Value] = {}
        stretch: Value = 0.0
        if self.design.names:
            extras["coefficient"] = self.slopes.take(point)
            stretch = extras["coefficient"] @ point.inputs["cell.x"]
        # A wall must wait for every stretch; otherwise the groups are best placed about the common scale.
        values = {} if self._walls else self.block.take(point)
        reshape = None
        for pool in self.pools:
            common = (
                self.block.lead(point, values, point.inputs["beyond"])
                if values and pool is self.scales
                else None
            )
            extras |= pool.reported(*pool.take(point, common))
            effects = extras[pool.effect][..., point.inputs["cell.group"]]
            stretch, reshape = (stretch + effects, None) if pool is self.scales else (stretch, effects)
        if self._walls:
            signs = {wall: 1 if wall == "upper" else -1 for wall in self._walls}
            walls = {w: s * point.largest(point.inputs[f"cell.{w}"] - s * stretch) for w, s in signs.items()}
            values = self.block.take(point, walls)
        return Placed(values, stretch, reshape, extras)

    def formulas(self, m: Maths, placed: Placed) -> tuple[RowFormula, RowFormula]:
        values = self._varied(m, placed.values, placed.stretch, placed.reshape)
        by_cell = {p.name for p in self.family.parameters if p.power} | {self.pooled_shape}
        return family_formulas(
            m, self.family, lambda cells: {k: v[..., cells] if k in by_cell else v for k, v in values.items()}
        )

    def reported(self, placed: Placed) -> dict[str, Value]:
        return self._with_intercept(self.block.in_user_unit(placed.values) | placed.extras)

    def _with_intercept(self, named: dict[str, Value]) -> dict[str, Value]:
        """Put first among the coefficients the logarithm of the time scale where every covariate is 0."""
        if "coefficient" not in named:
            return named
        scale, beta = self.family.scale_parameter, named["coefficient"]
        at_centre = scale.power * link_of(scale).forward(np.ravel((self.block.fixed | named)[scale.name]))
        return named | {"coefficient": np.column_stack([at_centre - beta @ self.slopes.centre, beta])}

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.block.prior_draws(size, rng)
        draws |= {"coefficient": self.slopes.prior_draws(size, rng)} if self.design.names else {}
        for pool in self.pools:
            draws |= pool.prior_draws(size, rng)
        return self._with_intercept(draws)

    def unbounded(self, draws: Draws) -> Draws:
        slopes = {name: draws["coefficient"][:, j + 1] for j, name in enumerate(self.design.names)}
        spreads = {pool.spread: np.log(draws[pool.spread]) for pool in self.pools if pool.unknown}
        return self.block.unbounded(draws) | slopes | spreads
