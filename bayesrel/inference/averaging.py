"""The average of several fits: in each draw, one of them is the truth."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.calls import Call
from bayesrel.deferred import xr
from bayesrel.errors import DataError, unknown
from bayesrel.inference.fitted_life import FittedLife, Lineage
from bayesrel.inference.inference_data import NOT_CHAINS, Groups, Sample, computation_attrs
from bayesrel.inference.posterior import joint_stream
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves, PooledCurves
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.lifetime.returns import BatchDraws, FieldUnits
from bayesrel.models.base import Prediction
from bayesrel.models.draws import pick

if TYPE_CHECKING:
    from bayesrel.inference.result import Fit


class Average(FittedLife):
    """As many draws as one fit has, from each fit by its share.

    Where no conditions are needed, `stratified` spreads each fit's draws evenly, which steadies the bounds.
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        shares: pd.Series,
        title: str,
        warnings: Callable[[], list[str]] = list,
        stratified: bool = True,
    ) -> None:
        first = next(iter(fits.values()))
        self.fits: Mapping[str, Fit] = dict(fits)
        self.shares, self.title = shares, title
        self.data, self.seed, self.chains = first.data, first.seed, first.chains
        stream = joint_stream([fit.posterior for fit in fits.values()])
        self._stream = self.seed if stream is None else stream
        self.source = self
        self._warnings = warnings
        self._stratified = stratified and not self.needs
        size = first.log_prior.size
        counts = np.diff(np.round(np.cumsum(np.append(0, shares[list(fits)])) * size)).astype(int)
        self._chosen = {name: self._choose(fits[name], n) for name, n in zip(fits, counts, strict=True) if n}
        owner = np.repeat(np.arange(len(self._chosen)), counts[counts > 0])
        self._owner = np.random.default_rng(self._stream).permutation(owner)
        self._attrs = computation_attrs([fits[name].posterior for name in self._chosen], self.data)
        self._attrs["note"] = NOT_CHAINS
        # Each fit's log-prior is centred, so that varying the priors leaves the shares as they are.
        log_priors = [fits[name].log_prior[index] for name, index in self._chosen.items()]
        self.log_prior = np.empty(size)
        self.log_prior[np.argsort(self._owner, kind="stable")] = np.concatenate(
            [x - x.mean() for x in log_priors]
        )

    def _choose(self, fit: Fit, count: int) -> Array:
        if self._stratified:
            return fit.curves.representatives(count)
        return np.arange(count) * fit.log_prior.size // count

    def _pooled(self, curves: Mapping[str, Curves]) -> Curves:
        return PooledCurves([curves[name].take(index) for name, index in self._chosen.items()], self._owner)

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        for fit in self.fits.values():
            if fit.needs:
                return fit.curves  # which says what is needed
        return self._pooled({name: self.fits[name].curves for name in self._chosen})

    @cached_property
    def _places(self) -> Array:
        """Where each draw is found, when those of the fits are laid end to end."""
        return np.argsort(np.argsort(self._owner, kind="stable"))

    def _in_field(self) -> FieldUnits | None:
        each = {name: found for name in self._chosen if (found := self.fits[name].provenance.in_field())}
        if len(each) < len(self._chosen):
            return None
        draws = BatchDraws.joined([each[name].draws.take(index) for name, index in self._chosen.items()])
        return replace(next(iter(each.values())), draws=draws.take(self._places))

    def _posterior_groups(self) -> tuple[Groups, Sample]:
        """The families share no parameter, so the posterior holds lives, and which model each draw is of."""
        labels = DrawLabels.numbered(self.chains, self._owner.size)
        posterior = xr.Dataset() if self.needs else self._finite_quantities()
        names = labels.label(np.array(list(self._chosen))[self._owner])
        chosen = ((self.fits[name], index) for name, index in self._chosen.items())
        parts = [(fit.model, pick(fit.posterior.draws, index)) for fit, index in chosen]
        if self.needs:
            posterior["model_number"] = labels.label(self._owner)
        return {"posterior": posterior, "averaging": xr.Dataset({"model": names})}, Sample(
            parts, labels, self._places
        )

    def _prior_group(self, rng: np.random.Generator) -> tuple[xr.Dataset, Sample]:
        raise DataError(
            "Each model of an average has its own prior. Use comparison.fits[name].to_idata(...)."
        )

    def disagreements(self) -> list[str]:
        """Warn where models that the data cannot tell apart would lead to different actions."""
        return []

    def _all_warnings(self) -> list[str]:
        return self._warnings()

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(name for fit in self.fits.values() for name in fit.needs))

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return next((fit.groups for fit in self.fits.values() if fit.groups), None)

    @property
    def leader(self) -> Fit:
        """The fit with the largest share, among those that need the most conditions."""
        return self.fits[max(self.fits, key=lambda name: (len(self.fits[name].needs), self.shares[name]))]

    def predict(self, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
        if not self.needs:
            return self.leader.predict(conditions, new_group)  # which says that there are none
        if new_group and not self.groups:
            raise DataError("These fits have no groups. Compare with group to ask about a new one.")
        for name in conditions:
            if name not in self.needs:
                raise unknown("condition", name, self.needs)
        each = {name: _predicted(fit, conditions, new_group) for name, fit in self.fits.items() if fit.needs}
        curves = {
            name: each[name].curves if name in each else self.fits[name].curves for name in self._chosen
        }
        leading = next(each[name] for name in each if self.fits[name] is self.leader)
        warnings = [sentence for name in self._chosen if name in each for sentence in each[name].warnings]
        return replace(leading, curves=self._pooled(curves), warnings=list(dict.fromkeys(warnings)))

    def without(self, *modes: str) -> Average:
        fits = {name: fit.without(*modes) for name, fit in self.fits.items()}
        rest = Average(
            fits, self.shares, f"{self.title}, without {', '.join(modes)}", self._warnings, self._stratified
        )
        rest.lineage = Lineage(self, Call("without", modes))
        return rest


def _predicted(fit: Fit, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
    """Give a fit only the conditions that it needs."""
    own = {name: value for name, value in conditions.items() if name in fit.needs}
    return fit.predict(own, new_group if fit.groups else None)
