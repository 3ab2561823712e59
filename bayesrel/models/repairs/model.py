"""The model of a log of repairs: any of the processes, with or without frailty and conditions."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesrel.data.gaps import PREVENTIVE
from bayesrel.data.records import Records
from bayesrel.data.renewals import COARSE
from bayesrel.data.repairdata import RepairData
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.repairs.assets import AssetStates
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.forms import CHANGE, FORMS, FRAILTY
from bayesrel.lifetime.rework import Rework
from bayesrel.models.asset_model import AssetModel, as_arrays, refuse_uncensored
from bayesrel.models.base import Prediction
from bayesrel.models.conditions import NAME
from bayesrel.models.draws import Draws, pick, size_of
from bayesrel.models.observation import Observation
from bayesrel.models.repairs import likelihood, model_warnings, records, replicates
from bayesrel.models.repairs.change import change_of
from bayesrel.models.repairs.check import RepairCheck, check_repairs
from bayesrel.models.repairs.options import RepairOptions
from bayesrel.models.repairs.parameters import (
    LINKS,
    POWERS,
    RepairScalars,
    default_ranges,
    resolved,
)
from bayesrel.models.repairs.short_gaps import WINDOW, find_rework
from bayesrel.models.repairs.stretches import Stretches, rework_time, stretches_of, time_unit
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.priors import LOG
from bayesrel.parameters.scalars import rounded
from bayesrel.parameters.transforms import Inputs, Point, Start

MAX_BLOCKS = 6  # into which a lone asset's history is cut, to predict each from those before it
MAX_REFITTED = 1000  # rows
SHAPING = ("q", "q_preventive", "shape", "growth", CHANGE)  # of the costly sums, in the engines' order


@dataclass(frozen=True)
class Parameters:
    """At a point, in the model's unit: the named values, and what the likelihood needs of each owner."""

    values: dict[str, Value]
    log_hazards: Value
    exposure: Value
    log_level: Value


class Repairs(AssetModel):
    """A unit is an asset; where there is only one, it is a block of successive failures."""

    kind = "repairs"
    Options = RepairOptions
    forms = FORMS
    scalars: RepairScalars
    shared_priors = tuple(LINKS)
    checked_lives = ()
    max_integrated = 5
    data_to_record = staticmethod(records.to_record)  # type: ignore[assignment]
    data_from_record = staticmethod(records.from_record)  # type: ignore[assignment]

    def __init__(self, spec: ModelSpec, data: RepairData, priors: Mapping[str, Any]) -> None:
        model_warnings.refuse_unfit(data, spec.options.frailty)
        self.spec, self.data, self.form = spec, data, FORMS[spec.family]
        options, self.unit = spec.options, time_unit(data)
        self.title = spec.family + "+frailty" * options.frailty + "+change" * bool(options.change)
        self.change = change_of(
            data, options.change, self.form.repair != "renewal" and len(self.form.parameters) > 1
        )
        self.change_ages = self.change.ages / self.unit if self.change else None
        self.redone = find_rework(data) if options.rework else Rework()
        is_compared = options.in_average and not self._is_among_poisson_only()
        self.from_first_event = is_compared or self.form.repair != "minimal"
        self.step = (
            float(rounded(data.resolution / self.unit)) if data.resolution > COARSE * self.unit else 0.0
        )
        self.rework = rework_time(data, WINDOW * self.redone.delay) if is_compared or self.redone else 0.0
        self.stretches = stretches_of(data, self.form, self.from_first_event, self.rework)
        unexplained = 0.0 if self.redone else self.rework
        self.left_out = model_warnings.left_out(data, self.stretches, self.from_first_event, unexplained)
        self.scalars = RepairScalars(self._scalar_priors(priors), self.unit)
        self.set_priors(priors, np.full(data.n_assets, max(data.n_failures / data.n_assets, 1.0)))
        self.explanation = model_warnings.explanation(self.form, self.priors, data, self.rework)
        # Without a whole asset importance sampling often fails, but a Kijima refit of a long log is slow.
        self.min_refitted_share = math.inf if self.form.has_q and data.n_rows > MAX_REFITTED else 0.01
        self.predicts_forward = data.n_assets == 1
        self.owners = data.n_assets if options.frailty or self.conditions else 1
        self.units = self._blocks() if self.predicts_forward else self.stretches.asset

    def _is_among_poisson_only(self) -> bool:
        """Where failures share ages, the other processes leave a comparison, and every failure counts."""
        has_ties = model_warnings.has_many_ties(self.data)
        if has_ties and self.form.repair != "minimal":
            raise DataError(
                "Many failures share an age, which this process rules out. Fit it alone to skip them."
            )
        return has_ties

    def _scalar_priors(self, given: Mapping[str, Any]) -> dict[str, Any]:
        names = list(self.form.parameters)
        if self.form.has_q and self.data.n_preventive:
            names.insert(1, "q_preventive")
        if self.spec.options.frailty:
            names.append(FRAILTY)
        if self.change:
            names.append(CHANGE)
        ranges = default_ranges(self.unit, self.reach)
        return {name: resolved(name, given.get(name), ranges[name]) for name in names}

    def _blocks(self) -> Array:
        """Return each stretch's block. The first, which is only learnt from, has two failures or more."""
        failed = self.stretches.failed
        before, total = np.cumsum(failed) - failed, int(failed.sum())
        first = min(max(total // 3, 2), total)
        count = min(total - first, MAX_BLOCKS - 1)
        later = np.minimum((before - first) * count // max(total - first, 1) + 1, count)
        return np.where(before < first, 0, later)

    @cached_property
    def reach(self) -> float:
        """The greatest age since new or an overhaul in the data."""
        gaps = self.data.gaps()
        return float(np.max(gaps.end - gaps.begin[gaps.last_marked(np.roll(gaps.closing == PREVENTIVE, 1))]))

    @property
    def age_span(self) -> tuple[float, float]:
        """The ages since a renewal that the data cover."""
        if self.form.has_q:
            return 0.0, self.reach
        counted = self.stretches.take(self.stretches.counted)
        return float(counted.entry.min() * self.unit), float(counted.exit.max() * self.unit)

    def axis_of(self, name: str) -> tuple[bool, int]:
        return LINKS.get(name) is LOG, POWERS.get(name, 0)

    # What the engines see.

    @cached_property
    def inputs(self) -> dict[str, Any]:  # type: ignore[override]
        owner = self.stretches.asset * (self.owners > 1)
        inputs = likelihood.terms_of(
            self.stretches, self.form, owner, self.owners, self.step, self.change_ages
        )
        if self.conditions:
            inputs |= self.conditions.coefficients.inputs() | {"covariates": self.conditions.matrix.T}
        return inputs | self.scalars.inputs()

    @property
    def structure(self) -> tuple[Any, ...]:
        coefficients = self.conditions.coefficients.structure if self.conditions else None
        return (
            self.form.name,
            self.scalars.structure,
            coefficients,
            self._rounds(self.inputs),
            bool(self.step),
        )

    @staticmethod
    def _rounds(inputs: Inputs) -> int:
        return len(inputs.get("earlier", ()))

    def start(self) -> list[Start]:
        failures = float(self.stretches.failed.sum())
        starts = [start for name in SHAPING for start in self.scalars.start(name, failures)]
        if self.conditions:
            starts += self.conditions.coefficients.start(np.zeros(len(self.conditions.priors)))
        return (
            starts + self.scalars.start(self.scalars.level, failures) + self.scalars.start(FRAILTY, failures)
        )

    def constrain(self, point: Point) -> Parameters:
        m, scalars, inputs = point.m, self.scalars, point.inputs
        values = {name: scalars.constrain(point, name) for name in SHAPING if name in scalars.priors}
        sums = likelihood.sums(m, self.form, values, inputs, self._rounds(self.inputs), bool(self.step))
        log_factor: Value = 0.0
        if self.conditions:
            values[NAME] = self.conditions.coefficients.constrain(point)
            log_factor = values[NAME] @ inputs["covariates"]
        exposure = point.total(sums[1] * m.exp(log_factor))
        values[scalars.level], log_level = scalars.constrain_level(point, values.get("shape"), exposure)
        if FRAILTY in scalars.priors:
            values[FRAILTY] = scalars.constrain(point, FRAILTY)
        return Parameters(values, *sums, log_level + log_factor)

    def log_likelihood(self, m: Maths, parameters: Parameters, inputs: Inputs) -> Value:
        return m.sum(self._by_owner(m, parameters, inputs), axis=-1)

    @staticmethod
    def _by_owner(m: Maths, at: Parameters, inputs: Inputs) -> Value:
        expected, frailty = m.exp(at.log_level) * at.exposure, at.values.get(FRAILTY)
        return likelihood.owner_log_likelihood(
            m, at.log_hazards, expected, at.log_level, inputs["failures"], frailty
        )

    def reported(self, parameters: Parameters) -> dict[str, Value]:
        vectors = {name: parameters.values[name] for name in self.labels}
        return self.scalars.reported(parameters.values) | vectors

    def rows_in(self, inputs: Inputs) -> int:
        return self.owners + 8  # the sums over the stretches are shared by many points, and done in parts

    def log_evidence_offset(self) -> float:
        for_the_date = self.change.log_spread if self.change else 0.0
        return for_the_date - float(self.stretches.failed.sum()) * math.log(self.unit)

    # What follows from draws.

    def _at(self, m: Maths, values: dict[str, Value], inputs: Inputs, rounds: int, assets: Any) -> Parameters:
        """Return the parameters for `values` in the data's unit, and owners that are these assets."""
        values = self.scalars.standardised(values)
        shaping = {name: values[name] for name in SHAPING if name in values}
        sums = likelihood.sums(m, self.form, shaping, inputs, rounds, bool(self.step))
        log_level = -values["shape"] * m.log(values["scale"]) if "scale" in values else m.log(values["rate"])
        if self.conditions:
            log_level = log_level + values[NAME] @ self.conditions.matrix[assets].T
        return Parameters(values, *sums, log_level)

    @cached_property
    def unit_counts(self) -> Array:  # type: ignore[override]
        return np.ones(int(self.units.max()) + 1, int)

    def unit_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        with limits_allowed():
            return self._by_unit(NUMPY, self.values_of(draws), rows)

    def _by_unit(self, m: Maths, values: dict[str, Value], rows: Array) -> Value:
        place = np.full(self.unit_counts.size, -1)
        place[rows] = np.arange(rows.size)
        owner = place[self.units]
        needed = (owner >= 0) | self.predicts_forward
        found = replace(self.stretches, counted=self.stretches.counted & (owner >= 0)).take(needed)
        terms = likelihood.terms_of(found, self.form, owner[needed], rows.size, self.step, self.change_ages)
        inputs = as_arrays(m, terms)
        at = self._at(m, values, inputs, self._rounds(terms), rows)
        return self._by_owner(m, at, inputs) - inputs["failures"] * math.log(self.unit)

    def without_unit(self, row: int) -> "Repairs":
        """A lone asset loses every later block too."""
        kept = self.units < row if self.predicts_forward else self.units != row
        rest = copy.copy(self)
        rest.stretches = replace(self.stretches, counted=self.stretches.counted & kept)
        vars(rest).pop("inputs", None)
        if not rest.stretches.failed.any():
            raise DataError("No failure is left.")
        return rest

    def observation(self, rng: np.random.Generator, censored: bool = True) -> Observation:
        refuse_uncensored(censored)
        rows = np.arange(self.unit_counts.size)
        counts = np.bincount(self.units[self.stretches.failed], minlength=rows.size)
        return Observation("failures", counts, rows, partial(replicates.counts_by_unit, self))

    def check(self, draws: Draws, rng: np.random.Generator) -> RepairCheck:
        return check_repairs(self, draws, rng)

    def simulate(self, draw: Draws, rng: np.random.Generator) -> RepairData:
        return replicates.simulated_data(self, draw, rng)

    def typical_curves(self, draws: Draws) -> RepairCurves:
        """Return the curves at the fleet's average conditions."""
        curves = self.form.curves(self.values_of(draws), self.reach)
        return replace(curves, resolution=self.step * self.unit, rework=self.redone)

    def curves(self, draws: Draws) -> RepairCurves:
        if self.needs:
            raise DataError(
                f"The failure rate depends on {listed(self.needs)}. Give a value with .at(...) or --at."
            )
        return self.typical_curves(draws)

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        row, title, warnings = self.covariates_at(conditions, new_group)
        typical = self.typical_curves(draws)
        curves = replace(typical.times_rate(np.exp(draws[NAME] @ row)[:, None]), frailty=typical.frailty)
        return Prediction(curves, title, self.age_span, np.zeros(0, int), None, warnings)

    def virtual_ages(self, draws: Draws, found: Stretches, rows: Array) -> Array:
        """Return the virtual age at the opening of these stretches, in the data's unit, as (draws, rows)."""
        ages = np.tile(found.opening[rows], (size_of(draws), 1))
        if self.form.has_q:
            inputs = likelihood.recursion_of(found)
            for part in chunks(len(ages), found.asset.size):
                values = self.values_of(pick(draws, part))
                ages[part] = likelihood.virtual_ages(NUMPY, self.form, values, inputs, self._rounds(inputs))[
                    :, rows
                ]
        return ages * self.unit

    def states(self, draws: Draws) -> AssetStates:
        """Return where each asset stands at the end of its watch."""
        found, last = self.stretches, np.flatnonzero(self.stretches.last)
        virtual, factors = self.virtual_ages(draws, found, last), self.condition_factors(draws)
        elapsed = np.broadcast_to((found.exit - found.opening)[last] * self.unit, virtual.shape)
        own, variance = np.ones(virtual.shape), np.zeros(virtual.shape)
        if self.spec.options.frailty:
            shape, rate = self._own_factors(draws)
            own, variance = shape / rate, 1 / shape
        curves = self.typical_curves(draws)
        return AssetStates(curves, self.data.assets, virtual, elapsed, factors, own, variance)

    def _own_factors(self, draws: Draws) -> tuple[Array, Array]:
        """Given its n failures, where L were expected, an asset's factor is Gamma(k + n, rate k + L)."""
        at = self._at(NUMPY, self.values_of(draws), self.inputs, self._rounds(self.inputs), slice(None))
        k = 1 / at.values[FRAILTY]
        return k + self.inputs["failures"], k + np.exp(at.log_level) * at.exposure

    def serving_curves(self, draws: Draws) -> RepairCurves:
        """Return the curves at the level of the assets in service, and not at that of one yet to be bought.

        The level is set so that the long-run failures agree. They go as a factor to the power 1 / shape,
        unless repairs are minimal.
        """
        curves, serving = self.curves(draws), ~self.data.is_retired
        if not self.spec.options.frailty or not serving.any():
            return curves
        power = np.where((curves.keep == 1) & (curves.q > 0), 1, 1 / curves.shape)
        own = np.empty(power.shape)
        for part in chunks(curves.size, serving.size):
            shape, rate = (x[:, serving] for x in self._own_factors(pick(draws, part)))
            own[part] = _gamma_moment(shape, rate, power[part]).mean(axis=1, keepdims=True)
        k = 1 / np.maximum(curves.frailty, 1e-7)
        factor = (own / _gamma_moment(k, k, power)) ** (1 / power)
        return replace(curves.times_rate(factor), frailty=curves.frailty)

    def data_warnings(self, recorded: Records) -> list[str]:
        return [*super().data_warnings(recorded), *self.left_out, *model_warnings.several_parts(self.data)]

    def warnings(self, draws: Draws, recorded: Records) -> list[str]:
        values = self.values_of(draws)
        said = model_warnings.of_change(self.change, values[CHANGE]) if self.change else []
        return said + model_warnings.of_fit(self.data, self.typical_curves(draws), values)

    def likelihood_by_unit(self, m: Maths, values: dict[str, Value]) -> Value:
        return self._by_unit(m, values, np.arange(self.unit_counts.size))


def _gamma_moment(shape: Array, rate: Array, power: Array) -> Array:
    return np.exp(NUMPY.gammaln(shape + power) - NUMPY.gammaln(shape) - power * np.log(rate))
