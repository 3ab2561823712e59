"""DegradationProcess: what is known of an asset that wears until it reaches a threshold."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import Call
from bayesrel.data.degradationdata import checked_readings
from bayesrel.data.readings import Readings
from bayesrel.data.validation import as_column
from bayesrel.display import duration, number
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import resampled
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import PATH
from bayesrel.lifetime.degradation.simulation import future_wear
from bayesrel.lifetime.degradation.updating import updated
from bayesrel.lifetime.intervals import interval_table

MIN_EFFECTIVE = 0.02  # of the draws, after new readings have weighed them
NEEDS_PROCESS = "Fit wear readings (--kind degradation), or use br.known('gamma_process', ...)."
_UNLIKE = (
    "These new readings are unlike what the fit expects, so only the asset's own rate has learnt from them; "
    "check them, or add them to the data and fit again."
)


class RemainingLife(Lifetime):
    """The further life of one asset, which says nothing of its successors."""

    def repair_warnings(self, repair: str | None) -> list[str]:
        return [
            "This takes every replacement to last only as long as this asset has left; decide on the fit "
            "instead, whose age policy has a schedule for each asset."
        ]


class DegradationProcess(Lifetime):
    """The wear of an asset, as draws of its process. As a Lifetime, it is a new asset's life.

    Get one from `fit` or `Comparison.average` on `DegradationData`, or from `known`.

    Examples
    --------
    >>> import bayesrel as br
    >>> tools = br.known("linear", mean_rate=2, rate_sd=0.5, error_sd=0.2, threshold=10)
    >>> round(tools.quantile(0.1).item(), 3)
    3.787
    >>> round(tools.remaining_life(age=[1, 2], level=[2.6, 5.1]).quantile(0.5).item(), 3)
    1.933
    """

    curves: WearCurves

    def _record_of(self, asset: Any, may_be_new: bool) -> tuple[WearCurves, Readings | None]:
        """Return the curves of a new asset in this one's conditions, and its readings in the data."""
        if not may_be_new:
            raise DataError("This process has no assets of its own. Give the readings as age and level.")
        return self.curves, None

    def remaining_life(
        self, asset: Any = None, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> Lifetime:
        """Return the further life of an asset from its last reading.

        It uses the asset's own readings, and what the others taught. New readings need no new fit.

        Parameters
        ----------
        asset : optional
            The name of an asset in the data. Leave it out for one that is not.
        age, level : float or array, optional
            Readings that are not in the data.

        Examples
        --------
        >>> import bayesrel as br
        >>> process = br.known("gamma_process", shape=1, rate=1, threshold=20)
        >>> round(process.remaining_life(age=12, level=15).mean().item(), 1)
        5.5
        """
        later, own, said = self._from_readings(asset, age, level)
        name = "the asset" if asset is None else f"asset {asset}"
        if (beyond := np.flatnonzero(own.wear >= 0)).size:
            when = duration(own.age[beyond[0]], self.unit)
            raise DataError(f"By the age of {when}, {name} had reached the threshold; it has no life left.")
        named = {} if age is None else {"age": np.ravel(age).tolist(), "level": np.ravel(level).tolist()}  # type: ignore[arg-type]
        step = Call("remaining_life", () if asset is None else (asset,), named)
        provenance = Provenance(self.unit, warnings=partial(_warnings, self, said), origin=self, step=step)
        title = f"Remaining life of {name}, from the age of {duration(own.age[-1], self.unit)}"
        return RemainingLife(later, title, provenance, self.chains)

    def _from_readings(self, asset: Any, age: Any, level: Any) -> tuple[WearCurves, Readings, list[str]]:
        """Return an asset's further wear, all its readings, and any warning."""
        if (age is None) != (level is None):
            raise DataError("Give new readings as both age and level.")
        curves, old = self._record_of(asset, may_be_new=age is not None and asset is None)
        own = _with_new(curves, old, age, level)
        later, logs = updated(curves, own)
        if own is old or curves.size == 1:
            return later, own, []
        draws = _reweighted(logs - (0 if old is None else updated(curves, old)[1]))
        return (later, own, [_UNLIKE]) if draws is None else (later.take(draws), own, [])

    def future_readings(
        self, ages: ArrayLike, asset: Any = None, age: ArrayLike | None = None, level: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Forecast an asset's readings at later `ages`: their `median`, and the 90% range `lower` to `upper`.

        The other arguments are those of `remaining_life`.

        Examples
        --------
        >>> import bayesrel as br
        >>> process = br.known("wiener", mean_rate=1, diffusion=0.1, threshold=20)
        >>> process.future_readings([16], age=12, level=15).round(1).to_dict("records")
        [{'median': 19.0, 'lower': 18.7, 'upper': 19.3}]
        """
        later, own, said = self._from_readings(asset, age, level)
        at = np.unique(as_column("ages", np.atleast_1d(ages)))
        if not (at.size and np.all((at >= own.age[-1]) & np.isfinite(at))):
            raise DataError(
                f"ages must be finite, and no earlier than the last reading, at {number(own.age[-1])}."
            )
        for sentence in said:
            warnings.warn(sentence, ReliabilityWarning, stacklevel=2)
        wear = future_wear(later, at - own.age[-1], read=True)
        # `later` keeps an asset short of the threshold, which one that has passed it is not.
        levels = later.level_of(wear + max(own.wear[-1], 0))
        return interval_table(dict(zip(at.tolist(), levels.T, strict=True))).rename_axis("age")

    def alpha_law(self) -> dict[str, Array] | None:
        """Return draws of the Alpha law's `alpha` and `beta`, from the draws in which wear is a linear path.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.known("linear", mean_rate=2, rate_sd=0.5, threshold=10).alpha_law()
        {'alpha': array([4.]), 'beta': array([20.])}
        """
        linear = self._linear_draws()
        if not linear.size:
            return None
        c = self.curves.take(linear)
        return {"alpha": (c.rate / c.rate_sd)[:, 0], "beta": (c.distance * c.clock / c.rate_sd)[:, 0]}

    def _linear_draws(self) -> Array:
        c = self.curves
        is_plain = (c.exponent == 1) & (c.lognormal == 0) & (c.sudden_rate == 0)  # a bent course is lognormal
        return np.flatnonzero((c.form == PATH) & is_plain)

    def _facts(self) -> dict[str, Any]:
        law = None if self.needs else self.alpha_law()
        return super()._facts() | {"alpha_law": law and interval_table(law).to_dict("index")}


def _warnings(process: Lifetime, own: list[str]) -> list[str]:
    return process.warnings + own


def _with_new(curves: WearCurves, old: Readings | None, age: Any, level: Any) -> Readings:
    if age is None:
        assert old is not None
        return old
    ages, levels = checked_readings(np.atleast_1d(age), np.atleast_1d(level))
    ages, wear = ages[~np.isnan(levels)], curves.direction * (levels[~np.isnan(levels)] - curves.threshold)
    if old is not None:
        ages, wear = np.append(old.age, ages), np.append(old.wear, wear)
    if not ages.size:
        raise DataError("Give at least one reading.")
    return Readings.of(np.zeros(ages.size, int), ages, wear)


def _reweighted(logs: Array) -> Array | None:
    """Return draws by their likelihood of new readings, or None if too few of them would count."""
    logs = np.nan_to_num(logs, nan=-1e300, neginf=-1e300)
    weights = np.exp(logs - logs.max())
    if weights.sum() ** 2 < MIN_EFFECTIVE * weights.size * np.sum(weights**2):
        return None
    return resampled(weights, weights.size)
