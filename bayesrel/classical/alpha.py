"""The Alpha law's approximations and point estimators.

After Isaic-Maniu, Dragan, Gogu and Constantin, "Alpha Distribution and the Economic Resilience System";
equation numbers are theirs. The law's true mean and variance are infinite. The approximate ones describe
its bulk when `alpha` is large.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import nctdtrit, ndtr, ndtri

from bayesrel.classical.estimate import Estimate, numbers, warn
from bayesrel.classical.sample import describe, describe_without_mode, sample_of
from bayesrel.data.lifedata import LifeData
from bayesrel.display import number
from bayesrel.errors import DataError, positive, probability
from bayesrel.laws import evaluate
from bayesrel.laws.alpha import ALPHA
from bayesrel.laws.maths import NUMPY, Array, limits_allowed

__all__ = [
    "alpha_from_mode_ratio",
    "approximate_cdf",
    "approximate_cv",
    "approximate_density",
    "approximate_mean",
    "approximate_median",
    "approximate_signal_to_noise",
    "approximate_variance",
    "describe",
    "from_median",
    "from_mode",
    "from_moments",
    "from_reciprocals",
    "mode",
    "mode_ratio",
    "tolerance_limit",
]

MIN_ALPHA = 2  # below it, over 2.3% of the normal law is cut off
ROUNDING = 1e-12  # relative; statistics that differ by less are equal


def _small_alpha_warnings(alpha: float) -> list[str]:
    if alpha >= MIN_ALPHA:
        return []
    return [
        f"The approximations need alpha of {MIN_ALPHA} or more, not {number(alpha)}; "
        "use the exact distribution, through br.known, br.classical.mle or br.fit."
    ]


def _checked_alpha(alpha: float) -> float:
    alpha = positive("alpha", alpha)
    for sentence in _small_alpha_warnings(alpha):
        warn(sentence, depth=2)
    return alpha


def approximate_density(t: ArrayLike, alpha: float, beta: float) -> Array:
    """Return the density without its normalising factor 1/Φ(alpha) (eq. 8).

    Examples
    --------
    >>> import bayesrel as br
    >>> print(br.classical.alpha.approximate_density(100, alpha=3, beta=300).round(5))
    0.01197
    """
    values = {"alpha": _checked_alpha(alpha), "beta": positive("beta", beta)}
    with limits_allowed():
        return ndtr(values["alpha"]) * np.exp(evaluate.log_density(NUMPY, ALPHA, numbers("t", t), values))


def approximate_cdf(t: ArrayLike, alpha: float, beta: float) -> Array:
    """Return Φ(alpha - beta/t) (eq. 9), which reaches only Φ(alpha).

    Examples
    --------
    >>> import bayesrel as br
    >>> print(br.classical.alpha.approximate_cdf(100, alpha=3, beta=300))
    0.5
    """
    alpha = _checked_alpha(alpha)
    beta = positive("beta", beta)
    ages = np.abs(np.maximum(numbers("t", t), 0))  # abs turns -0.0 into 0.0
    with limits_allowed():
        return ndtr(alpha - beta / ages)


def approximate_mean(alpha: float, beta: float) -> float:
    """Return (beta/alpha)(1 + 1/alpha²) (eq. 11).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.approximate_mean(alpha=4, beta=400)
    106.25
    """
    alpha = _checked_alpha(alpha)
    return positive("beta", beta) / alpha * (1 + alpha**-2)


def approximate_variance(alpha: float, beta: float) -> float:
    """Return (beta²/alpha⁴)(1 + 8/alpha²) (eq. 12).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.approximate_variance(alpha=4, beta=400)
    937.5
    """
    alpha = _checked_alpha(alpha)
    return (positive("beta", beta) / alpha**2) ** 2 * (1 + 8 / alpha**2)


def approximate_median(alpha: float, beta: float) -> float:
    """Return beta/alpha (eq. 13).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.approximate_median(alpha=4, beta=400)
    100.0
    """
    return positive("beta", beta) / _checked_alpha(alpha)


def approximate_cv(alpha: float) -> float:
    """Return the approximate standard deviation over the approximate mean (eq. 15).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.alpha.approximate_cv(4), 4)
    0.2882
    """
    alpha = _checked_alpha(alpha)
    return math.sqrt(alpha**2 + 8) / (alpha**2 + 1)


def approximate_signal_to_noise(alpha: float) -> float:
    """Return the reciprocal of the approximate coefficient of variation (eq. 16).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.alpha.approximate_signal_to_noise(4), 2)
    3.47
    """
    return 1 / approximate_cv(alpha)


def mode(alpha: float, beta: float) -> float:
    """Return the most likely life (eq. 14), which is exact for any alpha.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.mode(alpha=1, beta=400)
    200.0
    """
    alpha = positive("alpha", alpha)
    return 2 * positive("beta", beta) / (math.sqrt(alpha**2 + 8) + alpha)


def mode_ratio(alpha: float) -> float:
    """Return K(alpha), the mode over the approximate median (eq. 26, Table 1).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.alpha.mode_ratio(2), 4)
    0.7321
    """
    return mode(alpha, beta=alpha)


def alpha_from_mode_ratio(ratio: float) -> float:
    """Return the alpha at which K(alpha) is `ratio`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.alpha_from_mode_ratio(0.875)
    3.5
    """
    ratio = probability("ratio", ratio)
    return ratio * math.sqrt(2 / (1 - ratio))


def _estimate(method: str, alpha: float, beta: float, warnings: list[str]) -> Estimate:
    return Estimate(
        "alpha", method, {"alpha": alpha, "beta": beta}, [*warnings, *_small_alpha_warnings(alpha)]
    )


def _unlike_alpha(reason: str) -> DataError:
    return DataError(f"No Alpha distribution matches data {reason}; use br.classical.mle or another family.")


def from_moments(data: LifeData) -> Estimate:
    """Match the approximate mean and coefficient of variation (eq. 15, 17 and 18).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.from_moments(br.load_dataset("drills")).parameters
    {'alpha': 2.614..., 'beta': 354.8...}
    """
    facts = describe_without_mode(sample_of(data))
    if facts.cv**2 >= 8:  # the limit of eq. 15 as alpha goes to 0
        raise _unlike_alpha(f"with a coefficient of variation of {number(facts.cv)}")
    alpha = math.sqrt((1 + math.sqrt(1 + 28 * facts.cv**2)) / (2 * facts.cv**2) - 1)
    beta = alpha**3 * facts.mean / (1 + alpha**2)
    return _estimate("from moments", alpha, beta, facts.warnings)


def from_median(data: LifeData) -> Estimate:
    """Match the approximate mean and median (eq. 21 and 23).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.from_median(br.load_dataset("drills")).parameters
    {'alpha': 2.499..., 'beta': 335.2...}
    """
    facts = describe_without_mode(sample_of(data))
    if facts.mean <= facts.median * (1 + ROUNDING):
        raise _unlike_alpha("whose mean is not above their median")
    alpha = math.sqrt(facts.median / (facts.mean - facts.median))
    return _estimate("from the median", alpha, alpha * facts.median, facts.warnings)


def from_mode(data: LifeData) -> Estimate:
    """Match the mode and the approximate median of a frequency table, by inverting K (eq. 26).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.from_mode(br.load_dataset("drills")).parameters
    {'alpha': 11.44..., 'beta': 1535.6...}
    """
    facts = describe(data)
    if math.isnan(facts.mode):
        raise DataError(
            "data must be grouped in classes to have a mode; use from_reciprocals for exact times."
        )
    if facts.mode >= facts.median * (1 - ROUNDING):
        raise _unlike_alpha("whose mode is not below their median")
    alpha = alpha_from_mode_ratio(facts.mode / facts.median)
    warning = (
        "A small error in the mode moves alpha a long way; check this estimate against br.classical.mle."
    )
    return _estimate("from the mode", alpha, alpha * facts.median, [*facts.warnings, warning])


def from_reciprocals(data: LifeData) -> Estimate:
    """Maximise the approximate likelihood, in closed form (eq. 32): 1/T has mean alpha/beta, spread 1/beta.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.alpha.from_reciprocals(br.LifeData([80, 100, 110, 125, 190])).parameters
    {'alpha': 3.776..., 'beta': 420.9...}
    """
    sample = sample_of(data)
    mean, deviation = sample.moments(1 / sample.middles)
    return _estimate("closed-form likelihood", mean / deviation, 1 / deviation, sample.warnings_of_middles)


def tolerance_limit(data: LifeData, coverage: float = 0.90, confidence: float = 0.95) -> float:
    """Return a life that the fraction `coverage` of units exceed, with the given confidence.

    It is the reciprocal of the noncentral-t upper limit for 1/T, and replaces eq. 39.

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.alpha.tolerance_limit(br.LifeData([80, 100, 110, 125, 190])), 1)
    55.5
    """
    score = ndtri(probability("coverage", coverage))
    estimate = from_reciprocals(data)
    n = int(data.count.sum())
    quantile = nctdtrit(n - 1, score * math.sqrt(n), probability("confidence", confidence))
    factor = quantile / math.sqrt(n - 1)  # not √n, since the estimate's deviation has divisor n
    wear = estimate.parameters["alpha"] + factor
    if not wear > 0:
        raise DataError("These data give no limit at so low a coverage and confidence; raise either.")
    for sentence in estimate.warnings:
        warn(sentence)
    return float(estimate.parameters["beta"] / wear)
