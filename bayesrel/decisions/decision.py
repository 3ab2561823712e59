"""Decision: the time that a policy chooses, what it costs, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, is_dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import Call
from bayesrel.decisions import cost_ranges, decision_warnings
from bayesrel.decisions.arguments import replacement_times
from bayesrel.decisions.due import Due, by_age, by_readings
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policy import MANY_DRAWS, NEAR, Policy
from bayesrel.decisions.policy_options import SearchOptions
from bayesrel.decisions.rate_draws import rates_of_every_draw
from bayesrel.deferred import showing, xr
from bayesrel.display import Result, duration, jsonable
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import interval, quantiles
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.notices import coded
from bayesrel.options import declared
from bayesrel.parameters.priors import Between

# Exported for every policy, after its options and its objective's figures.
_EXPORTED = (
    *("discount_rate", "max_age", "horizon", "service_span", "total_cost", "saving", "probability_of_saving"),
    *("near_optimal", "plug_in_time", "evpi", "recommendation", "warnings"),
)


def _of_cost(member: str, doc: str) -> Any:
    """Return a property that gives a general member its name under the objective of cost."""
    return property(lambda decision: decision.cost_member(member), doc=doc)


def _plain(value: Any) -> Any:
    if isinstance(value, Lifetime):
        return value.title
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value


class Decision(Result):
    """When to replace, and what that costs. Rates are per unit of time, and means over the posterior.

    Attributes
    ----------
    time : float
        The age or interval to replace at; ``inf`` means run to failure.
    cost_rate, run_to_failure_rate : float
        The expected cost of that choice, and of no planned replacement. `cost_draws` has its distribution.
    policy : str
    planned_cost, failure_cost, discount_rate : float
    horizon, current : float or None
    unit : str or None
    availability, level, pfd : float
        And any other figure of the policy's own; its function lists them.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=[2.0, 2.5, 3.0], scale=[900, 1000, 1200])
    >>> decision = br.age_replacement(life, planned_cost=1, failure_cost=5)
    >>> decision.cost_rate < decision.cost_rate_at(700) < decision.run_to_failure_rate
    True
    """

    _notice_code = "decision"
    cost_rate: float = _of_cost("loss", "The expected cost per unit of time.")
    cost_rate_interval: tuple[float, float] = _of_cost("loss_interval", "Its central 90% interval.")
    run_to_failure_rate: float = _of_cost("run_to_failure_loss", "The same with no planned replacement.")
    plug_in_cost_rate: float = _of_cost("plug_in_loss", "What `plug_in_time` costs under the posterior.")
    current_cost_rate: float | None = _of_cost("current_loss", "What the time in use today costs, if given.")

    def __init__(
        self, life: Lifetime, policy: type[Policy], options: SearchOptions, rule: Policy | None = None
    ) -> None:
        self.life, self.unit = life, require_lifetime(life).unit
        self.rule = rule or policy(life.curves_for(policy.repair), options)
        self.policy, self.objective, self.options = policy.name, policy.objective, options
        self.discount_rate, self.current = options.discount_rate, options.current
        self.horizon = options.horizon if math.isfinite(options.horizon) else None
        self.time = self.rule.best_time

    def _own_names(self) -> dict[str, Callable[[], Any]]:
        """Return how to find each of the policy's options and figures, and those of its objective."""
        if "objective" not in vars(self):  # while it is being unpickled
            return {}
        found = {name: partial(getattr, self.options, name) for name in declared(type(self.options))}
        found |= {name: partial(self._figure, name) for name in self.rule.figure_names}
        return {**found, **{own: partial(getattr, self, name) for name, own in self.objective.names.items()}}

    def __getattr__(self, name: str) -> Any:
        if name not in self._own_names():
            return object.__getattribute__(self, name)  # which raises the right error
        return self._own_names()[name]()

    def _figure(self, name: str) -> float | None:
        return self.rule.figures(self.time)[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._own_names()})

    def cost_member(self, member: str) -> Any:
        """Return a general member as a cost, which it is not under another objective."""
        if self.objective != COST:
            raise AttributeError(f"This decision has no cost; use {self.objective.names[member]}.")
        return getattr(self, member)

    def cost_rate_at(self, t: ArrayLike) -> Any:
        """Return the expected cost rate of replacing at `t`: a number, or an array for several times."""
        return self.cost_member("loss_at")(t)

    def cost_draws(self, t: ArrayLike | None = None) -> xr.DataArray:
        """Return the cost rate under each draw of the life, over (chain, draw, time).

        This is the uncertainty about the long-run rate. For that of a period's bill, with chance, use
        `forecast`.

        Parameters
        ----------
        t : float or array, optional
            The replacement times, with ``inf`` for running to failure. By default the chosen one.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.fit(br.LifeData([410, 655, 890, 1120], [1500]), "weibull", engine="quadrature", seed=1)
        >>> costs = br.age_replacement(fit, planned_cost=1, failure_cost=9).cost_draws([400, 500])
        >>> costs.name, dict(costs.sizes)
        ('cost_rate', {'chain': 4, 'draw': 1000, 'time': 2})
        """
        if self.objective != COST:
            raise DataError(f"This decision is for {self.objective.noun}, and has no cost; use loss_draws.")
        return self.loss_draws(t)

    def loss_draws(self, t: ArrayLike | None = None) -> xr.DataArray:
        """Return `cost_draws` for any objective, such as downtime."""
        times = np.array([self.time]) if t is None else np.atleast_1d(replacement_times("t", t))
        if times.ndim > 1 or not times.size:
            raise DataError("t must be one time, or a flat list of at least one.")
        rates = rates_of_every_draw(self.rule, self.life.curves_for(self.rule.repair), times)
        provenance = self.life.provenance
        labels = provenance.draw_labels or DrawLabels.numbered(self.life.chains, len(rates))
        return labels.label(rates, {"time": times}, self.objective.key).assign_attrs(provenance.attrs)

    @property
    def is_uncertain(self) -> bool:
        return self.rule.curves.size > 1

    @cached_property
    def losses(self) -> Array:
        """Each draw's loss per unit of time."""
        return self.rule.rates(np.array([self.time]))[:, 0]

    @property
    def loss(self) -> float:
        """The expected value of the objective."""
        return float(self.losses.mean())

    @property
    def loss_interval(self) -> tuple[float, float]:
        return interval(self.losses)

    @property
    def total_cost(self) -> float | None:
        """The expected cost over the horizon, if there is one."""
        if self.horizon is None or self.objective != COST:
            return None
        return self.loss * self.horizon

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
        name = self.rule.words.baseline
        if self.rule.open_ended and not self.service_span:
            return f"{name} or to {self.show_time(self.rule.upper_bound)}"
        if self.service_span and self.span_warnings:
            return f"{name} over {self.show_time(self.service_span)} of service"
        return name

    @property
    def run_to_failure_loss(self) -> float:
        """The expected loss with no planned replacement."""
        return self.rule.mean_rate(math.inf)

    @property
    def saving(self) -> float:
        """The share of the run-to-failure cost that is saved; below 0 if a bound forces a costlier choice."""
        if self.loss == self.run_to_failure_loss:
            return 0.0
        return 1 - self.loss / self.run_to_failure_loss if self.run_to_failure_loss else -math.inf

    @property
    def probability_of_saving(self) -> float:
        """The chance that this choice costs less than running to failure."""
        return float(np.mean(self.losses < self.rule.baseline))

    def time_under(self, curves: Curves) -> float:
        """Return the time that the same policy and options choose under other curves."""
        return type(self.rule)(curves, self.options).best_time

    @cached_property
    def plug_in_time(self) -> float:
        """The time that would be chosen if the posterior medians were the truth."""
        policy = self.rule
        if policy.curves.size == 1:
            return self.time
        return self.time_under(policy.curves.plug_in())

    @cached_property
    def plug_in_loss(self) -> float:
        """What `plug_in_time` costs under the posterior."""
        return self.rule.mean_rate(self.plug_in_time)

    @cached_property
    def current_loss(self) -> float | None:
        """What the time in use today costs, if one was given."""
        return None if self.current is None else self.rule.mean_rate(self.current)

    def loss_at(self, t: ArrayLike) -> Any:
        """Return the expected loss of replacing at `t`: a number, or an array for several times."""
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
        # Along a heavy tail the long-run rate falls for ever, but saves nothing on running to failure.
        heavy, rates = self.rule.heavy_tailed, rates.copy()
        own, baseline = rates[heavy], self.rule.baseline[heavy, None]
        rising = np.append(own[:, 1:] > own[:, :-1], np.zeros_like(baseline, bool), axis=1)
        rising[:, np.searchsorted(times, math.inf) - 1 :] = False
        kept = np.logical_or.accumulate(rising[:, ::-1], axis=1)[:, ::-1] | (times == self.time)
        rates[heavy] = np.where(kept, own, np.maximum(own, baseline))
        return times, rates

    @cached_property
    def evpi(self) -> float | None:
        """The cost rate that knowing the parameters would save; None where the policy is simulated."""
        if self.rule.is_simulated:
            return None
        if self.losses.size == 1:
            return 0.0
        with limits_allowed():
            return float(np.mean(np.fmax(self.losses - self.alternatives[1].min(axis=1), 0)))

    @cached_property
    def near_optimal(self) -> tuple[float, float]:
        """The unbroken range of allowed times around `time` that cost at most 1% more."""
        times, rates = self._choices
        costly = np.flatnonzero(rates.mean(axis=0) > self.loss * (1 + NEAR))
        before, after = costly[times[costly] < self.time], costly[times[costly] > self.time]
        low = self._edge(times[before[-1] + 1], times[before[-1]]) if before.size else times[0]
        high = self._edge(times[after[0] - 1], times[after[0]]) if after.size else times[-1]
        return float(low), float(high)

    def _edge(self, cheap: float, costly: float) -> float:
        """Return the last time from `cheap` towards `costly` that is within 1%; the cost may jump there."""
        if math.isinf(cheap) or math.isinf(costly):
            return cheap
        while abs(math.log(cheap / costly)) > (1e-6 if self.losses.size < MANY_DRAWS else 2e-3):
            middle = cheap * math.sqrt(costly / cheap)
            within = self.rule.mean_rate(middle) <= self.loss * (1 + NEAR)
            cheap, costly = (middle, costly) if within else (cheap, middle)
        return cheap

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The cost rate against time, with its 90% band: columns time, cost_rate, lower and upper."""
        times, rates = self._choices
        means = rates.mean(axis=0)
        in_view = means <= 5 * max(self.loss, min(self.run_to_failure_loss, 2 * self.loss))
        shown = np.isfinite(times) & (times <= max(self.rule.rare_age, 3 * self._finite_time))
        if np.count_nonzero(shown & in_view) > 5:
            shown &= in_view
        lower, upper = quantiles(rates[:, shown], [0.05, 0.95])
        return pd.DataFrame(
            {"time": times[shown], self.objective.key: means[shown], "lower": lower, "upper": upper}
        )

    @property
    def _finite_time(self) -> float:
        return self.time if math.isfinite(self.time) else 0.0

    @cached_property
    def sensitivity(self) -> pd.DataFrame | None:
        """Where costs are ranges: at each combination of their ends, the best `time` and its loss, and the
        `regret`, which is the share by which the recommended choice would then lose more.
        """
        return cost_ranges.across(self.rule, self.time) if self.options.ranges else None

    @property
    def time_range(self) -> tuple[float, float]:
        """The least and the greatest best time across the ranges of the costs."""
        times = [self.time, *(() if self.sensitivity is None else self.sensitivity["time"])]
        return float(min(times)), float(max(times))

    @property
    def regret(self) -> float:
        """The largest share that choosing by the middle of the ranges could lose."""
        return 0.0 if self.sensitivity is None else float(self.sensitivity["regret"].max())

    @cached_property
    def schedule(self) -> pd.Series | None:
        """Where assets have their own readings: how much longer to run each, from its last one."""
        times = {
            name: self.rule.further_time(each, self.loss)
            for name, each in self.life.provenance.outlooks().items()
        }
        if not times or None in times.values():
            return None
        return pd.Series(times, name="further_time").rename_axis("asset").sort_values(kind="stable")

    def due(self, tag: str | None = None) -> Due | None:
        """Return the running units of the data, the most urgent first; None if no age is set for them.

        It has the number `overdue`, and a `table` by `tag`: by default the column that best names the units.
        """
        if self.schedule is not None:
            return by_readings(self.life, self.schedule)
        if not self.rule.due_by_age:
            return None
        return by_age(self.life, self.time, self.rule.repair == "renewal", tag)

    def loss_of(self, other: Decision) -> float:
        """Return what another decision's choice would lose, under this one's life and options."""
        return self.rule.loss_of(other.rule, other.time)

    @property
    def recommendation(self) -> str:
        """What to do, what it is worth and how sure that is, rounded to what the uncertainty supports."""
        return showing.recommendation(self)

    def show_time(self, time: float) -> str:
        """Write a time with the life's unit."""
        return duration(time, self.unit)

    @cached_property
    def own_warnings(self) -> list[str]:
        """The warnings of the decision itself, without those of its life."""
        return [*coded("decision", self._policy_warnings() + self._choice_warnings())]

    def _policy_warnings(self) -> list[str]:
        said = self.rule.warnings(self.time, self.show_time)
        said = said + decision_warnings.at_bound(self.rule, self.time, self.show_time)
        return said + self.life.repair_warnings(self.rule.repair)

    def _choice_warnings(self) -> list[str]:
        """Warn of what the chosen time rests on: ages that were not seen, the costs, and the prior."""
        life, policy, said = self.life, self.rule, []
        if policy.words.is_age and math.isfinite(self.time):
            said += decision_warnings.beyond_data(life, self.time, "The recommended time")
        elif policy.words.is_age and policy.loss_ratio < 1:
            said += decision_warnings.unseen_old_age(life)
        said += self.span_warnings
        said += decision_warnings.steep_discount(policy, self.unit)
        said += cost_ranges.warnings(self.regret, self.objective)
        if life.provenance.log_prior is not None and not policy.is_simulated:
            log_prior = np.ravel(life.provenance.log_prior)[policy.draws]
            said += decision_warnings.prior_driven(
                log_prior, *self.alternatives, self.time, self.show_time, self.objective
            )
        return said + decision_warnings.few_draws(self.losses, self.objective)

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each: the life's, then the decision's own."""
        return self.life.warnings + self.own_warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the decision as strict JSON, in which anything infinite is null."""
        figures = [own for general, own in self.objective.names.items() if general != "loss_at"]
        names = ["policy", "time", "unit", *self.rule.cost_names(declared(type(self.options))), *figures]
        facts = {name: getattr(self, name) for name in (*names, *_EXPORTED, *self.rule.figure_names)}
        facts |= {name: getattr(self, name) for name in declared(type(self.options)) if name not in facts}
        if self.sensitivity is not None:
            facts |= {
                "sensitivity": self.sensitivity.to_dict("records"),
                "time_range": self.time_range,
                "regret": self.regret,
            }
        if self.schedule is not None:
            facts["schedule"] = self.schedule.reset_index().to_dict("records")
        return jsonable({name: _plain(value) for name, value in facts.items()})

    @staticmethod
    def row_names(policy: type[Policy], given: Mapping[str, Any]) -> list[str]:
        """Return the keys of `to_row` that matter under this policy, with these options given."""
        names, key = policy.objective.names, policy.objective.key
        costs = [name for name in policy.cost_names(given) if name not in ("discount_rate", "delay")]
        figures = ["time", key, f"{key}_lower", f"{key}_upper", names["run_to_failure_loss"]]
        optional = {"horizon": "total_cost", "current": names["current_loss"]}
        return [
            *costs,
            *figures,
            "saving",
            "probability_of_saving",
            *(v for k, v in optional.items() if k in given),
            *(
                name
                for name in policy.figure_names
                if name != "availability" or any("downtime" in k for k in given)
            ),
            *(
                ("time_lower", "time_upper", "regret")
                if any(isinstance(x, Between) for x in given.values())
                else ()
            ),
        ]

    def to_row(self, names: Iterable[str]) -> dict[str, Any]:
        """Return these figures, for one row of a table of many decisions."""
        lower, upper = self.loss_interval
        ends = {f"{self.objective.key}_lower": lower, f"{self.objective.key}_upper": upper}
        ends["time_lower"], ends["time_upper"] = self.time_range
        return {name: ends[name] if name in ends else getattr(self, name) for name in names}

    def call(self) -> Call:
        """Return the call that makes this decision again, after its first argument, the life."""
        given, own = self.options.given() | self.options.ranges, declared(type(self.options))
        ordered = dict(sorted(given.items(), key=lambda item: not own[item[0]].required))
        function = vars(type(self.rule)).get("function") or Call("decide", (), {"policy": self.policy})
        return Call(function.name, (), {**ordered, **function.named})

    def main_table(self) -> pd.DataFrame:
        return self.curve
