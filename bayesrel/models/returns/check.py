"""The posterior predictive check of a model of returns: their ages, and how they fall among the batches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrel.laws.maths import Array
from bayesrel.models.check import Check

REPEATS = 400
CLASSES = 8


@dataclass(frozen=True, repr=False)
class ReturnsCheck(Check):
    """The KS distance and the chi-square are of the returns by age.

    Attributes
    ----------
    batches_p_value : float
        The share of repeats in which the batches differ more than they do in the data.
    """

    batches_p_value: float

    @property
    def p_values(self) -> tuple[float, ...]:
        return self.ks_p_value, self.chi_square_p_value, self.batches_p_value

    @property
    def advice(self) -> str:
        if self.batches_p_value == min(self.p_values):
            return "let the batches differ, with frailty or change"
        return "look for a lag before the sale, a limit on distance, or failure modes that differ (--mode)"

    def to_dict(self) -> dict[str, object]:
        return super().to_dict() | {"batches_p_value": self.batches_p_value}


def class_edges(bounds: Array, ages: Array, count: Array) -> Array:
    """Return the inner edges of classes of about equal returns, each of which is one of these `bounds`."""
    classes = int(np.clip(count.sum() // 5, 1, CLASSES))
    edges = np.quantile(ages, np.arange(1, classes) / classes, weights=count, method="inverted_cdf")
    edges = np.unique(bounds[np.searchsorted(bounds, edges * (1 - 1e-9)).clip(0, bounds.size - 1)])
    return edges[edges < ages.max() * (1 - 1e-9)]


def check_returns(
    seen: Array, means: Array, edges: Array, units: int, title: str, rng: np.random.Generator
) -> ReturnsCheck:
    """`seen` are the returns as (batches, classes), and `means` what each draw expects of them."""
    again = rng.poisson(means)

    def test(statistic: Callable[[Array, Array], Array], axis: int) -> tuple[float, float]:
        expected = means.sum(axis=axis)
        own, repeated = (statistic(x.sum(axis=axis), expected) for x in (seen[None], again))
        return float(np.median(own)), float(np.mean(repeated >= own))

    by_age = again.sum(axis=1)
    lower, upper = np.quantile(by_age, [0.05, 0.95], axis=0, method="inverted_cdf")
    classes = {"from": np.append(0, edges), "to": np.append(edges, np.inf), "observed": seen.sum(axis=0)}
    classes |= {"expected": by_age.mean(axis=0), "lower": lower, "upper": upper}
    return ReturnsCheck(
        *test(_distance, 1), *test(_pearson, 1), classes, units, len(means), title, test(_pearson, 2)[1]
    )


def _distance(counts: Array, expected: Array) -> Array:
    return np.abs(np.cumsum(counts - expected, axis=1)).max(axis=1) / expected.sum(axis=1)


def _pearson(counts: Array, expected: Array) -> Array:
    return np.sum((counts - expected) ** 2 / np.maximum(expected, 0.5), axis=1)
