"""The posterior predictive check of a repair model: the times between failures, the trend, and the assets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.data.gaps import FAILURE
from bayesrel.data.mean_cumulative import watched_at
from bayesrel.display import number
from bayesrel.laws.maths import Array
from bayesrel.models.check import Check
from bayesrel.models.draws import Draws, size_of, thinned
from bayesrel.models.repairs.replicates import Failures, observed, replicated, stopped_at_failure

if TYPE_CHECKING:
    from bayesrel.models.repairs.model import Repairs

REPEATS = 300
MAX_STRETCHES = 4000  # beyond this, a random sample of the assets is checked
CLASSES = 6
GAP_CLASSES = 40


@dataclass(frozen=True, repr=False)
class RepairCheck(Check):
    """The KS distance is of the times between failures, and the chi-square of the failures by age.

    Attributes
    ----------
    assets_p_value : float
        The share of repeats in which the assets differ more than they do in the data.
    mean_cumulative : Series
        The mean cumulative function in the repeats, by age.
    """

    assets_p_value: float
    mean_cumulative: pd.Series

    @property
    def p_values(self) -> tuple[float, ...]:
        return self.ks_p_value, self.chi_square_p_value, self.assets_p_value

    @property
    def advice(self) -> str:
        if self.assets_p_value == min(self.p_values):
            return "the assets differ more than it allows, so give frailty or a formula of their conditions"
        if self.chi_square_p_value == min(self.p_values):
            return (
                "the rate changes in a way that it cannot follow, so look for a change of duty or of "
                "reporting"
            )
        return (
            "the times between failures follow another distribution, so look for repeat orders "
            "(--repeat-window) or "
            "for several parts in one log (--part)"
        )

    @property
    def warnings(self) -> list[str]:
        said = f"The {self.title} model misfits these records (predictive p-value {self.least_p_value}): "
        return [] if self.ok else [f"{said}{self.advice}, or compare other models."]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"assets_p_value": self.assets_p_value}

    def verdict(self) -> str:
        gaps, ages, assets = map(self._shown, self.p_values)
        return (
            f"{'No misfit found' if self.ok else 'Misfit'} against {self.repeats} repeats of the records: "
            f"times between failures (KS distance {number(self.ks, 2)}, p {gaps}), failures by age (p {ages})"
            + (f", and failures by asset (p {assets})." if self.units > 1 else ".")
        )


def check_repairs(model: Repairs, draws: Draws, rng: np.random.Generator) -> RepairCheck:
    draws, assets = thinned(draws, REPEATS), _sampled_assets(model, rng)
    found, repeats = model.stretches.take(np.isin(model.stretches.asset, assets)), size_of(draws)
    seen, again = observed(model, found), replicated(model, found, draws, rng, by_count=True)
    as_long = replicated(model, found, draws, rng) if stopped_at_failure(found).any() else again

    def tallies(name: str, edges: Array) -> Array:
        """Count the failures in each class: in the data, and then in each repeat."""
        return np.vstack([_tally(seen, name, edges, 1), _tally(again, name, edges, repeats)])

    gap_edges, age_edges = _edges(seen.gap, GAP_CLASSES), _edges(seen.age, min(CLASSES, seen.age.size // 4))
    by_age = tallies("age", age_edges)
    ks, chi_square = _ks(tallies("gap", gap_edges)), _chi_square(by_age)
    return RepairCheck(
        float(ks[0]),
        _p_value(ks),
        float(chi_square[0]),
        _p_value(chi_square),
        _classes(age_edges, by_age),
        assets.size,
        repeats,
        model.title,
        _p_value(_chi_square(tallies("asset", assets[:-1]))),
        _mean_cumulative(model, assets, seen, as_long, repeats),
    )


def _sampled_assets(model: Repairs, rng: np.random.Generator) -> Array:
    """Return the assets to check, among which at least one has a failure that counts."""
    found, count = model.stretches, model.data.n_assets
    order = rng.permutation(count)
    enough = np.searchsorted(np.cumsum(np.bincount(found.asset)[order]), MAX_STRETCHES) + 1
    first_failing = np.argmax(np.isin(order, found.asset[found.failed])) + 1
    return np.sort(order[: max(enough, first_failing)])


def _edges(values: Array, classes: int) -> Array:
    """Return the inner edges of classes of equal counts, each halfway between two values that were seen."""
    distinct = np.sort(values)
    distinct = distinct[np.append(True, np.diff(distinct) > 1e-6 * distinct[1:])]
    inner = np.quantile(values, np.arange(1, max(classes, 1)) / max(classes, 1), method="lower")
    below = np.unique(np.searchsorted(distinct, inner, side="right") - 1)
    below = below[below < distinct.size - 1]
    return (distinct[below] + distinct[below + 1]) / 2


def _tally(failures: Failures, name: str, edges: Array, repeats: int) -> Array:
    cells = failures.repeat * (edges.size + 1) + np.searchsorted(edges, getattr(failures, name))
    return np.bincount(cells, minlength=repeats * (edges.size + 1)).reshape(repeats, -1)


def _ks(counts: Array) -> Array:
    below = np.cumsum(counts, axis=1) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.abs(below - below[1:].mean(axis=0)).max(axis=1)


def _chi_square(counts: Array) -> Array:
    """Return Pearson's statistic for how the failures are shared out. Their total is always fitted well."""
    shares = (counts[1:] / np.maximum(counts[1:].sum(axis=1, keepdims=True), 1)).mean(axis=0)
    expected = counts.sum(axis=1, keepdims=True) * shares
    return np.sum((counts - expected) ** 2 / np.maximum(expected, 0.5), axis=1)


def _p_value(discrepancies: Array) -> float:
    return float(np.mean(discrepancies[1:] >= discrepancies[0] - 1e-9))


def _classes(edges: Array, counts: Array) -> dict[str, Array]:
    lower, upper = np.quantile(counts[1:], [0.05, 0.95], axis=0, method="inverted_cdf")
    classes = {"from": np.append(0, edges), "to": np.append(edges, np.inf), "observed": counts[0]}
    return classes | {"expected": counts[1:].mean(axis=0), "lower": lower, "upper": upper}


def _mean_cumulative(
    model: Repairs, assets: Array, seen: Failures, again: Failures, repeats: int
) -> pd.Series:
    """Return the function in the repeats, with the failures that the model does not count left in."""
    data = model.data
    starts, ends = data.starts[assets], data.ends[assets]
    grid = np.linspace(starts.min(), ends.max(), 101)

    def cumulative(ages: Array) -> Array:
        ages = np.minimum(ages, grid[-1]) - 1e-7 * model.unit  # so that rounding moves none past its watch
        steps = 1 / np.maximum(watched_at(ages, starts, ends), 1)
        return np.cumsum(np.bincount(np.searchsorted(grid, ages), steps, grid.size))

    recorded = (data.code == FAILURE) & np.isin(data.index, assets) & (data.age > data.starts[data.index])
    uncounted = cumulative(data.age[recorded]) - cumulative(seen.age)
    return pd.Series(uncounted + cumulative(again.age) / repeats, grid)
