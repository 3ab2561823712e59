"""A user's own PyMC model, of which only the draws are known.

The family, the data and the draws give each unit's likelihood, so it can be checked and compared. Its priors
and the rest of its structure are not known, so it cannot be fitted again.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.curves import Curves, family_curves
from bayesrel.models.base import Model, Prediction
from bayesrel.models.draws import Draws, size_of
from bayesrel.models.life import strata
from bayesrel.models.life.base import LifeModel
from bayesrel.models.spec import ModelSpec
from bayesrel.options import Options
from bayesrel.parameters.columns import find_level
from bayesrel.parameters.family_priors import link_of

NOT_REFITTED = (
    "Your own model can be sampled only in PyMC. Sample it there, and call br.from_posterior again."
)


@dataclass(frozen=True, kw_only=True)
class ExternalOptions(Options):
    parameters: dict[str, str | float]  # for each of the family's: a posterior variable, or a number
    dims: dict[str, list[str]]  # of each posterior variable, besides chain and draw
    coords: dict[str, list[Any]]


class External(LifeModel):
    """Each variable's draws are held flat, as (draws,) or (draws, cells)."""

    kind = "external"
    Options = ExternalOptions
    noun, plural = "model", "models"
    has_known_priors = False

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        self.spec, self.data, self.priors = spec, require_data(data), {}
        self.title = f"own {spec.family.name}"
        options = spec.options
        variables = [name for name in options.parameters.values() if isinstance(name, str)]
        self.needs = list(dict.fromkeys(dim for name in variables for dim in options.dims[name]))
        self.row_places = {dim: _row_places(data, dim, options.coords[dim]) for dim in self.needs}

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return False

    @classmethod
    def checked_family(cls, family: Any, options: ExternalOptions) -> Any:
        return find_family(family)

    @property
    def coords(self) -> dict[str, dict[str, list[Any]]]:
        options = self.spec.options
        return {
            name: {dim: options.coords[dim] for dim in dims} for name, dims in options.dims.items() if dims
        }

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        return {
            name: (", ".join(coords), [", ".join(map(str, cell)) for cell in product(*coords.values())])
            for name, coords in self.coords.items()
        }

    @property
    def levels(self) -> dict[str, list[Any]]:
        """The labels of each dimension over which life varies."""
        return {dim: self.spec.options.coords[dim] for dim in self.needs}

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return next(iter(self.levels.items())) if len(self.needs) == 1 else None

    @property
    def prior_words(self) -> dict[str, str]:
        return {"all": "as in your own PyMC model"}

    def _curves_at(self, draws: Draws, places: Mapping[str, Array]) -> Curves:
        """Return the curves at these places along each dimension."""
        options, values = self.spec.options, {}
        for name, source in options.parameters.items():
            if not isinstance(source, str):
                values[name] = np.full((size_of(draws), 1), source)
            elif dims := options.dims[source]:
                shape = [len(options.coords[dim]) for dim in dims]
                values[name] = draws[source][:, np.ravel_multi_index([places[dim] for dim in dims], shape)]
            else:
                values[name] = draws[source][:, None]
        return family_curves(self.spec.family, values)

    def curves(self, draws: Draws) -> Curves:
        if self.needs:
            names = ", ".join(f"{name}=..." for name in self.needs)
            raise DataError(f"Life in this fit depends on {listed(self.needs)}. Use .at({names}) (--at).")
        return self._curves_at(draws, {})

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        return self._curves_at(draws, {dim: places[rows] for dim, places in self.row_places.items()})

    def unit_keys(self) -> list[Array]:
        return [*super().unit_keys(), *self.row_places.values()]

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        if new_group:
            raise DataError("Only your own model knows a new group. Add one to its coords, and use .at(...).")
        if not self.needs:
            return super().predict(draws, conditions)
        places = self._places(conditions)
        is_there = np.all([self.row_places[dim] == place for dim, place in places.items()], axis=0)
        rows = np.flatnonzero(is_there & (self.data.count > 0))
        observed = partial(strata.observed_at, self, draws, dict(conditions), rows)
        title = "for " + listed([f"{dim} {conditions[dim]}" for dim in self.needs])
        # Ages under other labels are on other time scales, which only the user's model could convert.
        span = self.data.changed(rows).age_span if rows.size > 1 else self.data.age_span
        return Prediction(
            self._curves_at(draws, places),
            title,
            span,
            rows,
            observed if rows.size else strata.nothing_observed,
        )

    def _places(self, conditions: Mapping[str, Any]) -> dict[str, Array]:
        for name in conditions:
            if name not in self.needs:
                raise unknown("condition", name, self.needs)
        if missing := [dim for dim in self.needs if dim not in conditions]:
            raise DataError(f"Life in this fit also depends on {listed(missing)}. Give a value for it.")
        return {dim: np.array([find_level(dim, each, conditions[dim])]) for dim, each in self.levels.items()}

    def condition_levels(self) -> pd.DataFrame:
        return pd.DataFrame()  # labels are no stress, and accelerate nothing

    def strata(self, draws: Draws, most: int) -> list[Prediction]:
        if not self.needs:
            return []
        table = {dim: np.array(labels, object)[self.row_places[dim]] for dim, labels in self.levels.items()}
        return strata.strata_of(self, pd.DataFrame(table), draws, most)

    def unbounded(self, draws: Draws) -> Draws:
        options, found = self.spec.options, {}
        for p in self.spec.family.parameters:
            source = options.parameters[p.name]
            if isinstance(source, str) and not options.dims[source]:
                found[source] = link_of(p).forward(draws[source])
        return found

    def without_unit(self, row: int) -> Model:
        raise DataError(NOT_REFITTED)

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        raise DataError("Only your own model knows its priors. Use pm.sample_prior_predictive on it.")

    def add_to_pymc(self, prefix: str) -> Value:
        raise DataError("This fit holds only the draws of your own PyMC model. Use that model itself.")


def _row_places(data: LifeData, dim: str, labels: list[Any]) -> Array:
    """Return each row's place along a dimension: by its column of the data, or else row by row."""
    names = [dim] if dim in data.columns else _columns_of_labels(data, labels)
    if len(names) == 1:
        levels, codes = pd.factorize(data.columns[names[0]], use_na_sentinel=False)[::-1]
        hint = f" Give the model coords for {dim} that match the column {names[0]!r}."
        return np.array([find_level(dim, labels, level, hint) for level in levels])[codes]
    if len(labels) == data.n_rows:
        return np.arange(data.n_rows)
    raise DataError(
        f"Life varies over {dim!r}, and the data do not say which each row has. Name that dimension after "
        f"its column of the data, or give the parameters a value for each of the {data.n_rows:,} rows."
    )


def _columns_of_labels(data: LifeData, labels: list[Any]) -> list[str]:
    """Return the columns that hold these labels. Mere positions, 0, 1, 2 and so on, could match by chance."""
    if labels == list(range(len(labels))):
        return []
    if all(isinstance(label, str) for label in labels):
        return [name for name, column in data.columns.items() if set(column) <= set(labels)]
    return [name for name, column in data.columns.items() if set(column) == set(labels)]
