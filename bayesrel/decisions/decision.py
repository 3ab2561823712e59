"""Decision: the time that a policy chooses, what it costs, and how sure that is."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.decisions import decision_warnings, wording
from bayesrel.decisions.arguments import replacement_time, replacement_times
from bayesrel.decisions.policy import NEAR, Policy
from bayesrel.display import Result, Section, duration, jsonable
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, interval, quantiles

_EXPORTED = (
    *("policy", "time", "unit", "planned_cost", "failure_cost", "discount_rate", "max_age", "horizon"),
    *("cost_rate", "cost_rate_interval", "total_cost", "run_to_failure_rate", "saving"),
    *("probability_of_saving", "near_optimal", "plug_in_time", "plug_in_cost_rate", "evpi"),
    *("current", "current_cost_rate", "service_span", "recommendation", "warnings"),
)


class Decision(Result):
    """When to replace, and what that costs. Rates are per unit of time, and means over the posterior.

    Attributes
    ----------
    time : float
        The age or interval to replace at; ``inf`` means run to failure.
    policy : str
    planned_cost, failure_cost, discount_rate : float
    horizon, current : float or None
    unit : str or None

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=[2.0, 2.5, 3.0], scale=[900, 1000, 1200])
    >>> decision = br.age_replacement(life, planned_cost=1, failure_cost=5)
    >>> decision.cost_rate < decision.cost_rate_at(700) < decision.run_to_failure_rate
    True
    """

    def __init__(self, life: Lifetime, policy: Policy, current: float | None = None) -> None:
        self.life, self.rule = life, policy
        terms = policy.terms
        self.policy, self.unit = policy.name, life.unit
        self.planned_cost, self.failure_cost = terms.planned, terms.failure
        self.discount_rate = terms.discount
        self.horizon = terms.horizon if math.isfinite(terms.horizon) else None
        self.current = None if current is None else replacement_time("current", current)
        self.time = policy.best_time

    @cached_property
    def losses(self) -> Array:
        return self.rule.rates(np.array([self.time]))[:, 0]

    @property
    def cost_rate(self) -> float:
        """The expected cost per unit of time."""
        return float(self.losses.mean())

    @property
    def cost_rate_interval(self) -> tuple[float, float]:
        """The central 90% interval of the cost rate."""
        return interval(self.losses)

    @property
    def total_cost(self) -> float | None:
        """The expected cost over the horizon, if there is one."""
        return None if self.horizon is None else self.cost_rate * self.horizon

    @property
    def max_age(self) -> float | None:
        """The latest age considered: the one given, or the default where the mean life is infinite."""
        return self.rule.upper_bound if math.isfinite(self.rule.upper_bound) else None

    @property
    def service_span(self) -> float | None:
        """The span over which running to failure is valued, where the mean life may be infinite."""
        return self.rule.service_span

    @cached_property
    def span_warnings(self) -> list[str]:
        return decision_warnings.span_effect(self.rule, self.show_time)

    @property
    def baseline_name(self) -> str:
        """Running to failure, with how it was valued if that matters."""
        if self.rule.open_ended and not self.service_span:
            return f"running to failure or to {self.show_time(self.rule.upper_bound)}"
        if self.service_span and self.span_warnings:
            return f"running to failure over {self.show_time(self.service_span)} of service"
        return "running to failure"

    @property
    def run_to_failure_rate(self) -> float:
        """The expected cost rate with no planned replacement."""
        return self.rule.mean_rate(math.inf)

    @property
    def saving(self) -> float:
        """The share of the run-to-failure cost that is saved; below 0 if a bound forces a dearer choice."""
        if self.cost_rate == self.run_to_failure_rate:
            return 0.0
        return 1 - self.cost_rate / self.run_to_failure_rate if self.run_to_failure_rate else -math.inf

    @property
    def probability_of_saving(self) -> float:
        """The chance that this choice costs less than running to failure."""
        return float(np.mean(self.losses < self.rule.baseline))

    @cached_property
    def plug_in_time(self) -> float:
        """The time that would be chosen if the posterior medians were the truth."""
        policy = self.rule
        if policy.curves.size == 1:
            return self.time
        return type(policy)(policy.curves.plug_in(), policy.terms).best_time

    @cached_property
    def plug_in_cost_rate(self) -> float:
        """What `plug_in_time` costs under the posterior."""
        return self.rule.mean_rate(self.plug_in_time)

    @cached_property
    def current_cost_rate(self) -> float | None:
        """What the time in use today costs, if one was given."""
        return None if self.current is None else self.rule.mean_rate(self.current)

    def cost_rate_at(self, t: ArrayLike) -> Any:
        """Return the expected cost rate of replacing at `t`: a number, or an array for several times."""
        times = replacement_times("t", t)
        rates = self.rule.rates(times.ravel()).mean(axis=0).reshape(times.shape)
        return rates if times.ndim else float(rates)

    @cached_property
    def _choices(self) -> tuple[Array, Array]:
        """The allowed times in order, closest where single draws have their optima, and each draw's rates."""
        policy = self.rule
        grid, rates = policy.grid, policy.grid_rates
        low, high = np.quantile(rates.argmin(axis=1), [0.02, 0.9], method="nearest")
        close = np.geomspace(grid[max(low - 1, 0)], grid[min(high + 1, grid.size - 1)], 26)[1:-1]
        added = np.append(close, [self.time, math.inf] if policy.may_run_to_failure else self.time)
        times, order = np.unique(np.concatenate([grid, added]), return_index=True)
        return times, np.hstack([rates, policy.rates(added)])[:, order]

    @cached_property
    def alternatives(self) -> tuple[Array, Array]:
        """The choices, as they would be judged by someone who knew more and could choose again."""
        times, rates = self._choices
        if self.service_span is None:
            return times, rates
        # Along an endless tail the long-run rate falls for ever, but saves nothing on running to failure.
        endless, rates = self.rule.endless, rates.copy()
        own, baseline = rates[endless], self.rule.baseline[endless, None]
        rising = np.append(own[:, 1:] > own[:, :-1], np.zeros_like(baseline, bool), axis=1)
        rising[:, np.searchsorted(times, math.inf) - 1 :] = False
        kept = np.logical_or.accumulate(rising[:, ::-1], axis=1)[:, ::-1] | (times == self.time)
        rates[endless] = np.where(kept, own, np.maximum(own, baseline))
        return times, rates

    @cached_property
    def evpi(self) -> float:
        """The cost rate that knowing the parameters would save."""
        if self.losses.size == 1:
            return 0.0
        with limits_allowed():
            return float(np.mean(np.fmax(self.losses - self.alternatives[1].min(axis=1), 0)))

    @cached_property
    def near_optimal(self) -> tuple[float, float]:
        """The unbroken range of allowed times around `time` that cost at most 1% more."""
        times, rates = self._choices
        dear = np.flatnonzero(rates.mean(axis=0) > self.cost_rate * (1 + NEAR))
        before, after = dear[times[dear] < self.time], dear[times[dear] > self.time]
        low = self._edge(times[before[-1] + 1], times[before[-1]]) if before.size else times[0]
        high = self._edge(times[after[0] - 1], times[after[0]]) if after.size else times[-1]
        return float(low), float(high)

    def _edge(self, cheap: float, dear: float) -> float:
        """Return the last time from `cheap` towards `dear` that is within 1%; the cost may jump there."""
        if math.isinf(cheap) or math.isinf(dear):
            return cheap
        while abs(math.log(cheap / dear)) > (1e-6 if self.losses.size < 100 else 2e-3):
            middle = cheap * math.sqrt(dear / cheap)
            within = self.rule.mean_rate(middle) <= self.cost_rate * (1 + NEAR)
            cheap, dear = (middle, dear) if within else (cheap, middle)
        return cheap

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The cost rate against time, with its 90% band: columns time, cost_rate, lower and upper."""
        times, rates = self._choices
        means = rates.mean(axis=0)
        in_view = means <= 5 * max(self.cost_rate, min(self.run_to_failure_rate, 2 * self.cost_rate))
        shown = np.isfinite(times) & (times <= max(self.rule.rare_age, 3 * self._finite_time))
        shown &= in_view if np.count_nonzero(shown & in_view) > 5 else True
        lower, upper = quantiles(rates[:, shown], [0.05, 0.95])
        return pd.DataFrame({"time": times[shown], "cost_rate": means[shown], "lower": lower, "upper": upper})

    @property
    def _finite_time(self) -> float:
        return self.time if math.isfinite(self.time) else 0.0

    @property
    def recommendation(self) -> str:
        """What to do and what it is worth, in two sentences."""
        return wording.recommendation(self)

    def show_time(self, time: float) -> str:
        return duration(time, self.unit)

    @cached_property
    def own_warnings(self) -> list[str]:
        life, policy = self.life, self.rule
        said = policy.cautions(self.time, self.show_time) + decision_warnings.at_bound(
            policy, self.time, self.show_time
        )
        if math.isfinite(self.time):
            said += decision_warnings.beyond_data(life, self.time, "The recommended time")
        elif self.planned_cost < self.failure_cost:
            said += decision_warnings.unseen_old_age(life)
        said += self.span_warnings + decision_warnings.steep_discount(policy, self.unit)
        if life.provenance.log_prior is not None:
            said += decision_warnings.prior_driven(
                life.provenance.log_prior, *self.alternatives, self.time, self.show_time
            )
        return said + decision_warnings.few_draws(self.losses)

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each: the life's, then the decision's own."""
        return self.life.warnings + self.own_warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the decision as strict JSON, in which anything infinite is null."""
        return jsonable({name: getattr(self, name) for name in _EXPORTED})

    def sections(self) -> list[Section]:
        return [wording.section(self)]
