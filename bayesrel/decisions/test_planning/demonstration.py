"""The chance of passing a reliability demonstration test, and what a pass would show."""

import numpy as np
import pandas as pd

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.errors import DataError, positive, probability, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.intervals import interval


class Demonstration(Answer):
    """The outlook for a test that is passed with at most `allowed_failures`.

    Attributes
    ----------
    probability : float
        Of passing.
    interval : (float, float)
        The 90% interval of that chance over the draws.
    probability_met, probability_met_if_passed : float or None
        That the required reliability holds: today, and after a pass.
    table : DataFrame
        The chance of passing if a few more or fewer failures were allowed.
    units, duration, allowed_failures
    """

    def __init__(self, life: Lifetime, units: int, duration: float, allowed: int, met: Array | None) -> None:
        from scipy.special import bdtr

        self.units, self.duration, self.allowed_failures = units, duration, allowed
        allowances = pd.RangeIndex(max(allowed - 3, 0), min(allowed + 4, units), name="allowed_failures")
        failing = life.curves.failed(np.array([duration]))
        chances = bdtr(allowances.to_numpy(), units, failing)
        self.table = pd.DataFrame({"probability": chances.mean(axis=0)}, index=allowances)
        passes = chances[:, allowed - allowances.start]
        self.probability, self.interval = float(passes.mean()), interval(passes)
        self.probability_met = None if met is None else float(met.mean())
        self.probability_met_if_passed = None
        said = decision_warnings.beyond_data(life, duration, "The length of the test")
        if met is not None and passes.max() > 0:
            weights = passes / passes.max()
            self.probability_met_if_passed = float(np.average(met, weights=weights))
            if weights.sum() ** 2 / np.sum(weights**2) < weights.size / 100:
                said.append(
                    "A pass is very unlikely, so what a pass would show is rough; plan an easier test."
                )
        super().__init__([life], said)


@recorded
def demonstration_test(
    life: Lifetime,
    units: int,
    duration: float,
    *,
    allowed_failures: int = 0,
    reliability: float | None = None,
    mission: float | None = None,
) -> Demonstration:
    """Give the chance that new units pass a test of a set length.

    Parameters
    ----------
    life : Lifetime
    units : int
        How many are tested. Those that fail are not replaced.
    duration : float
    allowed_failures : int
    reliability : float, optional
        The requirement that the test is meant to show: this share survives `mission`.
    mission : float, optional
        By default, `duration`.

    Returns
    -------
    Demonstration
        With `probability`, `interval`, `probability_met` and `probability_met_if_passed`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("exponential", rate=1e-4)
    >>> round(br.demonstration_test(life, units=10, duration=500).probability, 3)
    0.607
    """
    life, units, duration = require_lifetime(life), whole("units", units), positive("duration", duration)
    allowed, met = whole("allowed_failures", allowed_failures, least=0), None
    if allowed >= units:
        raise DataError(f"allowed_failures must be below units ({units}), or the test cannot be failed.")
    if reliability is not None:
        age = duration if mission is None else positive("mission", mission)
        met = life.curves.survival(np.array([age]))[:, 0] >= probability("reliability", reliability)
    elif mission is not None:
        raise DataError("mission needs reliability: the share that must survive it.")
    return Demonstration(life, units, duration, allowed, met)
