"""What a model of wear refuses, assumes and doubts, in words."""

from collections.abc import Mapping
from typing import Any

from bayesrel.data.degradationdata import DegradationData
from bayesrel.display import duration, number, percent, plural
from bayesrel.errors import DataError
from bayesrel.lifetime.degradation.forms import Form
from bayesrel.lifetime.degradation.likelihood import NOISY_PATH
from bayesrel.models.degradation.standardised import Standardised

MIN_COVERED = 0.5  # of the way to the threshold
MIN_COVERED_BY_CRACKS = 2 / 3  # whose growth is most sensitive to its form at the end
MIN_ASSETS = 3
MANY_SKIPPED = 0.05  # of the readings


def refuse_unfit(data: DegradationData) -> None:
    if not isinstance(data, DegradationData):
        raise DataError(
            f"This model is of wear readings, and data is a {type(data).__name__}. Read them with --kind "
            'degradation (kind="degradation" in Python), or use br.DegradationData(...).'
        )


def explanation(
    form: Form, priors: Mapping[str, Any], units: Standardised, data: DegradationData
) -> list[str]:
    said = [form.explanation]
    if form.spread in priors and form.spread not in form.parameters:
        said.append(f"Each asset has a rate of its own, whose spread is set by {form.spread}.")
    if "exponent" in priors:
        reference = duration(units.time, data.unit)
        said.append(
            f"Wear grows as age to the power exponent; rates are averages over the first {reference}."
        )
    if "levelling_time" in priors or "paris_exponent" in priors:
        said.append(f"Rates are averages over the first {duration(units.time, data.unit)}.")
    if "initial_size" in priors:
        said.append("The readings are taken as the growth of a crack from the size initial_size.")
    if form.lognormal:
        said.append("The assets' rates are lognormal, with the mean mean_rate and the spread rate_sd.")
    if form.code == NOISY_PATH:
        said.append("Each path also wanders in normal steps, whose size is set by diffusion.")
    if "sudden_rate" in priors:
        said.append(
            "Failures by other causes have a Weibull hazard with sudden_shape, whose average over the first "
            f"{duration(units.time, data.unit)} is sudden_rate."
        )
    if units.exact_start:
        own = ", and start_sd is the spread of their running in" * ("start_sd" in priors)
        said.append(f"Every asset starts at {number(units.centre)}{own}.")
    if any(name.endswith("]") for name in priors):
        said.append("A condition speeds wear up by exp(rate_coefficient × its distance from the average).")
    return said


def of_data(data: DegradationData, form: Form, units: Standardised, skipped: int) -> list[str]:
    said = []
    covered = units.covered(data)
    if covered < (MIN_COVERED_BY_CRACKS if "paris_exponent" in form.parameters else MIN_COVERED):
        said.append(
            f"The readings go only {percent(covered)} of the way to the threshold, so the life rests on wear "
            "keeping its form; run one asset further, and check the threshold's unit."
        )
    if data.n_assets < MIN_ASSETS:
        said.append(
            f"With {plural(data.n_assets, 'asset')} the readings say little of how assets differ, so trust "
            "the remaining life of each more than the life of a new one."
        )
    if skipped > MANY_SKIPPED * data.n_rows:
        said.append(
            f"A gamma process cannot fall, so it skips {plural(skipped, 'reading')} that did not rise, which "
            "overstates the wear; use the wiener or linear model."
        )
    return said
