"""What a repair model refuses, assumes and doubts, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.gaps import FAILURE
from bayesrel.data.renewals import unknown_age_warnings
from bayesrel.data.repairdata import RepairData
from bayesrel.display import duration, number, plural
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.forms import FRAILTY, Form
from bayesrel.models.repairs.options import RepairOptions
from bayesrel.models.repairs.stretches import Stretches

FEW_FAILURES = 10
MANY_TIES = 0.02  # of the failures
MANY_REPEATS = 0.05
NOT_NEW = 0.1  # a larger q after preventive work is no renewal


def refuse_unfit(data: RepairData, options: RepairOptions) -> None:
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
    if options.frailty and data.n_assets < 2:
        raise DataError("With one asset there is no spread of rates to find. Leave frailty out.")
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


def explanation(form: Form, priors: Mapping[str, Any], data: RepairData, rework: float) -> list[str]:
    said = [form.explanation]
    if data.n_preventive:
        said.append(
            "q_preventive is q for preventive work." if form.has_q else "Preventive work renews the asset."
        )
    if FRAILTY in priors:
        said.append(f"Each asset's rate has a factor of its own, with mean 1 and the variance {FRAILTY}.")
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
    if "q_preventive" in values and curves.ageing.mean() > 0.5:
        low, middle = np.quantile(values["q_preventive"], [0.1, 0.5])
        if low > NOT_NEW:
            said.append(
                "The preventive work on record leaves assets short of new (q_preventive "
                f"{number(middle, 2)}), while a decision here takes an overhaul as a renewal; give the cost "
                "of one that is."
            )
    return said
