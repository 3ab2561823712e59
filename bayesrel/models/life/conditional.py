"""What the draws of a regression say about life at given conditions, in a group, or in a new group."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.display import listed, plural
from bayesrel.errors import DataError
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.exposure import ProportionalCurves
from bayesrel.lifetime.intervals import interval_table
from bayesrel.models.base import Prediction
from bayesrel.models.draws import Draws, medians, size_of, thinned
from bayesrel.models.life import strata
from bayesrel.models.life.base import LifeModel
from bayesrel.models.life.mixed_population import NO_BOUND
from bayesrel.models.life.shape_check import shape_varies
from bayesrel.models.life.single_population import Population
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.columns import find_level
from bayesrel.parameters.covariates import Covariates
from bayesrel.parameters.predictor import Predictor
from bayesrel.parameters.transforms import Inputs

SURVIVOR_WEIGHT = 1e-3  # beside a failure's, in the average conditions; it serves where nothing failed


class ConditionalLife(LifeModel):
    """The half of `Regression` that reads conditions and draws.

    Attributes
    ----------
    stratum : array
        For each row, its place among the sets of rows that share one law. Here these are the cells.
    """

    population: Population
    covariates: Covariates
    predictors: dict[str, Predictor]
    stratum: Array
    row_group: Array

    def read_conditions(self, data: LifeData) -> Array:
        """Set the covariates, strata and groups, and return each covariate row's weight in their average."""
        self.covariates = _covariates(self.spec, data)
        self.stratum = self.covariates.cell
        self.row_group = self.covariates.cell_group[self.stratum]
        return data.count * (np.isfinite(data.upper) + SURVIVOR_WEIGHT)

    @classmethod
    def strata_of(cls, spec: ModelSpec, data: LifeData) -> Array:
        return _covariates(spec, data).cell

    @property
    def needs(self) -> list[str]:  # type: ignore[override]
        return self.covariates.needs

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return None if self.covariates.group is None else (self.covariates.group, self.covariates.groups)

    @property
    def row_conditions(self) -> pd.DataFrame:
        """The columns that tell the strata apart."""
        return self.data.columns[self.needs]

    @cached_property
    def group_failures(self) -> Array:
        return np.bincount(self.row_group, self.data.count * np.isfinite(self.data.upper))

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        labels: dict[str, tuple[str, list[Any]]] = {}
        for target, predictor in self.predictors.items():
            if predictor.terms:
                intercept = ["Intercept"] if target == "time" else []
                labels[predictor.name] = predictor.dimension, intercept + predictor.terms
            if predictor.random_effect:
                labels[predictor.random_effect.effect] = "group", self.covariates.groups
        return labels

    def curves_under(self, draws: Draws, effects: Mapping[str, Array]) -> Curves:
        """Return the curves where the predictors have these values, each (draws, 1) or (draws, rows)."""
        values = self.population.values_in(draws)
        curves = self.population.curves(values | self.population.varied(NUMPY, values, effects))
        return ProportionalCurves(curves, effects["hazard"]) if "hazard" in effects else curves

    def effects_in(self, draws: Draws, cells: Any) -> dict[str, Array]:
        return {target: predictor.in_cells(draws, cells) for target, predictor in self.predictors.items()}

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        return self.curves_under(draws, self.effects_in(draws, self.stratum[rows]))

    def curves(self, draws: Draws) -> Curves:
        names = ", ".join(f"{name}=..." for name in self.needs)
        also = ", or .new_group() for a group not in the data" if self.covariates.group is not None else ""
        raise DataError(f"Life in this fit depends on {listed(self.needs)}. Use .at({names}) (--at){also}.")

    def baseline_ages(
        self, m: Maths, ages: Value, strata: Value, effects: Mapping[str, Value], inputs: Inputs
    ) -> Value:
        """Return the ages with the same wear at the average conditions; `effects` are those of every cell."""
        return ages * m.exp(-effects["time"][..., strata]) if "time" in effects else ages

    def ages_at_centre(self, draw: Draws, ages: Array) -> Array:
        """Return `baseline_ages` for an age of each row, under one draw."""
        return np.ravel(self.baseline_ages(NUMPY, ages, self.stratum, self.effects_in(draw, slice(None)), {}))

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        needs = self.covariates.check_conditions(conditions, new_group is not None)
        group = None if new_group else self._group_of(conditions)
        effects, warnings = {}, []
        same_cells = self.covariates.cell_group == (-1 if group is None else group)
        for target, predictor in self.predictors.items():
            row, extrapolations = predictor.design.row(conditions)
            x = (row - predictor.centre)[None]
            own = (
                predictor.new_group_effect(draws, new_group)
                if new_group
                else predictor.group_effect(draws, [group])
            )
            effects[target] = predictor.at(draws, x, own)
            same_cells &= np.isclose(predictor.cell_x, x, rtol=1e-9, atol=1e-9 * np.abs(row)).all(axis=1)
            warnings += extrapolations
        where = [f"{name} {conditions[name]}" for name in needs]
        rows = self.rows_always_in(same_cells)
        observed = partial(strata.observed_at, self, draws, dict(conditions), rows)
        return Prediction(
            self.curves_under(draws, effects),
            f"for {listed(['a new group', *where] if new_group else where)}",
            self._span(draws, effects),
            rows,
            strata.nothing_observed if new_group else observed,
            list(dict.fromkeys(warnings)) + self._borrowing(group),
        )

    def rows_always_in(self, cells: Array) -> Array:
        """Return the rows that spent all their time in the marked cells."""
        return np.flatnonzero(cells[self.stratum])

    def _group_of(self, conditions: Mapping[str, Any]) -> int:
        name = self.covariates.group
        if name is None:
            return 0
        hint = " For a group that is not in the data, use .new_group() (--new-group)."
        return find_level(name, self.covariates.groups, conditions[name], hint)

    def _borrowing(self, group: int | None) -> list[str]:
        if group is None or self.covariates.group is None or self.group_failures[group]:
            return []
        return [
            f"Nothing failed in {self.covariates.group} {self.covariates.groups[group]}, so its life is "
            "borrowed from the other groups; check that it is like them."
        ]

    def _span(self, draws: Draws, effects: Mapping[str, Array]) -> tuple[float, float]:
        """Return the ages that the data cover, carried to other conditions by the median time predictor."""
        data, middle = self.data, medians(draws)
        factor = math.exp(np.median(effects.get("time", 0.0)))
        used = data.count > 0
        youngest = self.ages_at_centre(middle, data.entry)[used].min()
        oldest = self.ages_at_centre(middle, data.last_ages)[used].max()
        return float(factor * youngest), float(factor * oldest)

    def strata(self, draws: Draws, most: int) -> list[Prediction]:
        return strata.strata_of(self, self.row_conditions, draws, most)

    def own_warnings(self, draws: Draws) -> list[str]:
        found = [sentence for design in self.covariates.designs.values() for sentence in design.warnings]
        if self.covariates.group is not None and not self.data.n_failures:
            found.append(NO_BOUND)
        return list(dict.fromkeys(found + self.population.warnings())) + self.shape_warnings(draws)

    def shape_warnings(self, draws: Draws) -> list[str]:
        """Warn when a shape that the model holds constant plainly varies with the formula's terms."""
        shape, options = self.population.components[0].first_shape, self.spec.options
        tested = next((p for p in self.predictors.values() if p.terms), None)
        if tested is None or shape is None or options.shape_formula is not None:
            return []

        def curves_of(some: Draws, rows: Array, change: Array) -> Curves:
            effects = self.effects_in(some, self.stratum[rows])
            return self.curves_under(some, effects | {"shape": effects.get("shape", 0.0) + change[None]})

        if not shape_varies(self.data, tested.cell_x[self.stratum], curves_of, draws):
            return []
        return [
            f"The {shape} plainly varies with {listed(tested.design.columns)}, so early lives and any "
            f'extrapolation are wrong; fit with shape_formula="{options.formulas[tested.target]}" '
            "(--shape-formula), and look for another way of failing at high stress."
        ]

    @property
    def explanation(self) -> list[str]:  # type: ignore[override]
        first = self.population.components[0]
        sentences = list(self.population.explanation)
        for predictor in self.predictors.values():
            sentences += predictor.explanation(first.first_shape or "The shape")
        if any(each.terms for target, each in self.predictors.items() if target != "hazard"):
            sentences.append(
                "The distribution's own parameters are for the average conditions of the failures."
            )
        if self.covariates.group is not None:
            sentences.append(
                f"{plural(len(self.covariates.groups), 'group')} by {self.covariates.group}; "
                "group_spread is the standard deviation of the logarithm of their time scales."
            )
        return sentences

    def group_table(self, draws: Draws) -> pd.DataFrame:
        """Return each group's units and failures, and its B10 life at the average conditions."""
        draws, groups = thinned(draws, 1000), self.covariates.groups
        shape = size_of(draws), len(groups)
        effects = {
            k: np.broadcast_to(p.group_effect(draws, slice(None)), shape) for k, p in self.predictors.items()
        }
        lives = self.curves_under(draws, effects).inverse_cumulative_hazard(
            np.full(len(groups), -math.log(0.9))
        )
        table = interval_table(dict(zip(map(str, groups), lives.T, strict=True)))
        table.insert(0, "failures", self.group_failures.astype(int))
        table.insert(0, "units", np.bincount(self.row_group, self.data.count).astype(int))
        return table.rename_axis(self.covariates.group)


def _covariates(spec: ModelSpec, data: LifeData) -> Covariates:
    return Covariates(spec.options.formulas, spec.options.group, data.columns, data.count > 0)
