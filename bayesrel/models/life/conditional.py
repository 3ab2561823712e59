"""What the draws of a regression say about life at given conditions, in a group, or in a new group."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import Section, listed, plural
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.base import headed, interval_table
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.models.base import NO_BOUND, Draws, Model, Prediction, size_of, thinned
from bayesrel.parameters.coefficients import Coefficients
from bayesrel.parameters.columns import find_level
from bayesrel.parameters.design import Design
from bayesrel.parameters.expressions import MEANINGS
from bayesrel.parameters.random_effects import Pool
from bayesrel.parameters.reparameterisation import Block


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


class Conditional(Model):
    """The half of `Regression` that reads draws; the other half is its density."""

    conditional = True
    family: Family
    block: Block
    design: Design
    slopes: Coefficients
    group: str | None
    groups: list[Any]
    pools: list[Pool]
    pooled_shape: str
    failures: Array  # of each row
    cell: Array  # of each row
    cell_x: Array
    cell_group: Array

    def _varied(
        self, m: Maths, values: Mapping[str, Value], stretch: Value, reshape: Value
    ) -> dict[str, Value]:
        """Return the parameters of stretched lives. A change of shape keeps the typical life as it is."""
        if reshape is not None:
            shaped = {**values, self.pooled_shape: values[self.pooled_shape] * m.exp(reshape)}
            scale, one = self.family.scale_parameter, np.float64(1)
            move = self.block.located(m, one, shaped)[0] - self.block.located(m, one, values)[0]
            values = shaped | {scale.name: scale.rescaled(m, values[scale.name], scale.power * move)}
        return self.family.rescaled(m, values, stretch)

    def _stretch(self, draws: Draws, x: Array, effects: Mapping[str, Array]) -> Array:
        slopes = (
            draws["coefficient"][:, 1:] @ x.T if self.design.names else np.zeros((size_of(draws), len(x)))
        )
        return slopes + effects.get("group_effect", 0)

    def _effects(self, draws: Draws, groups: Any) -> dict[str, Array]:
        return {pool.effect: draws[pool.effect][:, groups] for pool in self.pools}

    def _values(self, draws: Draws, x: Array, effects: Mapping[str, Array]) -> dict[str, Array]:
        """Return the parameters at centred covariates (rows, terms), as (draws, rows)."""
        values = {
            name: np.reshape((self.block.fixed | draws)[name], (-1, 1))
            for name in self.family.parameter_names
        }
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
    ) -> Prediction:
        if new_group and self.group is None:
            raise DataError("This fit has no groups. Fit with group to ask about a new one.")
        needs = self.design.columns if new_group else self.needs
        for name in (name for name in conditions if name not in needs):
            raise unknown("condition", name, needs) if needs else DataError(f"A new group takes no {name}.")
        if missing := [name for name in needs if name not in conditions]:
            raise DataError(f"Give a value for {listed(missing)}: life in this fit depends on it.")
        row, cautions = self.design.row(conditions)
        x = (row - self.slopes.centre)[None]
        effects, alike = {}, np.isclose(self.cell_x, x, rtol=1e-9, atol=1e-9 * np.abs(row)).all(axis=1)
        if new_group:
            alike[:] = False
            effects = {
                p.effect: p.spread_in(draws) * new_group.standard_normal((size_of(draws), 1))
                for p in self.pools
            }
        elif self.group is not None:
            hint = " For a group that is not in the data, use .new_group() (--new-group)."
            index = find_level(self.group, self.groups, conditions[self.group], hint)
            effects, alike = self._effects(draws, [index]), alike & (self.cell_group == index)
            if not self.failures[self.cell_group[self.cell] == index].any():
                cautions.append(
                    f"Nothing failed in {self.group} {self.groups[index]}, so its life is borrowed from the "
                    "other groups; check that it is like them."
                )
        where = ["a new group"] * bool(new_group) + [f"{name} {conditions[name]}" for name in needs]
        curves = FamilyCurves(self.family, self._values(draws, x, effects))
        span = self.age_span(draws, self._stretch(draws, x, effects))
        return Prediction(curves, f"for {listed(where)}", span, cautions, np.flatnonzero(alike[self.cell]))

    def doubts(self, draws: Draws) -> list[str]:
        unbounded = self.group is not None and not self.data.n_failures
        return self.design.doubts + ([NO_BOUND] if unbounded else [])

    def age_span(self, draws: Draws, stretch: Array) -> tuple[float, float]:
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
                f"{self.family.scale_parameter.name} is for the average conditions of the failures."
            )
        for name in self.design.names:
            if meaning := ":" not in name and MEANINGS.get(name.partition("(")[0] if "(" in name else ""):
                sentences.append(f"The coefficient of {name} is {meaning}.")
        if self.group is not None:
            sentences.append(
                f"{plural(len(self.groups), 'group')} by {self.group}; "
                "group_spread is the standard deviation of the logarithm of their time scales."
            )
        return sentences

    def sections(self, draws: Draws) -> list[Section]:
        if self.group is None:
            return []
        draws, groups = thinned(draws, 1000), np.arange(len(self.groups))
        values = self._values(draws, np.zeros((1, len(self.design.names))), self._effects(draws, groups))
        lives = RowCurves(self.family, values).inverse_cumulative_hazard(np.array([-math.log(0.9)]))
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
