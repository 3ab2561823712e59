"""The piecewise exponential model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import positive
from bayesrel.laws.maths import Maths, Value
from bayesrel.lifetime.curves import Curves
from bayesrel.models.draws import Draws
from bayesrel.models.life.base import Formulas, LifeDensity
from bayesrel.models.life.standardised import standardise
from bayesrel.models.spec import ModelSpec
from bayesrel.options import Options, option
from bayesrel.parameters.priors import LOG, Between, ranged, resolve
from bayesrel.parameters.transforms import Point, ScalarParameter, Start

from .curves import PiecewiseCurves, log_density, log_survival

RATES = ("early", "late")


@dataclass(frozen=True, kw_only=True)
class PiecewiseOptions(Options):
    change_age: float = option("The age at which the hazard changes.", positive, metavar="TIME")


class Piecewise(LifeDensity):
    kind = "piecewise"
    title = "piecewise exponential"
    Options = PiecewiseOptions
    bin_widths = ()  # compression needs a smooth likelihood
    structure = ()

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        self.spec, self.data, self.standardised = spec, data, standardise(data)
        self.unit = self.standardised.summary.unit
        default = ranged("a rate", Between(1e-3 / self.unit, 1e3 / self.unit), LOG, default=True)
        self.priors = {name: resolve(name, priors.get(name, default), LOG) for name in RATES}
        self.rates = [ScalarParameter(name, self.priors[name], -math.log(self.unit)) for name in RATES]

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return family == "piecewise"

    def start(self) -> list[Start]:
        return [rate.start() for rate in self.rates]

    def parameter_inputs(self) -> dict[str, Any]:
        return (
            {"change": self.spec.options.change_age / self.unit}
            | self.rates[0].inputs()
            | self.rates[1].inputs()
        )

    def constrain(self, point: Point) -> list[Value]:
        return [point.inputs["change"], *(point.m.exp(rate.constrain(point)) for rate in self.rates)]

    def formulas(self, m: Maths, parameters: list[Value]) -> Formulas:
        return lambda t, _: log_survival(m, t, *parameters), lambda t, _: log_density(m, t, *parameters)

    def reported(self, parameters: list[Value]) -> dict[str, Value]:
        return {name: rate / self.unit for name, rate in zip(RATES, parameters[1:], strict=True)}

    def curves(self, draws: Draws) -> Curves:
        return PiecewiseCurves(self.spec.options.change_age, draws["early"], draws["late"])

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return {rate.key: np.exp(rate.prior.quantile(rng.random(size))) for rate in self.rates}

    def unbounded(self, draws: Draws) -> Draws:
        return {name: np.log(values) for name, values in draws.items()}

    def add_to_pymc(self, prefix: str) -> Value:
        from bayesrel.distributions.observe import row_log_likelihood
        from bayesrel.laws.tensor_maths import TENSOR
        from bayesrel.parameters.pymc_variables import variable

        rates = [variable(prefix + rate.key, rate.prior, LOG) for rate in self.rates]
        return row_log_likelihood(self.data, self.formulas(TENSOR, [self.spec.options.change_age, *rates]))
