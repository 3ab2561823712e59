"""The epsilon function, and hazard fits to counts of survivors.

After Dombi, Jónás and Tóth, "The Epsilon Probability Distribution and its Application in Reliability
Theory"; equation numbers are theirs.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import expit

from bayesrel.classical.estimate import Estimate, numbers
from bayesrel.data.lifedata import LifeData
from bayesrel.display import jsonable, number, percent
from bayesrel.errors import DataError, positive, real, whole
from bayesrel.laws.maths import Array, limits_allowed

__all__ = ["empirical_hazard", "fit_hazard", "function", "life_data"]

SCAN = np.linspace(-20, 20, 161)  # logits of (last fitted age / d)²
COARSE = 0.25  # a period that loses this fraction of its units understates the hazard by 13%
MIN_GAIN = 1e-13  # in squared error; a finite d that gains less over a constant hazard fits only rounding


def function(x: ArrayLike, lam: float, d: float) -> Array:
    """Return ((d + x)/(d - x))^(lam d/2) for x between -d and d (eq. 15); it tends to exp(lam x) as d grows.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.epsilon.function([0, 1], lam=1, d=2)
    array([1., 3.])
    """
    x, lam, d = numbers("x", x), real("lam", lam), positive("d", d)
    if math.isinf(lam):
        raise DataError("lam must be finite.")
    if np.any(np.abs(x) >= d):
        raise DataError(f"x must lie strictly between -d and d, which is {d:g}.")
    return np.exp(lam * d * np.arctanh(x / d))


def _counts(survivors: ArrayLike) -> Array:
    """Return the counts up to the first 0, after which no period has a hazard."""
    counts = numbers("survivors", survivors)
    if counts.ndim != 1 or counts.size < 2:
        raise DataError("survivors must list at least two counts, starting with the number put in service.")
    if not np.all(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts))) or counts[0] == 0:
        raise DataError("survivors must be whole numbers of units, 0 or more, and the first must be above 0.")
    if (rises := np.flatnonzero(np.diff(counts) > 0)).size:
        raise DataError(f"survivors rises at position {rises[0] + 1}; count one batch of units as it ages.")
    return counts[: np.count_nonzero(counts) + 1]


def empirical_hazard(survivors: ArrayLike, step: float = 1) -> Array:
    """Return the fraction of its units that each period lost, per unit of time (eq. 60).

    Parameters
    ----------
    survivors : array_like
        The units still working at ages 0, `step`, 2 `step`, ... Every loss must be a failure.
    step : float

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.epsilon.empirical_hazard([100, 90, 72])
    array([0.1, 0.2])
    """
    counts = _counts(survivors)
    return (counts[:-1] - counts[1:]) / counts[:-1] / positive("step", step)


def life_data(survivors: ArrayLike, step: float = 1, *, unit: str | None = None) -> LifeData:
    """Turn counts of survivors into life data, for a posterior in place of the least-squares fit.

    ``br.fit(data, "epsilon").hazard(t)`` then gives draws of the hazard at any age, past or future.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.classical.epsilon.life_data([100, 90, 72], step=24, unit="h")
    >>> data.n_units, data.n_failures
    (100, 28)
    """
    counts = _counts(survivors)
    ages = positive("step", step) * np.arange(counts.size)
    lost = counts - np.append(counts[1:], 0)
    return LifeData.from_intervals(ages, np.append(ages[1:], np.inf), lost, unit=unit)


class HazardFit(Estimate):
    """A least-squares fit of the epsilon hazard, made by `fit_hazard`."""

    def __init__(self, hazards: Array, periods: int, step: float) -> None:
        lam, d = _least_squares(hazards[:periods])
        super().__init__("epsilon", "least squares on the hazard", {"lam": lam, "d": d * step})
        squares = (hazards - self.hazard(step * np.arange(hazards.size))) ** 2
        self.periods = periods
        self.later_periods = hazards.size - periods
        self.fitted_error = float(squares[:periods].mean())
        self.predicted_error = float(squares[periods:].mean()) if self.later_periods else None
        if math.isinf(d):
            self._warnings.append(
                "These periods show no wear-out, so d is infinite and the distribution is exponential; "
                "use br.fit on life_data for a band that allows wear-out later."
            )
        elif d <= max(hazards.size - 1, periods):
            self._warnings.append(
                f"The fit has every unit fail by {number(d * step)}, inside the series; "
                "use br.fit on life_data, which keeps d beyond every survivor."
            )
        if (worst := hazards[:periods].max() * step) > COARSE:
            self._warnings.append(
                f"One period lost {percent(worst)} of its units, which is too coarse or too few for an "
                "empirical hazard; use br.fit on life_data."
            )

    def hazard(self, t: ArrayLike) -> Array:
        """Return the fitted hazard at ages `t` (eq. 59), which is infinite from d on."""
        t = numbers("t", t)
        lam, d = self.parameters["lam"], self.parameters["d"]
        if np.any(t < 0):
            raise DataError("t must not be negative.")
        with limits_allowed():
            return np.where(t < d, lam / (1 - (t / d) ** 2), np.inf)

    def to_dict(self) -> dict[str, Any]:
        errors = {"fitted_error": self.fitted_error, "predicted_error": self.predicted_error}
        return super().to_dict() | jsonable(errors)


def _least_squares(hazards: Array) -> tuple[float, float]:
    """Return lam, and d in periods. The best lam for each d is a linear fit, which leaves one search."""
    last = hazards.size - 1
    largest = hazards.max()
    observed = hazards / largest
    squared_ages = (np.arange(hazards.size) / last) ** 2

    def fitted(logit: float) -> tuple[float, float]:
        """Return the best lam, and the squared error, where (last/d)² has this logit."""
        curve = 1 / (1 - expit(logit) * squared_ages)
        lam = observed @ curve / (curve @ curve)
        return lam * largest, np.sum((observed - lam * curve) ** 2)

    def error(logit: float) -> float:
        return fitted(logit)[1]

    errors = np.array([error(logit) for logit in SCAN])
    best = int(errors.argmin())
    if errors[best] >= error(-math.inf) - MIN_GAIN:
        return float(hazards.mean()), math.inf
    bounds = SCAN[max(best - 1, 0)], SCAN[min(best + 1, SCAN.size - 1)]
    search = minimize_scalar(error, bounds=bounds, method="bounded", options={"xatol": 1e-10})
    lam, _ = fitted(search.x)
    return lam, last / math.sqrt(expit(search.x))


def fit_hazard(hazards: ArrayLike, periods: int | None = None, step: float = 1) -> HazardFit:
    """Fit lam d²/(d² - t²) to a series of hazards by least squares (eq. 62).

    Parameters
    ----------
    hazards : array_like
        At ages 0, `step`, 2 `step`, ..., such as `empirical_hazard` returns.
    periods : int, optional
        Fit only the first so many, and predict the rest.
    step : float

    Returns
    -------
    HazardFit
        With `parameters`, `hazard(t)`, `warnings`, and the mean squared errors `fitted_error` and
        `predicted_error`; the last is None if every period was fitted.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.classical.epsilon.fit_hazard([0.024, 0.025, 0.02857, 0.0375, 0.07], periods=4)
    >>> round(fit.parameters["d"], 2), round(fit.predicted_error, 5)
    (5.0, 1e-05)
    """
    series = numbers("hazards", hazards)
    if series.ndim != 1 or series.size < 3 or not np.all(np.isfinite(series) & (series >= 0)):
        raise DataError("hazards must list at least three finite numbers, 0 or more.")
    periods = series.size if periods is None else whole("periods", periods, least=3)
    if periods > series.size:
        raise DataError(f"periods is {periods}, but hazards has only {series.size} values.")
    if not series[:periods].any():
        raise DataError("hazards is 0 in every fitted period; use br.fit on life_data, with a prior.")
    return HazardFit(series, periods, positive("step", step))
