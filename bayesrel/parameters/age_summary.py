"""The few facts about the data that shape a family's coordinates."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.laws.likelihood import Term


@dataclass(frozen=True)
class AgeSummary:
    """Ages here are in the model's unit, so that no result depends on the user's."""

    unit: float  # the model's unit of time, in the user's
    units: int
    failures: int
    pivot: float  # the typical age at failure; with no failures, the oldest age
    support_limits: dict[str, float]  # ln of the ages that the "lower" and "upper" ends must enclose
    survivals: Term | None = None  # of data with no failures, which the Weibayes prior needs

    @property
    def log_units_per_failure(self) -> float:
        """Roughly how far the typical life lies beyond the pivot, in spreads of log-life."""
        return math.log(self.units / max(self.failures, 1))


def rounded(values: Any) -> Any:
    """Round to 11 digits, which removes the traces that a change of unit leaves in the last ones."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**37) / 2.0**37, exponent)
