"""Conditions and groups, which stretch the time scale of any family.

A unit's life is exp(x'b + its group's effect) times that of a unit at the centre of the data.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.display import Section, listed, plural
from bayesrel.errors import DataError, unknown
from bayesrel.inference.models.ages import middles, standardise
from bayesrel.inference.models.base import Draws, Setting, Target, size_of, thinned
from bayesrel.inference.models.block import Block
from bayesrel.inference.models.coefficients import Coefficients
from bayesrel.inference.models.columns import column, find_level, levels_of
from bayesrel.inference.models.design import Design
from bayesrel.inference.models.expressions import MEANINGS
from bayesrel.inference.models.law_priors import b_life, link_of
from bayesrel.inference.models.pool import Pool
from bayesrel.inference.models.single import prepare
from bayesrel.inference.models.unknown import Point
from bayesrel.inference.priors import Between, Fixed
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import RowFormula, Term, family_formulas
from bayesrel.laws.maths import NUMPY, Maths, Value
from bayesrel.lifetime.base import headed, interval_table
from bayesrel.lifetime.curves import Array, Curves, FamilyCurves

GROUP_SPREAD = Between(0.03, 3)
SHAPE_SPREAD = Between(0.03, 1)
FAR = 1e30  # stands for the wall of a cell that has none


@dataclass(frozen=True)
class Placed:
    values: dict[str, Value]  # at the centre of the data
    stretch: Value  # of each cell
    reshape: Value  # of each cell, or None
    extras: dict[str, Value]


class RowCurves(FamilyCurves):
    """One family, with parameters as (draws, rows): each row takes its own age."""

    def __init__(self, family: Family, values: Mapping[str, Array]) -> None:
        self.family, self.values = (
            family,
            dict(zip(values, np.broadcast_arrays(*values.values()), strict=True)),
        )
        self.size, self.rows = next(iter(self.values.values())).shape

    def _full(self, formula: Any, x: Array) -> Array:
        return super()._full(formula, np.broadcast_to(x, (*x.shape[:-1], self.rows)))


class Regression(Target):
    conditional = True
    condense = False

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
        for name in (name for name in given if name not in [*family._names, *extra] and b_life(name) is None):
            raise unknown("name in priors:", name, [*family._names, "B10", *extra])
        if clash := set(self.design.names) & {*family._names, "Intercept"}:
            raise DataError(
                f"The column {min(clash)!r} has the name of a parameter. Rename it, or write I({min(clash)})."
            )
        own, self.data, self.cautions = prepare(
            data, family, {k: v for k, v in given.items() if k not in extra}, self.cell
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
        return [p.wall for p in self.block.free if p.wall and math.isfinite(self.ages.walls[p.wall])]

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
                else 0.0
            )
            extras |= pool.reported(*pool.take(point, common))
            effects = extras[pool.effect][..., point.inputs["cell.group"]]
            stretch, reshape = (stretch + effects, None) if pool is self.scales else (stretch, effects)
        if self._walls:
            signs = {wall: 1 if wall == "upper" else -1 for wall in self._walls}
            walls = {w: s * point.largest(point.inputs[f"cell.{w}"] - s * stretch) for w, s in signs.items()}
            values = self.block.take(point, walls)
        return Placed(values, stretch, reshape, extras)

    def _varied(
        self, m: Maths, values: Mapping[str, Value], stretch: Value, reshape: Value
    ) -> dict[str, Value]:
        """Return the parameters of stretched lives. A change of shape keeps the typical life as it is."""
        if reshape is not None:
            shaped = {**values, self.pooled_shape: values[self.pooled_shape] * m.exp(reshape)}
            scale, one = self.family._scale, np.float64(1)
            move = self.block.located(m, one, shaped)[0] - self.block.located(m, one, values)[0]
            values = shaped | {scale.name: scale._stretched(m, values[scale.name], scale.power * move)}
        return self.family._stretched(m, values, stretch)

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
        scale, beta = self.family._scale, named["coefficient"]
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

    def _stretch(self, draws: Draws, x: Array, effects: Mapping[str, Array]) -> Array:
        slopes = (
            draws["coefficient"][:, 1:] @ x.T if self.design.names else np.zeros((size_of(draws), len(x)))
        )
        return slopes + effects.get("group_effect", 0)

    def _effects(self, draws: Draws, groups: Any) -> dict[str, Array]:
        return {pool.effect: draws[pool.effect][:, groups] for pool in self.pools}

    def _values(self, draws: Draws, x: Array, effects: Mapping[str, Array]) -> dict[str, Array]:
        """Return the parameters at centred covariates (rows, terms), as (draws, rows)."""
        values = {name: np.reshape((self.block.fixed | draws)[name], (-1, 1)) for name in self.family._names}
        return self._varied(NUMPY, values, self._stretch(draws, x, effects), effects.get("shape_effect"))

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        cells = self.cell[rows]
        values = self._values(draws, self.cell_x[cells], self._effects(draws, self.cell_group[cells]))
        return RowCurves(self.family, values)

    def curves(self, draws: Draws) -> Curves:
        names = ", ".join(f"{name}=..." for name in self.needs)
        also = ", or .new_group() for a group not in the data" if self.group is not None else ""
        raise DataError(f"Life in this fit depends on {listed(self.needs)}. Use .at({names}) (--at){also}.")

    @property
    def needs(self) -> list[str]:
        return self.design.columns + ([] if self.group is None else [self.group])

    def at(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None
    ) -> Setting:
        if new_group and self.group is None:
            raise DataError("This fit has no groups. Fit with group to ask about a new one.")
        needs = self.design.columns if new_group else self.needs
        for name in (name for name in conditions if name not in needs):
            raise unknown("condition", name, needs) if needs else DataError(f"A new group takes no {name}.")
        if missing := [name for name in needs if name not in conditions]:
            raise DataError(f"Give a value for {listed(missing)}: life in this fit depends on it.")
        row, cautions = self.design.row(conditions)
        effects = {}
        if new_group:
            effects = {
                p.effect: p.spread_in(draws) * new_group.standard_normal((size_of(draws), 1))
                for p in self.pools
            }
        elif self.group is not None:
            hint = " For a group that is not in the data, use .new_group() (--new-group)."
            index = find_level(self.group, self.groups, conditions[self.group], hint)
            effects = self._effects(draws, [index])
            if not self.failures[self.cell_group[self.cell] == index].any():
                cautions.append(
                    f"Nothing failed in {self.group} {self.groups[index]}, so its life is borrowed from the "
                    "other groups; check that it is like them."
                )
        x = (row - self.slopes.centre)[None]
        where = ["a new group"] * bool(new_group) + [f"{name} {conditions[name]}" for name in needs]
        curves = FamilyCurves(self.family, self._values(draws, x, effects))
        return Setting(
            curves, f"for {listed(where)}", self._span(draws, self._stretch(draws, x, effects)), cautions
        )

    def _span(self, draws: Draws, stretch: Array) -> tuple[float, float]:
        """Return the ages that the data cover, carried to other conditions by the median stretch."""
        middle = {name: np.median(values, axis=0, keepdims=True) for name, values in draws.items()}
        own = self._stretch(middle, self.cell_x, self._effects(middle, self.cell_group))[0]
        data, factor = self.data, np.exp(np.median(stretch) - own)[self.cell]
        last, used = np.where(np.isfinite(data.upper), data.upper, data.lower), data.count > 0
        return float((data.entry * factor)[used].min()), float((last * factor)[used].max())

    @property
    def explanation(self) -> list[str]:  # type: ignore[override]
        sentences = []
        if self.design.names:
            sentences.append(
                "Life is multiplied by exp(coefficient) for each unit of a term. "
                f"{self.family._scale.name} is for the average conditions of the failures."
            )
        for name in self.design.names:
            if meaning := ":" not in name and MEANINGS.get(name.partition("(")[0] if "(" in name else ""):
                sentences.append(f"The coefficient of {name} is {meaning}.")
        if self.group is not None:
            sentences.append(
                f"{plural(len(self.groups), 'group')} by {self.group}; group_spread is the standard deviation "
                "of the logarithm of their time scales."
            )
        return sentences

    def sections(self, draws: Draws) -> list[Section]:
        if self.group is None:
            return []
        draws, groups = thinned(draws, 1000), np.arange(len(self.groups))
        values = self._values(draws, np.zeros((1, len(self.design.names))), self._effects(draws, groups))
        lives = RowCurves(self.family, values).inverse_hazard(np.array([-math.log(0.9)]))
        table = headed(interval_table(dict(zip(map(str, self.groups), lives.T, strict=True))))
        counts = {"units": self.data.count, "failures": self.failures}
        tallies = {name: np.bincount(self.cell_group[self.cell], x).astype(int) for name, x in counts.items()}
        table = pd.concat([pd.DataFrame(tallies, table.index), table], axis=1).rename_axis(self.group)
        where = " at the average conditions" if self.design.names else ""
        return [
            Section(
                f"B10 life of each group{where}" + (f" ({self.data.unit})" if self.data.unit else ""),
                table=table,
            )
        ]
