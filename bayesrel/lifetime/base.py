"""Lifetime: labelled draws of a survival curve, which is all that a decision sees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from types import NoneType
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel import stack
from bayesrel.calls import Step
from bayesrel.data.lifedata import LifeData
from bayesrel.deferred import showing, xr
from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError, probability, whole
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.lifetime.intervals import interval_table, quantiles, summary_table
from bayesrel.lifetime.labels import Coords, DrawLabels, refuse_repeated
from bayesrel.lifetime.outlook import Outlook
from bayesrel.lifetime.returns import FieldUnits
from bayesrel.lifetime.streams import own_order


@dataclass(frozen=True)
class Provenance:
    """What stands behind a Lifetime, so that a decision can tell when it goes beyond it."""

    unit: str | None = None
    span: tuple[float, float] | None = None  # the ages that the data cover
    warnings: Callable[[], list[str]] = list  # put off until asked for: the checks cost more than a fit
    log_prior: Array | None = None  # of each draw, for prior sensitivity
    origin: Result | None = None  # the result that it came from
    step: Step | None = None  # how it came from `origin`
    source: object = None  # lifetimes with one source share their draws; by default it is the origin
    suspensions: tuple[Array, Array] | None = None  # ages and counts of the running units already learnt from
    fresh_group: Callable[[int], Curves] | None = None  # for a new group, the curves of the n-th such group
    observed: Callable[[], tuple[LifeData | None, str]] | None = (
        None  # the data to plot beside it, and their label
    )
    in_service: Callable[[bool, str | None], pd.DataFrame | None] | None = None  # see Records.in_service
    outlooks: Callable[[], dict[Any, Outlook]] = dict  # the remaining life of each asset that has readings
    in_field: Callable[[], FieldUnits | None] = NoneType  # of a fit of returns by batch
    noun: str = "unit"  # what the data call one
    draw_labels: DrawLabels | None = None  # if they are not counted from 0
    attrs: Mapping[str, Any] = field(default_factory=dict)  # how the draws were computed, for ArviZ's output


class Lifetime(Result):
    """What is known of a life, as draws of its survival curve.

    Its functions return a DataArray over (chain, draw), followed by the dimensions of their argument.
    Get one from `fit`, `known`, `prior_life`, `from_posterior`, `Comparison.average` or `series`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=[1.8, 2.0, 2.4], scale=1000)
    >>> life.reliability([100, 500]).mean(("chain", "draw")).values.round(3)
    array([0.99 , 0.786])
    """

    def __init__(
        self, curves: Curves, title: str, evidence: Provenance | None = None, chains: int = 1
    ) -> None:
        self.curves, self.title, self.chains = curves, title, chains
        self.provenance = evidence or Provenance()

    @property
    def unit(self) -> str | None:
        """The unit of time, if the data gave one."""
        return self.provenance.unit

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(self.provenance.warnings())

    def reliability(self, t: ArrayLike) -> xr.DataArray:
        """Return the chance of surviving past age `t`."""
        return self._labelled("reliability", lambda curves, x: curves.survival(x), t)

    def density(self, t: ArrayLike) -> xr.DataArray:
        """Return the density of life at age `t`."""
        return self._labelled("density", lambda curves, x: np.exp(curves.log_density(x)), t)

    def cumulative_hazard(self, t: ArrayLike) -> xr.DataArray:
        """Return minus the logarithm of the reliability at age `t`."""
        return self._labelled("cumulative_hazard", lambda curves, x: 0.0 - curves.log_survival(x), t)

    def hazard(self, t: ArrayLike) -> xr.DataArray:
        """Return the failure rate of units that have reached age `t`; infinite where none can."""

        def rate(curves: Curves, x: Array) -> Array:
            log_s = curves.log_survival(x)
            with limits_allowed():
                return np.where(np.isinf(log_s), np.inf, np.exp(curves.log_density(x) - log_s))

        return self._labelled("hazard", rate, t)

    def quantile(self, p: ArrayLike) -> xr.DataArray:
        """Return the age by which the fraction `p` has failed; ``quantile(0.1)`` is the B10 life."""

        def age(curves: Curves, x: Array) -> Array:
            if np.any(x > 1):
                raise DataError("p must be a fraction between 0 and 1; for the B10 life use 0.1.")
            with limits_allowed():
                return curves.inverse_cumulative_hazard(-np.log1p(-x))

        return self._labelled("quantile", age, p, "p")

    def predictive_quantile(self, p: ArrayLike) -> Array:
        """Return the age by which one unit fails with probability `p`, all uncertainty included.

        It takes an even sample of 400 draws, and is infinite for a `p` that is never reached.
        """
        levels = _as_points("p", p).values
        if np.any(levels >= 1):
            raise DataError("p must be a fraction below 1.")
        return Outlook.of(self.curves.even_sample(400)).quantiles(levels)

    def mean_residual_life(self, t: ArrayLike) -> xr.DataArray:
        """Return the mean further life of units that have reached age `t`."""
        return self._labelled("mean_residual_life", lambda curves, x: curves.residual_life(x), t)

    def mean(self) -> xr.DataArray:
        """Return the mean life, which may be infinite."""
        return self._labelled("mean", lambda curves, _: curves.mean(), 0)

    def variance(self) -> xr.DataArray:
        """Return the variance of life, which may be infinite."""
        return self._labelled("variance", lambda curves, _: curves.variance(), 0)

    def mode(self) -> xr.DataArray:
        """Return the age at which the density is highest, which may be an end of the support."""
        return self._labelled("mode", lambda curves, _: curves.mode(), 0)

    def tolerance_limit(self, coverage: float = 0.90, confidence: float = 0.95) -> float:
        """Return the age that at least `coverage` of units outlive, with probability `confidence`."""
        hazard = -np.log([probability("coverage", coverage)])
        with limits_allowed():
            lives = self.curves.inverse_cumulative_hazard(hazard)
        return float(quantiles(lives.ravel(), 1 - probability("confidence", confidence)))

    def sample(self, size: int, *, seed: int | None = None) -> Array:
        """Draw predictive lives, each from a curve picked afresh among the draws."""
        rng, size = np.random.default_rng(seed), whole("size", size)
        curves = self.curves.take(rng.integers(self.curves.size, size=size))
        lives = np.array(curves.inverse_cumulative_hazard(rng.standard_exponential((size, 1)))[:, 0])
        # Under one seed, the lives of two posteriors would otherwise rise and fall together.
        return lives[own_order(self.curves, size)] if self.curves.size > 1 else lives

    def summary(self, mass: float = 0.90) -> pd.DataFrame:
        """Return the median, equal-tailed interval, mean and standard deviation of each quantity.

        The quantities are the parameters, if the life is of one family, then `B10`, `B50` and `mean_life`.
        """
        levels, _ = self._curves_by_level()
        cells = [", ".join(map(str, cell)) for cell in product(*levels.values())]
        rows: dict[str, Array] = {}
        for name, draws in self._quantities().items():
            columns = draws.values.reshape(-1, len(cells)).T
            names = [f"{name}[{cell}]" for cell in cells] if levels else [name]
            rows |= dict(zip(names, columns, strict=True))
        return summary_table(rows, mass)

    @cached_property
    def idata(self) -> Any:
        """The quantities of `summary` as ArviZ takes them, less any that is infinite in some draw."""
        return stack.inference_data({"posterior": self._finite_quantities()}, self.provenance.attrs)

    def _quantities(self) -> dict[str, xr.DataArray]:
        lives = {"B10": self.quantile(0.1), "B50": self.quantile(0.5), "mean_life": self.mean()}
        first = self._curves_by_level()[1][0]
        names = first.values if isinstance(first, FamilyCurves) else ()
        return {name: self._parameter(name) for name in names} | lives

    def _parameter(self, name: str) -> xr.DataArray:
        return self._labelled(name, lambda curves, _: curves.values[name], 0)

    def _finite_quantities(self) -> xr.Dataset:
        """ArviZ's summaries and plots cannot take an infinite draw."""
        finite = xr.Dataset({name: x for name, x in self._quantities().items() if np.isfinite(x).all()})
        if "sample" not in finite.dims:
            return finite
        # ArviZ needs chains. The label -1 keeps this one from being paired with any of the sampler's.
        flat = finite.drop_vars(["sample", "chain", "draw"]).rename(sample="draw")
        return flat.assign_coords(draw=np.arange(flat.sizes["draw"])).expand_dims(chain=[-1])

    def _curves_by_level(self) -> tuple[Coords, list[Curves]]:
        """Return any dimensions besides the draws, and the curves in each of their cells."""
        return {}, [self.curves]

    def _labelled(
        self, name: str, function: Callable[[Any, Array], Array], x: ArrayLike, argument: str = "t"
    ) -> xr.DataArray:
        """Return ``function(curves, x)`` over the draws, any further dimensions, and those of `x`."""
        points = _as_points(argument, x)
        levels, cells = self._curves_by_level()
        refuse_repeated([*levels, *points.dims])
        values = np.stack([function(curves, points.values.ravel()) for curves in cells], axis=1)
        sizes = {dim: len(labels) for dim, labels in levels.items()}
        provenance = self.provenance
        labels = provenance.draw_labels or DrawLabels.numbered(self.chains, len(values))
        array = labels.array(values, {**sizes, **points.sizes}, name)
        return array.assign_coords({**levels, **points.coords})

    @property
    def needs(self) -> list[str]:
        """The conditions that must be given to `at` before there is one life."""
        return []

    def under(self, conditions: Mapping[str, Any], new_group: bool, without: Iterable[str]) -> Lifetime:
        """Return the life at given conditions, in a new group, or without some failure modes."""
        if conditions or new_group or without:
            raise DataError("--at, --new-group and --without need a fit with --formula, --group or --mode.")
        return self

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        """The column of groups and its levels, if life depends on one."""
        return None

    def curves_for(self, repair: str | None) -> Curves:
        """Return the curves for a policy that takes a repair as "renewal" or "minimal", or as it is."""
        return self.curves

    def repair_warnings(self, repair: str | None) -> list[str]:
        """Warn of a policy that takes a repair as "renewal" or "minimal", where the data say otherwise."""
        return []

    def to_dict(self) -> dict[str, Any]:
        """Return the law's name and its B10, median and mean life, as strict JSON."""
        return jsonable({"family": self.title, **self._facts()})

    def finding(self) -> str:
        """Return what a report says first, where there is no decision."""
        return showing.finding(self)

    def _facts(self) -> dict[str, Any]:
        """Return the JSON keys that describe this life."""
        return {"life": None if self.needs else life_summary(self.curves)}


def _as_points(name: str, x: ArrayLike) -> xr.DataArray:
    try:
        values = np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a number or an array of numbers, not {x!r}.") from None
    if not np.all(values >= 0):
        raise DataError(f"{name} must be 0 or more, and not missing.")
    if isinstance(x, xr.DataArray):
        return x.astype(float)
    if values.ndim == 1:
        return xr.DataArray(values, {name: values})
    return xr.DataArray(values, dims=[f"{name}_{axis}" for axis in range(values.ndim)])


def life_table(curves: Curves) -> pd.DataFrame:
    """Return the median and 90% interval of the B10, median and mean life."""
    lives = curves.inverse_cumulative_hazard(-np.log1p(-np.array([0.1, 0.5])))
    return interval_table({"B10 life": lives[:, 0], "median life": lives[:, 1], "mean life": curves.mean()})


def life_summary(curves: Curves) -> dict[str, Any]:
    """Return `life_table` as JSON."""
    return life_table(curves).set_axis(["B10", "median", "mean"]).to_dict("index")


@runtime_checkable
class Averaged(Protocol):
    """A result that is no life itself but has one, as a comparison does."""

    def average(self) -> Lifetime: ...


def as_lifetime(result: object, name: str = "life") -> Lifetime:
    """Return a Lifetime as it is, and a comparison's average."""
    if isinstance(result, Averaged):
        return result.average()
    return require_lifetime(result, name)


def warnings_of(results: Iterable[Result]) -> list[str]:
    """Return the warnings of all these results, each once."""
    return list(dict.fromkeys(sentence for result in results for sentence in result.warnings))


def require_lifetime(life: object, name: str = "life") -> Lifetime:
    """Return `life` if it is a Lifetime, and otherwise say how to get one."""
    if not isinstance(life, Lifetime):
        hint = " Use its .average()." if isinstance(life, Averaged) else " Use br.fit(...) or br.known(...)."
        raise DataError(f"{name} must be a Lifetime, not {type(life).__name__}.{hint}")
    return life
