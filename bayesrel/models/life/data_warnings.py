"""Warnings about data that can say less than a fit of them seems to."""

import math
from collections.abc import Callable

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration, percent, plural
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.models.draws import Draws, thinned
from bayesrel.notices import Notice

FEW_FAILED = 0.10  # of the units
MOSTLY_LEFT = 0.80  # of the failures
UNLIKELY_ENTRY = 1e-4  # the chance of surviving to an entry age


def data_warnings(data: LifeData, known_shape: str | None = None) -> list[str]:
    """`known_shape` says where the shape comes from, if it is not left to the default prior."""
    failed = np.isfinite(data.upper) & (data.count > 0)
    if data.is_summary and data.n_failures:
        return [
            "Failures over exposure give only a constant rate, and cannot show wear-out; to learn whether "
            "planned replacement pays, give each unit's age."
        ]
    if not failed.any() and data.n_failures and known_shape:
        return []
    if not failed.any() and data.n_failures:
        return [
            "Every failure is its position's first on record, at an unknown age, so the data give the mean "
            "life but say little about wear-out; give the dates of installation, or state the shape."
        ]
    if not failed.any() and known_shape:
        return [
            "Nothing failed, so the data give only a lower bound on life (Weibayes), and the shape is "
            f"{known_shape}; "
            "quote the lower bounds, and take the estimates as cautious."
        ]
    if not failed.any():
        return [
            "Nothing failed, so the data give only a lower bound on life (Weibayes); the estimates, the "
            "upper bounds "
            "and any sign of wear-out come from the prior, so state what you know of the shape."
        ]
    found: list[str] = []
    if np.isfinite(data.right_truncation[data.count > 0]).all():
        found.append(
            "Only units that failed in time were recorded, so the share that last longer rests on the form "
            "of the distribution; add the units still running if you know their number."
        )
    if not known_shape and np.ptp(data.lower[failed]) == 0 and np.ptp(data.upper[failed]) == 0:
        what = "Only one unit failed" if data.n_failures == 1 else "All failures share one age or class"
        found.append(f"{what}, so the data say little about wear-out; state what you know of the shape.")
    if data.n_failures < FEW_FAILED * data.n_units:
        found.append(
            Notice(
                "thin_data",
                "minor",
                f"Only {plural(data.n_failures, 'unit')} of {data.n_units:,} failed, "
                "so the median and mean life are "
                f"extrapolated; rely on ages up to {duration(data.age_span[1], data.unit)}.",
            )
        )
    left = data.count[failed & (data.lower == data.entry) & (data.lower < data.upper)].sum() / data.n_failures
    if left >= MOSTLY_LEFT:
        found.append(
            f"{percent(left)} of the failures had happened by the first "
            "inspection, so early lives such as B10 "
            "rest on the form of the distribution; inspect sooner if you can."
        )
    return found


def entry_warnings(data: LifeData, curves_of: Callable[[Draws, Array], Curves], draws: Draws) -> list[str]:
    """Warn of entry ages that the fit makes implausible, or before which much happens unseen."""
    entries = np.where(data.count > 0, data.entry, np.nan)
    if not np.nanmax(entries) > 0:
        return []
    rows = np.array([np.nanargmin(entries), np.nanargmax(entries)])
    curves = curves_of(thinned(draws, 200), rows)
    first, last = np.median(curves.log_survival(data.entry[rows]), axis=0)
    if last < math.log(UNLIKELY_ENTRY):
        return [
            "By this fit almost no unit would live to the entry age of "
            f"{duration(data.entry[rows[1]], data.unit)}; check the entry ages and their unit."
        ]
    if first < math.log(0.9):
        return [
            "No unit was watched before the age of "
            f"{duration(data.entry[rows[0]], data.unit)}, so B10 and other "
            "early lives are extrapolated; add data on younger units."
        ]
    return []
