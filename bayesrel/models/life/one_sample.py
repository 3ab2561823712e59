"""Units that are all under the same conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, Maths, Value
from bayesrel.lifetime.curves import Curves
from bayesrel.models.draws import Draws
from bayesrel.models.life import default_priors, ties
from bayesrel.models.life.base import Formulas, LifeDensity
from bayesrel.models.life.options import SampleOptions
from bayesrel.models.life.populations import checked_families, population_of
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters import family_priors
from bayesrel.parameters.age_summary import rounded
from bayesrel.parameters.priors import Fixed, shared_out
from bayesrel.parameters.transforms import Point, Start


class OneSample(LifeDensity):
    """One population, which may be single, limited or mixed."""

    kind = "one_sample"
    Options = SampleOptions

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        self.spec = spec
        _refuse_a_shape(require_data(data), spec)
        self.population = population = population_of(spec, require_data(data), priors)
        self.data, self.standardised = population.data, population.standardised
        self.title, self.explanation = population.title, population.explanation
        self.priors, self.notes = population.priors, population.notes
        population.components[0].check_support()
        if all(isinstance(prior, Fixed) for prior in self.priors.values()):
            raise DataError("Every parameter is fixed, so there is nothing to fit. Use br.known instead.")
        self.least_median = 0.0
        if spec.options.in_average and spec.options.population == "single":
            self.least_median = default_priors.least_median(self.data, spec.family, self.priors)

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return True

    @classmethod
    def usable(cls, data: Records) -> Records:
        return data

    @classmethod
    def checked_family(cls, family: Any, options: SampleOptions) -> Any:
        return checked_families(family, options.population)

    @classmethod
    def known_parameters(cls, spec: ModelSpec) -> list[str] | None:
        if spec.options.population != "single":
            return None
        own, rest = shared_out(spec.priors, [spec.family.name])
        priors = family_priors.complete(spec.family, rest | own[spec.family.name], 1.0)
        return [name for name in spec.family.parameter_names if not isinstance(priors.get(name), Fixed)]

    @classmethod
    def for_average(cls, spec: ModelSpec, data: LifeData) -> tuple[ModelSpec, LifeData, list[str]]:
        return default_priors.in_average(spec), *default_priors.loosened_for_all(
            spec, require_data(data), None
        )

    @property
    def prior_words(self) -> dict[str, str]:
        return super().prior_words | self.population.prior_words

    @property
    def structure(self) -> tuple[Any, ...]:
        return self.population.structure

    def start(self) -> list[Start]:
        return self.population.start()

    def parameter_inputs(self) -> dict[str, Any]:
        inputs = self.population.inputs()
        if self.least_median:
            inputs["least median"] = float(rounded(self.least_median / self.standardised.summary.unit))
        return inputs

    def constrain(self, point: Point) -> dict[str, Value]:
        values = self.population.constrain(point)
        if self.least_median:
            least = point.inputs["least median"]
            point.add_log_factor(default_priors.entry_log_factor(point.m, self.spec.family, values, least))
        return values

    def formulas(self, m: Maths, parameters: dict[str, Value]) -> Formulas:
        return self.population.formulas(m, lambda _: parameters)

    def reported(self, parameters: dict[str, Value]) -> dict[str, Value]:
        return self.population.reported(parameters)

    def log_evidence_offset(self) -> float:
        return super().log_evidence_offset() - self.population.log_prior_mass()

    def curves(self, draws: Draws) -> Curves:
        return self.population.curves(self.population.values_in(draws))

    def bounding_rows(self, draws: Draws, rows: Array) -> Array:
        return ties.bounding_rows(self.spec.laws[0], self.data.lower[rows], self.data.upper[rows])

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return self.population.prior_draws(size, rng)

    def unbounded(self, draws: Draws) -> Draws:
        return self.population.unbounded(draws)

    def own_warnings(self, draws: Draws) -> list[str]:
        return self.population.warnings()

    def add_to_pymc(self, prefix: str) -> Value:
        from bayesrel.distributions.observe import row_log_likelihood
        from bayesrel.laws.tensor_maths import TENSOR
        from bayesrel.models.life import pymc_model

        values = pymc_model.population_variables(self.population, prefix, {})
        if self.least_median:
            pymc_model.add_entry_factor(prefix, self.spec.family, values, self.least_median)
        formulas = self.formulas(TENSOR, values)
        if self.data.waits is not None:
            pymc_model.add_waits(prefix, self.data.waits, formulas)
        return row_log_likelihood(self.data, formulas)


def _refuse_a_shape(data: LifeData, spec: ModelSpec) -> None:
    if data.is_summary and spec.family_names != "exponential":
        raise DataError(
            "Failures over exposure hold no ages, so they can give only a constant rate. Fit the "
            "exponential, or give each unit's age."
        )
