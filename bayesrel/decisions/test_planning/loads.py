"""Loads against strengths, and design loads. Here a Lifetime is the law of a load or a strength."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.arguments import numbers
from bayesrel.decisions.numerics.integration import crossing
from bayesrel.display import number, percent
from bayesrel.errors import DataError, positive, whole
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import interval_table
from bayesrel.lifetime.systems import Pairing

_PARTS = 4  # into which each gap between quantiles is split
MAX_ERROR = 0.1  # relative; a mean with more rests on under 100 draws, and the tail beyond them may rule it
FEW_DRAWS = 100
BEYOND_THE_DRAWS = (
    "more data or firmer priors would shorten the tail, and more draws would reach further into it"
)


def _is_sampled(*lives: Lifetime) -> bool:
    """Tell a sample of a posterior from a few listed values, which have no Monte Carlo error."""
    return any(life.provenance.source is not None or life.curves.size >= FEW_DRAWS for life in lives)


def _relative_error(chances: Array) -> float:
    """Return the Monte Carlo error of a mean chance, over that mean."""
    if not chances.any():
        return 0.0
    return float(np.std(chances / chances.mean()) / math.sqrt(chances.size))


class StressStrength(Answer):
    """The chance that a load exceeds the strength.

    Attributes
    ----------
    probability : float
        The posterior mean, which is the chance for a part taken at random.
    standard_error : float
        Its Monte Carlo error. Beyond a tenth of `probability` that is unusable, and the error understated.
    usable : bool
    interval : (float, float)
        Its 90% interval.
    draws : ndarray
    table : DataFrame
        The mean, median and interval, for one load and for `loads`.
    loads : int
    """

    def __init__(self, lives: list[Lifetime], chances: dict[int, Array]) -> None:
        self.loads = max(chances)
        self._draws = chances[self.loads]
        self.table = interval_table({str(n): draws for n, draws in chances.items()})
        self.table.index = pd.Index(list(chances), name="loads")
        self.table.insert(0, "probability", [draws.mean() for draws in chances.values()])
        self.probability, _, lower, upper = map(float, self.table.iloc[-1])
        self.interval = lower, upper
        error = _relative_error(self._draws) if _is_sampled(*lives) else 0.0
        self.standard_error, self.usable = self.probability * error, error <= MAX_ERROR
        super().__init__(lives, self._warnings())

    @property
    def draws(self) -> Array:
        """The chance under each draw of the two laws."""
        return self._draws.copy()

    def _warnings(self) -> list[str]:
        if self.probability == 0:
            return [
                "No load reaches any strength under these distributions, which rests wholly on their "
                "tails or end "
                "points; try distributions without end points as well."
            ]
        if not self.usable:
            return [
                f"The chance of {number(self.probability, 2)} is unusable: it rests on a few draws "
                f"(Monte Carlo error {percent(_relative_error(self._draws))} or more) and may be far too "
                f"low, and the interval's upper end is no substitute; {BEYOND_THE_DRAWS}."
            ]
        return []


def _overload(load: Curves, strength: Curves, loads: int, count: int) -> Array:
    """Sum P(largest load > x) dF(x) of the strength, between quantiles of both: no density is needed."""
    levels = np.exp(2 * np.sinh(np.linspace(-3.7, 1.5, count)))
    of_largest = -NUMPY.log1mexp(NUMPY.log1mexp(-levels) / loads)
    upper_tail = np.linspace(4, 90, count // 2) + math.log(loads)
    ends = [
        strength.inverse_cumulative_hazard(np.append(0, levels)),
        load.inverse_cumulative_hazard(np.append(of_largest, upper_tail)),
    ]
    knots = np.sort(np.minimum(np.hstack([*ends, load.limit()[:, None]]), 1e300), axis=1)
    steps = knots[:, :-1, None] + np.diff(knots)[:, :, None] * np.arange(_PARTS) / _PARTS
    x = np.hstack([steps.reshape(len(knots), -1), knots[:, -1:]])
    exceeded = -np.expm1(loads * NUMPY.log1mexp(load.log_survival(x)))
    broken = strength.failed(x)

    def trapezoids(every: int) -> Array:
        heights = exceeded[:, ::every]
        return np.sum(np.diff(broken[:, ::every]) * (heights[:, 1:] + heights[:, :-1]), axis=1) / 2

    return np.clip((64 * trapezoids(1) - 20 * trapezoids(2) + trapezoids(4)) / 45, 0, 1)  # Romberg's rule


@recorded
def stress_strength(load: Lifetime, strength: Lifetime, *, loads: int = 1) -> StressStrength:
    """Give the posterior of the chance that a load exceeds the strength.

    Parameters
    ----------
    load, strength : Lifetime
        Their laws, fitted or known, in one unit.
    loads : int
        How many independent loads one part meets. Its strength stays the same.

    Returns
    -------
    StressStrength
        With `probability`, `interval` and `draws`.

    Examples
    --------
    >>> import bayesrel as br
    >>> load = br.known("fisher_tippett", scale=10, shape=2.5, upper=15)
    >>> strength = br.known("weibull3", shape=3, scale=8, shift=11)
    >>> br.stress_strength(load, strength, loads=100).probability < 0.05
    True
    """
    lives = [require_lifetime(load, "load"), require_lifetime(strength, "strength")]
    loads, pairing = whole("loads", loads), Pairing(lives)
    pairing.provenance()  # refuses two units
    curves = [pairing.curves(life) for life in lives]
    size = curves[0].size
    count = 400 if size < 100 else 40
    parts = [[c.take(np.arange(size)[part]) for c in curves] for part in chunks(size, 10 * count)]
    with limits_allowed():
        chances = {
            n: np.concatenate([_overload(a, b, n, count) for a, b in parts]) for n in sorted({1, loads})
        }
    return StressStrength(lives, chances)


class DesignLoad(Answer):
    """The load that is exceeded once in each return period, on average.

    Attributes
    ----------
    table : DataFrame
        By return period: the `design` load, whose chance of being exceeded is right after averaging over the
        posterior, then the `median`, `lower` and `upper` of the true level; the design load's Monte Carlo
        `standard_error`; and whether it is `usable`, which it is not if it rests on a few draws.
    """

    def __init__(self, load: Lifetime, periods: Array, chances: Array) -> None:
        curves = load.curves
        levels = curves.inverse_cumulative_hazard(-np.log(chances))
        self.table = interval_table({str(i): column for i, column in enumerate(levels.T)})
        self.table.index = pd.Index(periods, name="return_period")
        guesses = zip(chances, self.table["median"], strict=True)
        self.table.insert(0, "design", [_exceeded(curves, chance, guess) for chance, guess in guesses])
        errors = [_design_error(load, *pair) for pair in zip(chances, self.table["design"], strict=True)]
        self.table["standard_error"], self.table["usable"] = zip(*errors, strict=True)
        span, said = load.provenance.span, []
        if (unusable := periods[~self.table["usable"]]).size:
            said.append(
                f"From a return period of {number(unusable.min())}, the design load is unusable: it rests "
                f"on a few draws, moves with the seed, and may be far too low; {BEYOND_THE_DRAWS}."
            )
        if span and (beyond := periods[self.table["design"] > span[1]]).size:
            said.append(
                f"From a return period of {number(beyond.min())}, the design load is above any in the data "
                f"({number(span[1])}), so it rests on the form of the distribution; compare another "
                "distribution."
            )
        super().__init__([load], said)


def _exceeded(curves: Curves, chance: float, guess: float) -> float:
    """Return the level that one load exceeds with this predictive chance."""
    if math.isinf(guess):
        return guess
    return crossing(lambda level: 1 - curves.survival(np.array([level])).mean() / chance, guess)


def _design_error(load: Lifetime, chance: float, level: float) -> tuple[float, bool]:
    """Return the Monte Carlo error of a design load, and whether the load can be used."""
    if not (_is_sampled(load) and 0 < level < math.inf):
        return 0.0, True
    curves = load.curves
    error = _relative_error(curves.survival(np.array([level]))[:, 0])
    shift = level - _exceeded(curves, min(chance * (1 + error), (1 + chance) / 2), level)
    # In a short tail even a rough chance fixes the load, unless it comes from a mere ten draws.
    return shift, error <= MAX_ERROR or (error <= 3 * MAX_ERROR and shift <= 0.01 * level)


@recorded
def design_load(load: Lifetime, return_period: ArrayLike, *, loads_per_period: float = 1) -> DesignLoad:
    """Give the load that is exceeded once in a return period, on average.

    Parameters
    ----------
    load : Lifetime
        The law of one load, such as a year's greatest.
    return_period : float or list
    loads_per_period : float
        How many such loads come in one unit of the return period.

    Returns
    -------
    DesignLoad

    Examples
    --------
    >>> import bayesrel as br
    >>> heat = br.known("fisher_tippett", scale=14.83, shape=3.48, upper=98.67)
    >>> br.design_load(heat, [10, 100]).table["design"].round(1).tolist()
    [90.9, 94.7]
    """
    periods = numbers("return_period", return_period).ravel()
    counts = periods * positive("loads_per_period", loads_per_period)
    if not np.all((counts > 1) & (counts < math.inf)):
        raise DataError("return_period must be finite, and long enough to hold more than one load.")
    return DesignLoad(require_lifetime(load, "load"), periods, 1 / counts)
