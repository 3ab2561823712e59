"""The Fisher–Tippett law before truncation, and moments and a test of fit after it.

After Kotesov (2024), "Fisher-Tippet Law Truncated Form for Loading Modeling of Machinery Structures";
equation numbers are his. For estimates and intervals, use ``mle(data, "fisher_tippett")``.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import exprel, gammainc, gammaln, hyp1f1

from bayesrel.classical.estimate import numbers, random_generator
from bayesrel.classical.maximum_likelihood import MaximumLikelihood, mle
from bayesrel.classical.sample import sample_of
from bayesrel.data.lifedata import LifeData
from bayesrel.display import Result, jsonable, percent
from bayesrel.errors import DataError, non_negative, positive, real, whole
from bayesrel.laws import evaluate
from bayesrel.laws.fisher_tippett import FISHER_TIPPETT
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.laws.weibull import WEIBULL

__all__ = ["goodness_of_fit", "mass_table", "moments", "untruncated_cdf", "untruncated_density"]

SHARPEST = 1e4  # the variance is a difference of moments, and loses shape² in accuracy
LARGEST_EXPONENT = 700  # exp overflows soon after
MAX_TIED = 0.1  # with more of the values tied, the steps of their cdf add to the distance
MIN_SAMPLES = 19  # the fewest with which the p-value can reach 0.05


def _mirrored(x: ArrayLike, scale: float, shape: float, upper: float) -> tuple[Array, dict[str, float]]:
    """Return the distance below `upper`, and the Weibull law that it follows."""
    if math.isinf(real("upper", upper)):
        raise DataError("upper must be finite.")
    return upper - numbers("x", x), {"shape": positive("shape", shape), "scale": positive("scale", scale)}


def untruncated_density(x: ArrayLike, scale: float, shape: float, upper: float) -> Array:
    """Return the density of the law on all values below `upper` (eq. 3).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.fisher_tippett.untruncated_density([-5, 5, 20], scale=10, shape=2.5, upper=15).round(4)
    array([0.0025, 0.092 , 0.    ])
    """
    with limits_allowed():
        return np.exp(evaluate.log_density(NUMPY, WEIBULL, *_mirrored(x, scale, shape, upper)))


def untruncated_cdf(x: ArrayLike, scale: float, shape: float, upper: float) -> Array:
    """Return exp(-((upper - x)/scale)^shape) (eq. 4).

    Examples
    --------
    >>> import bayesrel as br
    >>> print(br.classical.fisher_tippett.untruncated_cdf(0, scale=10, shape=2.5, upper=15).round(6))
    0.063566
    """
    with limits_allowed():
        return np.exp(evaluate.log_survival(NUMPY, WEIBULL, *_mirrored(x, scale, shape, upper)))


def _exponent_at_lower(scale: float, shape: float, upper: float, lower: float) -> float:
    """Return -ln F(lower), after checking the parameters."""
    width = positive("upper", upper) - non_negative("lower", lower)
    if width <= 0:
        raise DataError("upper must be above lower.")
    log_h = positive("shape", shape) * math.log(width / positive("scale", scale))
    return math.exp(min(max(log_h, -LARGEST_EXPONENT), LARGEST_EXPONENT))


def mass_table(scale: float, shape: float, upper: float, lower: float = 0) -> pd.DataFrame:
    """Return the mass on each side of `lower` (Table 1).

    The columns are the untruncated law, eq. 5 carried on below `lower` as the paper does, and the
    truncated law, whose density is 0 there.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.fisher_tippett.mass_table(scale=10, shape=2.5, upper=15).round(4)
                 untruncated  rescaled  truncated
    range
    whole             1.0000    1.0679        1.0
    below lower       0.0636    0.0679        0.0
    above lower       0.9364    1.0000        1.0
    """
    h = _exponent_at_lower(scale, shape, upper, lower)
    mass = np.array([1, math.exp(-h), -math.expm1(-h)])
    columns = {"untruncated": mass, "rescaled": mass / mass[2], "truncated": [1.0, 0.0, 1.0]}
    return pd.DataFrame(columns, pd.Index(["whole", "below lower", "above lower"], name="range"))


class Moments(NamedTuple):
    """The mean and variance of a law."""

    mean: float
    variance: float


def moments(scale: float, shape: float, upper: float, lower: float = 0) -> Moments:
    """Return the mean and variance of the truncated law, in closed form.

    With h = ((upper - lower)/scale)^shape and γ the lower incomplete gamma function, the k-th moment of
    upper - X is scale^k γ(1 + k/shape, h) / (1 - exp(-h)).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.fisher_tippett.moments(scale=10, shape=2.5, upper=15)
    Moments(mean=6.66930..., variance=10.59087...)
    """
    h = _exponent_at_lower(scale, shape, upper, lower)
    if shape > SHARPEST:
        raise DataError(f"shape must be at most {SHARPEST:g} for the closed form; use br.known beyond that.")

    def below_upper(k: int) -> float:
        s = 1 + k / shape
        if h < s:  # the gamma function can underflow here, and Kummer's form cannot
            return (upper - lower) ** k * hyp1f1(1, s + 1, h) / (s * exprel(h))
        return math.exp(k * math.log(scale) + gammaln(s)) * gammainc(s, h) / -math.expm1(-h)

    first, second = below_upper(1), below_upper(2)
    return Moments(mean=float(upper - first), variance=float(second - first**2))


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Result):
    """The outcome of `goodness_of_fit`."""

    fit: MaximumLikelihood
    ks_distance: float
    p_value: float
    samples: int
    _warnings: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        return [*self.fit.warnings, *self._warnings]

    def to_dict(self) -> dict[str, Any]:
        """Return the test as plain containers, for strict JSON."""
        facts = {"fit": self.fit.to_dict(), "ks_distance": self.ks_distance, "p_value": self.p_value}
        return jsonable(facts | {"warnings": self.warnings})


def goodness_of_fit(
    data: LifeData, lower: float = 0, samples: int = 199, seed: int | None = None
) -> GoodnessOfFit:
    """Test the truncated law on exact values, by its Kolmogorov–Smirnov distance.

    Tables of that distance do not hold for estimated parameters, so samples are drawn from the fit and
    each is fitted again.

    Returns
    -------
    GoodnessOfFit
        With `ks_distance`, `p_value`, the maximum-likelihood `fit` and `warnings`.

    Examples
    --------
    >>> import numpy as np, bayesrel as br
    >>> two_humps = br.LifeData(np.r_[np.linspace(2, 4, 30), np.linspace(10, 12, 30)])
    >>> br.classical.fisher_tippett.goodness_of_fit(two_humps, samples=19, seed=1).p_value
    0.05
    """
    tied = 1 - sample_of(data, exact=True).count.size / int(data.count.sum())
    samples = whole("samples", samples, least=MIN_SAMPLES)
    lower = non_negative("lower", lower)
    rng = random_generator(seed)
    fit, distance = _fitted_distance(data, lower)
    farther = 0
    with limits_allowed():
        for _ in range(samples):
            hazards = rng.exponential(size=int(data.count.sum()))
            values = evaluate.inverse_cumulative_hazard(NUMPY, FISHER_TIPPETT, hazards, fit.parameters)
            _, simulated_distance = _fitted_distance(LifeData(values), lower)
            if simulated_distance >= distance:
                farther += 1
    p_value = (1 + farther) / (1 + samples)  # the data count as one of the samples
    warnings = []
    if tied > MAX_TIED:
        warnings.append(
            f"Rounding has tied {percent(tied)} of the values, which lowers the p-value; use fit.check()."
        )
    return GoodnessOfFit(fit, distance, p_value, samples, tuple(warnings))


def _fitted_distance(data: LifeData, lower: float) -> tuple[MaximumLikelihood, float]:
    fit = mle(data, FISHER_TIPPETT, fixed={"lower": lower})

    def cdf(x: Array) -> Array:
        with limits_allowed():
            return np.exp(evaluate.log_cdf(NUMPY, FISHER_TIPPETT, x, fit.parameters))

    return fit, sample_of(data).ks_distance(cdf)
