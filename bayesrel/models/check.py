"""The outcome of a posterior predictive check."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from bayesrel.display import Result, jsonable, number

MISFIT = 0.04  # a predictive p-value is cautious: a true law falls below this in about 1 sample of 100


class Verdict(Result):
    """What every kind of check has: p-values from repeats of the study, and the `plot` that shows it."""

    _notice_code = "misfit"
    misfit: ClassVar[float] = MISFIT
    plot: ClassVar[str] = "predictive_check"
    repeats: int

    @property
    def p_values(self) -> tuple[float, ...]:
        raise NotImplementedError

    @property
    def advice(self) -> str:
        """What to do about a misfit."""
        raise NotImplementedError

    def verdict(self) -> str:
        """Return the outcome in one sentence."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def ok(self) -> bool:
        return min(self.p_values) >= self.misfit

    @property
    def least_p_value(self) -> str:
        """The smallest p-value, in words."""
        return self._shown(min(self.p_values))

    def _shown(self, p: float) -> str:
        return number(p, 2) if p else f"below {number(1 / self.repeats, 2)}"


@dataclass(frozen=True, repr=False)
class Check(Verdict):
    """How the data compare with repeats of the study under the posterior.

    Attributes
    ----------
    ks, chi_square : float
        Posterior medians of the Kolmogorov-Smirnov distance and of Pearson's statistic.
    ks_p_value, chi_square_p_value : float
        The share of repeats that are further from the law than the data are.
    table : DataFrame
        Failures in each class of age: `observed`, `expected`, and the 90% range in the repeats.
    units, repeats : int
        The units checked, which are a random 20,000 of a larger set, and the number of repeats.
    """

    ks: float
    ks_p_value: float
    chi_square: float
    chi_square_p_value: float
    classes: dict[str, Any]  # the columns of `table`
    units: int
    repeats: int
    title: str

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.classes)

    @property
    def p_values(self) -> tuple[float, ...]:
        return self.ks_p_value, self.chi_square_p_value

    @property
    def advice(self) -> str:
        """What to do about a misfit."""
        return "look for mixed batches, conditions or failure modes"

    @property
    def warnings(self) -> list[str]:
        sentence = (
            f"The {self.title} distribution misfits these data (predictive p-value "
            f"{self.least_p_value}), so its intervals are too sure; "
            f"compare other distributions, and {self.advice}."
        )
        return [] if self.ok else [sentence]

    def to_dict(self) -> dict[str, Any]:
        names = ("ok", "ks", "ks_p_value", "chi_square", "chi_square_p_value", "units", "repeats")
        return jsonable({name: getattr(self, name) for name in names})

    def verdict(self) -> str:
        """Return the outcome in one sentence."""
        return (
            f"{'No misfit found' if self.ok else 'Misfit'}: KS distance {number(self.ks, 2)} "
            f"(p {self._shown(self.ks_p_value)}), chi-square {number(self.chi_square, 3)} "
            f"(p {self._shown(self.chi_square_p_value)}), against {self.repeats} "
            f"repeats of {self.units:,} units."
        )
