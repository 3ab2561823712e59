"""What a fit and an average of fits share: life may depend on conditions, a group or the failure modes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

import bayesrel
from bayesrel import stack
from bayesrel.calls import Call, Step
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.display import Result
from bayesrel.inference import inference_data
from bayesrel.inference.inference_data import Groups, Sample
from bayesrel.laws.maths import Array
from bayesrel.lifetime.array import over_lists
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.lifetime.outlook import Outlook
from bayesrel.lifetime.returns import FieldUnits
from bayesrel.models.base import Prediction


@dataclass(frozen=True)
class Lineage:
    """Where a fit or comparison came from."""

    origin: Result | None = None  # the result that it is a part of
    step: Step | None = None  # how it comes from that
    spec: Mapping[str, Any] | None = None  # the record of the analysis that was saved with it


class FittedLife(Lifetime):
    """A Lifetime that was learnt from data, and works out its curves only when they are asked for."""

    data: Records
    seed: int
    _stream: int  # the seed of the random numbers that must differ from another result's
    _attrs: dict[str, Any]  # how the draws were computed
    _draw_labels: DrawLabels | None = None  # if they are not counted from 0
    log_prior: Array  # of each draw
    lineage = Lineage()
    source: object  # of its draws
    _life_class: ClassVar[type[Lifetime]] = Lifetime  # of what `at` returns

    def predict(self, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
        """Return life at these conditions; with a generator, that of a new group."""
        raise NotImplementedError

    def without(self, *modes: str) -> Self:
        """Return the life that would hold if these failure modes were designed out."""
        raise NotImplementedError

    def _all_warnings(self) -> list[str]:
        raise NotImplementedError

    @cached_property
    def idata(self) -> Any:
        """The posterior as ArviZ takes it, with each unit's log-likelihood unless the data are large."""
        return self.to_idata()

    def to_idata(
        self,
        *,
        log_likelihood: bool | None = None,
        prior: bool = False,
        posterior_predictive: bool = False,
        censored: bool = True,
        rename: Mapping[str, str] | None = None,
    ) -> Any:
        """Return the posterior as ArviZ takes it, with a choice of groups.

        The observed `age` of a unit is its failure time, the middle of its class, or its age when watching
        stopped. ``constant_data["age"]`` is 1 for a failure and 0 for a suspension. ``attrs["engine"]`` says
        how the draws were made; quadrature is judged by ``attrs["integration_error"]``, and not by R-hat.

        Parameters
        ----------
        log_likelihood : bool, optional
            By default it is there unless units times draws pass 20 million.
        prior, posterior_predictive : bool
            Both together add the prior predictive too.
        censored : bool
            Predictive draws are censored and grouped as the data were, as LOO-PIT needs. If False they are
            whole lives, as ``az.plot_ppc_censored`` needs.
        rename : dict, optional
            Other names for parameters. ArviZ's sensitivity plots keep the name ``alpha`` for themselves.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.fit(br.LifeData([410, 655, 890], [900, 900]), br.Alpha, engine="quadrature", seed=1)
        >>> idata = fit.to_idata(posterior_predictive=True)
        >>> idata.attrs["engine"], idata.constant_data["age"].values
        ('quadrature', array([1, 1, 1, 0, 0]))
        """
        rng = np.random.default_rng([self._stream, 0])
        groups, sample = self._posterior_groups()
        predictive = {"posterior_predictive": sample} if posterior_predictive else {}
        if prior:
            groups["prior"], before = self._prior_group(rng)
            if posterior_predictive:
                predictive["prior_predictive"] = before
        groups |= inference_data.unit_groups(self.data, sample, predictive, log_likelihood, censored, rng)
        return stack.inference_data(inference_data.renamed(groups, rename), self._attrs)

    def _posterior_groups(self) -> tuple[Groups, Sample]:
        """Return the groups that hold a value for each draw, and the draws of the parameters."""
        raise NotImplementedError

    def _prior_group(self, rng: np.random.Generator) -> tuple[Any, Sample]:
        """Return draws from the prior: as a group, and as parameters."""
        raise NotImplementedError

    def plot(self, *, ax: Any = None) -> Array:
        """Plot it against its data, and return the axes. This is ``br.plot.overview``."""
        return bayesrel.plot.overview(self, ax=ax)

    @property
    def provenance(self) -> Provenance:  # type: ignore[override]
        return Provenance(
            self.data.unit,
            self.data.age_span,
            self._all_warnings,
            self.log_prior,
            self.lineage.origin,
            self.lineage.step,
            self.source,
            self._running_units(),
            observed=self._observed,
            in_service=partial(self.data.in_service, slice(None)),
            outlooks=self._outlooks,
            in_field=self._in_field,
            noun=self.data.noun,
            draw_labels=self._draw_labels,
            attrs=self._attrs,
        )

    def _running_units(self, rows: Any = slice(None)) -> tuple[Array, Array] | None:
        """Return the ages and counts of the units that are still running, among these rows of the data."""
        data = self.data
        if not isinstance(data, LifeData):
            return None
        running = np.isinf(data.upper[rows])
        return data.lower[rows][running], data.count[rows][running]

    def _observed(self) -> tuple[LifeData, str]:
        if (field := self._in_field()) and not field.is_current.all():
            return field.data.take(np.flatnonzero(field.is_current[field.batches.of_row])), "newest batches"
        return self.data.lives().of_known_age(), "data"

    def _outlooks(self) -> dict[Any, Outlook]:
        return {}

    def _in_field(self) -> FieldUnits | None:
        return None

    def at(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime at given values of the formulas' columns and the group column.

        A list of values becomes a dimension of every result, and ``.sel(...)`` then gives one of the lives.

        Examples
        --------
        >>> import bayesrel as br
        >>> data = br.LifeData([61, 75, 52, 17, 21, 15], columns={"v": [100] * 3 + [150] * 3})  # invented
        >>> fit = br.fit(data, "weibull", formula="taylor(v)", engine="quadrature", seed=1)
        >>> round(fit.at(v=120).quantile(0.5).median().item(), -1)
        40.0
        >>> fit.at(v=[110, 120, 130]).quantile(0.5).dims
        ('chain', 'draw', 'v')
        """
        return over_lists({**(conditions or {}), **named}, self._at, self.title)

    def _at(self, conditions: dict[str, Any]) -> Lifetime:
        return self._life_of(self.predict(conditions, None), Call("at", (conditions,)))

    def new_group(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime of a group that is not in the data, at given conditions.

        In a system, each call's result is another group.
        """
        return over_lists({**(conditions or {}), **named}, self._new_group, self.title)

    def _new_group(self, conditions: dict[str, Any]) -> Lifetime:
        first = self.predict(conditions, self._generator(0))
        return self._life_of(first, Call("new_group", (conditions,)), partial(self._group_curves, conditions))

    def _generator(self, group: int) -> np.random.Generator:
        return np.random.default_rng([self._stream, 1 + group])

    def _group_curves(self, conditions: Mapping[str, Any], group: int) -> Curves:
        return self.predict(conditions, self._generator(group)).curves

    def _life_of(
        self, prediction: Prediction, step: Step, fresh_group: Callable[[int], Curves] | None = None
    ) -> Lifetime:
        provenance = Provenance(
            self.data.unit,
            prediction.span,
            partial(self._warnings_with, prediction.warnings),
            self.log_prior,
            self,
            step,
            self.source,
            self._running_units(prediction.rows),
            fresh_group,
            prediction.observed,
            partial(self.data.in_service, prediction.rows),
            draw_labels=self._draw_labels,
            attrs=self._attrs,
        )
        title = f"{self.title} {prediction.title}"
        return self._life_class(prediction.curves, title, provenance, self.chains)

    def _warnings_with(self, more: list[str]) -> list[str]:
        return self._all_warnings() + more

    def under(self, conditions: Mapping[str, Any], new_group: bool, without: Iterable[str]) -> Lifetime:
        life = self.without(*without) if without else self
        if new_group:
            return life.new_group(conditions)
        return life.at(conditions) if conditions else life
