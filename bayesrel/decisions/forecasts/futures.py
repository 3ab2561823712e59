"""The priced futures of some positions under a policy, and the reasons to doubt them."""

from collections.abc import Mapping

import numpy as np

from bayesrel.decisions import decision_warnings
from bayesrel.decisions.forecasts.positions import Positions
from bayesrel.decisions.forecasts.simulation import simulate
from bayesrel.decisions.forecasts.survivors import Survivors, survivors
from bayesrel.decisions.policies.block import repairable
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.simulation.events import MAX_EVENTS, Plan, too_many
from bayesrel.display import duration
from bayesrel.errors import DataError
from bayesrel.laws.maths import LOG_2, Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves

# The quantities that each cost is paid for.
PRICES = {
    "planned_cost": ("planned",),
    "failure_cost": ("failures",),
    "inspection_cost": ("inspections",),
    "replacement_cost": ("planned", "failures"),
    "downtime_cost": ("downtime",),
}


class Futures:
    """Simulates plans for one life, policy and set of positions."""

    def __init__(
        self,
        life: Lifetime,
        policy: Policy,
        positions: Positions,
        in_data: bool | None,
        prices: Mapping[str, float],
    ) -> None:
        self.life, self.policy, self.positions, self.prices = life, policy, positions, prices
        self.curves = life.curves_for(policy.repair)
        if policy.repair == "minimal":
            self.curves = repairable(self.curves)
        # The fit has counted its own units' survival, and a repaired asset's age is no sign of any.
        is_evidence = policy.repair is not None and not positions.are_the_fits
        self.survivors = survivors(life, positions.ages, in_data) if is_evidence else Survivors()

    def counts(self, plan: Plan, paths: int, seed: int) -> dict[str, Array]:
        """Return the cost and the events of each path in each period."""
        self._check_ages(plan)
        found = simulate(self.policy, self.curves, plan, self.survivors.weights, paths, seed)
        options = self.policy.options
        downtime = found.pop("hidden_time")
        downtime += options.planned_downtime * found["planned"] + options.failure_downtime * found["failures"]
        found["downtime"] = downtime
        cost = sum(price * found[each] for name, price in self.prices.items() for each in PRICES[name])
        shown = {name: x for name, x in found.items() if name in ("failures", "planned") or x.any()}
        return {"cost": np.asarray(cost), **shown}

    def _check_ages(self, plan: Plan) -> None:
        if self.policy.repair is None:
            return
        at_risk = plan.ages[plan.ages < plan.time] if self.policy.due_by_age else plan.ages
        decision_warnings.refuse_outlived(self.life, at_risk)
        _check_horizon(self.curves, plan)
        longest_life = self.curves.limit().min()
        if self.policy.repair == "minimal" and self._oldest_age(plan) >= longest_life:
            raise DataError(
                "Minimal repair costs without bound once a unit nears "
                f"{duration(longest_life, self.life.unit)}; choose an earlier time, or "
                "policy='block-renewal'."
            )

    def _oldest_age(self, plan: Plan) -> float:
        """Return the greatest age at which a unit can be at risk."""
        oldest_today = plan.ages.max()
        if self.policy.due_by_age:
            return min(plan.time, oldest_today + plan.horizon)
        if self.policy.words.is_age:  # a block
            return oldest_today + min(plan.time, plan.horizon)
        return oldest_today + plan.horizon

    def warnings(self, plan: Plan) -> list[str]:
        said = self.positions.warnings + self.survivors.warnings
        said += self.life.repair_warnings(self.policy.repair)
        if self.policy.repair is None:  # an asset runs on past its failures, so every one reaches that age
            return said + decision_warnings.beyond_data(self.life, self._oldest_age(plan), "The oldest age")
        return said + decision_warnings.mostly_unseen(self.life, self._oldest_age(plan))


def _check_horizon(curves: Curves, plan: Plan) -> None:
    """Refuse at once a horizon of very many lives, which the simulation would find out only slowly."""
    median_life = np.median(curves.thinned(50).inverse_cumulative_hazard(np.array([LOG_2])))
    if plan.horizon > 10 * MAX_EVENTS * median_life:
        raise too_many("failures")
