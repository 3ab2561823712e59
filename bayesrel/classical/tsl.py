"""The skew Laplace law, and the searches and comparisons made with its truncated form.

After Aryal and Tsokos (2009), "Application of the Truncated Skew Laplace Probability Distribution in
Maintenance System"; equation and table numbers are theirs.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.classical.estimate import numbers, random_generator
from bayesrel.classical.golden import golden_section
from bayesrel.classical.maximum_likelihood import mle
from bayesrel.classical.sample import Sample, sample_of
from bayesrel.data.lifedata import LifeData
from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError, non_negative, positive, real, whole
from bayesrel.laws import hypoexponential
from bayesrel.laws.family import Family
from bayesrel.laws.gamma import GAMMA
from bayesrel.laws.maths import NUMPY, Array
from bayesrel.laws.tsl import TSL, log_survival, residual_life

__all__ = [
    "age_cost_rate",
    "block_cost_rate",
    "compare_with_gamma",
    "compare_with_hypoexponential",
    "first_replacements_cost",
    "golden_section",
    "skew_laplace_cdf",
    "skew_laplace_density",
]

CELLS = 8192  # of the horizon
FARTHEST = 800  # in units of phi; the density is 0 beyond it, and an infinite x would give NaN at lam = 0


def _standardised(x: ArrayLike, lam: float, phi: float) -> tuple[Array, float]:
    lam = real("lam", lam)
    if math.isinf(lam):
        raise DataError("lam must be finite.")
    z = numbers("x", x) / positive("phi", phi)
    return np.clip(z, -FARTHEST, FARTHEST), lam


def skew_laplace_density(x: ArrayLike, lam: float, phi: float) -> Array:
    """Return the density before truncation, 2 g(x) G(lam x) with g and G Laplace's (eq. 1.4).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.tsl.skew_laplace_density([-1, 0, 1], lam=1, phi=1).round(4)
    array([0.0677, 0.5   , 0.3002])
    """
    z, lam = _standardised(x, lam, phi)
    tail = np.exp(-np.abs(lam * z)) / 2
    return np.exp(-np.abs(z)) * np.where(lam * z > 0, 1 - tail, tail) / float(phi)


def skew_laplace_cdf(x: ArrayLike, lam: float, phi: float) -> Array:
    """Return the cdf before truncation (eq. 1.5).

    Examples
    --------
    >>> import bayesrel as br
    >>> print(br.classical.tsl.skew_laplace_cdf(0, lam=1, phi=1))
    0.25
    """
    z, lam = _standardised(x, lam, phi)
    thin = np.exp(-(1 + abs(lam)) * np.abs(z)) / (2 + 2 * abs(lam))
    beyond = np.where(lam * z > 0, np.exp(-np.abs(z)) - thin, thin)  # the mass farther from 0 than x
    return np.where((z > 0) | ((z == 0) & (lam < 0)), 1 - beyond, beyond)[()]


def _checked_arguments(
    t: ArrayLike, lam: float, phi: float, planned: float, failure: float
) -> tuple[Any, ...]:
    ages = numbers("t", t)
    if not np.all((ages > 0) & np.isfinite(ages)):
        raise DataError("t must be finite and above 0.")
    costs = positive("planned_cost", planned), positive("failure_cost", failure)
    return ages, non_negative("lam", lam), positive("phi", phi), *costs


def age_cost_rate(t: ArrayLike, lam: float, phi: float, planned_cost: float, failure_cost: float) -> Array:
    """Return the cost per unit time of replacing at age `t` or on failure (eq. 4.1.4).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.tsl.age_cost_rate([3.82, 6.18], lam=1, phi=1, planned_cost=1, failure_cost=10).round(3)
    array([8.561, 8.57 ])
    """
    t, lam, phi, planned, failure = _checked_arguments(t, lam, phi, planned_cost, failure_cost)
    failed = -np.expm1(log_survival(NUMPY, t, lam, phi))
    cycle_cost = planned + (failure - planned) * failed
    # The mean length of a cycle is the integral of the reliability up to t.
    integral = np.expm1(-(1 + lam) * t / phi) / (1 + lam) - 2 * (1 + lam) * np.expm1(-t / phi)
    cycle_length = integral * phi / (2 * lam + 1)
    return cycle_cost / cycle_length


def first_replacements_cost(
    n: int, horizon: float, t: float, lam: float, phi: float, planned_cost: float, failure_cost: float
) -> float:
    """Return the expected cost of the first `n` replacements within a horizon, at the age `t` (eq. 5.1, 5.2).

    No replacement is bought at the horizon itself. As `n` grows, this becomes the cost of
    `finite_horizon_replacement`.

    Examples
    --------
    >>> import bayesrel as br
    >>> costs = {"planned_cost": 1, "failure_cost": 10}
    >>> round(br.classical.tsl.first_replacements_cost(2, 3, 1, lam=1, phi=1, **costs), 2)
    11.98
    """
    from scipy.signal import fftconvolve
    from scipy.stats import binom

    n, horizon = whole("n", n), positive("horizon", horizon)
    t, lam, phi, planned, failure = _checked_arguments(positive("t", t), lam, phi, planned_cost, failure_cost)
    failed = -np.expm1(log_survival(NUMPY, np.minimum(np.linspace(0, horizon, CELLS + 1), t), lam, phi))
    fails = float(-np.expm1(log_survival(NUMPY, t, lam, phi)))
    # Unrolled, the recursion is a sum over the number of failures and of planned replacements so far.
    cells, step, total = np.diff(failed) / fails, horizon / CELLS, 0.0
    sums = np.append(1, np.zeros(CELLS - 1))
    within = partial(
        np.interp, xp=horizon * np.array([1e-9, 2e-9]), fp=[0, 1]
    )  # the chance that they fit in a time
    for failures in range(n):
        earlier = np.arange(min(n - failures, math.ceil(horizon / t)))
        chances, left = binom.pmf(failures, failures + earlier, fails), horizon - earlier * t
        total += planned * (1 - fails) * chances @ within(left - t)
        sums = fftconvolve(sums, cells)[:CELLS]
        ends = step * (np.arange(CELLS + 1) + failures / 2)  # each life lies half a cell on, on average
        within = partial(np.interp, xp=ends, fp=np.append(0, np.cumsum(sums)))
        total += failure * fails * chances @ within(left)
        if sums.sum() < 1e-13:
            break
    return float(total)


def block_cost_rate(t: ArrayLike, lam: float, phi: float, planned_cost: float, failure_cost: float) -> Array:
    """Return the cost per unit time of replacing every `t`, with minimal repairs between (eq. 4.2.3).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.tsl.block_cost_rate([3.82, 6.18], lam=1, phi=1, planned_cost=1, failure_cost=10).round(3)
    array([9.523, 9.697])
    """
    t, lam, phi, planned, failure = _checked_arguments(t, lam, phi, planned_cost, failure_cost)
    return (planned - failure * log_survival(NUMPY, t, lam, phi)) / t


@dataclass(frozen=True, repr=False, eq=False)
class GammaComparison(Result):
    """The outcome of `compare_with_gamma`."""

    fits: pd.DataFrame
    reliability: pd.DataFrame
    _warnings: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return list(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain containers, for strict JSON."""
        tables = {
            "fits": self.fits.to_dict("index"),
            "reliability": self.reliability.reset_index().to_dict("list"),
        }
        return jsonable(tables | {"warnings": self.warnings})


def compare_with_gamma(
    data: LifeData, *, tsl: Mapping[str, float] | None = None, gamma: Mapping[str, float] | None = None
) -> GammaComparison:
    """Set the two laws side by side on a complete sample (Table 1).

    Parameters
    ----------
    data : LifeData
    tsl, gamma : dict, optional
        Parameter values to use. Any left out are estimated by maximum likelihood.

    Returns
    -------
    GammaComparison
        With the data frames `fits` (parameters, log-likelihood, Kolmogorov–Smirnov distance) and
        `reliability` (at each failure time).

    Examples
    --------
    >>> import bayesrel as br
    >>> vessels = br.load_dataset("pressure-vessels")
    >>> both = br.classical.tsl.compare_with_gamma(vessels, gamma={"shape": 1.45, "scale": 300})
    >>> both.fits["ks_distance"].round(3).to_dict()
    {'tsl': 0.159, 'gamma': 0.25}
    """
    sample = sample_of(data, exact=True)
    rows = {}
    curves = {}
    warnings = []
    for family, fixed in ((TSL, tsl), (GAMMA, gamma)):
        fit = mle(data, family, fixed=fixed)
        curves[family.name], distance = _reliability_and_distance(sample, family, fit.parameters)
        rows[family.name] = {"log_likelihood": fit.log_likelihood, "ks_distance": distance} | fit.parameters
        warnings += fit.warnings
    fits = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
    reliability = pd.DataFrame(curves, pd.Index(sample.lower, name="t"))
    return GammaComparison(fits, reliability, tuple(dict.fromkeys(warnings)))


def _reliability_and_distance(
    sample: Sample, family: Family, parameters: Mapping[str, float]
) -> tuple[Array, float]:
    """Return the reliability at each failure time, and the Kolmogorov–Smirnov distance."""

    def reliability(t: Array) -> Array:
        return np.exp(family.log_survival(NUMPY, t, **parameters))

    return reliability(sample.lower), sample.ks_distance(lambda t: 1 - reliability(t))


def compare_with_hypoexponential(
    sizes: Sequence[int] = (50, 100, 500), rates: Sequence[float] = (2, 5, 10, 20), seed: int | None = None
) -> pd.DataFrame:
    """Fit both laws to simulated hypoexponential samples, and compare their mean residual lives (Table 2).

    Parameters
    ----------
    sizes : sequence of int
    rates : sequence of float
        The rate of the second stage; that of the first is 1.
    seed : int, optional

    Returns
    -------
    DataFrame
        A row for each size and rate: the estimates, the middle failure time `t`, and the mean residual
        life there by each fit and in truth. `regular` is False where a fit has no ordinary maximum.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.tsl.compare_with_hypoexponential([500], [20], seed=1)["residual_true"].round(2).tolist()
    [1.0]
    """
    for name, values in (("sizes", sizes), ("rates", rates)):
        if np.ndim(values) != 1 or not len(values):
            raise DataError(f"{name} must be a list of one or more numbers.")
    sizes = [whole("sizes", n, least=2) for n in sizes]
    rates = [positive("rates", rate) for rate in rates]
    cells = list(itertools.product(sizes, rates))
    rng = random_generator(seed)
    rows = []
    for n, rate in cells:
        lives = rng.exponential(1, n) + rng.exponential(1 / rate, n)
        rows.append(_both_fits(lives, rate))
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(cells, names=["n", "rate"]))


def _both_fits(lives: Array, rate: float) -> dict[str, Any]:
    data = LifeData(lives)
    two_stage = mle(data, "hypoexponential")
    skewed = mle(data, "tsl")
    t = np.sort(lives)[lives.size // 2 - 1]
    return {
        **two_stage.parameters,
        **skewed.parameters,
        "t": t,
        "residual_tsl": float(residual_life(t, **skewed.parameters)),
        "residual_hypoexponential": float(hypoexponential.residual_life(t, **two_stage.parameters)),
        "residual_true": float(hypoexponential.residual_life(t, 1.0, rate)),
        "regular": not (two_stage.warnings or skewed.warnings),
    }
