"""The likelihood of returns by batch, for NumPy and PyTensor alike.

A unit that is out adds -H, the hazard of a recorded failure that it has met. A return adds ln D - H, where D
is the hazard of its class of age and H is that up to the middle of the class, which is right to within D²/24.
Both are linear in the hazards between knots, so a batch's gamma factor is integrated out as for repairs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.data.batches import Batches
from bayesrel.data.lifedata import LifeData
from bayesrel.laws.maths import LOG_ROOT_2PI, Array, Maths, Value
from bayesrel.lifetime.repairs.forms import CHANGE, FRAILTY
from bayesrel.lifetime.returns import Reporting, between_knots, log_within_distance, of_design
from bayesrel.models.repairs.likelihood import owner_log_likelihood
from bayesrel.parameters.scalars import rounded
from bayesrel.parameters.transforms import Inputs

Values = Mapping[str, Value]
BINS = 96  # of equal width, up to the oldest age
MAX_BOUNDS = 130  # of classes of age, as a chart has them, which are then knots too
USAGE, SPREAD = "usage", "usage_spread"


def knots_of(data: LifeData) -> Array:
    """Return knots that crowd towards the age of 0, where the distribution may be steep."""
    oldest = data.last_ages.max()
    even = np.append(np.geomspace(1e-3, 0.5, 6) / BINS, np.linspace(0, 1, BINS + 1))
    is_class = np.isfinite(data.upper) & (data.lower < data.upper)
    bounds = np.unique(np.append(data.lower[is_class], data.upper[is_class])) / oldest
    if 1 < bounds.size <= MAX_BOUNDS:
        bounds = np.union1d(bounds, [0, 1])
        parts = max(BINS // bounds.size, 2)
        even = np.interp(
            np.arange(0, bounds.size - 1 + 0.5 / parts, 1 / parts), np.arange(bounds.size), bounds
        )
    return np.unique(rounded(even)) * oldest


@dataclass(frozen=True)
class Cells:
    """The distinct rows: classes of returned units, and cohorts of those that are out.

    `of_row` is each row's cell, and `inputs` are what `terms` takes. `watched` and `elapsed` are each cell's,
    as `Reporting.shares` takes them.
    """

    of_row: Array
    inputs: dict[str, Any]
    watched: Array
    elapsed: Array

    @classmethod
    def of(cls, data: LifeData, batches: Batches, reporting: Reporting, knots: Array) -> "Cells":
        failed, design = np.isfinite(data.upper), batches.design[batches.of_row]
        bins = np.clip(np.searchsorted(knots, data.lower * (1 - 1e-9)), 1, knots.size - 1)
        is_exact = data.lower == data.upper
        lower = np.where(is_exact, knots[bins - 1], data.lower)
        upper = np.where(is_exact, knots[bins], np.where(failed, data.upper, data.lower))
        keys = np.where(
            failed, [design, lower / knots[-1], upper / knots[-1]], [design, -1 - batches.of_row, bins]
        )
        _, first, of_row = np.unique(rounded(keys), axis=1, return_index=True, return_inverse=True)
        of_row, weight = of_row.ravel(), data.count + 1e-9

        def mean(values: Array) -> Array:
            return np.bincount(of_row, weight * values) / np.bincount(of_row, weight)

        is_class, low, high = failed[first], mean(lower), mean(upper)
        before = reporting.shares(knots, low)
        within = (reporting.shares(knots, high) - before) * is_class
        lived = np.where(is_class, before + within / 2, reporting.shares(knots, high, mean(batches.elapsed)))
        units = np.zeros((first.size, len(batches)))
        np.add.at(units, (of_row, batches.of_row), data.count)
        inputs = {"units": units, "count": units.sum(axis=1), "is_class": 1.0 * is_class}
        inputs |= {"returns": is_class @ units}
        for each in range(len(batches.designs)):
            inputs[f"within.{each}"] = rounded(within * (design[first] == each))
            inputs[f"lived.{each}"] = rounded(lived * (design[first] == each))
        return cls(of_row, inputs, (low + high) / 2, mean(batches.elapsed))


def usage_inputs(ages: Array, distances: Array, count: Array, knots: Array) -> dict[str, Any]:
    """Return the sums of the returns' own usage. Distances are shares of the limit, and ages in any unit."""
    logs = rounded(np.log(distances / ages))
    bins = np.clip(np.searchsorted(knots, ages * (1 - 1e-9)), 1, knots.size - 1) - 1
    sums = {"n": float(count.sum()), "sum": float(count @ logs), "squares": float(count @ logs**2)}
    return {
        f"usage.{name}": x for name, x in (sums | {"bins": np.bincount(bins, count, knots.size - 1)}).items()
    }


@dataclass(frozen=True)
class Terms:
    """For one unit of each cell in a usual batch: ln D if it was returned, and H."""

    logs: Value
    hazards: Value


def terms(m: Maths, hazard: Value, pivot: Value, values: Values, inputs: Inputs, designs: list[str]) -> Terms:
    """`hazard` is the newest design's at the knots, and `pivot` that at the usual age."""
    covered = m.exp(_log_covered(m, values, inputs)) if USAGE in values else 1.0
    within, lived = 0.0, 0.0
    for each, name in enumerate(designs):
        own = (
            of_design(m, hazard, pivot, values[f"{name}.factor"], values[f"{name}.power"]) if each else hazard
        )
        own = between_knots(m, own) * covered
        within, lived = within + own @ inputs[f"within.{each}"], lived + own @ inputs[f"lived.{each}"]
    return Terms(m.log(m.maximum(within, 1e-300)) * inputs["is_class"], lived)


def _log_covered(m: Maths, values: Values, inputs: Inputs) -> Value:
    return log_within_distance(m, inputs["log_middles"], values[USAGE], values[SPREAD])


def log_steps(m: Maths, values: Values, inputs: Inputs) -> Value:
    """Return the logarithm of each batch's factor from a step. The usual batch is one after it."""
    return -m.log(values[CHANGE]) * inputs["is_earlier"] if CHANGE in values else 0 * inputs["returns"]


def of_batches(m: Maths, hazards: Value, returns: Value, log_step: Value, values: Values) -> Value:
    """Return a batch's log-likelihood, short of each ln D, from the sum of its H."""
    expected = m.exp(log_step) * hazards
    return owner_log_likelihood(m, 0.0, expected, log_step, returns, values.get(FRAILTY))


def total(m: Maths, found: Terms, values: Values, inputs: Inputs) -> Value:
    own = of_batches(
        m, found.hazards @ inputs["units"], inputs["returns"], log_steps(m, values, inputs), values
    )
    logs = m.sum(found.logs * inputs["count"], axis=-1) + m.sum(own, axis=-1)
    if USAGE not in values:
        return logs
    # Where a return's usage is known, its density takes the place of the chance of being within the limit.
    centre, spread, n = m.log(values[USAGE]), values[SPREAD], inputs["usage.n"]
    squares = inputs["usage.squares"] - 2 * centre * inputs["usage.sum"] + n * centre**2
    density = -squares / (2 * spread**2) - n * (m.log(spread) + LOG_ROOT_2PI)
    each = density / inputs["usage.bins"].shape[0] - inputs["usage.bins"] * _log_covered(m, values, inputs)
    return logs + m.sum(each, axis=-1)
