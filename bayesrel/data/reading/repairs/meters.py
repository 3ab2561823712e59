"""From readings of a meter, with its slips, gaps and resets, to each asset's running time."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.repairs.event_columns import is_meter
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import SECONDS
from bayesrel.display import plural

MAX_FALLS = 0.3  # of the steps; unrelated numbers fall in half of them
MIN_FALLS = 3  # fewer may all be true resets, however short the log
RESET_TO = 0.5  # a reading that falls by less than this share is out of order, and no new meter
LEAP = 8  # times the usual rate of use
DAY = SECONDS["days"]
_BETWEEN = ("tbf", "between", "since last", "since previous", "since failure", "since repair", "interarrival")


def running_time(
    table: Table, meter: Column, values: Floats, seconds: Floats | None, asset: Any, names: Any
) -> Floats:
    """Return each row's running time, which never falls within an asset. `seconds` are the rows' dates."""
    order = np.argsort(asset, kind="stable") if seconds is None else np.lexsort((values, seconds, asset))
    if seconds is not None:
        order = order[~np.isnan(seconds[order])]
    ages = np.full(values.size, np.nan)
    if any(words in meter.key for words in _BETWEEN):
        table.options.note(f"{quoted(meter.name)} holds times between events, which are added up.")
        ages[order] = pd.Series(values[order]).groupby(asset[order]).cumsum()
        return ages
    if seconds is not None:
        values = _without_blank_zeros(values, order, asset)
    read = order[~np.isnan(values[order])]
    same = np.diff(asset[read]) == 0
    falls = same & (np.diff(values[read]) < 0)
    # Small numbers under a header such as "Hours" may be the time worked, and one fall shows that.
    least_falls = MIN_FALLS if is_meter(meter) or seconds is None else 1
    is_disordered = falls.sum() >= least_falls and falls.sum() > MAX_FALLS * same.sum()
    if seconds is None and (is_disordered or not is_meter(meter)):
        _note_sorting(table, meter, falls, same)
        return values
    if is_disordered:
        raise Ambiguous(
            f"{quoted(meter.name)} falls in {falls.sum():,} of its {same.sum():,} steps from one date to the "
            f"next, so it is no running meter. Name another with {flag('time')}, or go by the dates.",
            [{"time": "none"}],
        )
    ages[read] = values[read]
    clock = np.arange(values.size, dtype=float) if seconds is None else seconds
    _mend(table, ages, clock, order, asset, names, np.unique(asset[read][1:][falls]), seconds is not None)
    if seconds is not None:
        _check_leaps(table, ages, seconds, read, same)
    return ages


def _without_blank_zeros(values: Floats, order: Any, asset: Any) -> Floats:
    """Take a 0 as a reading that was not made, where the meter later goes on from where it was."""
    readings = pd.Series(values[order]).replace(0, np.nan)
    before, after = readings.groupby(asset[order]).ffill(), readings.groupby(asset[order]).bfill()
    values = values.copy()
    values[order[(values[order] == 0) & (after >= before).to_numpy()]] = np.nan
    return values


def _check_leaps(table: Table, ages: Floats, seconds: Floats, read: Any, same: Any) -> None:
    """Warn of a reading that leaps ahead. As an asset's last, no later one falls back to show the slip."""
    run, passed = np.diff(ages[read]), np.maximum(np.diff(seconds[read]), DAY)
    if np.sum(same & (run > 0)) < MIN_FALLS:
        return
    usual = np.median((run / passed)[same & (run > 0)])
    leaps = read[1:][same & (run > LEAP * usual * passed) & (run > 3 * np.median(run[same]))]
    if leaps.size:
        table.options.warn(
            f"The meter runs over {LEAP} times as fast as usual up to "
            f"{', '.join(map(table.place, leaps[:5]))}; check the reading there."
        )


def _note_sorting(table: Table, meter: Column, falls: Any, same: Any) -> None:
    if 0 < falls.sum() < same.sum():
        table.options.warn(
            f"{quoted(meter.name)} rises and falls within an asset, and is read as its age since new; if it "
            "is the time between failures, put 'between' in its header, and if a meter was reset, add dates."
        )


def usage(ages: Floats, seconds: Floats, asset: Any) -> Floats:
    """Return each asset's running time for each second; the fleet's where it has too few readings."""
    dates = pd.Series(np.where(np.isnan(ages), np.nan, seconds)).groupby(asset)
    own = pd.Series(ages).groupby(asset)
    run, passed = (
        (own.max() - own.min()).fillna(0).to_numpy(),
        (dates.max() - dates.min()).fillna(0).to_numpy(),
    )
    fleet = run.sum() / passed.sum() if passed.sum() else 0.0
    return np.where(passed > 0, run / np.maximum(passed, 1), fleet)


def _mend(
    table: Table,
    ages: Floats,
    clock: Floats,
    order: Any,
    asset: Any,
    names: Any,
    falling: Any,
    is_dated: bool,
) -> None:
    """Mend `ages` in place, for the assets whose readings fall or are missing."""
    edges = np.searchsorted(asset[order], np.arange(names.size + 1))
    missing = np.isnan(ages[order]) & is_dated
    slips, resets = [], []
    for each in falling:
        rows = order[edges[each] : edges[each + 1]]
        rows = rows[~np.isnan(ages[rows])]
        ages[rows], slipped, was_reset = _continuous(ages[rows], clock[rows], is_dated)
        slips += [table.place(row) for row in rows[slipped]]
        resets += [names[each]] * was_reset
    if is_dated and np.isnan(ages[order]).any():
        rates = usage(ages, clock, asset)
        for each in np.unique(asset[order][np.isnan(ages[order])]):
            rows = order[edges[each] : edges[each + 1]]
            ages[rows] = _interpolated(ages[rows], clock[rows], rates[each])
    if filled := int(np.sum(missing & ~np.isnan(ages[order]))):
        table.options.note(f"Estimated {plural(filled, 'missing reading')} from the dates.")
    if slips:
        table.options.warn(
            f"Replaced {plural(len(slips), 'reading')} out of line with its neighbours "
            f"({', '.join(slips[:5])}) by one between them; check the meter there."
        )
    if resets:
        how = "estimated from the dates" if is_dated else "taken as the new reading"
        table.options.warn(
            f"The meter of {listed(resets)} was reset, and the running time across the reset is {how}; if "
            "the asset itself was renewed then, record that as preventive work."
        )


def _continuous(readings: Floats, clock: Floats, is_dated: bool) -> tuple[Floats, Any, bool]:
    """Return one asset's readings without falls, which of them were slips, and whether there was a reset."""
    steps, passed = np.diff(readings), np.diff(clock)
    usual = (steps >= 0) & (passed > 0)
    rate = float(np.median(steps[usual] / passed[usual])) if usual.any() else 0.0

    def misfit(a: int, b: int) -> float:
        if a < 0 or b >= readings.size or readings[b] < readings[a]:
            return np.inf
        return abs(readings[b] - readings[a] - rate * (clock[b] - clock[a]))

    slipped, added = np.zeros(readings.size, bool), np.zeros(readings.size)
    for i in np.flatnonzero(steps < 0).tolist():
        # How much better the neighbours agree without the reading before the fall, or the one after it.
        too_high = _gain(misfit(i - 1, i), misfit(i - 1, i + 1))
        too_low = _gain(misfit(i + 1, i + 2), misfit(i, i + 2))
        if max(too_high, too_low) > 0 or readings[i + 1] > RESET_TO * readings[i]:
            slipped[i if too_high > too_low else i + 1] = True
        else:
            run = max(readings[i + 1], rate * passed[i] if is_dated else 0)
            added[i + 1] = readings[i] + run - readings[i + 1]
    mended = readings + np.cumsum(added)
    mended[slipped] = np.interp(clock[slipped], clock[~slipped], mended[~slipped])
    return np.maximum.accumulate(mended), slipped, bool(added.any())


def _gain(with_it: float, without_it: float) -> float:
    return with_it - without_it if np.isfinite(without_it) else -np.inf


def _interpolated(ages: Floats, seconds: Floats, rate: float) -> Floats:
    read = ~np.isnan(ages)
    if not read.any():
        return ages
    beyond = seconds - np.clip(seconds, seconds[read][0], seconds[read][-1])
    estimates = np.maximum(np.interp(seconds, seconds[read], ages[read]) + rate * beyond, 0)
    return np.where(read, ages, estimates)
