"""Repeats of the study: the same assets, watched as long and overhauled at the same ages, fail anew."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.data.gaps import EVENTS, FAILURE, PREVENTIVE
from bayesrel.data.repairdata import RepairData
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.forms import CHANGE
from bayesrel.lifetime.repairs.simulation import Paths, gamma_factors
from bayesrel.models.draws import Draws, pick, size_of
from bayesrel.models.repairs.stretches import Stretches

if TYPE_CHECKING:
    from bayesrel.models.repairs.model import Repairs

UNENDING = 100  # times the oldest age


@dataclass(frozen=True)
class Failures:
    """A row for each failure. Times are in the data's unit."""

    repeat: Array
    asset: Array
    age: Array
    gap: Array  # since the event before


def observed(model: Repairs, found: Stretches) -> Failures:
    own = found.take(found.failed)
    return Failures(0 * own.asset, own.asset, own.age * model.unit, (own.exit - own.opening) * model.unit)


def replicated(
    model: Repairs, found: Stretches, draws: Draws, rng: np.random.Generator, by_count: bool = False
) -> Failures:
    """Return one repeat for each draw, of the assets that have these stretches.

    With `by_count`, a watch that stopped at a failure stops after as many failures, and not at that age.
    """
    repeats, values = size_of(draws), model.values_of(draws)
    opens, closes = _spells(found)
    assets, first, place = np.unique(found.asset[opens], return_index=True, return_inverse=True)
    turn = np.arange(opens.size) - first[place]
    paths = _paths(model, found, opens[first], draws, rng)
    q = np.repeat(values.get("q_preventive", np.zeros((repeats, 1))), assets.size, axis=0)
    keep = model.form.keep(q) * np.ones(q.shape)
    entry = np.where(turn == 0, found.entry[opens], found.opening[opens])
    begins = ((found.age - found.exit)[opens] + entry) * model.unit
    # A vague prior has draws whose failures never end; those are cut off far beyond anything in the data.
    most = 100 + 10 * int(np.bincount(found.asset[found.failed], minlength=1).max())
    durations, limits = found.age[closes] * model.unit - begins, np.full(opens.size, most)
    factors = np.repeat(values.get(CHANGE, np.ones((repeats, 1))), assets.size, axis=0)
    periods = paths.curves.times_rate(1 / factors), paths.curves  # before any change, and after it
    change_ages = model.change.ages[assets] if model.change else np.full(assets.size, -np.inf)
    if by_count and not model.change:
        stopped = stopped_at_failure(found)[closes] & (closes > opens)
        durations[stopped], limits[stopped] = UNENDING * model.data.age_span[1], (closes - opens)[stopped]
    rows: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for each in range(turn.max(initial=-1) + 1):
        now, (begin, duration, limit) = turn == each, np.zeros((3, assets.size))
        begin[place[now]], duration[place[now]], limit[place[now]] = begins[now], durations[now], limits[now]
        earlier = np.clip(change_ages - begin, 0, duration)
        for curves, start, length in zip(
            periods, (begin, begin + earlier), (earlier, duration - earlier), strict=True
        ):
            paths.curves = curves
            for failed, time, gap in paths.run(
                np.tile(length, repeats), rng, np.tile(limit, repeats).astype(int)
            ):
                counts = gap > model.rework * (1 + 1e-9)
                rows.append((failed[counts], (start[failed % assets.size] + time)[counts], gap[counts]))
        paths.repair(np.arange(len(q)), keep, q)
    path, age, gap = map(np.concatenate, zip(*rows, strict=True))
    return Failures(path // max(assets.size, 1), assets[path % max(assets.size, 1)], age, gap)


def stopped_at_failure(found: Stretches) -> Array:
    """Mark the last stretches that have no length, since watching stopped at the failure before them."""
    return found.last & ~found.first & (found.exit <= found.opening) & np.roll(found.closing == FAILURE, 1)


def _spells(found: Stretches) -> tuple[Array, Array]:
    """Return the first and last stretch of each spell of watching between overhauls."""
    rows = np.arange(found.asset.size)
    first_counted = np.full(found.asset.max() + 1, rows.size)
    np.minimum.at(first_counted, found.asset[found.counted], rows[found.counted])
    watched = rows >= first_counted[found.asset]
    after_overhaul = np.roll(found.closing == PREVENTIVE, 1)
    opens = np.flatnonzero(watched & ((rows == first_counted[found.asset]) | after_overhaul))
    return opens, np.flatnonzero(watched & (found.closing != FAILURE))


def _paths(model: Repairs, found: Stretches, rows: Array, draws: Draws, rng: np.random.Generator) -> Paths:
    """Return a path for each draw and asset, from the stretch with which the asset's count begins."""
    curves = model.typical_curves(draws)
    factors = gamma_factors(model.condition_factors(draws)[:, found.asset[rows]], curves.frailty, rng)
    each = curves.take(np.repeat(np.arange(curves.size), rows.size)).times_rate(factors.reshape(-1, 1))
    elapsed = np.tile((found.entry - found.opening)[rows] * model.unit, curves.size)
    virtual = model.virtual_ages(draws, found, rows)
    return Paths(each, virtual.reshape(-1, 1), elapsed.reshape(-1, 1))


def counts_by_unit(model: Repairs, draws: Draws, rng: np.random.Generator) -> Array:
    """Return the failures of each unit in a repeat for each draw, as (draws, units)."""
    found, size, units = model.stretches, size_of(draws), model.unit_counts.size
    block_ends = found.age[np.flatnonzero(np.diff(model.units))] * model.unit
    counts = np.zeros((size, units), int)
    for part in chunks(size, found.asset.size // 4):
        failures = replicated(model, found, pick(draws, part), rng)
        unit = np.searchsorted(block_ends, failures.age) if model.predicts_forward else failures.asset
        np.add.at(counts[part], (failures.repeat, unit), 1)
    return counts


def simulated_data(model: Repairs, draw: Draws, rng: np.random.Generator) -> RepairData:
    """Return the data with new failures in place of those that the model counts."""
    data, found = model.data, model.stretches
    new = replicated(model, found, draw, rng)
    opens, _ = _spells(found)
    counted_from = np.full(data.n_assets, np.inf)
    np.minimum.at(
        counted_from, found.asset[opens], (found.age - found.exit + found.entry)[opens] * model.unit
    )
    kept = np.flatnonzero((data.code != FAILURE) | (data.age <= counted_from[data.index] + 1e-6 * model.unit))
    last_rows = np.searchsorted(data.index, np.arange(data.n_assets), side="right") - 1
    open_ended = last_rows[data.code[last_rows] == FAILURE]
    rows = np.concatenate([kept, last_rows[new.asset], open_ended])
    events = np.concatenate([data.event[kept], [EVENTS[FAILURE]] * new.age.size, ["end"] * open_ended.size])
    ages = np.concatenate([data.age[kept], np.minimum(new.age, data.ends[new.asset]), data.age[open_ended]])
    options = {name: getattr(data, name) for name in ("unit", "history", "resolution")}
    return RepairData(data.asset[rows], ages, events, columns=data.columns.iloc[rows], **options)
