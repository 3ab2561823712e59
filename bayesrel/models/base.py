"""What every kind of model gives to the engines and to a Fit.

Nothing here knows what a unit is. A likelihood or a check is abstract, so that no kind inherits a wrong one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.returns import FieldUnits
from bayesrel.models.check import Verdict
from bayesrel.models.draws import Draws
from bayesrel.models.observation import Observation
from bayesrel.models.spec import ModelSpec
from bayesrel.options import Options
from bayesrel.parameters.family_priors import b_life
from bayesrel.parameters.priors import Prior
from bayesrel.parameters.transforms import Inputs, Point, Start

Data = TypeVar("Data", bound=Records)


@dataclass(frozen=True)
class Prediction:
    """Life under one set of conditions."""

    curves: Curves
    title: str
    span: tuple[float, float]  # the ages that the data cover, carried to these conditions
    rows: Array  # of the data, that were under these conditions
    observed: (
        Callable[[], tuple[LifeData | None, str]] | None
    )  # the data to plot beside the curves, and their label
    warnings: list[str] = field(default_factory=list)


class Model(ABC, Generic[Data]):
    """Data and priors, and what follows from draws of the parameters.

    A subclass is built as ``Kind(spec, data, priors)``, and is listed in `registry.MODELS`.

    Attributes
    ----------
    data
        As the likelihood takes them, which may differ from those `recorded`; `notes` say how.
    priors : dict
        One for everything that needs one, the defaults too.
    explanation : list of str
        What the parameters mean.
    needs : list of str
        The conditions without which there is no one life.
    parts : dict of Model
        Models with separate likelihoods, which are fitted one by one in place of this.
    forms : mapping
        The families that are its own and no life laws, by name.
    noun, plural : str
        What a comparison calls models of this kind.
    shared_priors : tuple of str
        The parameters on which one prior may be stated for all the models of a comparison.
    checked_lives : tuple
        The name and fraction failed of each life whose sensitivity to the prior is checked.
    min_refitted_share : float
        With a smaller share of an average, a model is scored by importance sampling alone.
    max_integrated : int, optional
        The most free parameters that quadrature takes, if that differs from the usual.
    has_known_priors : bool
        False if it was written elsewhere, so that its priors cannot be drawn from.
    predicts_forward : bool
        The units follow each other in time, and each is predicted from those before it.
    """

    kind: ClassVar[str]
    Options: ClassVar[type[Options]] = Options
    forms: ClassVar[Mapping[str, Any]] = {}
    noun: ClassVar[str] = "distribution"
    plural: ClassVar[str] = "distributions"
    shared_priors: ClassVar[tuple[str, ...]] = ()
    checked_lives: ClassVar[tuple[tuple[str, float], ...]] = (("B10 life", 0.1), ("median life", 0.5))
    min_refitted_share: float = 0.0
    max_integrated: ClassVar[int | None] = None
    has_known_priors: ClassVar[bool] = True

    spec: ModelSpec
    data: Data
    title: str
    priors: dict[str, Prior]
    notes: Sequence[str] = ()
    explanation: Sequence[str] = ()
    needs: Sequence[str] = ()
    predicts_forward: bool = False
    parts: Mapping[str, "Model"] = {}
    prefixes: Mapping[str, str] = {}  # of the names of each part's parameters

    @abstractmethod
    def __init__(self, spec: ModelSpec, data: Data, priors: Mapping[str, Any]) -> None: ...

    @classmethod
    @abstractmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        """Tell whether these arguments of `fit` ask for this kind. Options at their defaults are left out."""

    @classmethod
    def checked_family(cls, family: Any, options: Any) -> Any:
        """Return the family as the spec holds it."""
        return family

    @classmethod
    def known_parameters(cls, spec: ModelSpec) -> list[str] | None:
        """Return the free parameters, if they are known without data, and refuse impossible priors."""
        return None

    @classmethod
    def of_parts(cls, spec: ModelSpec, data: Data, parts: Mapping[str, "Model"]) -> "Model":
        """Return the model that has these `parts`."""
        raise NotImplementedError

    @classmethod
    def usable(cls, data: Records) -> Records:
        """Return the data less anything that this kind of model cannot take."""
        return data

    @classmethod
    def for_average(cls, spec: ModelSpec, data: Data) -> tuple[ModelSpec, Data, list[str]]:
        """Return the spec and data under which the evidence can be set beside other models', and notes."""
        return spec, data, []

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        """The dimension and labels of each parameter that is a vector."""
        return {}

    @property
    def coords(self) -> dict[str, dict[str, list[Any]]]:
        """For each parameter that is a vector, the dimensions that it has in xarray, with their labels."""
        return {name: {dim: labels} for name, (dim, labels) in self.labels.items()}

    def axis_of(self, name: str) -> tuple[bool, int]:
        """Return whether a row of the summary is always positive, and the power of time in its unit."""
        own = {p.name: p for law in self.spec.laws for p in law.parameters}.get(name.rpartition(".")[2])
        if own is not None:
            return not own.log, 0 if own.log else own.power
        return not name.endswith("]") and name.rpartition(".")[2] != "fraction", int(bool(b_life(name)))

    @property
    def prior_words(self) -> dict[str, str]:
        """Each prior, as it is printed."""
        return {name: f"{p.text} (default)" if p.default else p.text for name, p in self.priors.items()}

    @abstractmethod
    def unit_keys(self) -> list[Array]:
        """Return arrays over the rows; units whose rows agree in all of them have the same likelihood."""

    @property
    @abstractmethod
    def unit_counts(self) -> Array:
        """The units in each row. A unit is what is left out to score a model: a life, an asset or a path."""

    @abstractmethod
    def unit_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        """Return the log-likelihood of one unit of each of these rows, as (draws, rows)."""

    @abstractmethod
    def without_unit(self, row: int) -> "Model":
        """Return the same model, priors and rows, with one unit fewer in this row."""

    def bounding_rows(self, draws: Draws, rows: Array) -> Array:
        """Mark the rows without which the posterior would reach where it now has no draws at all."""
        return np.zeros(rows.size, bool)

    def log_widths(self, recorded: Data) -> Array:
        """Return the log-width of each row that was recorded as exact but is fitted as a narrow interval.

        Subtracting it gives a density: log f(t) = log P(a < T <= b) - log(b - a).
        """
        return np.zeros(self.unit_counts.size)

    def pointwise_log_likelihood(self, draws: Draws, recorded: Data) -> Array:
        """Return the log-likelihood that ArviZ is given, of one unit of every row, as (draws, rows)."""
        return self.unit_log_likelihood(draws, np.arange(self.unit_counts.size))

    @abstractmethod
    def observation(self, rng: np.random.Generator, censored: bool = True) -> Observation:
        """Return what is observed of each unit. Unless `censored`, its repeats watch each unit to the end."""

    @abstractmethod
    def check(self, draws: Draws, rng: np.random.Generator) -> Verdict:
        """Compare the data with repeats of the study."""

    @abstractmethod
    def simulate(self, draw: Draws, rng: np.random.Generator) -> Data:
        """Return the data of one repeat of the study, with this one draw as the truth."""

    @abstractmethod
    def curves(self, draws: Draws) -> Curves:
        """Return the survival curves that these draws stand for. A model that `needs` conditions raises."""

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        """Return life at given conditions; with a generator, that of a new group."""
        raise DataError("This fit has no conditions or groups. Fit with formula or group to use them.")

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        """The column of groups and its levels, if there is one."""
        return None

    def condition_levels(self) -> pd.DataFrame:
        """Return the distinct conditions under which units were tested; none if they are not in columns."""
        columns = self.data.columns
        return (
            columns[list(self.needs)].drop_duplicates() if set(self.needs) <= set(columns) else pd.DataFrame()
        )

    def strata(self, draws: Draws, most: int) -> list[Prediction]:
        """Return at most so many lives that together show the data of a model that `needs` conditions."""
        return []

    def in_field(self, draws: Draws, rng: np.random.Generator) -> FieldUnits | None:
        """Return what is known of each batch of units, if the model has batches."""
        return None

    def without_parts(self, names: Sequence[str]) -> "Model":
        """Return the model that would hold if these failure modes were designed out."""
        raise DataError("This fit has no failure modes. Fit with mode, the column that names them.")

    @abstractmethod
    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        """Draw from the prior; draws that break a constraint hold NaN."""

    @abstractmethod
    def unbounded(self, draws: Draws) -> Draws:
        """Return each scalar that has a prior, on the scale of that prior."""

    def data_warnings(self, recorded: Data) -> list[str]:
        """Return the warnings about data that say less than a fit of them seems to."""
        return []

    def warnings(self, draws: Draws, recorded: Data) -> list[str]:
        """Return the warnings about the model, besides those of its check and its priors."""
        return []

    @abstractmethod
    def add_to_pymc(self, prefix: str) -> Value:
        """Add the parameters and priors to the current PyMC model, with this before each name.

        Return the log-likelihood of one unit of every row, as a tensor.
        """

    @classmethod
    @abstractmethod
    def data_to_record(cls, data: Data) -> tuple[dict[str, Any], dict[str, Draws]]:
        """Return data of this kind as JSON and groups of arrays over the rows, for a saved file."""

    @classmethod
    @abstractmethod
    def data_from_record(cls, record: Mapping[str, Any], groups: Mapping[str, Draws]) -> Data:
        """Undo `data_to_record`."""

    def changes_to(self, recorded: Data) -> Draws:
        """Return the arrays in which `data` differ from those recorded, as their `changed` takes them."""
        return {}


class DensityModel(Model[Data]):
    """A model whose posterior is one log-density of unconstrained coordinates: an engine's `LogDensity`."""

    inputs: dict[str, Any]

    @property
    @abstractmethod
    def structure(self) -> tuple[Any, ...]:
        """All that the formulas depend on, besides the names of the inputs."""

    @abstractmethod
    def start(self) -> list[Start]:
        """Return a first value and a safe step for each coordinate."""

    @abstractmethod
    def constrain(self, point: Point) -> Any:
        """Return the parameters at a point, in the model's unit, and count their priors and Jacobians."""

    @abstractmethod
    def log_likelihood(self, m: Maths, parameters: Any, inputs: Inputs) -> Value:
        """Return the log-likelihood of all the data: a scalar, or in NumPy one for each point."""

    @abstractmethod
    def reported(self, parameters: Any) -> dict[str, Value]:
        """Return the free parameters as the user knows them."""

    @abstractmethod
    def rows_in(self, inputs: Inputs) -> int:
        """Return how many terms the likelihood adds up at one point."""

    def log_density(self, m: Maths, z: Value, inputs: Inputs) -> Value:
        point = Point(m, z, inputs)
        likelihood = self.log_likelihood(m, self.constrain(point), inputs)
        rest = point.log_prior + point.log_factor
        return likelihood + (np.reshape(rest, -1) if m is NUMPY else rest)

    def draws_at(self, z: Array) -> tuple[Draws, Array]:
        """Return the reported parameters and the log-prior at (points, coordinates)."""
        point = Point(NUMPY, z, self.inputs)
        with limits_allowed():
            values = self.reported(self.constrain(point))
        draws = {name: value if name in self.labels else value[:, 0] for name, value in values.items()}
        return draws, np.broadcast_to(point.log_prior, (len(z), 1))[:, 0].copy()

    def exact_inputs(self) -> dict[str, Any] | None:
        """Return the inputs of the exact likelihood, if `inputs` only approximate it."""
        return None

    def refine(self) -> None:
        """Make `inputs` a closer approximation."""
        raise NotImplementedError

    def log_evidence_offset(self) -> float:
        """Return what turns the log-integral of the density into the log marginal likelihood."""
        return 0.0
