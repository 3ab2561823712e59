"""The failures, cost and spares of repaired assets in the coming periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions.answer import PeriodForecast, count_quantiles, simulated_columns
from bayesrel.decisions.arguments import current_ages, seed_sequence
from bayesrel.decisions.periods import Periods
from bayesrel.display import duration
from bayesrel.errors import DataError, positive, probability, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.assets import MAX_FAILURES, AssetStates
from bayesrel.lifetime.repairs.process import RepairProcess, require_process
from bayesrel.lifetime.repairs.simulation import gamma_factors

PATHS, MIN_PATHS = 4000, 400
ALL_PATHS = 4_000_000  # futures times assets, beyond which there are fewer futures
CELLS = 1_000_000  # futures times assets times periods, held at once
MAX_PERIODS = 1000
MAX_COUNTED = 1_000_000  # failures of one asset, where a closed form gives them
TRIAL_DRAWS, TRIAL_ASSETS = 40, 5
MAX_CUT_SHORT = 0.1  # of the trial's futures
FAR = 0.5  # of the ages on record; a longer horizon rests on the form of the trend


@dataclass(frozen=True)
class Costs:
    """The cost of one failure: its mean in each future, and its squared coefficient of variation."""

    means: Array
    spread: float

    @classmethod
    def of(cls, given: float | None, recorded: Array, paths: int, rng: np.random.Generator) -> "Costs | None":
        if given is not None:
            return cls(np.full(paths, positive("repair_cost", given)), 0.0)
        if not recorded.sum() > 0:
            return None
        # Recorded costs vary, and their mean is known only as well as so many of them tell it.
        spread = float(recorded.var() / recorded.mean() ** 2)
        return cls(
            gamma_factors(np.full(paths, recorded.mean()), np.array(spread / recorded.size), rng), spread
        )

    def of_failures(self, counts: Array, rng: np.random.Generator) -> Array:
        return gamma_factors(counts * self.means[:, None, None], self.spread / np.maximum(counts, 1), rng)


class RepairForecast(PeriodForecast):
    """What a fleet of repaired assets will need.

    Attributes
    ----------
    table : DataFrame
        The `mean` and 90% interval of the fleet's failures and cost over the horizon.
    by_period, by_asset, by_asset_and_period : DataFrame
        The mean `failures` and `cost`, each with ``_lower`` and ``_upper``, and the `spares` that suffice
        with the probability `service_level`, at one for each failure.
    mean : float
        The fleet's expected failures.
    interval : (int, int)
        The range that holds their number with 90% probability.
    spares : int
        The stock for the whole fleet and horizon, which is less than the sum over the assets.
    horizon, service_level : float
    """

    quantities = MappingProxyType({"failures": "Failures", "cost": "Cost"})

    def __init__(
        self, process: RepairProcess, states: AssetStates, periods: Periods, level: float, futures: Any
    ) -> None:
        self.horizon, self.service_level = periods.horizon, level
        fleet: dict[str, Any] = {}
        by_asset, by_both = [], []
        for counts in futures:
            fleet = {name: fleet.get(name, 0) + x.sum(axis=1) for name, x in counts.items()}
            by_asset.append(pd.DataFrame(self._columns({name: x.sum(axis=2) for name, x in counts.items()})))
            each = {name: periods.by_period(x).reshape(len(x), -1) for name, x in counts.items()}
            by_both.append(pd.DataFrame(self._columns(each)))
        self._tabulate(periods, fleet, self._columns)
        assets = pd.Index(states.names, name="asset")
        self.by_asset = pd.concat(by_asset).set_axis(assets)
        self.by_asset_and_period = pd.concat(by_both).set_axis(
            pd.MultiIndex.from_product([assets, self.by_period.index])
        )
        rows = {name: [x.mean(), *count_quantiles(x, [0.05, 0.95])] for name, x in self.totals.items()}
        self.table = pd.DataFrame(rows, ["mean", "lower", "upper"]).T.rename_axis("quantity")
        self.mean, low, high = map(float, rows["failures"])
        self.interval = int(low), int(high)
        self.spares = int(count_quantiles(self.totals["failures"], level))
        super().__init__([process], self._doubts(process, states))

    def _columns(self, counts: Mapping[str, Array]) -> dict[str, Array]:
        columns = simulated_columns(counts) | {
            "spares": count_quantiles(counts["failures"], self.service_level)
        }
        return columns | {
            name: columns[name].astype(int) for name in ("failures_lower", "failures_upper", "spares")
        }

    def _doubts(self, process: RepairProcess, states: AssetStates) -> list[str]:
        said, curves = [], states.curves
        drifts = curves.unbounded | curves.dies_away
        if curves.reach and drifts.mean() > 0.5:
            oldest = np.median((states.virtual + states.elapsed)[drifts], axis=0).max()
            if (
                max(oldest, curves.reach * (self.horizon > FAR * curves.reach)) + self.horizon
                > (1 + FAR) * curves.reach
            ):
                said.append(
                    "The forecast runs well past the oldest age in the data "
                    f"({duration(curves.reach, process.unit)}), so it rests on the form of the trend; use a "
                    "shorter horizon, and forecast again later."
                )
        if self.mean > 2 * max(self.interval[1], 1):
            said.append(
                "A few futures with very fast ageing rule the mean; go by the interval, or use a shorter "
                "horizon."
            )
        if not curves.is_poisson.all() and self.by_asset["failures_upper"].max() >= MAX_FAILURES:
            said.append(f"An asset's failures are followed only to {MAX_FAILURES:,}; use a shorter horizon.")
        return said

    def main_table(self) -> pd.DataFrame:
        return self.by_asset_and_period


def _futures(
    states: AssetStates, ends: Array, paths: int, costs: Costs | None, rng: np.random.Generator
) -> Any:
    """Yield the failures and cost of a few assets at a time, as (futures, assets, periods).

    In each future every asset has the same draw, so the uncertainty that they share does not average out.
    """
    draws, assets = np.arange(paths) * states.curves.size // paths, np.arange(len(states.names))
    at_once = max(CELLS // (paths * ends.size), 1)
    for first in assets[::at_once]:
        counts = states.take(assets[first : first + at_once]).of_draws(draws).future_failures(ends, rng)
        counts = states.curves.rework.added_to(counts, 0, rng)
        yield {"failures": counts} | ({"cost": costs.of_failures(counts, rng)} if costs else {})


def _check_horizon(states: AssetStates, horizon: float, unit: str | None) -> None:
    """Refuse a horizon over which the limit on one asset's failures would set the answer.

    A trial on a few draws and assets tells that in a moment, where the whole simulation takes minutes.
    """
    draws = np.linspace(0, states.curves.size - 1, TRIAL_DRAWS).astype(int)
    assets = np.unique(np.linspace(0, len(states.names) - 1, TRIAL_ASSETS).astype(int))
    trial = states.take(assets).of_draws(draws)
    counts = trial.future_failures(np.array([horizon]), np.random.default_rng(0))[..., 0]
    limits = np.where(trial.has_closed_form, MAX_COUNTED, MAX_FAILURES)
    if np.mean(counts >= limits[:, None]) > MAX_CUT_SHORT:
        raise DataError(
            f"Over a horizon of {duration(horizon, unit)}, one asset may fail more than {limits.min():,} "
            "times, which is the limit. Check the unit of the horizon, or shorten it."
        )


@recorded
def repair_forecast(
    process: RepairProcess,
    horizon: float,
    *,
    periods: int = 1,
    repair_cost: float | None = None,
    ages: ArrayLike | None = None,
    assets: Any = None,
    service_level: float = 0.95,
    seed: int | None = 0,
) -> RepairForecast:
    """Forecast the failures, cost and spares of assets that are repaired and not overhauled.

    Parameters
    ----------
    process : RepairProcess
    horizon : float
        The further running time of each asset, from the end of its record.
    periods : int
        The number of equal periods.
    repair_cost : float, optional
        Of one failure. By default costs vary as the recorded ones do, if there are any.
    ages : float or array, optional
        Of assets that are not in the data, each taken as just repaired. By default the forecast is for the
        fit's assets that are in service, each with its own history, rate and conditions.
    assets : str or list, optional
        Some of the fit's assets, by name.
    service_level : float
        The probability with which the spares suffice.
    seed : int, optional

    Returns
    -------
    RepairForecast
        With `mean`, `interval`, `spares`, `by_period`, `by_asset` and `by_asset_and_period`.

    Examples
    --------
    >>> import bayesrel as br
    >>> future = br.repair_forecast(br.known("power_law", shape=2, scale=100), 100, ages=[100, 300])
    >>> future.by_asset["failures"].round().tolist(), future.interval
    ([3.0, 7.0], (5, 15))
    """
    process, level = require_process(process), probability("service_level", service_level)
    periods = whole("periods", periods, most=MAX_PERIODS)
    split = Periods.of(process, positive("horizon", horizon), periods)
    states = process.states_of(None if ages is None else current_ages(ages), assets)
    _check_horizon(states, split.horizon, process.unit)
    paths = int(np.clip(ALL_PATHS // len(states.names), MIN_PATHS, PATHS))
    rng = np.random.default_rng(seed_sequence(seed))
    costs = Costs.of(repair_cost, process.recorded_costs(), paths, rng)
    return RepairForecast(process, states, split, level, _futures(states, split.ends, paths, costs, rng))
