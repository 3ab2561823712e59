"""RepairProcess: what is known of the failures of an asset that is repaired and goes on running."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.deferred import xr
from bayesrel.display import percent
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.repairs.assets import AssetStates, states_at
from bayesrel.lifetime.repairs.curves import RepairCurves
from bayesrel.lifetime.repairs.expected import ExpectedFailures, mean_time_between

AS_NEW = 0.25  # times between failures; a repair that leaves a smaller virtual age is as good as new
AS_OLD = 0.9  # a larger q leaves the asset as bad as old
LIKELY = 0.8  # the probability from which ageing counts as shown
EFFECTS = ("as_good_as_new", "partial", "as_bad_as_old")


class RepairProcess(Lifetime):
    """The failures of a repairable asset, as draws of their process.

    Get one from `fit` or `Comparison.average` on `RepairData`, or from `known`. As a Lifetime, it is the time
    to a new asset's first failure.

    Examples
    --------
    >>> import bayesrel as br
    >>> process = br.known("power_law", shape=2, scale=100)
    >>> process.expected_failures(300).item(), process.probability_of_ageing
    (9.0, 1.0)
    """

    curves: RepairCurves

    @cached_property
    def failure_counts(self) -> ExpectedFailures:
        return ExpectedFailures(self.curves)

    def expected_failures(self, t: ArrayLike) -> xr.DataArray:
        """Return the mean cumulative function: a new asset's failures by age `t`, if it is only repaired."""
        each = self.curves.rework.per_failure
        return self._labelled("expected_failures", lambda _, x: each * self.failure_counts(x), t)

    @property
    def typical_curves(self) -> RepairCurves:
        """The curves; where they depend on conditions, those at the fleet's average."""
        return self.curves

    @property
    def serving_curves(self) -> RepairCurves:
        """The curves at the level of the assets in service, which are those that a policy is for."""
        return self.curves

    @property
    def probability_of_ageing(self) -> float:
        """The chance that the failure rate rises with age, at least between one repair and the next."""
        return float(self.typical_curves.ageing.mean())

    @property
    def probability_of_worsening(self) -> float:
        """The chance that the rate rises in spite of the repairs, so that failures come ever faster."""
        return float(np.mean(self.typical_curves.ageing & (self._effects > 0)))

    @cached_property
    def _effects(self) -> Array:
        """Each draw's place among EFFECTS, by the virtual age that is left after the repairs on record."""
        curves = self.typical_curves
        repairs = np.inf if curves.reach is None else np.maximum(curves.reach / curves.scale, 1)
        return np.select([curves.q > AS_OLD, curves.carried(repairs) < AS_NEW], [2, 0], 1)[:, 0]

    @property
    def repair_effect(self) -> dict[str, float]:
        """The chance that a repair leaves an asset `as_good_as_new`, `as_bad_as_old`, or between: `partial`.

        At a constant rate the three are the same, so those draws are left out if there are any others.
        """
        curves = self.typical_curves
        telling = ((curves.shape != 1) | (curves.growth != 0))[:, 0]
        effects = self._effects[telling] if telling.any() else self._effects
        return dict(zip(EFFECTS, (np.bincount(effects, minlength=3) / effects.size).tolist(), strict=True))

    @property
    def usual_policy(self) -> str:
        """Where a repair renews the asset, it restarts the clock to the next planned replacement."""
        renews = np.mean(self.typical_curves.ageing & (self._effects == 0))
        return "age" if renews > 0.5 else "overhaul"

    def curves_for(self, repair: str | None) -> RepairCurves:
        """Where repairs all but renew, a policy of renewals gets the runs between them, as on record."""
        curves = self.serving_curves
        if repair == "minimal":  # the mean count does not depend on how the assets differ
            return curves.without_frailty()[0]
        if repair is None or self.usual_policy != "age" or curves.reach is None:
            return curves
        carried, virtual = curves.carried(np.maximum(curves.reach / curves.scale / 2, 1)), 0 * curves.q
        for _ in range(4):  # the run depends on the virtual age, and that on the run
            virtual = carried * mean_time_between(curves, virtual, virtual)
        return replace(curves, origin=np.where(curves.q > AS_OLD, 0, virtual))

    def repair_warnings(self, repair: str | None) -> list[str]:
        effect = {"renewal": "as_good_as_new", "minimal": "as_bad_as_old"}.get(repair or "")
        if effect is None or (chance := self.repair_effect[effect]) >= 0.5:
            return []
        return [
            f"This policy takes it that a failure leaves the asset {effect.replace('_', ' ')}, and the "
            f"chance that a repair does so is {percent(chance)}; unless the cost of a failure pays for "
            "that, use the overhaul policy."
        ]

    def states(self) -> AssetStates:
        """Return where each asset of the data stands today."""
        raise DataError(
            "This process has no assets of its own. Give their ages, or leave the conditions out."
        )

    def serving(self, states: AssetStates) -> AssetStates:
        """Return the states of those of the data's assets that are in service."""
        return states

    def states_of(self, ages: Array | None, assets: Any) -> AssetStates:
        """Return the states of assets of these ages, or of the data's: those named, or all in service."""
        if ages is not None and assets is not None:
            raise DataError("Give either ages or the names of assets in the data, not both.")
        if ages is not None:
            return states_at(self.curves, ages, self.failure_counts(ages))
        states = self.states()
        if assets is None:
            return self.serving(states)
        places = {str(name): i for i, name in enumerate(states.names)}
        names = [str(name) for name in np.atleast_1d(np.array(assets, dtype=object))]
        if not names:
            raise DataError("Name at least one asset, or leave the names out for all.")
        for name in (name for name in names if name not in places):
            raise unknown("asset", name, places)
        return states.take(np.array([places[name] for name in dict.fromkeys(names)]))

    def recorded_costs(self) -> Array:
        """Return the cost of each failure on record that has one."""
        return np.zeros(0)

    def _facts(self) -> dict[str, Any]:
        names = ("probability_of_ageing", "probability_of_worsening", "repair_effect")
        return super()._facts() | {"process": {name: getattr(self, name) for name in names}}


def require_process(process: object) -> RepairProcess:
    """Return `process` if it is a RepairProcess, and otherwise say how to get one."""
    if not isinstance(process, RepairProcess):
        hint = "Use its .average()." if hasattr(process, "average") else NEEDS_PROCESS
        raise DataError(f"process must be a RepairProcess, not {type(process).__name__}. {hint}")
    return process


NEEDS_PROCESS = "Fit a log of repairs (--kind repairs), or use br.known('power_law', ...)."
