"""What a repair model refuses, assumes and doubts, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.gaps import FAILURE
from bayesrel.data.grouping import fleet_advice
from bayesrel.data.renewals import STATE_HISTORY
from bayesrel.data.repairdata import RepairData
from bayesrel.display import duration, number, percent, plural, rough, with_unit
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.forms import CHANGE, FRAILTY, Form
from bayesrel.models.repairs.change import Change
from bayesrel.models.repairs.stretches import Stretches

FEW_FAILURES = 10
MANY_TIES = 0.02  # of the failures
MOSTLY_TIED = 0.1
MANY_FIRST = 1 / 3
MANY_REPEATS = 0.05
NOT_NEW = 0.1  # a larger q after preventive work is no renewal
NO_USE = 0.8


def refuse_unfit(data: RepairData, frailty: bool) -> None:
    if not isinstance(data, RepairData):
        raise DataError(
            f"This model is of repairs, and data is a {type(data).__name__}. Read a log with --kind repairs "
            '(kind="repairs" in Python), or use br.RepairData(asset, age, event).'
        )
    if not data.n_failures:
        raise DataError(
            "The records hold no failure, so no process can be fitted. Check the order types; or fit a life "
            "distribution to them (--family weibull, or .lives() in Python), which gives a bound without "
            "failures."
        )
    if not data.exposure > 0:
        raise DataError("No asset was watched for any time. Check the ages, and the ends of watching.")
    if frailty and data.n_assets < 2:
        raise DataError("With one asset there is no spread of rates to find. Leave frailty out.")
    _refuse_part_renewals(data)
    data.check_ends()


def left_out(data: RepairData, found: Stretches, from_first_event: bool, rework: float) -> list[str]:
    """Warn of failures that the likelihood does not count, if they are many."""
    said, gaps = [], data.gaps()
    if from_first_event:
        said += unknown_age_warnings(int(np.sum(gaps.failed & ~gaps.known)), data.n_failures)
    if not found.failed.any():
        raise DataError("Every failure is at the very start of its asset's watch. Check the ages.")
    ties = int(
        np.sum((found.closing == FAILURE) & ~found.counted & ~found.first & (found.exit == found.opening))
    )
    if ties > MANY_TIES * data.n_failures:
        said.append(
            f"Only one failure at an age can be counted here, which leaves out {plural(ties, 'failure')}; to "
            "count them all, fit power_law or log_linear alone, on ages and not dates."
        )
    runs = (gaps.end - gaps.begin)[gaps.failed & gaps.known]
    repeats = int(np.sum((runs > 0) & (runs <= rework)))
    if repeats > max(MANY_REPEATS * data.n_failures, 2):
        said.append(
            f"{repeats:,} failures came within {duration(rework, data.unit)} of the event before and are not "
            "fitted, so forecasts may count too few; if they are rework, join them with --repeat-window."
        )
    return said


def unknown_age_warnings(lost: int, total: int) -> list[str]:
    """Warn, or refuse, where failures that are their assets' first on record must be left out."""
    if total and lost == total:
        raise DataError(
            "Every failure is the first on record for its asset, which a model of repairs cannot use. Fit a "
            f"life distribution, which can (--family average). {STATE_HISTORY}"
        )
    if lost <= MANY_FIRST * total:
        return []
    return [
        f"{lost:,} of the {total:,} failures ended a run of unknown length, and only start the clock; if a "
        f"repair renews the asset, use them too with --family average. {STATE_HISTORY}"
    ]


def has_many_ties(data: RepairData) -> bool:
    """Say whether so many failures share an age, as counts do, that only a Poisson process can take them."""
    gaps = data.gaps()
    ties = np.sum(gaps.failed & ~gaps.first & (gaps.end == gaps.begin) & np.roll(gaps.failed, 1))
    return not data.resolution and bool(ties > MOSTLY_TIED * data.n_failures)


def _refuse_part_renewals(data: RepairData) -> None:
    if data.part is not None and data.renews_parts:
        raise DataError(
            f"The log is of {len(data.parts):,} parts, and a planned renewal of one of them "
            f"would pass for overhauls of the whole asset. Analyse each part by itself, with "
            f"{fleet_advice(data.part)}. For the asset as a whole, name as preventive only the order types "
            "that overhaul it, and give --part none."
        )


def several_parts(data: RepairData) -> list[str]:
    if data.part is None or len(data.parts) < 2:
        return []
    return [
        f"The failures of {len(data.parts):,} parts are fitted together, as those of the whole asset; for a "
        f"time for each part use {fleet_advice(data.part)}, and if the whole is meant, give --part none."
    ]


def explanation(form: Form, priors: Mapping[str, Any], data: RepairData, rework: float) -> list[str]:
    said = [form.explanation]
    if data.n_preventive:
        said.append(
            "q_preventive is q for preventive work." if form.has_q else "Preventive work renews the asset."
        )
    if FRAILTY in priors:
        said.append(f"Each asset's rate has a factor of its own, with mean 1 and the variance {FRAILTY}.")
    if CHANGE in priors:
        said.append(
            f"On one date the rate of every asset is multiplied by {CHANGE}; the level is the later one."
        )
    if any(name.endswith("]") for name in priors):
        said.append(
            "A condition multiplies the rate by exp(rate_coefficient × its distance from the average)."
        )
    if form.repair != "minimal" and data.history == "unknown" and data.late.any():
        said.append("An asset's past is unknown, so its first event on record only starts the clock.")
    if rework:
        said.append(
            f"The first {duration(rework, data.unit)} after each event is left out, in case of rework."
        )
    return said


def of_fit(data: RepairData, curves: RepairCurves, values: Mapping[str, Array]) -> list[str]:
    said = []
    if data.n_failures < FEW_FAILURES:
        said.append(
            f"With {plural(data.n_failures, 'failure')} the records say little of a trend or of what a "
            "repair does; go by the intervals, and add the records of like assets."
        )
    if not data.ages_are_known and curves.unbounded.mean() > 0.5:
        said.append(
            "Ages count from the start of the records, and the rate seems to rise with age, so an overhaul "
            "interval would rest on the wrong ages; give a running meter or the date of installation, or "
            "--history complete if the assets were new then."
        )
    return said + _of_planned_work(data, curves, values)


def _of_planned_work(data: RepairData, curves: RepairCurves, values: Mapping[str, Array]) -> list[str]:
    """Say where the preventive work on record does harm, is of no use, or is no renewal."""
    if harm := curves.rework.after_planned:
        soon = with_unit(rough(2 * curves.rework.delay, 1), data.unit)
        return [
            f"Preventive work does harm: about {percent(harm)} of its jobs cause a failure, mostly within "
            f"{soon}. Planned work is costed with that; find what goes wrong in it."
        ]
    if "q_preventive" not in values or curves.ageing.mean() <= 0.5:
        return []
    low, middle = np.quantile(values["q_preventive"], [0.1, 0.5])
    if low <= NOT_NEW:
        return []
    outcome = "is of little or no use" if middle > NO_USE else "leaves assets short of new"
    return [
        f"The preventive work on record {outcome} (q_preventive {number(middle, 2)}), while a decision here "
        "takes an overhaul as a renewal; give the cost of one that is."
    ]


def of_change(change: Change, factors: Array) -> list[str]:
    """Name a step that was found, unless it is slight. One whose date was stated is no news."""
    low, middle, high = np.quantile(factors, [0.05, 0.5, 0.95])
    if np.isinf(change.gain) or low < 1 < high:
        return []
    return [
        f"From about {change.day}, failures are logged {number(middle, 2)} times as often "
        f"({number(low, 2)} to {number(high, 2)}) at every age, as after a change of reporting or duty. "
        "Forecasts go by the later rate; find out what changed, and whether it lasts."
    ]
