"""Reliability at an age, B-lives and the MTTF, each as an estimate with its interval."""

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions import decision_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.arguments import numbers
from bayesrel.errors import DataError, probability
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, as_lifetime
from bayesrel.lifetime.intervals import interval_table, quantiles


class Estimates(Answer):
    """Figures of a life.

    Attributes
    ----------
    table : DataFrame
        For each quantity: its `median`, the equal-tailed interval from `lower` to `upper`, and the one-sided
        lower `bound` that holds with the same probability.
    confidence : float
    """

    def __init__(self, life: Lifetime, ages: Array, percents: Array, confidence: float) -> None:
        self.confidence, self.ages, self.percents = confidence, ages, percents
        curves = life.curves
        lives = curves.inverse_cumulative_hazard(-np.log1p(-percents / 100))
        draws = {f"reliability at {age:g}": x for age, x in zip(ages, curves.survival(ages).T, strict=True)}
        draws |= {f"B{p:g}": x for p, x in zip(percents, lives.T, strict=True)} | {"MTTF": curves.mean()}
        bounds = [quantiles(x, 1 - confidence) for x in draws.values()]
        self.table = interval_table(draws, confidence).assign(bound=bounds).rename_axis("quantity")
        asked = {"The age asked about": ages.max()} if ages.size else {}
        asked |= {f"The B{p:g} life": x for p, x in zip(percents, quantiles(lives, 0.5), strict=True)}
        found = [decision_warnings.beyond_data(life, age, what) for what, age in asked.items()]
        super().__init__([life], [sentence for each in found for sentence in each])


def _listed(name: str, values: ArrayLike) -> Array:
    return np.unique(numbers(name, values)) if np.size(values) else np.zeros(0)


@recorded
def estimates(
    life: Lifetime, reliability_at: ArrayLike = (), b_life: ArrayLike = (), *, confidence: float = 0.90
) -> Estimates:
    """Give the reliability at some ages, some B-lives and the MTTF, each with its interval and lower bound.

    Parameters
    ----------
    life : Lifetime or Comparison
    reliability_at : float or list
        Ages.
    b_life : float or list
        Percentages failed: 5 for the B5 life.
    confidence : float

    Returns
    -------
    Estimates
        With a `table`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.estimates(br.known("weibull", beta=2, eta=10_000, unit="h"), reliability_at=5000, b_life=5)
    Estimates
      The reliability at 5,000 h is 77.88%.
      The B5 life is 2,265 h.
      The MTTF is 8,862 h.
    """
    life = as_lifetime(life)
    ages, percents = _listed("reliability_at", reliability_at), _listed("b_life", b_life)
    if not np.all((ages >= 0) & np.isfinite(ages)):
        raise DataError("reliability_at must be ages, 0 or more.")
    if not np.all((percents > 0) & (percents < 100)):
        raise DataError("b_life must be percentages between 0 and 100, such as 10 for the B10 life.")
    return Estimates(life, ages, percents, probability("confidence", confidence))
