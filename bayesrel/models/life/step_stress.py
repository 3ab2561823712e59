"""Stress that changes in steps during a test, by cumulative exposure.

Each step wears a unit at its own rate, and the unit's chance of having failed is that of a unit at the
average conditions with the same wear. A predictor of the hazard multiplies it while its step lasts.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.exposure import (
    NEVER,
    SteppedCurves,
    StressStep,
    exposures,
    stepped_log_density,
    stepped_log_survival,
)
from bayesrel.models.draws import Draws
from bayesrel.models.life.base import Formulas
from bayesrel.models.life.conditional import SURVIVOR_WEIGHT
from bayesrel.models.life.options import StepOptions
from bayesrel.models.life.predictors import PRIOR_SCATTER
from bayesrel.models.life.regression import Parameters, Regression
from bayesrel.models.life.schedule import Schedule, schedule_of
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.covariates import Covariates
from bayesrel.parameters.transforms import Inputs

STEPPED = ("time", "hazard")  # the targets that may change during a life


class StepStress(Regression):
    """A regression whose covariates have a row for each step of each unit.

    A stratum is a path: the cells that a unit passes through, and the ages at which it does.
    """

    kind = "step_stress"
    Options = StepOptions

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return "steps" in options

    def read_conditions(self, data: LifeData) -> Array:
        self.schedule = schedule_of(self.spec.options.steps, data.columns)
        self.covariates, self.stratum, first_rows = _paths(self.spec, data, self.schedule)
        cells = self.covariates.cell.reshape(self.schedule.starts.shape)
        self.path_cells, self.path_starts = cells[first_rows].T, self.schedule.starts[first_rows].T
        self.row_group = self.covariates.cell_group[cells[:, 0]]
        reached = self.schedule.starts < middles(data.lower, data.upper)[:, None]
        last_reached = reached & ~np.column_stack([reached[:, 1:], np.zeros(len(reached), bool)])
        failed_in = last_reached & np.isfinite(data.upper)[:, None]
        return (data.count[:, None] * (failed_in + SURVIVOR_WEIGHT * reached)).ravel()

    def condition_levels(self) -> pd.DataFrame:
        steps = pd.DataFrame(self.spec.options.steps).select_dtypes("number")
        return steps[self.needs].drop_duplicates() if set(self.needs) <= set(steps) else pd.DataFrame()

    @classmethod
    def strata_of(cls, spec: ModelSpec, data: LifeData) -> Array:
        return _paths(spec, data, schedule_of(spec.options.steps, data.columns))[1]

    def check_identified(self) -> None:
        """Refuse a shape or a fraction that would change during a unit's life."""
        for target, design in self.covariates.designs.items():
            changing = [name for name in design.columns if name in self.schedule.stresses]
            if changing and target not in STEPPED:
                raise DataError(f"{changing[0]} changes in steps, so {target}_formula cannot use it.")
        if self.covariates.group in self.schedule.stresses:
            raise DataError("A unit cannot change its group. Put that column in the formula instead.")

    def rough_fit(self) -> tuple[Array, float]:
        """Least squares would mislead, since the higher stresses come at the greater ages."""
        terms = self.predictors["time"].terms if "time" in self.predictors else []
        return np.zeros(len(terms)), PRIOR_SCATTER

    @property
    def structure(self) -> tuple[Any, ...]:
        return *super().structure, len(self.path_cells)

    @property
    def row_conditions(self) -> pd.DataFrame:
        constant = [name for name in self.needs if name not in self.schedule.stresses]
        return self.data.columns[list(dict.fromkeys(self.schedule.keys + constant))]

    def condition_inputs(self, convert: Callable[[Array], Array]) -> dict[str, Any]:
        return super().condition_inputs(convert) | self._step_inputs(convert)

    def _step_inputs(self, convert: Callable[[Array], Array] = np.asarray) -> dict[str, Any]:
        never = self.path_starts == NEVER
        starts = np.where(never, NEVER, convert(np.where(never, 0, self.path_starts)))
        return {"step.start": starts, "step.cell": self.path_cells}

    def _steps(
        self, paths: Value, effect_in: Callable[[str, Value], Value], inputs: Inputs
    ) -> list[StressStep]:
        """Return the steps of these paths; `effect_in` gives a predictor's value in given cells."""
        count = len(self.path_cells)
        starts = [inputs["step.start"][k][paths] for k in range(count)]
        steps = []
        for k, (start, end) in enumerate(zip(starts, [*starts[1:], NEVER], strict=True)):
            cells = inputs["step.cell"][k][paths]
            hazard: Value = effect_in("hazard", cells) if "hazard" in self.predictors else None
            time = effect_in("time", cells) if "time" in self.predictors else 0 * hazard
            steps.append(StressStep(start, end, -time, hazard))
        return steps

    def baseline_ages(
        self, m: Maths, ages: Value, strata: Value, effects: Mapping[str, Value], inputs: Inputs
    ) -> Value:
        return exposures(m, ages, self._steps(strata, partial(_in_cells, effects), inputs))[-1]

    def ages_at_centre(self, draw: Draws, ages: Array) -> Array:
        effects = self.effects_in(draw, slice(None))
        carried = self.baseline_ages(NUMPY, ages, self.stratum, effects, self._step_inputs())[0]
        return np.where(np.isinf(ages), np.inf, carried)

    def formulas(self, m: Maths, parameters: Parameters) -> Formulas:
        inputs, effects = parameters.inputs, parameters.effects
        constant = {target: effect for target, effect in effects.items() if target not in STEPPED}
        baseline = self.population.formulas(m, self.values_at(m, parameters.population, constant))

        def along(paths: Value) -> tuple[list[StressStep], Any, Any]:
            cells = inputs["step.cell"][0][paths]
            steps = self._steps(paths, partial(_in_cells, effects), inputs)
            return steps, lambda age: baseline[0](age, cells), lambda age: baseline[1](age, cells)

        return (
            lambda t, paths: stepped_log_survival(m, t, *along(paths)[:2]),
            lambda t, paths: stepped_log_density(m, t, *along(paths)),
        )

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        paths = self.stratum[rows]
        first = self.effects_in(draws, self.path_cells[0, paths])
        baseline = self.curves_under(draws, {k: effect for k, effect in first.items() if k not in STEPPED})

        def effect_in(target: str, cells: Array) -> Array:
            return self.predictors[target].in_cells(draws, cells)

        return SteppedCurves(baseline, self._steps(paths, effect_in, self._step_inputs()))

    def rows_always_in(self, cells: Array) -> Array:
        return np.flatnonzero(cells[self.path_cells[:, self.stratum]].all(axis=0))

    def shape_warnings(self, draws: Draws) -> list[str]:
        return []  # under steps, a change of shape with stress cannot be told from one with age

    @property
    def explanation(self) -> list[str]:  # type: ignore[override]
        stresses = listed(self.schedule.stresses)
        return [f"The test changed {stresses} in steps, and wear adds up over them.", *super().explanation]


def _in_cells(effects: Mapping[str, Value], target: str, cells: Value) -> Value:
    return effects[target][..., cells]


def _refuse_unreached(schedule: Schedule, used: Array) -> None:
    for name in schedule.stresses:
        levels = schedule.frame[name]
        for level in levels[~levels.isin(levels[used])].head(1):
            raise DataError(f"No unit was tested at {name} {level}. Leave that step out, or give a formula.")


def _paths(spec: ModelSpec, data: LifeData, schedule: Schedule) -> tuple[Covariates, Array, Array]:
    """Return the covariates of all the steps, each row's path, and a row of each path."""
    used = (schedule.starts < data.last_ages[:, None]) & (data.count > 0)[:, None]
    if schedule.starts.shape[1] > 1 and not used[:, 1:].any():
        raise DataError(
            "No unit was still on test at a second step. Check that the starts are in the data's unit."
        )
    formulas = spec.options.formulas
    if formulas["time"] is None and formulas["hazard"] is None:  # each level of stress has its own time scale
        _refuse_unreached(schedule, used.ravel())
        formulas["time"] = " + ".join(f"C(`{name}`)" for name in schedule.stresses)
    covariates = Covariates(formulas, spec.options.group, schedule.frame, used.ravel())
    if not set(schedule.stresses) & set(covariates.needs):
        raise DataError(
            f"No formula uses {listed(schedule.stresses)}, so the steps would do nothing. Add it."
        )
    paths = np.hstack([covariates.cell.reshape(schedule.starts.shape), schedule.starts])
    _, first_rows, path = np.unique(paths, axis=0, return_index=True, return_inverse=True)
    return covariates, path.ravel(), first_rows
