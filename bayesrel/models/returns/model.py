"""The model of returns: one law of life, batches and designs that differ, and failures that go unrecorded."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.batches import Batches, distance_column, has_batches
from bayesrel.data.chart_check import ReturnsTable, Step
from bayesrel.data.dates import MONTH, Cutoff, Dates, month_numbers
from bayesrel.data.lifedata import LifeData, middles
from bayesrel.errors import DataError
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.repairs.forms import CHANGE, FRAILTY
from bayesrel.lifetime.repairs.simulation import gamma_factors
from bayesrel.lifetime.replicates import Units
from bayesrel.lifetime.returns import BatchDraws, BatchLives, FieldUnits
from bayesrel.models.asset_model import as_arrays
from bayesrel.models.draws import Draws, size_of, thinned
from bayesrel.models.life.one_sample import OneSample
from bayesrel.models.returns import likelihood, parameters
from bayesrel.models.returns.check import REPEATS, ReturnsCheck, check_returns, class_edges
from bayesrel.models.returns.likelihood import SPREAD, USAGE, Cells, Terms
from bayesrel.models.returns.options import OWN, ReturnsOptions, title_of
from bayesrel.models.returns.reporting import reporting_of
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.priors import LOG
from bayesrel.parameters.scalars import rounded
from bayesrel.parameters.transforms import Inputs, Point, Start

SHARED = (FRAILTY, CHANGE, USAGE, SPREAD)


class Returns(OneSample):
    """A unit is one life, which is scored given the others of its batch."""

    kind = "returns"
    Options = ReturnsOptions
    shared_priors = SHARED
    max_integrated = 14
    most_grid_axes = 2

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        _refuse_unfit(data)
        options = spec.options
        self.batches = Batches.of(data, options.design)
        names = parameters.own_names(options, self.batches)
        spare = (*names, *SHARED * options.in_average)
        super().__init__(spec, data, {name: prior for name, prior in priors.items() if name not in spare})
        self.knots, self.limit = likelihood.knots_of(data), options.distance_limit or 1.0
        self.scalars = parameters.scalars_of(names, priors, self.limit / self.knots[-1])
        self.priors = {**self.priors, **self.scalars.priors}
        self.reporting = reporting_of(data, self.batches, options)
        self.cells = Cells.of(data, self.batches, self.reporting, self.knots)
        self.step = self._step(options.change)
        self.title = title_of(self.title, options.given())
        self.explanation = parameters.explanation(options, self.batches, self.step)
        self.batch_inputs = self.cells.inputs | self._usage_inputs()
        self.batch_inputs["is_earlier"] = 1.0 * (self.batches.month < (self.step.month if self.step else 0))

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return any(name in options for name in OWN)

    @classmethod
    def known_parameters(cls, spec: ModelSpec) -> None:
        return None

    def _step(self, asked: str | None) -> Step | None:
        if asked == "find":
            if step := ReturnsTable.of(self.data).step:
                return step
            raise DataError("There are too few returns to find a change among them. Leave change out.")
        if asked is None:
            return None
        month = month_numbers(np.array([Cutoff.of(asked).time]))[0]
        if not self.batches.month[0] < month <= self.batches.month[-1]:
            raise DataError(f"The change of {asked} has no batches on one side. Check the date.")
        return Step(month)

    def _usage_inputs(self) -> dict[str, Any]:
        if USAGE not in self.scalars.priors:
            return {}
        data, column, knots = self.data, distance_column(self.data), self.knots / self.knots[-1]
        distances = np.full(data.n_rows, np.nan) if column is None else data.columns[column].to_numpy(float)
        ages = middles(data.lower, data.upper) / self.knots[-1]
        known = np.isfinite(data.upper) & (distances > 0) & (ages > 0)
        if not known.any() and self.priors[USAGE].default:
            raise DataError(
                "A limit on distance needs the distance at each return, in a column such as 'Odometer km'; "
                f"or a prior range for {USAGE}, the median distance in a unit of time."
            )
        if beyond := int(data.count[known & (distances > 1.02 * self.limit)].sum()):
            raise DataError(f"{beyond:,} returns are beyond the distance_limit. Check it, or leave them out.")
        sums = likelihood.usage_inputs(ages[known], distances[known] / self.limit, data.count[known], knots)
        return sums | {"log_middles": rounded(np.log((knots[1:] + knots[:-1]) / 2))}

    def axis_of(self, name: str) -> tuple[bool, int]:
        return (True, -(name == USAGE)) if name in self.scalars.priors else super().axis_of(name)

    # What the engines see.

    @property
    def _ages(self) -> Array:
        """The knots, off the age of 0; and last the pivot of the designs' hazards."""
        pivot = self.standardised.summary.pivot * self.standardised.summary.unit
        return np.append(np.maximum(self.knots, 1e-12 * self.knots[-1]), pivot)

    @cached_property
    def inputs(self) -> dict[str, Any]:  # type: ignore[override]
        ages = {"ages": rounded(self._ages / self.standardised.summary.unit)}
        return self.parameter_inputs() | self.scalars.inputs() | self.batch_inputs | ages

    def exact_inputs(self) -> None:
        return None

    @property
    def structure(self) -> tuple[Any, ...]:
        return self.kind, super().structure, self.scalars.structure

    def start(self) -> list[Start]:
        return super().start() + [scalar.start() for scalar in self.scalars.free.values()]

    def constrain(self, point: Point) -> dict[str, Value]:
        return super().constrain(point) | {x: self.scalars.constrain(point, x) for x in self.scalars.priors}

    def reported(self, parameters: dict[str, Value]) -> dict[str, Value]:
        return super().reported(parameters) | self.scalars.reported(parameters)

    def _terms(self, m: Maths, values: dict[str, Value], inputs: Inputs) -> Terms:
        hazard = -self.formulas(m, values)[0](inputs["ages"], None)
        return likelihood.terms(m, hazard[..., :-1], hazard[..., -1:], values, inputs, self.batches.designs)

    def log_likelihood(self, m: Maths, parameters: Any, inputs: Inputs) -> Value:
        return likelihood.total(m, self._terms(m, parameters, inputs), parameters, inputs)

    def rows_in(self, inputs: Inputs) -> int:
        return len(inputs["ages"]) + len(inputs["count"])

    def log_evidence_offset(self) -> float:
        """Every return is scored by the chance of its class, which has no unit."""
        return (self.step.log_spread if self.step else 0.0) - self.population.log_prior_mass()

    def log_widths(self, recorded: LifeData) -> Array:
        """A return at a known time is fitted as the bin that holds it."""
        bins = np.clip(np.searchsorted(self.knots, recorded.lower * (1 - 1e-9)), 1, self.knots.size - 1)
        return np.where(recorded.lower == recorded.upper, np.log(np.diff(self.knots))[bins - 1], 0.0)

    # What follows from draws.

    def _at(self, draws: Draws) -> tuple[dict[str, Array], Terms]:
        size, known = size_of(draws), self.scalars.fixed | draws
        own = {
            name: np.broadcast_to(np.reshape(known[name], (-1, 1)), (size, 1)) for name in self.scalars.priors
        }
        values = self.population.values_in(draws) | self.scalars.standardised(own)
        with limits_allowed():
            return values, self._terms(NUMPY, values, self.batch_inputs | {"ages": self._ages})

    def unit_keys(self) -> list[Array]:
        return [self.cells.of_row, self.batches.of_row]

    def age_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        (values, terms), inputs = self._at(draws), self.batch_inputs
        cell, batch = self.cells.of_row[rows], self.batches.of_row[rows]
        hazards, returns = (terms.hazards @ inputs["units"])[:, batch], inputs["returns"][batch]
        step = likelihood.log_steps(NUMPY, values, inputs)[..., batch]
        others = (
            np.maximum(hazards - terms.hazards[:, cell], 0),
            np.maximum(returns - inputs["is_class"][cell], 0),
        )
        whole, rest = (likelihood.of_batches(NUMPY, *x, step, values) for x in ((hazards, returns), others))
        return terms.logs[:, cell] + whole - rest

    def pointwise_log_likelihood(self, draws: Draws, recorded: LifeData) -> Array:
        return self.age_log_likelihood(draws, np.arange(self.data.n_rows)) - self.log_widths(recorded)

    def in_field(self, draws: Draws, rng: np.random.Generator) -> FieldUnits:
        """Given its n returns, where E were expected, a batch's own factor is Gamma(k + n, rate k + E)."""
        (values, terms), inputs = self._at(draws), self.batch_inputs
        zero, older = np.zeros((size_of(draws), 1)), self.batches.designs[1:]
        variance, steps = values.get(FRAILTY, zero), np.exp(likelihood.log_steps(NUMPY, values, inputs))
        gained = 1 + variance * inputs["returns"]
        mean = gained / (1 + variance * steps * (terms.hazards @ inputs["units"]))
        found = BatchDraws(
            steps * gamma_factors(mean, variance / gained, rng),
            variance,
            np.hstack([zero + 1, *(values[f"{design}.factor"] for design in older)]),
            np.hstack([zero + 1, *(values[f"{design}.power"] for design in older)]),
            values.get(USAGE, zero) / self.knots[-1],
            values.get(SPREAD, zero + 1),
            float(self._ages[-1]),
        )
        is_current = (self.batches.design == 0) & (inputs["is_earlier"] == 0)
        return FieldUnits(self.data, self.batches, self.reporting, found, is_current)

    def _batch_lives(self, draws: Draws, rng: np.random.Generator) -> BatchLives:
        return BatchLives(self.curves(draws), self.in_field(draws, rng).draws, self.knots)

    def check(self, draws: Draws, rng: np.random.Generator) -> ReturnsCheck:
        data, batches, failed = self.data, self.batches, np.isfinite(self.data.upper)
        is_class = failed & (data.lower < data.upper)
        bounds = np.unique(data.upper[is_class]) if is_class.any() else self.knots
        edges = class_edges(bounds, data.upper[failed], data.count[failed])
        seen = np.zeros((len(batches), edges.size + 1))
        classes = np.searchsorted(edges, data.upper[failed] * (1 - 1e-9))
        np.add.at(seen, (batches.of_row[failed], classes), data.count[failed])
        lives, means = self._batch_lives(thinned(draws, REPEATS), rng), []
        cells, units = self.cells, self.batch_inputs["units"]  # the repeats have the exposure of the data
        watched = (np.minimum(cells.watched, edge) for edge in (0, *edges, np.inf))
        lived = np.diff(
            [self.reporting.shares(self.knots, x, cells.elapsed) @ units for x in watched], axis=0
        )
        for batch, design in enumerate(batches.design):
            means.append(lives.hazards(design, lives.draws.factors[:, [batch]]) @ lived[..., batch].T)
        return check_returns(seen, np.stack(means, axis=1), edges, data.n_units, self.title, rng)

    def lives(self, draws: Draws, units: Units, rng: np.random.Generator) -> Array:
        """Draw the time from shipment to each failure; infinite for one that would not be on record."""
        found, ages = self._batch_lives(draws, rng), np.empty((size_of(draws), units.rows.size))
        for batch, design in enumerate(self.batches.design):
            own = np.flatnonzero(self.batches.of_row[units.rows] == batch)
            by_knot = np.cumsum(found.hazards(design, found.draws.factors[:, [batch]]), axis=1)
            for row, met in zip(ages, by_knot, strict=True):
                row[own] = np.interp(
                    rng.standard_exponential(own.size), np.append(0, met), self.knots, right=np.inf
                )
        ages += rng.choice(self.reporting.lags, ages.shape)
        waited = self.batches.elapsed[units.rows] - ages
        is_reported = rng.random(ages.shape) < np.interp(
            waited, self.reporting.delays, self.reporting.reported
        )
        return np.where(is_reported, ages, np.inf)

    def observed(self, units: Units, lives: Array) -> LifeData:
        data, dates = super().observed(units, lives), self.data.dates
        assert dates is not None
        start = dates.start[units.rows]
        data.dates = Dates(start, start + data.last_ages * MONTH / self.batches.month_length)
        return data

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return super().prior_draws(size, rng) | self.scalars.prior_draws(size, rng)

    def unbounded(self, draws: Draws) -> Draws:
        """Leave out the spread of the batches and the designs' powers, which data seldom tell."""
        told = [x for x in self.scalars.free if not self.priors[x].default or x in (USAGE, CHANGE)]
        return super().unbounded(draws) | {name: np.log(draws[name]) for name in told}

    def chart_warnings(self, table: ReturnsTable) -> list[str]:
        options = self.spec.options
        said = table.odd_month(options.report_delay is not None)
        return said if options.design else said + table.odd_shipment(self.step.month if self.step else np.inf)

    def own_warnings(self, draws: Draws) -> list[str]:
        return parameters.step_warnings(self.step, draws[CHANGE]) if self.step and CHANGE in draws else []

    def add_to_pymc(self, prefix: str) -> Value:
        import pymc as pm

        from bayesrel.laws.tensor_maths import TENSOR
        from bayesrel.models.life import pymc_model
        from bayesrel.parameters.pymc_variables import variable

        values = pymc_model.population_variables(self.population, prefix, {})
        own = {name: variable(prefix + name, prior, LOG) for name, prior in self.scalars.priors.items()}
        values |= self.scalars.standardised(own)
        inputs = as_arrays(TENSOR, self.batch_inputs | {"ages": self._ages})
        terms = self._terms(TENSOR, values, inputs)
        logs = terms.logs - terms.hazards
        in_usual_batches = (logs * inputs["count"]).sum()
        pm.Potential(f"{prefix}batches", likelihood.total(TENSOR, terms, values, inputs) - in_usual_batches)
        return logs[self.cells.of_row]


def _refuse_unfit(data: Any) -> None:
    if not has_batches(data):
        raise DataError(
            "Batches, a delay, a lag and a limit on distance need the date on which each unit was shipped or "
            "entered service, as a warranty chart or a list has it. For repairs or wear, name one of their "
            "models."
        )
    if not data.n_failures:
        raise DataError("Nothing has been returned, so batches cannot be fitted. Leave their options out.")
