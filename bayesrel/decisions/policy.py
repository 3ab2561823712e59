"""What all policies share: what they declare, the baseline, and the search for the best time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.numerics import renewal
from bayesrel.decisions.numerics.integration import SPENT, annuity, knots_of, predictive_age
from bayesrel.decisions.objective import COST, Objective
from bayesrel.decisions.policy_options import FRAMING, SearchOptions
from bayesrel.decisions.simulation.events import Events, Plan
from bayesrel.decisions.simulation.replacement import Replacement
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.outlook import Outlook
from bayesrel.options import declared

NEAR = 0.01  # a cost within this share of the least is as good as the least
FORGOTTEN = 100.0  # discounting leaves nothing of a cost after this many time constants
SERVICE_LIVES = 20  # the default span of service, in median lives: so long that its end hardly matters
MANY_DRAWS = 100  # from here on, numerical errors average out, and coarser steps serve

Show = Callable[[float], str]  # writes a time with its unit


@dataclass(frozen=True)
class Words:
    """How a policy's planned work, and doing without it, are named in sentences and tables."""

    work: str = "planned replacement"
    doing: str = "replacing"
    when: str = "replace at"
    baseline: str = "running to failure"
    baseline_label: str = "run to failure"
    span_reason: str = "Old units may all but stop failing"
    is_age: bool = True  # the time is an age that the data should cover, and no interval between inspections


class Policy(ABC):
    """A rule for replacing, valued on each draw. An infinite time stands for running to failure.

    A subclass declares the class attributes, gives the two abstract methods, and is listed in the registry.

    Attributes
    ----------
    name, title : str
    action, inaction : str
        The instruction, with {} for the time; and that for an infinite time.
    time_name : str
        What the time is, for the axis of a plot.
    words : Words
    repair : {"renewal", "minimal"} or None
        What it takes a failure to do to the unit; None if it goes by the data.
    Options : subclass of SearchOptions
    objective : Objective
        What the rates are rates of.
    function : Call, optional
        The public function that applies the policy, if it has one besides `decide`. It is not inherited.
    figure_names : tuple of str
        Of what `figures` gives, which are attributes of a Decision, JSON keys and a fleet's columns.
    ranking_note : str, optional
        What its row in a ranking assumes, where the others do not.
    due_by_age : bool
        Each unit is due when its own age reaches the time.
    is_simulated : bool
        Each draw's rates are noisy and slow, so what needs them one by one is left out.
    starts_new : bool
        Its simulation cannot start from units that are in mid-life.
    max_draws : int, optional
        It is valued on an even sample of so many draws, where each costs much.
    ranked_as : dict
        The option of `rank_policies` that replaces each of these of its own, where that is given.
    ranked_as_age : bool
        It chooses an age by a criterion of its own, so a ranking prices that age as the age policy does.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    action: ClassVar[str]
    inaction: ClassVar[str] = "Run to failure"
    time_name: ClassVar[str] = "Replacement age"
    words: ClassVar[Words] = Words()
    repair: ClassVar[str | None] = "renewal"
    figure_names: ClassVar[tuple[str, ...]] = ()
    ranking_note: ClassVar[str | None] = None
    max_draws: ClassVar[int | None] = None
    due_by_age: ClassVar[bool] = False
    is_simulated: ClassVar[bool] = False
    starts_new: ClassVar[bool] = False
    Options: ClassVar[type[SearchOptions]]
    objective: ClassVar[Objective]
    function: ClassVar[Call | None] = None
    ranked_as: ClassVar[Mapping[str, str]] = {}
    ranked_as_age: ClassVar[bool] = False
    min_saving = 1e-6  # anything smaller cannot be told from rounding

    def __init__(self, curves: Curves, options: SearchOptions) -> None:
        if reason := self.refusal(curves):
            raise DataError(reason)
        self.draws: Array | slice = slice(None)  # of the life's, that it is valued on
        if self.max_draws and curves.size > self.max_draws:
            self.draws = curves.representatives(self.max_draws)
            curves = curves.take(self.draws)
        self.curves, self.options = curves, options

    @classmethod
    def refusal(cls, curves: Curves) -> str | None:
        """Say why the policy does not apply to these curves, if it does not."""
        return None

    def with_options(self, options: SearchOptions) -> Self:
        """Return the same policy on the same curves, with other costs."""
        return type(self)(self.curves, options)

    @abstractmethod
    def finite_rates(self, times: Array) -> Array:
        """Return each draw's loss per unit of time at finite times, as (draws, times)."""

    @abstractmethod
    def run_to_failure_rates(self) -> Array:
        """Return each draw's loss per unit of time with no planned replacement."""

    def simulate(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        """Return what happens at the plan's positions under this policy, with one path for each curve."""
        raise DataError(f"The {self.name} policy cannot be simulated, so it has no forecast.")

    def simulate_replacement(self, curves: Curves, plan: Plan, rng: np.random.Generator) -> Events:
        """Do `simulate` for a policy that replaces at an age or in blocks, as its attributes declare."""
        downtimes = self.options.planned_downtime, self.options.failure_downtime
        return Replacement(self.due_by_age, self.repair == "renewal", *downtimes).simulate(curves, plan, rng)

    @property
    def losses(self) -> tuple[float, float]:
        """What one planned replacement and one failure each add to the objective, with their rework."""
        options = self.options
        planned, failure = options.downtime_cost * self.downtimes
        planned, failure = options.planned_cost + float(planned), options.failure_cost + float(failure)
        rework = self.curves.rework
        return planned + rework.per_planned * failure, rework.per_failure * failure

    @cached_property
    def downtimes(self) -> Array:
        """Those of a planned replacement and of a failure, discounted."""
        options = self.options
        return annuity(np.array([options.planned_downtime, options.failure_downtime]), options.discount_rate)

    def priced(self, planned: Any, failures: Any, worth: tuple[float, float] | None = None) -> Array:
        """Return the loss per unit of calendar time, from the events per unit of running time."""
        first, second = worth or self.losses
        if not self.downtimes.any():
            return first * planned + second * failures
        failures = np.minimum(failures, 1e150)
        return (first * planned + second * failures) / (
            1 + self.downtimes[0] * planned + self.downtimes[1] * failures
        )

    def figures(self, time: float) -> dict[str, float | None]:
        """Return the policy's own figures at this time."""
        return {}

    def notes(self, time: float, show: Show) -> list[str]:
        """Return those figures, and anything that the policy assumes, in words."""
        return []

    def asset_notes(self, time: float, outlooks: Mapping[Any, Outlook]) -> list[str]:
        """Say what the choice means today for assets that have readings, if `further_time` does not."""
        return []

    def instruction(self, time: float, show: Show) -> str:
        return self.action.format(show(time))

    def bound_name(self, time: float) -> str | None:
        """Name what set a time that is the latest allowed; None if that is the policy's whole aim."""
        return "max_age" if time == self.options.max_age else f"the limit ({self.options.limit})"

    def settled(self, time: float) -> dict[str, Any]:
        """Return the options that fix the rest of the choice, where there is more to it than the time."""
        return {}

    def settled_at(self, time: float, options: SearchOptions | None = None) -> SearchOptions:
        """Return these options, by default its own, with the rest of its choice at this time fixed."""
        options = options or self.options
        settled = self.settled(time)
        return replace(options, **settled) if settled else options

    def loss_of(self, chooser: "Policy", time: float) -> float:
        """Return the mean loss, under these curves and costs, of what another policy chose at this time."""
        options = chooser.settled_at(time, self.options)
        policy = self if options is self.options else self.with_options(options)
        return policy.mean_rate(time)

    def further_time(self, outlook: Outlook, rate: float) -> float | None:
        """Return how much longer to run an asset with this remaining life, if the policy says."""
        return None

    @property
    def loss_ratio(self) -> float:
        return self.losses[0] / self.losses[1]

    @classmethod
    def cost_names(cls, given: Iterable[str]) -> list[str]:
        """Return the names of those given options that set what each outcome is worth."""
        options = sorted(declared(cls.Options).values(), key=lambda option: not option.required)
        return [option.name for option in options if option.name in given and option.name not in FRAMING]

    @classmethod
    def required_costs(cls) -> list[str]:
        """Return the names of the costs without which nothing can be decided."""
        return cls.cost_names([name for name, option in declared(cls.Options).items() if option.required])

    def failures_over(self, curves: Curves, span: float) -> Array:
        """Return the failures that each of these curves gives at one position, run to failure for a span."""
        return renewal.failures_by(curves, span)

    @cached_property
    def heavy_tailed(self) -> Array:
        """Indices of the draws with an infinite mean life.

        Their long-run cost of running to failure is 0, so it is valued over a finite span of service instead.
        """
        if self.options.discount_rate:
            return np.zeros(0, int)
        return np.flatnonzero(self.curves.heavy_tailed())

    @cached_property
    def open_ended(self) -> bool:
        return bool(self.heavy_tailed.size)

    @cached_property
    def service_span(self) -> float | None:
        """The span over which running to failure is valued for the heavy-tailed draws, if it is needed."""
        if not self.open_ended or self.options.max_age:
            return None
        curves = self.curves.take(self.heavy_tailed)
        return self.options.service_span or SERVICE_LIVES * predictive_age(curves, self.life_knots, 0.5)

    def warnings(self, time: float, show: Show) -> list[str]:
        """Return the warnings that belong to this policy."""
        if self.loss_ratio < 1:
            return []
        check = "the failure cost includes the new part and the downtime"
        if self.objective != COST:
            check = "the two are not exchanged"
        return [
            f"A planned replacement {self.objective.verb} at least as much as a failure, so it cannot pay; "
            f"check that {check}."
        ]

    def hazard_range(self) -> tuple[float, float]:
        return 1e-4 * min(self.loss_ratio, 0.1), SPENT

    @cached_property
    def life_knots(self) -> Array:
        knots = knots_of(self.curves, *self.hazard_range())
        # Units may all outlive some age; the cost curve goes on below it.
        return np.concatenate([knots[0] * np.array([0.25, 0.5]), knots])

    @cached_property
    def knots(self) -> Array:
        """Ages that resolve the curves, the discount and the tail up to `max_age`."""
        knots = self.life_knots
        if discount := self.options.discount_rate:
            count = 200 if self.curves.size < MANY_DRAWS else 30
            knots = np.union1d(knots, np.geomspace(0.01, FORGOTTEN, count) / discount)
        return knots

    @cached_property
    def rare_age(self) -> float:
        """The predictive 99.9% quantile."""
        return predictive_age(self.curves, self.life_knots, 0.999)

    @cached_property
    def cap(self) -> float:
        """The latest time that the user allows."""
        allowed = self.options.limit.latest_age(self.curves) if self.options.limit else math.inf
        if allowed <= 0:
            raise DataError("No replacement age keeps this limit; allow a larger fraction.")
        return min(allowed, self.options.max_age or math.inf)

    @property
    def upper_bound(self) -> float:
        """The latest time worth trying. Along a heavy tail the long-run rate falls for ever."""
        return self.options.max_age or (self.rare_age if self.open_ended else math.inf)

    @cached_property
    def baseline(self) -> Array:
        """Each draw's cost rate when it is run to failure."""
        with limits_allowed():
            if not self.open_ended:
                return self.run_to_failure_rates()
            if self.service_span is None:  # no unit is kept beyond max_age
                return self.finite_rates(np.array([self.upper_bound]))[:, 0]
            rates = (
                self.run_to_failure_rates()
                if self.heavy_tailed.size < self.curves.size
                else np.empty(self.curves.size)
            )
        rates[self.heavy_tailed] = self._rates_over(self.curves.take(self.heavy_tailed), self.service_span)
        return rates

    def _rates_over(self, curves: Curves, span: float) -> Array:
        with limits_allowed():
            return self.priced(0, self.failures_over(curves, span) / span)

    def baseline_over(self, span: float) -> float:
        """Return, roughly, the mean rate of running to failure if the span of service were this one."""
        few = self.heavy_tailed[:: math.ceil(self.heavy_tailed.size / 200)]
        now, then = self.baseline[few].mean(), self._rates_over(self.curves.take(few), span).mean()
        if not 0 < now < math.inf:
            return float(self.baseline.mean())
        rest = np.delete(self.baseline, self.heavy_tailed).sum()
        return float((rest + self.baseline[self.heavy_tailed].sum() * then / now) / self.curves.size)

    def rates(self, times: Array) -> Array:
        finite = np.isfinite(times)
        result = np.empty((self.curves.size, times.size))
        if finite.any():
            with limits_allowed():
                result[:, finite] = self.finite_rates(times[finite])
        if not finite.all():
            result[:, ~finite] = self.baseline[:, None]
        return result

    def mean_rate(self, time: float) -> float:
        with limits_allowed():
            return float(self.rates(np.array([time])).mean())

    def scan(self) -> Array:
        """Return the times worth trying, before any bound is applied."""
        return self.life_knots

    @cached_property
    def grid(self) -> Array:
        """The times to try, up to the latest that is allowed."""
        times, end = self.scan(), min(self.cap, self.upper_bound)
        if discount := self.options.discount_rate:
            # Later costs are discounted to nothing, so all times tie there.
            times = np.union1d(
                times[times < 19 / discount], np.minimum(times[-1], [10 / discount, 20 / discount])
            )
        if math.isinf(end):
            return times
        return np.union1d(times[times < end * 0.999], end * np.array([0.25, 0.5, 1]))

    @cached_property
    def grid_rates(self) -> Array:
        return self.rates(self.grid)

    def screen(self) -> Array:
        """Return the mean rate along the grid, well enough to tell where to look."""
        return self.grid_rates.mean(axis=0)

    def cheapest(self) -> tuple[float, float]:
        """Return the least mean rate at a finite time, and that time. Curves can have several dips."""
        times, means = self.grid, self.screen()
        if self.service_span is not None and self.may_run_to_failure:
            times, means = _before_last_fall(times, means)
        if not times.size:
            return math.inf, math.inf
        padded = np.pad(means, 1, constant_values=np.inf)
        dips = np.flatnonzero((means <= padded[:-2]) & (means <= padded[2:]) & (means <= 1.2 * means.min()))
        found = [(float(means.min()), float(times[means.argmin()]))]
        for index in dips[np.argsort(means[dips])][:3]:
            around = means[max(index - 1, 0) : index + 2]
            if around.max() > means[index] * (1 + 1e-9):  # a plateau holds nothing to refine
                found.append(self.refined(times[max(index - 1, 0)], times[min(index + 1, times.size - 1)]))
        return min(found)

    def refined(self, low: float, high: float, tolerance: float | None = None) -> tuple[float, float]:
        """Return the least mean rate between two times, and its time."""
        from scipy.optimize import minimize_scalar

        with limits_allowed():
            found = minimize_scalar(
                lambda log_ratio: self.mean_rate(low * math.exp(log_ratio)),
                bounds=(0, math.log(high / low)),
                method="bounded",
                options={"xatol": tolerance or (1e-9 if self.curves.size < MANY_DRAWS else 1e-5)},
            )
        return found.fun, low * math.exp(found.x)

    def pays(self, rate: float, time: float) -> bool:
        """Return whether replacing at this time is better than running to failure."""
        with limits_allowed():
            return bool(rate < self.baseline.mean() * (1 - self.min_saving))

    @cached_property
    def may_run_to_failure(self) -> bool:
        return self.cap >= self.options.horizon

    @cached_property
    def best_finite(self) -> tuple[float, float]:
        with limits_allowed():
            return self.cheapest()

    @property
    def ranked_time(self) -> float:
        """The time at which a ranking prices the policy."""
        return self.best_time

    @cached_property
    def best_time(self) -> float:
        rate, time = self.best_finite
        if self.may_run_to_failure:
            return float(time) if self.pays(rate, time) else math.inf
        return float(time) if rate < self.mean_rate(self.cap) * (1 - self.min_saving) else self.cap


def _before_last_fall(times: Array, means: Array) -> tuple[Array, Array]:
    """Cut off the final stretch on which the cost only falls: its end is the grid's, and no optimum."""
    rises = np.flatnonzero(means[1:] > means[:-1] * (1 + 1e-9))
    end = rises[-1] + 2 if rises.size else 0
    return times[:end], means[:end]
