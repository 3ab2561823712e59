"""Condition-based replacement: inspect at fixed intervals, and replace once the wear reaches a level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.numerics.control_limit import PATHS, ControlLimit, Cycles
from bayesrel.decisions.numerics.integration import predictive_age
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.age import AgePolicy
from bayesrel.decisions.policies.inspection import WORDS, InspectionPolicy, inspection_cost
from bayesrel.decisions.policy import SERVICE_LIVES, Show
from bayesrel.decisions.policy_options import DowntimeOptions, SearchOptions, cost
from bayesrel.decisions.simulation.events import Events, Plan
from bayesrel.decisions.simulation.inspection import hidden_failures
from bayesrel.decisions.simulation.wear import ByCondition
from bayesrel.display import listed, number, percent
from bayesrel.errors import DataError, positive, real, switch
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.process import NEEDS_PROCESS, DegradationProcess
from bayesrel.lifetime.outlook import Outlook
from bayesrel.options import option
from bayesrel.parameters.priors import Between

# The intervals that are simulated, in median lives. Near a whole life the cost changes fast.
LADDER = np.union1d(np.geomspace(1 / 64, 1 / 4, 13), np.geomspace(1 / 4, 2, 25))
SHORTEST = 1e-3  # median lives
FITTED = 4  # levels on each side of the cheapest, through which a parabola is put


@dataclass(frozen=True, kw_only=True)
class ConditionOptions(DowntimeOptions):
    inspection_cost: float = inspection_cost()
    planned_cost: float = option("The whole cost of a planned replacement.", cost)
    failure_cost: float = option("The whole cost of a failure.", cost)
    interval: float | None = option(
        "Between inspections, if it is fixed.", positive, default=None, metavar="TIME"
    )
    replacement_level: float | None = option(
        "The reading at which to replace, if it is fixed.", real, default=None
    )
    hidden: bool | None = option(
        "A failure is found only at the next inspection.", switch, default=None, type=bool
    )

    @property
    def is_hidden(self) -> bool:
        """A cost of downtime where no replacement takes any time can only be for a hidden failure."""
        if self.hidden is not None:
            return self.hidden
        return bool(self.downtime_cost and not self.planned_downtime + self.failure_downtime)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hidden and not self.downtime_cost:
            raise DataError(
                "A hidden failure needs a downtime_cost; without one, it would never be worth finding."
            )


class ConditionPolicy(InspectionPolicy):
    """The time is the inspection interval. With each goes the level that is cheapest over the posterior."""

    name = "condition"
    title = "Condition-based replacement"
    action = "Inspect every {}"
    inaction = "Run to failure"
    words = replace(WORDS, baseline="running to failure", baseline_label="run to failure")
    Options = ConditionOptions
    objective = COST
    function = Call("condition_replacement")
    figure_names = ("level", "failure_share", "availability", "age_time", "age_cost_rate", "saving_over_age")
    max_draws = 64
    is_simulated = True
    starts_new = True
    min_saving = 5e-3  # the error of simulation
    curves: WearCurves
    options: ConditionOptions

    @classmethod
    def refusal(cls, curves: Curves) -> str | None:
        if not isinstance(curves, WearCurves):
            return f"The condition policy needs a process of wear. {NEEDS_PROCESS}"
        return (
            "The condition policy is for new assets. Give it the fit, not a remaining life."
            if curves.age.any()
            else None
        )

    @cached_property
    def median(self) -> float:
        return predictive_age(self.curves, self.life_knots, 0.5)

    @cached_property
    def tables(self) -> ControlLimit:
        return ControlLimit(
            self.curves, SERVICE_LIVES * self.median, PATHS * (4 if self.options.interval else 1)
        )

    def with_options(self, options: SearchOptions) -> Self:
        other = super().with_options(options)
        other.tables, other.median = self.tables, self.median  # which do not depend on the costs
        return other

    def _cost_and_length(self, cycles: Cycles, time: float) -> tuple[Array, Array]:
        options, (planned, failure) = self.options, self.losses
        inspections, length = cycles.intervals - cycles.failures, cycles.running
        if options.is_hidden:
            inspections, length = cycles.intervals, time * cycles.intervals
        spent = options.inspection_cost * inspections + planned + (failure - planned) * cycles.failures
        replacing = self.downtimes[0] + (self.downtimes[1] - self.downtimes[0]) * cycles.failures
        return spent + options.downtime_cost * (length - cycles.running), length + replacing

    def _place(self, time: float) -> float:
        """Return the level's place in the table for this interval."""
        levels, fixed = self.tables.levels, self.options.replacement_level
        if fixed is not None:
            wear = self.curves.direction * (fixed - self.curves.threshold)
            if wear > 0:
                raise DataError(
                    f"replacement_level is beyond the threshold, {number(self.curves.threshold)}."
                )
            if wear < levels[0] * 1.1:
                raise DataError(
                    "replacement_level is short of a new asset's level. Check it against the threshold."
                )
            return float(np.interp(wear, levels, np.arange(levels.size)))
        rates = np.divide(*self._cost_and_length(self.tables(time), time)).mean(axis=0)
        best = int(np.argmin(rates))
        if not FITTED <= best < levels.size - FITTED:
            return best
        bend, slope, _ = np.polyfit(
            np.arange(-FITTED, FITTED + 1), rates[best - FITTED : best + FITTED + 1], 2
        )
        return best + (float(np.clip(-slope / (2 * bend), -1, 1)) if bend > 0 else 0)

    def _rates_at(self, time: float) -> Array:
        return np.divide(*self._cost_and_length(self.tables(time).at(self._place(time)), time))[:, 0]

    def scan(self) -> Array:
        stated = [x for x in (self.options.interval, self.options.current) if x and math.isfinite(x)]
        if min(stated, default=math.inf) < SHORTEST * self.median:
            raise DataError("The interval is under a thousandth of the median life. Check its unit.")
        ladder = LADDER[:: 3 if self.options.interval else 1]  # only the plot needs it then
        return np.union1d(ladder * self.median, stated)

    def finite_rates(self, times: Array) -> Array:
        """Where they are simulated, rates between the rungs of the ladder are interpolated."""
        rungs, columns = self.grid, []
        for time in times:
            after = int(np.searchsorted(rungs, time))
            if time < rungs[0]:  # so often that only the cost of inspecting still changes
                columns.append(
                    self._rates_at(rungs[0]) + self.options.inspection_cost * (1 / time - 1 / rungs[0])
                )
            elif self.tables.is_exact or time > rungs[-1] or time == rungs[after]:
                columns.append(self._rates_at(float(time)))
            else:
                low, high = map(float, rungs[after - 1 : after + 1])
                share = math.log(time / low) / math.log(high / low)
                columns.append((1 - share) * self._rates_at(low) + share * self._rates_at(high))
        return np.column_stack(columns)

    def refined(self, low: float, high: float, tolerance: float | None = None) -> tuple[float, float]:
        return super().refined(low, high, 1e-5) if self.tables.is_exact else (math.inf, math.inf)

    @cached_property
    def best_time(self) -> float:
        return self.options.interval or super().best_time

    @cached_property
    def by_age(self) -> AgePolicy:
        """The best that can be done without inspecting."""
        return (HiddenAgePolicy if self.options.is_hidden else AgePolicy)(self.curves, self.options)

    def run_to_failure_rates(self) -> Array:
        return self.by_age.baseline

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        assert isinstance(curves, WearCurves)
        options = self.options
        if math.isinf(plan.time) and options.is_hidden:
            return hidden_failures(curves, plan, math.inf, False, rng)
        if math.isinf(plan.time):
            return self.simulate_replacement(curves, plan, rng)
        limit = curves.direction * (self._level(plan.time) - curves.threshold)
        rule = ByCondition(limit, options.is_hidden, options.planned_downtime, options.failure_downtime)
        return rule.simulate(curves, plan, rng)

    def settled(self, time: float) -> dict[str, Any]:
        return {"replacement_level": self._level(time)} if math.isfinite(time) else {}

    def _level(self, time: float) -> float:
        levels = self.tables.levels
        return float(self.curves.level_of(np.interp(self._place(time), np.arange(levels.size), levels)))

    def figures(self, time: float) -> dict[str, float | None]:
        age_time = self.by_age.best_time
        age_rate = self.by_age.mean_rate(age_time)
        against = {
            "age_time": age_time,
            "age_cost_rate": age_rate,
            "saving_over_age": 1 - self.mean_rate(time) / age_rate,
        }
        if math.isinf(time):
            return {"level": None, "failure_share": 1.0, "availability": None, **against}
        cycles = self.tables(time).at(self._place(time))
        running = float(np.mean(cycles.running / self._cost_and_length(cycles, time)[1]))
        return {
            "level": self._level(time),
            "failure_share": float(cycles.failures.mean()),
            "availability": running,
            **against,
        }

    def instruction(self, time: float, show: Show) -> str:
        side = "or more" if self.curves.direction > 0 else "or less"
        digits = 3 + max(int(math.log10(abs(self.curves.threshold / self.tables.levels[0]) + 1e-9)), 0)
        return (
            f"Inspect every {show(time)}, and replace an asset that reads "
            f"{number(self._level(time), digits)} {side}"
        )

    def asset_notes(self, time: float, outlooks: Mapping[Any, Outlook]) -> list[str]:
        if math.isinf(time) or not outlooks:
            return []
        level, direction = self._level(time), self.curves.direction
        due = [str(name) for name, each in outlooks.items() if direction * (each.level - level) >= 0]
        return [f"By their last readings, replace {listed(due)} now." if due else "No asset reads that yet."]

    def notes(self, time: float, show: Show) -> list[str]:
        found: dict[str, Any] = self.figures(time)
        if math.isinf(time):
            return []
        age = (
            f"replacing at the best age, {show(found['age_time'])}"
            if math.isfinite(found["age_time"])
            else "the best age policy, which is never to replace"
        )
        saving = found["saving_over_age"]
        said = [f"That is {percent(abs(saving))} {'less' if saving > 0 else 'more'} than {age}."]
        seen = "found at the next inspection" if self.options.is_hidden else "seen at once"
        said.append(f"Even so, {percent(found['failure_share'])} of assets fail first, which is {seen}.")
        if self.options.is_hidden or self.downtimes.any():
            said.append(f"The availability is {number(100 * found['availability'], 4)}%.")
        return said

    def warnings(self, time: float, show: Show) -> list[str]:
        found: dict[str, Any] = self.figures(time)
        if found["saving_over_age"] < -self.min_saving:
            return [
                f"Inspection does not pay here: replacing at the age of {show(found['age_time'])} is cheaper."
            ]
        if not self.options.interval and time <= self.grid[0]:
            return [
                "This is the shortest interval that was tried, so continuous monitoring may pay; give a "
                "shorter interval to see its cost."
            ]
        return []


class HiddenAgePolicy(AgePolicy):
    """With no inspection, a hidden failure lasts until the asset is replaced by age."""

    def finite_rates(self, times: Array) -> Array:
        survival, running = self.restricted_mean(times)
        spent = self.losses[1] + (self.losses[0] - self.losses[1]) * survival
        replacing = self.downtimes[1] + (self.downtimes[0] - self.downtimes[1]) * survival
        return (spent + self.options.downtime_cost * (times - running)) / (times + replacing)

    @cached_property
    def heavy_tailed(self) -> Array:
        return np.zeros(0, int)

    def run_to_failure_rates(self) -> Array:
        return np.full(self.curves.size, self.options.downtime_cost)


def condition_replacement(
    process: DegradationProcess,
    inspection_cost: float | Between,
    planned_cost: float | Between,
    failure_cost: float | Between,
    *,
    interval: float | None = None,
    replacement_level: float | None = None,
    hidden: bool | None = None,
    planned_downtime: float = 0,
    failure_downtime: float = 0,
    downtime_cost: float | Between = 0,
    current: float | None = None,
) -> Decision:
    """Choose the level of wear at which to replace an asset, and how often to inspect it.

    The choice minimises the posterior mean of the long-run cost per unit of time.

    Parameters
    ----------
    process : DegradationProcess
    inspection_cost, planned_cost, failure_cost : float or range
    interval, replacement_level : float, optional
        Fix either, and only the other is chosen.
    hidden : bool, optional
        Whether a failure is found only at the next inspection, and costs `downtime_cost` until then. By
        default it is, if that cost is given with no downtimes.
    planned_downtime, failure_downtime, downtime_cost
        As for `age_replacement`.
    current : float, optional
        The interval in use today, to compare with.

    Returns
    -------
    Decision
        Its `time` is the interval. It also has `level`, `failure_share` and `availability`; and the best age
        policy's `age_time` and `age_cost_rate`, with the `saving_over_age`.

    Examples
    --------
    >>> import bayesrel as br
    >>> process = br.known("gamma_process", shape=1, rate=1, threshold=20)
    >>> decision = br.condition_replacement(process, 2, 50, 300, interval=2)
    >>> round(decision.level, 2), round(decision.cost_rate, 3)
    (14.51, 4.365)
    """
    given: dict[str, Any] = {
        "inspection_cost": inspection_cost,
        "planned_cost": planned_cost,
        "failure_cost": failure_cost,
    }
    given |= {
        "planned_downtime": planned_downtime,
        "failure_downtime": failure_downtime,
        "downtime_cost": downtime_cost,
    }
    options = ConditionOptions(
        **given, interval=interval, replacement_level=replacement_level, hidden=hidden, current=current
    )
    return Decision(process, ConditionPolicy, options)
