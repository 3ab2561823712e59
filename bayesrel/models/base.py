"""What every kind of model gives to the engines and to a Fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import Section
from bayesrel.errors import DataError
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import RowFormula, Term, chunks, pointwise, weighted_sum
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.curves import Curves, TruncatedCurves
from bayesrel.models.life.compression import BIN_WIDTHS, condensed, merged
from bayesrel.models.life.standardised import Ages
from bayesrel.parameters.priors import Prior
from bayesrel.parameters.transforms import Inputs, Point

Draws = dict[str, Array]  # the first axis runs over draws
NO_BOUND = (
    "With no failures, even the lower bound on life under this model comes from the prior; "
    "for a bound to rely on, fit a single population."
)
FIELDS = ("age", "weight", "row", "end")


@dataclass(frozen=True)
class Prediction:
    """Life at one set of conditions."""

    curves: Curves
    title: str
    span: tuple[float, float]  # the ages that the data cover, carried to these conditions
    cautions: list[str]
    rows: Array  # of the data, that were under these conditions


class Model(ABC):
    """Data, families and priors, and what follows from draws of the parameters."""

    data: LifeData  # as the likelihood takes it
    families: tuple[Family, ...]
    priors: dict[str, Prior]
    title: str
    cautions: list[str]
    explanation: Sequence[str] = ()  # of what the parameters mean
    conditional = False  # whether life depends on conditions or a group

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `fit` that make this kind of model."""
        return {}

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        """The dimension and labels of each parameter that is a vector."""
        return {}

    @abstractmethod
    def curves(self, draws: Draws) -> Curves:
        """Return the survival curves that these draws stand for."""

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        """Return curves that take one age for each of these rows of the data."""
        return self.curves(draws)

    @abstractmethod
    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        """Draw from the prior; draws that break a constraint hold NaN."""

    @abstractmethod
    def unbounded(self, draws: Draws) -> Draws:
        """Return each scalar that has a stated prior, on the scale of that prior."""

    def at(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None
    ) -> Prediction:
        """Return the curves at given conditions; with a generator, those of a new group."""
        raise DataError("This fit has no conditions or groups. Fit with formula or group to use them.")

    def doubts(self, draws: Draws) -> list[str]:
        """Return the warnings that only this kind of model can give."""
        return []

    def sections(self, draws: Draws) -> list[Section]:
        """Return what only this kind of model has to show."""
        return []

    def recorded_curves(self, draws: Draws, rows: Array) -> Curves:
        """Return the curves of these rows among the units that right truncation lets into the data."""
        curves, latest = self.row_curves(draws, rows), self.data.right_truncation[rows]
        return TruncatedCurves(curves, latest) if np.isfinite(latest).any() else curves

    def row_formulas(self, draws: Draws, rows: Array) -> tuple[RowFormula, RowFormula]:
        """Return the log-survival and log-density of these rows, which each take by its place among them."""
        return (
            lambda t, index: self.row_curves(draws, rows[index]).log_survival(t),
            lambda t, index: self.row_curves(draws, rows[index]).log_density(t),
        )

    def age_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        """Return the log-likelihood of the age of one unit of each of these rows, as (draws, rows)."""
        data, formulas = self.data, self.row_formulas(draws, rows)
        lower, upper, entry, latest = (
            x[rows] for x in (data.lower, data.upper, data.entry, data.right_truncation)
        )
        return pointwise(formulas, lower, upper, entry, latest, size_of(draws))

    def pointwise(self, draws: Draws, rows: Array) -> Array:
        """Return the same for all that the model scores of a unit, which may be more than its age."""
        return self.age_log_likelihood(draws, rows)


class Target(Model):
    """A model whose posterior is a log-density on unbounded axes, in NumPy and PyTensor alike."""

    ages: Ages
    bin_widths: Sequence[float] = BIN_WIDTHS  # those still to try for condensing; with none, every row counts

    @property
    @abstractmethod
    def structure(self) -> tuple[Any, ...]:
        """All that the formulas depend on, besides the names of the inputs."""

    @abstractmethod
    def start(self) -> list[tuple[float, float]]:
        """Return a first value and a safe step for each coordinate."""

    @abstractmethod
    def own_inputs(self) -> dict[str, Any]: ...

    @abstractmethod
    def place(self, point: Point) -> Any:
        """Return the parameters at a point, in the model's unit, and count their prior."""

    @abstractmethod
    def formulas(self, m: Maths, placed: Any) -> tuple[RowFormula, RowFormula]: ...

    @abstractmethod
    def reported(self, placed: Any) -> dict[str, Value]:
        """Return the parameters as the user knows them."""

    @cached_property
    def whole_terms(self) -> dict[str, Term]:
        return {kind: merged(term) for kind, term in self.ages.terms().items() if term.age.size}

    @cached_property
    def terms(self) -> dict[str, Term]:
        if not self.bin_widths:
            return self.whole_terms
        return {kind: condensed(term, self.bin_widths[0]) for kind, term in self.whole_terms.items()}

    @cached_property
    def inputs(self) -> dict[str, Any]:
        return self.own_inputs()

    def log_density(self, m: Maths, z: Value, inputs: Inputs, terms: Mapping[str, Term]) -> Value:
        point = Point(m, z, inputs)
        likelihood = weighted_sum(m, terms, self.formulas(m, self.place(point)))
        prior = point.log_prior + point.log_rest
        return likelihood + (np.reshape(prior, -1) if m is NUMPY else prior)

    def evaluate(self, z: Array, terms: Mapping[str, Term] | None = None) -> Array:
        """Return the log-density at (points, coordinates), never holding points by rows whole."""
        terms = self.terms if terms is None else terms
        logs = np.empty(len(z))
        with limits_allowed():
            for part in chunks(len(z), max((term.age.size for term in terms.values()), default=1)):
                logs[part] = self.log_density(NUMPY, z[part], self.inputs, terms)
        return np.where(logs < np.inf, logs, -np.inf)

    def draws_at(self, z: Array) -> tuple[Draws, Array]:
        """Return the reported parameters and the log-prior at (points, coordinates)."""
        point = Point(NUMPY, z, self.inputs)
        with limits_allowed():
            values = self.reported(self.place(point))
        draws = {name: value if name in self.labels else value[:, 0] for name, value in values.items()}
        return draws, np.broadcast_to(point.log_prior, (len(z), 1))[:, 0].copy()

    def condensing_error(self, z: Array) -> Array:
        """Return how far the condensed log-likelihood falls short of the whole one at a few points."""
        if all(self.terms[kind] is term for kind, term in self.whole_terms.items()):
            return np.zeros(1)
        ends = np.concatenate([z.argmin(axis=0), z.argmax(axis=0)])
        return self.evaluate(z[ends], self.whole_terms) - self.evaluate(z[ends])

    def log_prior_mass(self) -> float:
        """Return the logarithm of the share of the stated priors that keeps two parameters in order."""
        ordered = [p.name for family in self.families for p in family.parameters if p.above_scale]
        if all(name not in self.priors or self.priors[name].default for name in ordered):
            return 0.0
        return self._log_share_allowed()

    def _log_share_allowed(self) -> float:
        draws = self.prior_draws(200_000, np.random.default_rng(0))
        return float(np.log(max(np.isfinite(next(iter(draws.values()))).mean(), 1e-6)))

    def condense_less(self) -> None:
        self.bin_widths = self.bin_widths[1:]
        del self.terms


def size_of(draws: Draws) -> int:
    return len(next(iter(draws.values())))


def pick(draws: Draws, index: Any) -> Draws:
    return {name: values[index] for name, values in draws.items()}


def thinned(draws: Draws, most: int) -> Draws:
    size = size_of(draws)
    return draws if size <= most else pick(draws, np.arange(most) * size // most)


def part_of(named: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Return the entries whose names start with `prefix`, without it."""
    return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}


def prefixed(named: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {prefix + name: value for name, value in named.items()}
