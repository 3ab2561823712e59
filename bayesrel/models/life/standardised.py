"""The data as a model sees them: in a unit of their own, so that no result depends on the user's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.laws.likelihood import Term, terms_of
from bayesrel.laws.maths import Array


def rounded(values: Any) -> Any:
    """Round to 11 digits, which removes the traces that a change of unit leaves in the last ones."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**37) / 2.0**37, exponent)


def middles(lower: Array, upper: Array) -> Array:
    """Return one age for each row: its failure time, the middle of its interval, or its age so far."""
    return np.where(np.isfinite(upper), (lower + upper) / 2, lower)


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
class Ages:
    """Standardised rows, and the few facts about them that shape a model's coordinates."""

    unit: float
    lower: Array
    upper: Array
    count: Array
    entry: Array
    right_truncation: Array
    units: int
    failures: int
    pivot: float  # the typical age at failure; with no failures, the oldest age
    walls: dict[str, float]  # the logarithms of the ages that the support must reach

    def terms(self) -> dict[str, Term]:
        return terms_of(self.lower, self.upper, self.count, self.entry, self.right_truncation)

    @property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood in this unit into one in the user's."""
        return -math.log(self.unit) * float(self.count[self.lower == self.upper].sum())


def standardise(data: LifeData, all_can_fail: bool = True) -> Ages:
    unit = typical_age(data)
    lower, upper, entry = (rounded(ages / unit) for ages in (data.lower, data.upper, data.entry))
    used = data.count > 0
    failed = used & np.isfinite(upper)
    logs = np.log(middles(lower[failed], upper[failed]))
    pivot = float(np.exp(np.average(logs, weights=data.count[failed]))) if logs.size else lower[used].max()
    oldest = lower[used if all_can_fail else failed].max(initial=0)
    walls = {"upper": math.log(oldest) if oldest else -math.inf}
    walls["lower"] = math.log(upper[failed].min(initial=math.inf))
    latest = rounded(data.right_truncation / unit)
    return Ages(unit, lower, upper, data.count, entry, latest, data.n_units, data.n_failures, pivot, walls)
