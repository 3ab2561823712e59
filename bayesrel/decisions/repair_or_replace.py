"""An asset has failed: repair it once more, or replace it?

Replacing starts a new cycle, which costs g for each unit of time under the best overhaul interval. Keeping
the asset for a further time t puts that off, and brings its own failures N(t). So a repair is worth up to

    max over t of  E[g t - repair_cost N(t)]

which is the repair limit. For a new asset it is the cost of a replacement, and it falls as the asset ages.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.arguments import current_ages, seed_sequence
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.overhaul import OverhaulPolicy, overhaul_interval
from bayesrel.errors import non_negative, positive
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Provenance
from bayesrel.lifetime.repairs.assets import AssetStates
from bayesrel.lifetime.repairs.process import LIKELY, RepairProcess, require_process

STEPS = 200  # of the further time
HELD = 8  # times for which the failures of the first part of a span of service stand
DRAWS = 400  # where the failures must be simulated
PATHS, ALL_PATHS = 20_000, 400_000  # the most for one asset, and for all
MAX_WARNINGS = 4
UNLIKELY = 0.35
_FEW_DRAWS = (
    "An action here is more likely than not the costlier one, and wins on average only by a small chance of "
    "very fast ageing; go by its probability, or state a prior on the trend."
)


class RepairOrReplace(Answer):
    """What to do with each asset if it fails today.

    Attributes
    ----------
    table : DataFrame
        By asset or age: the `repair_limit`, above which a repair is not worth its cost; the `action` at the
        `quote`, with the `probability` that it is the cheaper one; and how long to `keep` a repaired asset.
    quote : float
    """

    def __init__(
        self, table: pd.DataFrame, quote: float, process: RepairProcess, warnings: list[str]
    ) -> None:
        self.table, self.quote = table, quote
        if np.any(table["probability"] < UNLIKELY):
            warnings = [*warnings, _FEW_DRAWS]
        super().__init__([process], warnings)

    @property
    def action(self) -> str:
        """The action for the first asset or age: "repair" or "replace"."""
        return str(self.table["action"].iloc[0])

    @property
    def repair_limit(self) -> float:
        """The limit of the first asset or age."""
        return float(self.table["repair_limit"].iloc[0])


def _expected_failures(states: AssetStates, times: Array, repeats: int, rng: np.random.Generator) -> Array:
    """Return one asset's failures by each further time, as (draws, times)."""
    size = states.curves.size
    counts = states.of_draws(np.repeat(np.arange(size), repeats)).future_failures(times, rng, averaged=True)
    return np.cumsum(counts.reshape(size, repeats, -1).mean(axis=1), axis=1)


def _worth(states: AssetStates, overhaul: Decision, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return what a repair of each asset is worth under each draw, and for how long it is then kept."""
    assets, size, repeats = len(states.names), states.curves.size, 1
    if states.curves.resolution or not states.curves.is_poisson.all():
        states = states.of_draws(np.arange(min(size, DRAWS)) * size // min(size, DRAWS))
        repeats = max(min(PATHS, ALL_PATHS // assets) // states.curves.size, 1)
    policy = OverhaulPolicy(states.curves, overhaul.options)
    replacement_cost, repair_cost = policy.losses
    stretch = 1
    if math.isfinite(overhaul.time):
        # An asset that fails less than most may be worth keeping for longer than a new one.
        times = np.linspace(0, 2 * overhaul.time, STEPS + 1)[1:]
        put_off = policy.rates(np.array([overhaul.time])) * times
    else:
        times = np.array([overhaul.options.service_span or overhaul.rule.rare_age])
        put_off = replacement_cost + repair_cost * policy.failures(times)
        if states.curves.ageing.mean() < LIKELY:  # a trend that is not shown is not carried far ahead
            times, stretch = times / HELD, HELD
    worth, keep = np.zeros((states.curves.size, assets)), np.zeros(assets)
    for i in range(assets):
        gains = put_off - stretch * repair_cost * _expected_failures(
            states.take(np.array([i])), times, repeats, rng
        )
        best = int(np.argmax(gains.mean(axis=0)))
        worth[:, i], keep[i] = gains[:, best], times[best]
    return worth, keep


def _choices(states: AssetStates, overhaul: Decision, price: float, rng: np.random.Generator) -> pd.DataFrame:
    worth, keep = _worth(states, overhaul, rng)
    limit = worth.mean(axis=0)
    repairs = limit > price
    columns = {
        "repair_limit": np.maximum(limit, 0),
        "action": np.where(repairs, "repair", "replace"),
        "probability": np.mean((worth > price) == repairs, axis=0),
        "keep": np.where(limit > 0, keep, 0) if math.isfinite(overhaul.time) else math.inf,
    }
    return pd.DataFrame(columns)


def _with_replacements(
    process: RepairProcess, states: AssetStates
) -> Iterator[tuple[RepairProcess, AssetStates]]:
    """Yield the process of a replacement, in the same conditions, and the assets that it is for."""
    if not process.needs:
        yield process, states
        return
    for i in range(len(states.names)):
        own = states.take(np.array([i]))
        curves = replace(own.curves.times_rate(own.conditions), frailty=own.curves.frailty)
        yield (
            RepairProcess(curves, process.title, Provenance(process.unit)),
            replace(own, curves=curves, conditions=1 + 0 * own.conditions),
        )


@recorded
def repair_or_replace(
    process: RepairProcess,
    age: ArrayLike | None = None,
    *,
    replacement_cost: float,
    repair_cost: float,
    asset: Any = None,
    quote: float | None = None,
    service_span: float | None = None,
    seed: int | None = 0,
) -> RepairOrReplace:
    """Choose between repairing an asset that has just failed and replacing it.

    Parameters
    ----------
    process : RepairProcess
    age : float or array, optional
        Since the asset was new or overhauled. By default the assets of the fit, each with its own history.
    replacement_cost : float
        Of a new asset, or an overhaul to new.
    repair_cost : float
        The whole cost of each later failure.
    asset : str or list, optional
        In place of `age`, assets of the fit by name.
    quote : float, optional
        The cost of today's repair; by default `repair_cost`.
    service_span : float, optional
        As for `overhaul_interval`.
    seed : int, optional

    Returns
    -------
    RepairOrReplace
        With `table`, and the first row's `action` and `repair_limit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> process = br.known("power_law", shape=2.5, scale=1000)
    >>> choice = br.repair_or_replace(process, [300, 1400], replacement_cost=5, repair_cost=1)
    >>> choice.table["action"].tolist(), round(choice.repair_limit, 1)
    (['repair', 'replace'], 3.5)
    """
    ages = None if age is None else current_ages(age)
    costs = positive("replacement_cost", replacement_cost), positive("repair_cost", repair_cost)
    price = non_negative("quote", repair_cost if quote is None else quote)
    states = require_process(process).states_of(ages, asset)
    rng, tables, said = np.random.default_rng(seed_sequence(seed)), [], []
    for new, old in _with_replacements(process, states.repaired() if ages is None else states):
        overhaul = overhaul_interval(new, *costs, service_span=service_span)
        tables.append(_choices(old, overhaul, price, rng))
        said += overhaul.own_warnings
    index = pd.Index(states.names, name="asset") if ages is None else pd.Index(ages, name="age")
    unseen = [] if ages is None else decision_warnings.beyond_data(process, ages.max(), "The age")
    return RepairOrReplace(pd.concat(tables).set_axis(index), price, process, said[:MAX_WARNINGS] + unseen)
