"""The fit, and the average of fits, of a log of repairs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.gaps import FAILURE
from bayesrel.data.repairdata import RepairData
from bayesrel.display import percent
from bayesrel.errors import DataError
from bayesrel.inference.averaging import Average
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Provenance
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import interval_table, quantiles
from bayesrel.lifetime.repairs.assets import AssetStates, draws_for
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.process import RepairProcess
from bayesrel.models.draws import pick, thinned
from bayesrel.models.repairs.model import Repairs

BAD_ACTOR = 0.95  # the probability of failing more than its like, from which an asset is named
DOUBT = 0.1  # the probability from which an explanation must be reckoned with


class FittedProcess(RepairProcess, FittedLife):
    """A RepairProcess that was learnt from records, and so knows the assets in them."""

    _life_class = RepairProcess
    _age_span: tuple[float, float]
    data: RepairData

    @property
    def provenance(self) -> Provenance:  # type: ignore[override]
        return replace(super().provenance, span=self._age_span)

    def recorded_costs(self) -> Array:
        costs = self.data.cost[self.data.code == FAILURE]
        return costs[~np.isnan(costs)]

    def serving(self, states: AssetStates) -> AssetStates:
        if self.data.is_retired.all():
            raise DataError("Every asset of the data is retired. Name those that you mean, or give ages.")
        return states.take(np.flatnonzero(~self.data.is_retired))

    def fitted_mean_cumulative(self) -> pd.Series:
        """Return the mean cumulative function in repeats of the records, by age."""
        raise NotImplementedError

    @cached_property
    def _today(self) -> tuple[AssetStates, Array, Array]:
        """The assets' states, a draw of their own factors, and their current MTBFs."""
        states = self.states()
        own = states.own_factors(np.random.default_rng(self._stream))
        caused = states.curves.rework.per_planned * self.data.n_preventive / self.data.exposure
        with limits_allowed():  # planned work goes on as it has, and so does any harm of it
            return states, own, 1 / (1 / states.mtbf(own) + caused)

    def current_mtbf(self) -> pd.Series:
        """Return the mean time between failures of one asset today: its `median`, and 90% interval.

        It is 1 over the mean rate of the assets in service, each at the end of its own record.
        """
        counted = ~self.data.is_retired | self.data.is_retired.all()
        with limits_allowed():
            return interval_table({"current MTBF": 1 / np.mean(1 / self._today[2][:, counted], axis=1)}).iloc[
                0
            ]

    def assets(self) -> pd.DataFrame:
        """Return a row for each asset, the worst first.

        The columns are its `failures`, the time `watched`, its current `mtbf` with the 90% interval, its
        `relative_rate` against assets like it, and the `probability_worse` that this is above 1; and
        whether it is `in_service`.
        """
        (states, own, mtbf), data = self._today, self.data
        median, lower, upper = quantiles(mtbf, [0.5, 0.05, 0.95])
        columns = {
            "failures": np.bincount(data.index, data.code == FAILURE, data.n_assets).astype(int),
            "watched": data.ends - data.starts,
            "mtbf": median,
            "mtbf_lower": lower,
            "mtbf_upper": upper,
            "relative_rate": states.own.mean(axis=0),
            "probability_worse": np.mean(own > 1, axis=0),
            "in_service": ~data.is_retired,
        }
        table = pd.DataFrame(columns, pd.Index(states.names, name="asset"))
        return table.sort_values(["relative_rate", "mtbf"], ascending=[False, True], kind="stable")

    @property
    def bad_actors(self) -> list[Any]:
        """The assets in service that fail more than their like, with a probability of 95% or more."""
        table = self.assets()
        return list(table.index[(table["probability_worse"] >= BAD_ACTOR) & table["in_service"]])

    def _facts(self) -> dict[str, Any]:
        facts = super()._facts()
        facts["process"] |= {
            "current_mtbf": self.current_mtbf().to_dict(),
            "bad_actors": self.bad_actors,
            "assets": self.assets().reset_index().to_dict("records"),
        }
        return facts


class RepairAverage(FittedProcess, Average):
    """An average of repair models: in each draw, one of them is the truth."""

    fits: Mapping[str, RepairFit]

    @property
    def _age_span(self) -> tuple[float, float]:  # type: ignore[override]
        spans = [self.fits[name].model.age_span for name in self._chosen]
        if self.usual_policy == "age":
            return self.fits[str(self.shares.idxmax())].model.age_span
        return min(low for low, _ in spans), max(high for _, high in spans)

    def _pooled(self, curves: Mapping[str, Any]) -> Curves:
        joined = RepairCurves.joined([curves[name].take(index) for name, index in self._chosen.items()])
        return joined.take(self._places)

    @cached_property
    def typical_curves(self) -> RepairCurves:  # type: ignore[override]
        return self._pooled({name: self.fits[name].typical_curves for name in self._chosen})  # type: ignore[return-value]

    @cached_property
    def serving_curves(self) -> RepairCurves:  # type: ignore[override]
        return self._pooled({name: self.fits[name].serving_curves for name in self._chosen})  # type: ignore[return-value]

    def states(self) -> AssetStates:
        every = -(-self.log_prior.size // draws_for(self.data.n_assets))
        chosen = ((self.fits[name], index[::every]) for name, index in self._chosen.items())
        return AssetStates.joined(
            [fit.model.states(pick(fit.posterior.draws, index)) for fit, index in chosen]
        )

    def disagreements(self) -> list[str]:
        """Warn where a step in the calendar and ageing would explain the records about as well."""
        stepped = {name: fit for name, fit in self.fits.items() if fit.model.change}
        by_date = sum(self.shares[name] * (1 - fit.probability_of_worsening) for name, fit in stepped.items())
        by_age = sum(
            self.shares[name] * fit.probability_of_worsening
            for name, fit in self.fits.items()
            if name not in stepped
        )
        if min(by_date, by_age) < DOUBT:
            return []
        change = self.fits[max(stepped, key=self.shares.__getitem__)].model.change
        assert change is not None
        return [
            f"The records cannot tell ageing (probability {percent(by_age)}) from a change of reporting or "
            f"duty around {change.day} ({percent(by_date)}); find out whether there was one before you "
            "overhaul, and if so give its date with --change."
        ]

    def fitted_mean_cumulative(self) -> pd.Series:
        return self.fits[str(self.shares.idxmax())].fitted_mean_cumulative()


class RepairFit(FittedProcess, Fit):
    """The posterior of a repair model."""

    model: Repairs

    @property
    def _age_span(self) -> tuple[float, float]:  # type: ignore[override]
        return self.model.age_span

    @cached_property
    def typical_curves(self) -> RepairCurves:  # type: ignore[override]
        return self.model.typical_curves(self.posterior.draws)

    @cached_property
    def serving_curves(self) -> RepairCurves:  # type: ignore[override]
        return self.model.serving_curves(self.posterior.draws)

    def states(self) -> AssetStates:
        return self.model.states(thinned(self.posterior.draws, draws_for(self.data.n_assets)))

    def fitted_mean_cumulative(self) -> pd.Series:
        return self.check().mean_cumulative  # type: ignore[attr-defined]
