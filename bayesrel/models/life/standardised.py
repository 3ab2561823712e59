"""The data as a model sees them: in a unit of their own, so that no result depends on the user's."""

import math
from dataclasses import dataclass

import numpy as np

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.data.waits import FAILED, PLANNED, Waits
from bayesrel.errors import DataError
from bayesrel.laws.likelihood import Term, terms_of
from bayesrel.laws.maths import Array
from bayesrel.models.life.compression import compressed, merged
from bayesrel.models.life.wait_terms import wait_terms, with_waits
from bayesrel.parameters.age_summary import AgeSummary, rounded


def typical_age(data: LifeData) -> float:
    """Return the geometric mean of the units' ages."""
    ages = middles(data.lower, data.upper)
    used = (ages > 0) & (data.count > 0)
    if not np.any(used & (ages > data.entry) | (data.count > 0) & np.isfinite(data.upper)):
        raise DataError(
            "No unit was watched for any time. Give at least one failure or a running time above 0."
        )
    return float(np.exp(np.average(np.log(ages[used]), weights=data.count[used])))


@dataclass(frozen=True)
class StandardisedData:
    """The rows in the model's unit of time."""

    lower: Array
    upper: Array
    count: Array
    entry: Array
    right_truncation: Array
    bounding: Array  # the rows that the law's support must reach
    summary: AgeSummary
    waits: Waits | None

    def terms(self) -> dict[str, Term]:
        terms = terms_of(self.lower, self.upper, self.count, self.entry, self.right_truncation)
        return terms if self.waits is None else with_waits(terms, wait_terms(self.waits, self.summary.unit))

    @property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood in this unit into one in the user's: each density is over the unit."""
        densities = float(self.count[self.lower == self.upper].sum())
        if self.waits is not None:
            densities += np.sum(self.waits.ended(FAILED, PLANNED) & ~np.isnan(self.waits.limit))
        return -math.log(self.summary.unit) * densities


def standardise(data: LifeData, all_can_fail: bool = True) -> StandardisedData:
    """Divide ages by the data's typical one. Unless `all_can_fail`, survivors may outlive the support."""
    unit = typical_age(data)
    lower, upper, entry, latest = (
        rounded(ages / unit) for ages in (data.lower, data.upper, data.entry, data.right_truncation)
    )
    used = data.count > 0
    failed = used & np.isfinite(upper)
    bounding = used if all_can_fail else failed
    oldest = lower[bounding].max(initial=0)
    if data.waits is not None and all_can_fail:
        reached = np.where(data.waits.ended(PLANNED), data.waits.limit, data.waits.length)
        oldest = max(oldest, float(rounded(reached.max() / unit)))
    limits = {
        "upper": math.log(oldest) if oldest else -math.inf,
        "lower": math.log(upper[failed].min(initial=math.inf)),
    }
    units = data.n_units
    if failed.any():
        logs = np.log(middles(lower[failed], upper[failed]))
        pivot, survivals = float(np.exp(np.average(logs, weights=data.count[failed]))), None
    elif data.n_failures:  # all of them are waits
        pivot, survivals, units = (
            float(rounded(data.exposure / data.n_failures / unit)),
            None,
            data.n_failures,
        )
    else:
        terms = terms_of(lower, upper, data.count, entry, latest)
        pivot, survivals = lower[used].max(), compressed(merged(terms["survival"]))
    summary = AgeSummary(unit, units, data.n_failures, pivot, limits, survivals)
    return StandardisedData(lower, upper, data.count, entry, latest, bounding, summary, data.waits)
