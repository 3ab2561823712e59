"""Pearson's chi-square test of a family, on classes of age."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from bayesrel.classical.estimate import numbers
from bayesrel.classical.maximum_likelihood import mle
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.laws.registry import find_family

MIN_EXPECTED = 5  # in a class, for the chi-square distribution to hold
TOLERANCE = 1e-9  # relative, between ages that are meant to be the same
OTHERWISE = "use br.fit(...).check(), which allows for any censoring"


@dataclass(frozen=True, repr=False)
class ChiSquare(Result):
    """The outcome of `chi_square`.

    Attributes
    ----------
    statistic, p_value : float
    degrees_of_freedom : int
    table : DataFrame
        Each class's `lower` and `upper` age, and its `observed` and `expected` units.
    family : str
    parameters : dict
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float
    table: pd.DataFrame
    family: str
    parameters: dict[str, float]
    doubts: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        return list(self.doubts)

    def to_dict(self) -> dict[str, Any]:
        """Return the test as strict JSON."""
        names = ("family", "parameters", "statistic", "degrees_of_freedom", "p_value", "warnings")
        return jsonable(
            {name: getattr(self, name) for name in names} | {"table": self.table.to_dict("records")}
        )


def chi_square(
    data: LifeData,
    family: str | Family | type,
    *,
    edges: ArrayLike | None = None,
    fixed: dict[str, float] | None = None,
) -> ChiSquare:
    """Test a family by Pearson's statistic, the sum over classes of (observed - expected)² / expected.

    The parameters are estimated from the counts in the classes, by maximum likelihood. Only then does the
    statistic have k - 1 - p degrees of freedom, for k classes and p parameters (Chernoff and Lehmann, 1954).

    Parameters
    ----------
    data : LifeData
        Exact times or classes. Any suspensions must be no younger than the last failure.
    family : str, Family or class
    edges : array, optional
        The ages between classes; an age on an edge is in the class below. By default the data's own
        classes, joined until each holds 5 units, or for exact times up to 2 n^0.4 equally full ones.
    fixed : dict, optional
        Parameters that were not estimated from these data. Fix all to test one given distribution.

    Examples
    --------
    >>> import bayesrel as br
    >>> test = br.classical.chi_square(br.load_dataset("drills"), "alpha")
    >>> round(test.statistic, 1), test.degrees_of_freedom
    (41.6, 5)
    """
    law, data = find_family(family), _checked(data)
    inner = _usual_edges(data) if edges is None else _given_edges(edges)
    lower, upper = np.append(0, inner), np.append(inner, math.inf)
    observed = _counts(data, inner)
    fixed = unaliased(fixed or {}, law.aliases)
    free = [p for p in law.estimated_parameters if p.name not in fixed]
    freedom = observed.size - 1 - len(free)
    if freedom < 1:
        raise DataError(
            f"Testing {law.name} needs {len(free) + 2} classes, and these data fill {observed.size}; "
            f"{OTHERWISE}."
        )
    parameters, doubts = _parameters(LifeData.from_intervals(lower, upper, observed), law, fixed, bool(free))
    with limits_allowed():
        survival = np.exp(evaluate.log_survival(NUMPY, law, np.append(lower, math.inf), parameters))
        expected = -np.diff(survival) * observed.sum()
        statistic = float(np.nansum((observed - expected) ** 2 / expected))
    table = pd.DataFrame({"lower": lower, "upper": upper, "observed": observed, "expected": expected})
    doubts = [*data.warnings, *doubts, *_thin_classes(expected)]
    p_value = float(chdtrc(freedom, statistic))
    return ChiSquare(statistic, freedom, p_value, table, law.name, parameters, tuple(doubts))


def _checked(data: LifeData) -> LifeData:
    data = require_data(data).of_known_age()
    if data.truncated.any():
        raise DataError(f"Pearson's test cannot take entry ages or right truncation; {OTHERWISE}.")
    return data.changed(np.flatnonzero(data.count))


def _parameters(
    classes: LifeData, law: Family, fixed: dict[str, float], any_free: bool
) -> tuple[dict[str, float], list[str]]:
    if not any_free:
        return {name: float(value) for name, value in law.checked_values(fixed).items()}, []
    fit = mle(classes, law, fixed=fixed)
    if fit.exists:
        return fit.parameters, []
    return fit.parameters, [
        "The best fit lies at a limit of the family, so the p-value is somewhat too small."
    ]


def _given_edges(edges: ArrayLike) -> Array:
    ages = np.unique(numbers("edges", edges))
    if np.any(ages < 0):
        raise DataError("edges must be ages, 0 or more.")
    return ages[(ages > 0) & np.isfinite(ages)]


def _usual_edges(data: LifeData) -> Array:
    """Return edges that leave enough units in every class."""
    failed = np.isfinite(data.upper)
    ends, place = np.unique(data.upper[failed], return_inverse=True)
    counts, least = np.bincount(place, data.count[failed]), float(MIN_EXPECTED)
    if np.all(data.lower[failed] == data.upper[failed]):
        # With twice the fewest seen in each class, hardly any will expect too few.
        least = max(least, data.n_failures**0.6 / 2, min(2 * least, data.n_failures / 5))
        # Midway between two failures, so that rounded times fall on the right side.
        ends = np.append((ends[:-1] + ends[1:]) / 2, data.lower[~failed].min(initial=math.inf))[: counts.size]
    edges, held, left = [], 0.0, float(data.n_units)
    for end, count in zip(ends, counts, strict=True):
        held, left = held + count, left - count
        if held >= least and left >= MIN_EXPECTED:
            edges.append(end)
            held = 0.0
    return np.array(edges)


def _counts(data: LifeData, edges: Array) -> Array:
    """Return the units in each class, or refuse data in which some unit's class is not known."""
    last = np.searchsorted(edges, data.upper * (1 - TOLERANCE))
    first = np.where(data.lower == data.upper, last, np.searchsorted(edges, data.lower * (1 + TOLERANCE)))
    if np.any(first != last):
        raise DataError(
            "Pearson's test needs the class of every unit, and here a suspension or an interval spans "
            f"several; give other edges, or {OTHERWISE}."
        )
    return np.bincount(last, data.count, edges.size + 1).astype(int)


def _thin_classes(expected: Array) -> list[str]:
    """Apply Cochran's rule: no class expects under 1 unit, and at most a fifth under 5."""
    if expected.min() >= 1 and np.mean(expected < MIN_EXPECTED) <= 0.2:
        return []
    return [
        f"Some classes expect fewer than {MIN_EXPECTED} units, so the p-value is rough; give wider edges, or "
        "use br.fit(...).check()."
    ]
