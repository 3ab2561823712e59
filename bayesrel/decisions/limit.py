"""A limit on the share of units that may fail before they are replaced."""

from dataclasses import dataclass

import numpy as np

from bayesrel.display import percent
from bayesrel.errors import probability
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import quantiles


@dataclass(frozen=True)
class FailureLimit:
    """At most `fraction` of new units may fail before their replacement, with probability `confidence`.

    Parameters
    ----------
    fraction : float
    confidence : float

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> round(br.age_replacement(life, 1, 5, limit=br.FailureLimit(0.01)).time, 1)
    158.8
    """

    fraction: float
    confidence: float = 0.95

    def __post_init__(self) -> None:
        for name in ("fraction", "confidence"):
            object.__setattr__(self, name, probability(name, getattr(self, name)))

    def __str__(self) -> str:
        return (
            f"at most {percent(self.fraction)} may fail before replacement, "
            f"with {percent(self.confidence)} confidence"
        )

    def latest_age(self, curves: Curves) -> float:
        """Return the latest replacement age that keeps the limit."""
        ages = curves.inverse_cumulative_hazard(-np.log1p(-np.array([self.fraction])))
        return float(quantiles(ages[:, 0], 1 - self.confidence))
