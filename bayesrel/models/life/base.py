"""What models of independent lives share. A unit is one life, and all follows from each row's curves.

A model in which one unit's fate depends on another's, or on its own earlier events, must not build on these.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesrel.data.batches import are_returns, distance_column
from bayesrel.data.chart_check import RARE, ReturnsTable
from bayesrel.data.grouping import fleet_advice
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.tags import spelling_warnings
from bayesrel.laws.forward_recurrence import NODES
from bayesrel.laws.likelihood import RowFormula, Term, chunks, pointwise, weighted_sum
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.curves import Curves, TruncatedCurves
from bayesrel.lifetime.replicates import Units, units_of
from bayesrel.models.base import DensityModel, Model
from bayesrel.models.check import Check
from bayesrel.models.draws import Draws, pick, size_of
from bayesrel.models.life import records, ties
from bayesrel.models.life.compression import BIN_WIDTHS, compressed, merged
from bayesrel.models.life.data_warnings import data_warnings, entry_warnings
from bayesrel.models.life.predictive_check import MAX_UNITS, check_lives
from bayesrel.models.life.rounding import rounding_warnings
from bayesrel.models.life.standardised import StandardisedData
from bayesrel.models.life.wait_terms import WITH_INTEGRALS
from bayesrel.models.observation import Observation
from bayesrel.parameters.transforms import Inputs

Formulas = tuple[RowFormula, RowFormula]  # log-survival and log-density
TERM_FIELDS = ("age", "weight", "row", "end")


class LifeModel(Model):
    """A model of LifeData."""

    data: LifeData

    @classmethod
    def usable(cls, data: Records) -> Records:
        """A wait has no row of its own, and so no conditions or mode."""
        return data.of_known_age() if isinstance(data, LifeData) else data

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        """Return curves that take one age for each of these rows of the data."""
        return self.curves(draws)

    def recorded_curves(self, draws: Draws, rows: Array) -> Curves:
        """Return the curves of these rows among the units that right truncation lets into the data."""
        curves, latest = self.row_curves(draws, rows), self.data.right_truncation[rows]
        return TruncatedCurves(curves, latest) if np.isfinite(latest).any() else curves

    def row_formulas(self, draws: Draws, rows: Array) -> Formulas:
        """Return the log-survival and log-density of these rows, which each take by its place among them."""
        return (
            lambda t, index: self.row_curves(draws, rows[index]).log_survival(t),
            lambda t, index: self.row_curves(draws, rows[index]).log_density(t),
        )

    def unit_keys(self) -> list[Array]:
        return [self.data.lower, self.data.upper, self.data.entry, self.data.right_truncation]

    @property
    def unit_counts(self) -> Array:
        return self.data.count

    def age_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        """Return the log-likelihood of the age of one unit of each of these rows, as (draws, rows)."""
        data = self.data
        lower, upper, entry, latest = (
            x[rows] for x in (data.lower, data.upper, data.entry, data.right_truncation)
        )
        return pointwise(self.row_formulas(draws, rows), lower, upper, entry, latest, size_of(draws))

    def unit_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        return self.age_log_likelihood(draws, rows)

    def without_unit(self, row: int) -> Model:
        count = self.data.count.copy()
        count[row] -= 1
        return self.spec.build(self.data.changed(count=count), self.priors)

    def log_widths(self, recorded: LifeData) -> Array:
        return ties.log_widths(recorded, self.data)

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        alike = not self.needs and not self.data.is_right_truncated
        return check_lives(self.data, self.recorded_curves, draws, alike, self.title, rng)

    def simulate(self, draw: Draws, rng: np.random.Generator) -> LifeData:
        units = units_of(self.data, self.data.n_units, rng)
        return self.observed(units, self.lives(draw, units, rng)[0])

    def with_repeats(self, draws: Draws, rng: np.random.Generator) -> list[LifeData]:
        """Return the units that `check` looks at, and then a repeat of them for each draw."""
        units = units_of(self.data, MAX_UNITS, rng)
        repeats = [units.as_data(*units.intervals(lives)) for lives in self.lives(draws, units, rng)]
        return [units.as_data(units.lower, units.upper), *repeats]

    def observed(self, units: Units, lives: Array) -> LifeData:
        """Return the data that these lives would leave, with each failure at a known time."""
        upper = np.where(lives <= units.stop, lives, np.inf)
        return LifeData.from_intervals(
            np.minimum(lives, units.stop),
            upper,
            entry=units.entry,
            right_truncation=self.data.right_truncation[units.rows],
            columns=self.data.columns.iloc[units.rows],
            unit=self.data.unit,
        )

    def lives(self, draws: Draws, units: Units, rng: np.random.Generator) -> Array:
        """Draw a life for each unit, beyond its entry age, as (draws, units)."""
        lives = np.empty((size_of(draws), units.rows.size))
        for part in chunks(len(lives), units.rows.size):
            lives[part] = units.lives(self.row_curves(pick(draws, part), units.rows), rng)
        return lives

    def observation(self, rng: np.random.Generator, censored: bool = True) -> Observation:
        units = units_of(self.data, self.data.n_units, rng)
        # ArviZ's Kaplan-Meier estimate looks for the status under the observed variable's own name.
        constants = {"age": units.failed.astype(int), "lower": units.lower, "upper": units.upper}
        return Observation(
            "age",
            units.ages,
            units.rows,
            partial(self._replicated_ages, units, censored),
            constants | {"entry": units.entry},
            has_ties=censored and bool(np.any(units.lower < units.upper)),
        )

    def _replicated_ages(self, units: Units, censored: bool, draws: Draws, rng: np.random.Generator) -> Array:
        lives = self.lives(draws, units, rng)
        return units.recorded(lives) if censored else lives

    def pointwise_log_likelihood(self, draws: Draws, recorded: LifeData) -> Array:
        """Score only the age, and a tie as a density, so that any two fits of these data can be compared."""
        rows = np.arange(self.data.count.size)
        parts = [self.age_log_likelihood(draws, rows[part]) for part in chunks(rows.size, size_of(draws))]
        return np.concatenate(parts, axis=1) - ties.log_widths(recorded, self.data)

    def data_warnings(self, recorded: LifeData) -> list[str]:
        grouping = [*self.needs, self.spec.options.given().get("mode")]
        shapes = [self.priors.get(p.name) for law in self.spec.laws for p in law.parameters if not p.power]
        is_stated = bool(shapes) and all(prior and not prior.default for prior in shapes)
        own = data_warnings(recorded, "the one that you stated" if is_stated else None)
        own += self._unused(recorded) + self._of_returns(recorded)
        return recorded.warnings + spelling_warnings(recorded.columns, grouping) + own

    def _of_returns(self, recorded: LifeData) -> list[str]:
        if self.needs or not are_returns(recorded):
            return []
        said = self.chart_warnings(ReturnsTable.of(recorded))
        if (column := distance_column(recorded)) and "distance_limit" not in self.spec.options.given():
            said.append(
                f"The returns have a distance, {column!r}. If cover ends at one, later failures go "
                "unrecorded and the forecast may be far too high; give it with --distance-limit."
            )
        return said

    def chart_warnings(self, table: ReturnsTable) -> list[str]:
        """Name the months of a table of returns that this model cannot account for."""
        said = table.odd_month(has_delay=False) + table.odd_shipment()
        if table.p_alike < RARE:
            said.append(
                "The batches differ, and this model takes them as alike; name no family, or give frailty."
            )
        return said

    def _unused(self, recorded: LifeData) -> list[str]:
        """Warn of what a log's lives hold and this model passes over."""
        said, part = [], recorded.part
        if recorded.waits and recorded.waits.n_failures and self.data.waits is None:
            said.append(
                f"{recorded.waits.n_failures:,} of the {recorded.n_failures:,} failures ended a life of "
                "unknown age, which a model with conditions or modes cannot use; to use them, fit each group "
                "by itself."
            )
        is_modelled = part in (*self.needs, self.spec.options.given().get("mode"))
        if part in recorded.columns and not is_modelled and (count := recorded.columns[part].nunique()) > 1:
            said.append(
                f"The lives of {count:,} different parts are fitted as one; for a time for each, use "
                f"{fleet_advice(str(part))}."
            )
        return said

    def warnings(self, draws: Draws, recorded: LifeData) -> list[str]:
        rounding = rounding_warnings(recorded, self.row_formulas, draws)
        return self.own_warnings(draws) + rounding + entry_warnings(self.data, self.row_curves, draws)

    def own_warnings(self, draws: Draws) -> list[str]:
        """Return the warnings that only this kind of model can give."""
        return []

    @classmethod
    def data_to_record(cls, data: LifeData) -> tuple[dict[str, Any], dict[str, Draws]]:
        return records.to_record(data)

    @classmethod
    def data_from_record(cls, record: Mapping[str, Any], groups: Mapping[str, Draws]) -> LifeData:
        return records.from_record(record, groups)

    def changes_to(self, recorded: LifeData) -> Draws:
        same = np.array_equal(self.data.lower, recorded.lower) and np.array_equal(
            self.data.upper, recorded.upper
        )
        return {} if same else {"lower": self.data.lower, "upper": self.data.upper}


class LifeDensity(LifeModel, DensityModel):
    """A model of lives whose likelihood is built from one log-survival and one log-density."""

    standardised: StandardisedData
    bin_widths: Sequence[float] = (
        BIN_WIDTHS  # those still to try for compression; with none, every row counts
    )

    @abstractmethod
    def parameter_inputs(self) -> dict[str, Any]:
        """Return the inputs besides the rows of the likelihood."""

    @abstractmethod
    def formulas(self, m: Maths, parameters: Any) -> Formulas:
        """Return the log-survival and log-density, of ages and the `row` of their terms."""

    def exact_term(self, term: Term) -> Term:
        """Return a term of the standardised data as `formulas` take it."""
        return merged(term)

    @cached_property
    def exact_terms(self) -> dict[str, Term]:
        # Survivals are there even if there are none, so that censoring needs no new compiled model.
        terms = self.standardised.terms().items()
        return {kind: self.exact_term(term) for kind, term in terms if term.age.size or kind == "survival"}

    @cached_property
    def inputs(self) -> dict[str, Any]:  # type: ignore[override]
        terms = self.exact_terms
        if self.bin_widths:
            terms = {kind: compressed(term, self.bin_widths[0]) for kind, term in terms.items()}
        return self.parameter_inputs() | _as_inputs(terms)

    def exact_inputs(self) -> dict[str, Any] | None:
        exact = _as_inputs(self.exact_terms)
        if all(self.inputs[name] is array for name, array in exact.items()):
            return None
        return self.inputs | exact

    def refine(self) -> None:
        self.bin_widths = self.bin_widths[1:]
        del self.inputs

    def rows_in(self, inputs: Inputs) -> int:
        sizes = {kind: inputs[f"{kind}:age"].size for kind in self.exact_terms}
        return sum(size * (2 * NODES if kind in WITH_INTEGRALS else 1) for kind, size in sizes.items())

    def log_likelihood(self, m: Maths, parameters: Any, inputs: Inputs) -> Value:
        terms = {
            kind: Term(*(inputs.get(f"{kind}:{field}") for field in TERM_FIELDS))
            for kind, term in self.exact_terms.items()
            if term.age.size or m is not NUMPY
        }
        return weighted_sum(m, terms, self.formulas(m, parameters))

    def log_evidence_offset(self) -> float:
        return self.standardised.log_jacobian


def _as_inputs(terms: Mapping[str, Term]) -> dict[str, Array]:
    named = {f"{kind}:{field}": getattr(term, field) for kind, term in terms.items() for field in TERM_FIELDS}
    return {name: array for name, array in named.items() if array is not None}
