"""What a fit and an average of fits share: life may depend on conditions, a group or the failure modes."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesrel.calls import Call, Step
from bayesrel.display import Figure
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, Provenance, figures_of
from bayesrel.lifetime.curves import Curves
from bayesrel.models.base import Prediction


class FittedLife(Lifetime):
    """A Lifetime that was learnt from data, and works out its curves only when they are asked for."""

    data: Any
    seed: int
    log_prior: Array  # of each draw
    origin: Any = None  # the result that it is a part of
    step: Step | None = None  # how it comes from that
    source: Any  # of its draws
    life_class: ClassVar[type[Lifetime]] = Lifetime  # of what `at` returns

    def predict(self, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
        """Return life at these conditions; with a generator, that of a new group."""
        raise NotImplementedError

    def without(self, *modes: str) -> Self:
        """Return the life that would hold if these failure modes were designed out."""
        raise NotImplementedError

    def condition_levels(self) -> pd.DataFrame:
        """Return the distinct conditions under which units were tested."""
        raise NotImplementedError

    def all_warnings(self) -> list[str]:
        raise NotImplementedError

    def life_figures(self, subject: Any = None) -> list[Figure]:
        return figures_of(subject or self, self.data.n_failures > 0)

    @property
    def provenance(self) -> Provenance:  # type: ignore[override]
        return Provenance(
            self.data.unit,
            self.data.age_span,
            self.all_warnings,
            self.log_prior,
            self.origin,
            self.step,
            self.source,
            self.running_units(),
            observed=self._observed,
            in_service=partial(self.data.in_service, slice(None)),
            noun=self.data.noun,
        )

    def running_units(self, rows: Any = slice(None)) -> tuple[Array, Array] | None:
        """Return the ages and counts of the units that are still running, among these rows of the data."""
        running = np.isinf(self.data.upper[rows])
        return self.data.lower[rows][running], self.data.count[rows][running]

    def _observed(self) -> tuple[Any, str]:
        return self.data, "data"

    def at(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime at given values of the formulas' columns and the group column.

        Examples
        --------
        >>> import bayesrel as br
        >>> data = br.LifeData([61, 75, 52, 17, 21, 15], columns={"v": [100] * 3 + [150] * 3})  # invented
        >>> fit = br.fit(data, "weibull", formula="taylor(v)", engine="quadrature", seed=1)
        >>> round(fit.at(v=120).quantile(0.5).median().item(), -1)
        40.0
        """
        conditions = dict(conditions or {}) | named
        return self._life_of(self.predict(conditions, None), Call("at", (conditions,)))

    def new_group(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime of a group that is not in the data, at given conditions.

        In a system, each call's result is another group.
        """
        conditions = dict(conditions or {}) | named
        first = self.predict(conditions, self._generator(0))
        return self._life_of(first, Call("new_group", (conditions,)), partial(self._group_curves, conditions))

    def _generator(self, group: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1 + group])

    def _group_curves(self, conditions: Mapping[str, Any], group: int) -> Curves:
        return self.predict(conditions, self._generator(group)).curves

    def _life_of(self, prediction: Prediction, step: Step, fresh_group: Any = None) -> Lifetime:
        provenance = Provenance(
            self.data.unit,
            prediction.span,
            partial(self._warnings_with, prediction.warnings),
            self.log_prior,
            self,
            step,
            self.source,
            self.running_units(prediction.rows),
            fresh_group,
            prediction.observed,
            partial(self.data.in_service, prediction.rows),
        )
        title = f"{self.title.removeprefix('Fit: ')} {prediction.title}"
        return self.life_class(prediction.curves, title, provenance, self.chains)

    def _warnings_with(self, more: list[str]) -> list[str]:
        return self.all_warnings() + more

    def under(self, conditions: Mapping[str, Any], new_group: bool, without: Iterable[str]) -> Lifetime:
        life = self.without(*without) if without else self
        if new_group:
            return life.new_group(conditions)
        return life.at(conditions) if conditions else life
