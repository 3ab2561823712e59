"""What the models of repairs and of wear share: named scalars, and conditions for each asset."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.data.records import Records
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.models.base import DensityModel
from bayesrel.models.conditions import NAME, Conditions
from bayesrel.models.draws import Draws, size_of
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.scalars import Scalars
from bayesrel.parameters.transforms import Inputs


class AssetModel(DensityModel):
    """Its options have a `formula`, and `in_average`."""

    noun, plural = "model", "models"
    scalars: Scalars

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return isinstance(family, str) and family in cls.forms

    @classmethod
    def for_average(cls, spec: ModelSpec, data: Records) -> tuple[ModelSpec, Records, list[str]]:
        return replace(spec, options=replace(spec.options, in_average=True)), data, []

    def set_priors(self, given: Mapping[str, Any], weight: Array) -> None:
        """Add the conditions to the scalars. `weight` is how much each asset's records say."""
        options = self.spec.options
        self.conditions = Conditions(options.formula, self.data, given, weight) if options.formula else None
        self.needs = self.conditions.covariates.needs if self.conditions else []
        self.priors = {**self.scalars.priors, **(self.conditions.priors if self.conditions else {})}
        # A prior that is stated for all the models of a comparison is for those that have the parameter.
        allowed = [*self.priors, *(self.shared_priors if options.in_average else ()), *self.spare_priors]
        for name in (name for name in given if name not in allowed):
            raise unknown("name in priors:", name, allowed)
        if not self.scalars.free and not self.conditions:
            raise DataError("Every parameter is fixed, so there is nothing to fit. Use br.known instead.")

    @property
    def spare_priors(self) -> tuple[str, ...]:
        """The names that may be fixed in the priors although they are no parameters here."""
        return ()

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        return {NAME: ("rate_term", self.conditions.design.names)} if self.conditions else {}

    def unit_keys(self) -> list[Array]:
        return [np.arange(self.unit_counts.size)]

    def values_of(self, draws: Draws) -> dict[str, Array]:
        """Return every parameter, fixed ones too, as (draws, 1) or (draws, terms)."""
        size = size_of(draws)
        fixed = {name: np.full((size, 1), value) for name, value in self.scalars.fixed.items()}
        return fixed | {name: np.reshape(x, (size, -1)) for name, x in draws.items()}

    def condition_factors(self, draws: Draws) -> Array:
        """Return the factor that each asset's conditions give, as (draws, assets)."""
        if self.conditions:
            return np.exp(draws[NAME] @ self.conditions.matrix.T)
        return np.ones((size_of(draws), self.data.n_assets))

    def covariates_at(self, conditions: Mapping[str, Any], new_group: Any) -> tuple[Array, str, list[str]]:
        """Return the covariates at these conditions, their title, and any warnings of extrapolation."""
        if not self.conditions:
            raise DataError("This fit has no conditions. Fit with formula to use them.")
        row, warnings = self.conditions.at(conditions, new_group is not None)
        return row, "at " + ", ".join(f"{name} = {value}" for name, value in conditions.items()), warnings

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        vectors = {NAME: self.conditions.coefficients.prior_draws(size, rng)} if self.conditions else {}
        return self.scalars.prior_draws(size, rng) | vectors

    def unbounded(self, draws: Draws) -> Draws:
        found = {name: self.scalars.links[name].forward(draws[name]) for name in self.scalars.free}
        if self.conditions:
            found |= dict(zip(self.conditions.priors, draws[NAME].T, strict=True))
        return found

    def data_warnings(self, recorded: Records) -> list[str]:
        return [*recorded.warnings, *(self.conditions.design.warnings if self.conditions else ())]

    @abstractmethod
    def likelihood_by_unit(self, m: Maths, values: dict[str, Value]) -> Value:
        """Return each unit's log-likelihood, at parameters in the data's units."""

    def add_to_pymc(self, prefix: str) -> Value:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrel.laws.tensor_maths import TENSOR
        from bayesrel.parameters.priors import IDENTITY
        from bayesrel.parameters.pymc_variables import variable

        links = self.scalars.links
        values = {name: variable(prefix + name, p, links[name]) for name, p in self.scalars.priors.items()}
        if self.conditions:
            terms = [variable(prefix + name, p, IDENTITY) for name, p in self.conditions.priors.items()]
            dim, labels = self.labels[NAME]
            pm.modelcontext(None).add_coord(dim, labels)
            values[NAME] = pm.Deterministic(prefix + NAME, pt.stack(terms), dims=dim)
        return self.likelihood_by_unit(TENSOR, values)


def as_arrays(m: Maths, inputs: Inputs) -> Inputs:
    """Return the inputs as arrays of this maths namespace."""
    if m is NUMPY:
        return inputs
    import pytensor.tensor as pt

    return {name: pt.as_tensor(np.asarray(value)) for name, value in inputs.items()}


def refuse_uncensored(censored: bool) -> None:
    if not censored:
        raise DataError("censored=False is for lives. Leave it out for repairs and wear.")
