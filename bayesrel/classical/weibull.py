"""Weibull estimates from the coefficient of variation, and the regressions they are compared with.

Equation numbers are those of the Weibull paper in the manual, which ties both parameters to the scatter.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import fdtrc, fdtri, gammaln

from bayesrel.classical.estimate import Estimate, numbers, warn
from bayesrel.classical.probability_paper import group, grouped_sample, least_squares, median_rank_regression
from bayesrel.classical.sample import describe_without_mode, sample_of
from bayesrel.data.lifedata import LifeData
from bayesrel.display import number, percent
from bayesrel.errors import DataError, positive, probability, unknown, whole
from bayesrel.laws.maths import limits_allowed

__all__ = [
    "error_measures",
    "from_cv",
    "g_factor",
    "g_model_test",
    "gamma_from_cv",
    "group",
    "intervals",
    "ks_criterion",
    "least_squares",
    "median_rank_regression",
    "percent_life",
    "sample_size_limit",
    "scale_from_mean",
    "scale_from_median",
    "shape_from_cv",
]

Rule = Literal["exact", "power", "reciprocal"]
EXPONENTS = {"power": -1.09, "reciprocal": -1.0}
TOLERATED_ERROR = 0.10  # a rule that is farther from the exact shape warns
KS_LIMIT = 0.895  # eq. 19
SAMPLE_SIZE_FACTOR = 295  # eq. 29
SHAPE_HALF_WIDTH, SCALE_HALF_WIDTH = 1.53, 2.058  # of 95% intervals for the logarithms, at n = 1 (eq. 4 to 9)
TINY_CV = 1e-4  # below it the gamma functions of eq. 24 cancel, so their series is used
SERIES_CONSTANT = 0.7307629694  # ζ(3)/ζ(2), the second term of that series
LOG_INVERSE_SHAPES = (-11, 8)  # brackets the root for every cv from TINY_CV to the largest float


def _exact_shape(cv: float) -> float:
    """Solve eq. 24 for the shape."""
    if cv < TINY_CV:
        return math.pi / math.sqrt(6) / cv - SERIES_CONSTANT

    def excess(log_inverse: float) -> float:
        x = math.exp(log_inverse)
        return gammaln(1 + 2 * x) - 2 * gammaln(1 + x) - np.logaddexp(0, 2 * math.log(cv))

    return math.exp(-brentq(excess, *LOG_INVERSE_SHAPES, xtol=1e-14))


def _shape(cv: float, rule: Rule) -> tuple[float, list[str]]:
    """Return the shape by a rule, and a warning if the rule is far from the exact inverse."""
    cv = positive("cv", cv)
    exact = _exact_shape(cv)
    if rule == "exact":
        return exact, []
    if rule not in EXPONENTS:
        raise unknown("rule", rule, ["exact", *EXPONENTS])
    shape = cv ** EXPONENTS[rule]
    error = abs(shape / exact - 1)
    if error > TOLERATED_ERROR:
        return shape, [
            f"At this scatter the {rule} rule is {percent(error)} off the shape {number(exact)}; use 'exact'."
        ]
    return shape, []


def shape_from_cv(cv: float, rule: Rule = "exact") -> float:
    """Return the shape of the Weibull law with this coefficient of variation.

    Parameters
    ----------
    cv : float
    rule : {"exact", "power", "reciprocal"}
        The inverse of eq. 24, cv^-1.09 (eq. 27), or 1/cv (eq. 28). A rule that is over 10% off warns.

    Examples
    --------
    >>> import bayesrel as br
    >>> [round(br.classical.weibull.shape_from_cv(0.5, r), 3) for r in ("exact", "power", "reciprocal")]
    [2.101, 2.129, 2.0]
    """
    shape, warnings = _shape(cv, rule)
    for sentence in warnings:
        warn(sentence)
    return shape


def scale_from_mean(mean: float, shape: float) -> float:
    """Return the scale that gives this mean life (eq. 30).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.weibull.scale_from_mean(100, shape=2), 2)
    112.84
    """
    return positive("mean", mean) * math.exp(-math.lgamma(1 + 1 / positive("shape", shape)))


def scale_from_median(median: float, shape: float) -> float:
    """Return the scale that gives this median life (eq. 31).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.weibull.scale_from_median(100, shape=2), 2)
    120.11
    """
    return positive("median", median) / percent_life(shape, scale=1, survival=0.5)


def from_cv(data: LifeData, rule: Rule = "exact", centre: Literal["mean", "median"] = "mean") -> Estimate:
    """Estimate the shape from a sample's coefficient of variation, and the scale from its `centre`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.from_cv(br.load_dataset("pressure-vessels"), rule="power").parameters
    {'shape': 1.001..., 'scale': 575.9...}
    """
    scales = {"mean": scale_from_mean, "median": scale_from_median}
    if centre not in scales:
        raise unknown("centre", centre, scales)
    facts = describe_without_mode(sample_of(data))
    shape, warnings = _shape(facts.cv, rule)
    scale = scales[centre](getattr(facts, centre), shape)
    parameters = {"shape": shape, "scale": scale}
    return Estimate("weibull", f"from the scatter and the {centre}", parameters, [*facts.warnings, *warnings])


def gamma_from_cv(data: LifeData) -> Estimate:
    """Estimate a gamma law: the shape is 1/cv², and the scale is the mean over the shape (eq. 22 and 23).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.gamma_from_cv(br.LifeData([30, 100, 160])).parameters
    {'shape': 2.207..., 'scale': 43.7...}
    """
    facts = describe_without_mode(sample_of(data))
    parameters = {"shape": facts.cv**-2, "scale": facts.mean * facts.cv**2}
    return Estimate("gamma", "from the scatter and the mean", parameters, facts.warnings)


def sample_size_limit(cv: float, *, printed: bool = True) -> float:
    """Return the largest sample for which the reciprocal rule will do: a constant over ln²(cv) (eq. 29).

    The paper prints 295, and its examples use it. Its eq. 5, 27 and 28 give (1.53 / 0.09)² = 289, at which
    the rule is exactly on the end of the shape's interval. That is used if `printed` is False.

    Examples
    --------
    >>> import bayesrel as br
    >>> [int(br.classical.weibull.sample_size_limit(2, printed=printed)) for printed in (True, False)]
    [614, 601]
    """
    distance = math.log(positive("cv", cv))
    if distance == 0:
        return math.inf
    if printed:
        return SAMPLE_SIZE_FACTOR / distance**2
    return (SHAPE_HALF_WIDTH / ((EXPONENTS["reciprocal"] - EXPONENTS["power"]) * distance)) ** 2


def intervals(shape: float, scale: float, n: int) -> dict[str, tuple[float, float]]:
    """Return 95% intervals around estimates from a complete sample of `n` (eq. 4 to 9).

    They are the large-sample intervals of maximum likelihood, and can be too narrow for other estimators.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.intervals(shape=2, scale=100, n=100)
    {'shape': (1.716..., 2.330...), 'scale': (90.2..., 110.8...)}
    """
    shape = positive("shape", shape)
    scale = positive("scale", scale)
    root_n = math.sqrt(whole("n", n, least=2))
    half_widths = [SHAPE_HALF_WIDTH / root_n, SCALE_HALF_WIDTH / (shape * root_n)]
    with limits_allowed():
        for_shape, for_scale = np.exp(half_widths).tolist()
    return {"shape": (shape / for_shape, shape * for_shape), "scale": (scale / for_scale, scale * for_scale)}


def error_measures(estimate: Mapping[str, float], truth: Mapping[str, float], n: int) -> dict[str, float]:
    """Return each parameter's error as a fraction of the width of its interval (eq. 32 and 33).

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.error_measures({"shape": 2, "scale": 100}, {"shape": 2.2, "scale": 95}, n=100)
    {'shape': 0.325..., 'scale': 0.242...}
    """
    for name, values in (("estimate", estimate), ("truth", truth)):
        if not (isinstance(values, Mapping) and {"shape", "scale"} <= values.keys()):
            raise DataError(f"{name} must be a dict with a shape and a scale.")
    errors = {}
    for name, (low, high) in intervals(estimate["shape"], estimate["scale"], n).items():
        true_value = positive(f"truth[{name!r}]", truth[name])
        errors[name] = abs(estimate[name] - true_value) / (high - low)
    return errors


class Criterion(NamedTuple):
    """A scaled Kolmogorov–Smirnov distance, and whether it is within the paper's limit."""

    statistic: float
    accepted: bool


def ks_criterion(data: LifeData, shape: float, scale: float) -> Criterion:
    """Compare √n times the largest gap in the cdf, at the ends of the classes, with 0.895 (eq. 19).

    Exact times are first put in classes by `group`.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.weibull.ks_criterion(br.load_dataset("drills"), shape=2.18, scale=173)
    Criterion(statistic=2.817..., accepted=False)
    """
    sample = grouped_sample(data)
    shape = positive("shape", shape)
    scale = positive("scale", scale)
    with limits_allowed():
        distance = sample.ks_distance(lambda t: -np.expm1(-((t / scale) ** shape)))
    statistic = math.sqrt(sample.n) * distance
    return Criterion(statistic, statistic <= KS_LIMIT)


def percent_life(shape: float, scale: float, survival: float = 0.9) -> float:
    """Return the γ-percent life: the age that the fraction `survival` of units reach (eq. 35).

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.weibull.percent_life(shape=2, scale=100), 2)
    32.46
    """
    hazard = -math.log(probability("survival", survival))
    return positive("scale", scale) * hazard ** (1 / positive("shape", shape))


def g_factor(cv: float, survival: float = 0.9, rule: Rule = "exact") -> float:
    """Return the γ-percent life over the mean life (eq. 34); the power rule gives eq. 36.

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.classical.weibull.g_factor(0.5, rule="power"), 4)
    0.3923
    """
    shape = shape_from_cv(cv, rule)
    return percent_life(shape, 1, survival) * scale_from_mean(1, shape)


class LackOfFit(NamedTuple):
    statistic: float
    critical: float
    degrees: tuple[int, int]
    p_value: float
    adequate: bool


def g_model_test(
    cv: ArrayLike, g: ArrayLike, survival: float = 0.9, significance: float = 0.02, rule: Rule = "power"
) -> LackOfFit:
    """Test the model of G (eq. 36) against lots of tools, by Fisher's test of lack of fit.

    It sets the lots' distance from the model against the scatter among lots with the same `cv`. The model
    has no fitted parameter, so 43 lots at 17 values give the paper's 17 and 26 degrees of freedom.

    Parameters
    ----------
    cv, g : array
        Each lot's coefficient of variation, and its γ-percent life over its mean life.
    survival, significance : float
    rule : {"power", "exact", "reciprocal"}

    Examples
    --------
    >>> import bayesrel as br
    >>> test = br.classical.weibull.g_model_test([0.3, 0.3, 0.5, 0.5], [0.58, 0.63, 0.37, 0.42])  # invented
    >>> test.degrees, test.adequate
    ((2, 2), True)
    """
    scatter, observed = np.ravel(numbers("cv", cv)), np.ravel(numbers("g", g))
    if scatter.size != observed.size or not np.isfinite(observed).all():
        raise DataError("cv and g must have one finite value for each lot.")
    levels, level, lots = np.unique(scatter, return_inverse=True, return_counts=True)
    means = np.bincount(level, observed) / lots
    within, degrees = np.sum((observed - means[level]) ** 2), (levels.size, observed.size - levels.size)
    if not within > 0:
        raise DataError("The test needs lots that share a cv and differ in g. Round cv into classes.")
    model = np.array([g_factor(value, survival, rule) for value in levels])
    statistic = float(lots @ (means - model) ** 2 / degrees[0] / (within / degrees[1]))
    critical = float(fdtri(*degrees, 1 - probability("significance", significance)))
    return LackOfFit(statistic, critical, degrees, float(fdtrc(*degrees, statistic)), statistic < critical)
