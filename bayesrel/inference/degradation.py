"""The fit, and the average of fits, of wear readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import dates_after
from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.readings import Readings
from bayesrel.display import listed, rough, with_unit
from bayesrel.errors import DataError, unknown
from bayesrel.inference.averaging import Average
from bayesrel.inference.candidates import MINOR
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.process import DegradationProcess
from bayesrel.lifetime.degradation.updating import updated
from bayesrel.lifetime.outlook import Outlook
from bayesrel.models.degradation.model import Degradation
from bayesrel.models.draws import pick, thinned

ALL_DRAWS, MAX_DRAWS, MIN_DRAWS = 50_000, 1000, 50  # for the table of assets: over all, and for each
NEAR = 0.8  # of the way to the threshold
MATERIAL = 1.3  # the ratio of two models' further lives, from which it matters which is right


class FittedWear(DegradationProcess, FittedLife):
    """A DegradationProcess that was learnt from readings, and so knows the assets in them."""

    _life_class = DegradationProcess
    data: DegradationData

    def _asset_curves(self, asset: int, every: int = 1) -> WearCurves:
        """Return the curves of a new asset in the conditions of this one, for one draw in `every`."""
        raise NotImplementedError

    def _record_of(self, asset: Any, may_be_new: bool) -> tuple[WearCurves, Readings | None]:
        if may_be_new:
            return self.curves, None
        if asset is None:
            raise DataError("Name an asset of the data, or give a new one's readings as age and level.")
        places = {str(name): i for i, name in enumerate(self.data.assets)}
        if str(asset) not in places:
            raise DataError(
                f"{unknown('asset', str(asset), places)} For a new asset, give only age and level."
            )
        if not (self.data.is_running | self.data.worn_out)[places[str(asset)]]:
            raise DataError(f"Asset {asset} is no longer in service, so it has no life left.")
        return self._asset_curves(places[str(asset)]), self.data.readings.of_asset(places[str(asset)])

    def from_last_reading(self, asset: int) -> WearCurves:
        """Return an asset's further wear, on as many draws as a fleet of this size allows."""
        draws = int(np.clip(ALL_DRAWS // self.data.n_assets, MIN_DRAWS, MAX_DRAWS))
        curves = self._asset_curves(asset, -(-self.log_prior.size // draws))
        return updated(curves, self.data.readings.of_asset(asset))[0]

    def _outlooks(self) -> dict[Any, Outlook]:
        return self._remaining_lives

    @cached_property
    def _remaining_lives(self) -> dict[Any, Outlook]:
        running = np.flatnonzero(self.data.is_running).tolist()
        last = self.data.readings.take(np.flatnonzero(self.data.readings.last))
        levels = self.data.threshold + self.data.direction * last.wear
        return {
            self.data.assets[i]: replace(
                Outlook.of(self.from_last_reading(i)), age=last.age[i], level=levels[i]
            )
            for i in running
        }

    def assets(self) -> pd.DataFrame:
        """Return a row for each asset in service, the shortest remaining life first.

        The columns are the `age` and `level` at its last reading, and its `remaining` life from then: the
        median, and the range from `lower` to `upper` that holds the life itself with 90% probability.
        With dates, `last_read` is that of the reading, and `fails_on` that of the median.
        """
        data = self.data
        last = data.readings.take(np.flatnonzero(data.readings.last)[data.is_running])
        lives = [outlook.quantiles([0.5, 0.05, 0.95]) for outlook in self._remaining_lives.values()]
        columns = np.column_stack(
            [last.age, data.threshold + data.direction * last.wear, np.reshape(lives, (-1, 3))]
        )
        table = pd.DataFrame(columns, pd.Index(list(self._remaining_lives), name="asset"))
        table = table.set_axis(["age", "level", "remaining", "lower", "upper"], axis=1)
        today = data.in_service(slice(None), True, None)
        if today is not None and "date" in today:
            table["last_read"] = dates_after(today, 0)
            table["fails_on"] = dates_after(today, table["remaining"].to_numpy())
        return table.sort_values("remaining", kind="stable")

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {"assets": self.assets().reset_index().to_dict("records")}


class WearAverage(FittedWear, Average):
    """An average of models of wear: in each draw, one of them is the truth."""

    fits: Mapping[str, WearFit]

    def _pooled(self, curves: Mapping[str, Any]) -> Curves:
        joined = WearCurves.joined([curves[name].take(index) for name, index in self._chosen.items()])
        return joined.take(self._places)

    def _asset_curves(self, asset: int, every: int = 1) -> WearCurves:
        if not self.needs:
            return self.curves.take(np.arange(0, self.curves.size, every))
        chosen = ((self.fits[name], index) for name, index in self._chosen.items())
        parts = [fit.model.asset_curves(pick(fit.posterior.draws, index), asset) for fit, index in chosen]
        return WearCurves.joined(parts).take(self._places[::every])

    @cached_property
    def _unsettled(self) -> pd.Series:
        """The median life under each plausible model, the shortest first; empty if the readings settle it."""
        plausible = {name: fit for name, fit in self.fits.items() if self.shares[name] >= MINOR}
        units = next(iter(plausible.values())).model.units
        if len(plausible) < 2 or units.covered(self.data) >= NEAR:
            return pd.Series(dtype=float)
        lives = pd.Series({name: _usual_life(fit) for name, fit in plausible.items()}).sort_values(
            kind="stable"
        )
        shortest, longest = np.maximum(lives.iloc[[0, -1]] - units.time, lives.iloc[[0, -1]] / 2)
        return lives if longest > MATERIAL * shortest else lives[:0]

    def disagreements(self) -> list[str]:
        if self._unsettled.empty:
            return []
        each = [
            f"{with_unit(rough(life, 3), self.unit) if np.isfinite(life) else 'without end'} under {name}"
            for name, life in self._unsettled.items()
        ]
        return [
            f"No path has come near the threshold, so the readings do not settle the form of wear: the "
            f"median life is {listed(each)}. Replacements are planned by the first; run one asset further."
        ]

    def curves_for(self, repair: str | None) -> Curves:
        return self.curves if self._unsettled.empty else self.fits[self._unsettled.index[0]].curves

    def _outlooks(self) -> dict[Any, Outlook]:
        if self._unsettled.empty:
            return super()._outlooks()
        return self.fits[self._unsettled.index[0]].provenance.outlooks()


class WearFit(FittedWear, Fit):
    """The posterior of a model of wear."""

    model: Degradation

    def _asset_curves(self, asset: int, every: int = 1) -> WearCurves:
        return self.model.asset_curves(
            pick(self.posterior.draws, np.arange(0, self.log_prior.size, every)), asset
        )


def _usual_life(fit: WearFit) -> float:
    """Return the posterior median of the median life, in the fleet's average conditions."""
    curves = fit.model.typical_curves(thinned(fit.posterior.draws, 101))
    return float(np.quantile(curves.inverse_cumulative_hazard(np.log([2.0])), 0.5, method="lower"))
