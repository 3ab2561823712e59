"""The truth of a study: the life that is estimated, and the laws that the units on test follow."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, Provenance, require_lifetime, warnings_of
from bayesrel.lifetime.curves import Curves, PooledCurves
from bayesrel.lifetime.exposure import NEVER
from bayesrel.lifetime.systems import SystemCurves
from bayesrel.models.life.schedule import schedule_of

Path = list[tuple[float, Curves]]  # the start and the law of each step of stress; one step if it is constant


@dataclass(frozen=True)
class Truth:
    """Units take the rows of `conditions` in turn. Each row has a path for each failure mode."""

    curves: Curves  # of the life that is estimated and decided on
    conditions: pd.DataFrame
    paths: list[dict[str, Path]]
    mode: str | None = None  # the column in which each failure's mode is recorded

    @classmethod
    def of_one_life(cls, curves: Curves) -> "Truth":
        return cls(curves, pd.DataFrame(index=[0]), [{"": [(0.0, curves)]}])

    @property
    def all_curves(self) -> list[Curves]:
        return [self.curves, *(curves for row in self.paths for path in row.values() for _, curves in path)]

    def draw(self, index: Array, size: int, rng: np.random.Generator) -> tuple[Array, pd.DataFrame | None]:
        """Return the lives of so many units under one draw of the truth, and their columns, if any."""
        modes, rows = list(self.paths[0]), np.arange(size) % len(self.paths)
        lives = rng.standard_exponential((len(modes), size))
        for row, paths in enumerate(self.paths):
            for hazards, path in zip(lives, paths.values(), strict=True):
                hazards[rows == row] = _ages_along(path, index, hazards[rows == row])
        if self.conditions.columns.empty and self.mode is None:
            return lives[0], None
        columns = self.conditions.iloc[rows].reset_index(drop=True)
        if self.mode is not None:
            columns[self.mode] = np.array(modes)[lives.argmin(axis=0)]
        return lives.min(axis=0), columns


def _ages_along(path: Path, index: Array, hazards: Array) -> Array:
    """Return the ages at these cumulative hazards. A step goes on from the age with the same reliability."""
    ages, spent = np.empty(hazards.size), np.zeros(1)
    for (start, curves), end in zip(path, [*(start for start, _ in path[1:]), np.inf], strict=True):
        law, reached = curves.take(index), hazards >= spent
        worn = law.inverse_cumulative_hazard(spent)[0] if start else np.zeros(1)
        with limits_allowed():
            ages[reached] = start + law.inverse_cumulative_hazard(hazards[reached])[0] - worn
        spent = -law.log_survival(worn + end - start)[0] if end < np.inf else spent
    return ages


def truth_of(
    source: Any, conditions: Any, at: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[Truth, Lifetime]:
    """Return the truth for a model with these options, and the life that is estimated."""
    mode, steps = options.get("mode"), options.get("steps")
    sources = _modes_of(source) if mode else {"": source}
    each = [_life_at(one, at) for one in sources.values()]
    life = each[0] if len(each) == 1 else _in_series(each, list(sources))
    table = _checked_conditions(conditions)
    if table.columns.empty and not (mode or steps):
        return Truth.of_one_life(life.curves), life
    schedule = schedule_of(steps, table) if steps else None
    starts, frame = (schedule.starts, schedule.frame) if schedule else (np.zeros((len(table), 1)), table)
    records = frame.to_dict("records") or [{}]
    paths = []
    for row, own in enumerate(starts):
        lines = [(start, records[row * own.size + k]) for k, start in enumerate(own) if start < NEVER]
        paths.append(
            {name: [(t, _life_at(one, x).curves) for t, x in lines] for name, one in sources.items()}
        )
    truth = Truth(life.curves, table, paths, mode)
    if len({curves.size for curves in truth.all_curves}) > 1:
        raise DataError("truth must have the same number of draws at all conditions and for every mode.")
    return truth, life


def _checked_conditions(conditions: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(index=[0]) if conditions is None else pd.DataFrame(conditions)
    except (ValueError, TypeError):
        table = pd.DataFrame()
    if not len(table):
        raise DataError(
            'conditions must be a table of the test\'s settings, such as {"temp_c": [150, 170, 190]}.'
        )
    return table.rename(columns=str).reset_index(drop=True)


def _modes_of(source: Any) -> dict[str, Any]:
    modes = source if isinstance(source, Mapping) else getattr(source, "modes", None)
    if not modes or len(modes) < 2:
        raise DataError("With mode, truth must be a fit with modes, or a dict from each mode to its life.")
    return {str(name): life for name, life in modes.items()}


def _life_at(source: Any, conditions: Mapping[str, Any]) -> Lifetime:
    """Return the life at these conditions, whether or not the truth depends on them."""
    if isinstance(source, list | tuple):
        return _pooled([_life_at(one, conditions) for one in source])
    if callable(source):
        try:
            return require_lifetime(source(**_taken_by(source, conditions)), "What truth returns")
        except TypeError as error:
            raise DataError(
                f"truth cannot be called with the conditions {dict(conditions)}: {error}."
            ) from None
    needs = require_lifetime(source, "truth").needs
    if missing := [name for name in needs if name not in conditions]:
        raise DataError(f"The truth depends on {missing[0]}. Give it in at, and in the test's conditions.")
    return source.at({name: conditions[name] for name in needs}) if needs else source


def _taken_by(function: Any, conditions: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the conditions that a function has no argument for, such as the name of a schedule."""
    parameters = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return dict(conditions)
    return {name: value for name, value in conditions.items() if name in parameters}


def _pooled(lives: Sequence[Lifetime]) -> Lifetime:
    if not lives:
        raise DataError("truth must not be empty.")
    owner = np.repeat(np.arange(len(lives)), [life.curves.size for life in lives])
    curves = PooledCurves([life.curves for life in lives], owner)
    return Lifetime(curves, f"one of {owner.size:,} distributions", _provenance(lives))


def _in_series(lives: Sequence[Lifetime], modes: list[str]) -> Lifetime:
    curves = SystemCurves(len(lives), [life.curves for life in lives])
    return Lifetime(curves, f"the competing modes {', '.join(modes)}", _provenance(lives))


def _provenance(lives: Sequence[Lifetime]) -> Provenance:
    return Provenance(lives[0].unit, warnings=partial(warnings_of, lives))
