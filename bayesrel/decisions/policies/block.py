"""Block replacement: renew every unit at fixed intervals, whatever has happened in between."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cache, cached_property, partial
from types import MappingProxyType

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.numerics import renewal
from bayesrel.decisions.numerics.integration import Integral, annuity
from bayesrel.decisions.policies.age import AgePolicy
from bayesrel.decisions.policies.cycles import CyclePolicy, ForAvailability, options_for
from bayesrel.decisions.policy import FORGOTTEN, Policy, Show
from bayesrel.decisions.policy_options import LongRunOptions
from bayesrel.display import percent
from bayesrel.errors import unknown
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.parameters.priors import Between

_FLAT = 1e-6  # a hazard that moves as a smaller power of age than this is constant
_FEW_BOUNDED = 0.1  # of the draws


def repairable(curves: Curves) -> Curves:
    """Return the curves with others in the place of a small minority that have a longest life.

    Minimal repair costs without bound at such an age, so a trace of one family in an average would set the
    interval whatever the rest said.
    """
    bounded = np.isfinite(curves.limit())
    if not 0 < bounded.mean() < _FEW_BOUNDED:
        return curves
    index = np.arange(curves.size)
    index[bounded] = index[~bounded][: bounded.sum()]
    return curves.take(index)


class BlockPolicy(CyclePolicy):
    """One planned replacement and the failures before it, over the interval; all discounted."""

    time_name = "Replacement interval"

    @abstractmethod
    def failures(self, times: Array) -> Array:
        """Return the expected failures by each time."""

    @cached_property
    def _integral(self) -> Integral:
        return Integral(self.failures, self.knots, self.options.discount_rate)

    def events(self, times: Array) -> tuple[Array, Array]:
        discount = self.options.discount_rate
        worth = np.exp(-discount * times)
        if discount:  # by parts
            count, integral = self._integral(times)
            failures = np.where(np.isinf(count), np.inf, worth * count + discount * integral)
        else:
            failures = self.failures(times)
        length = annuity(times, discount)
        return worth / length, failures / length


class MinimalRepairPolicy(BlockPolicy):
    """A repair leaves the unit as old as it was, so failures follow the cumulative hazard."""

    name = "block-minimal"
    title = "Block replacement with minimal repair"
    action = "Replace all units about every {}, and repair failures in between"
    inaction = "Keep repairing"
    repair = "minimal"
    function = Call("block_replacement", (), {"repair": "minimal"})
    ranked_as = MappingProxyType({"planned_cost": "block_cost", "failure_cost": "repair_cost"})

    def __init__(self, curves: Curves, options: LongRunOptions) -> None:
        super().__init__(repairable(curves), options)
        self._set_aside = np.zeros(0) if self.curves is curves else curves.limit()

    def failures(self, times: Array) -> Array:
        return -self.curves.log_survival(times)

    def hazard_range(self) -> tuple[float, float]:
        # Cheap repairs and slow wear put the optimum after very many failures.
        return super().hazard_range()[0], max(self.loss_ratio, 1) * 10 / _FLAT

    @cached_property
    def _last_hazard(self) -> Array:
        """Each draw's hazard in extreme old age: 0, a constant or infinite."""
        ages = self.rare_age * np.array([1e12, 1e14])
        with limits_allowed():
            near, far = (self.failures(ages) / ages).T
            power = np.log(far / near) / math.log(ages[1] / ages[0])
        return np.where(np.isinf(far) | (power > _FLAT), np.inf, np.where(power < -_FLAT, 0.0, far))

    @cached_property
    def heavy_tailed(self) -> Array:
        """All the draws or none: in the long run, a few that wear out would outweigh all the others."""
        falling = not self.options.discount_rate and np.mean(self._last_hazard == 0) > 0.5
        return np.arange(self.curves.size if falling else 0)

    def failures_over(self, curves: Curves, span: float) -> Array:
        return -curves.log_survival(np.array([span]))[:, 0]

    @property
    def upper_bound(self) -> float:
        return self.service_span or super().upper_bound

    @cached_property
    def longest_life(self) -> float:
        return float(self.curves.limit().min())

    def run_to_failure_rates(self) -> Array:
        if self.options.discount_rate:
            rates = self.finite_rates(np.array([FORGOTTEN / self.options.discount_rate]))[:, 0]
            return np.where(np.isfinite(self.curves.limit()), np.inf, rates)
        return self.priced(0, self._last_hazard)

    @property
    def ranked_time(self) -> float:
        """Endless repair of a unit that seems to stop ageing must not displace a true optimum."""
        return self.best_time if self.service_span is None else min(self.best_time, self.best_finite[1])

    def scan(self) -> Array:
        times = self.knots
        if math.isinf(self.longest_life):
            return times
        return np.union1d(times, self.longest_life * (1 - np.array([0.5, 1e-1, 1e-2, 1e-4, 1e-9])))

    def warnings(self, time: float, show: Show) -> list[str]:
        said = []
        if (share := np.sum(self._set_aside < time) / self.curves.size) >= 0.01:
            said.append(
                f"There is a chance ({percent(share)}) that no unit can live as long as this choice asks, "
                "which is left out of its cost; if old units cannot be mended, use repair='renewal'."
            )
        if math.isfinite(self.longest_life):
            said.append(
                f"The expected repair cost is infinite beyond {show(self.longest_life)}, an age that units "
                "may be unable to pass; keep the interval below it, or use repair='renewal'."
            )
        return said


class RenewalPolicy(BlockPolicy):
    """A failed unit is replaced by a new one, so failures follow the renewal function."""

    name = "block-renewal"
    title = "Block replacement with renewal"
    action = "Replace all units about every {}, and any that fails in between"
    function = Call("block_replacement", (), {"repair": "renewal"})
    ranked_as = MappingProxyType({"planned_cost": "block_cost"})
    min_saving = 1e-5

    def __init__(self, curves: Curves, options: LongRunOptions) -> None:
        super().__init__(curves, options)
        self.age = AgePolicy(curves, options)
        self.undiscounted = (
            AgePolicy(curves, replace(options, discount_rate=0.0)) if options.discount_rate else self.age
        )
        self._error = 0.0  # the largest of any lattice
        self._lattices: dict[int, Array] = {}

    def failures(self, times: Array) -> Array:
        count = self.curves.failed(times)
        # Each time is read from the shortest of a ladder of lattices, each four times as long as the last.
        unit = self.rare_age
        rungs = np.ceil(np.log(np.maximum(times, self.age.earliest) / unit) / math.log(4)).astype(int)
        for rung in map(int, np.unique(rungs)):
            span, mine = unit * 4.0**rung, rungs == rung
            if rung not in self._lattices:
                self._lattices[rung] = self._lattice(span)
            later = self._lattices[rung]
            count[:, mine] += renewal.interpolated(later, times[mine] * ((later.shape[1] - 1) / span))
        return count

    def _lattice(self, span: float) -> Array:
        """Return the failures after the first, on a lattice that is fine enough up to `span`."""
        places, restricted_mean = np.linspace(0.25, 1, 7), cache(partial(renewal.restricted_mean, span=span))

        def cost(curves: Curves, steps: int) -> Array:
            later = renewal.later_failures(*renewal.cells(curves, span, steps, restricted_mean(curves)))
            count = curves.failed(span * places) + renewal.interpolated(later, steps * places)
            return self.losses[0] + self.losses[1] * count

        steps, error = renewal.enough_steps(cost, self.curves, renewal.usual_steps(self.curves))
        self._error = max(self._error, error)
        whole = self.undiscounted.restricted_mean(np.array([span]))[1][:, 0]
        return renewal.later_failures(*renewal.cells(self.curves, span, steps, whole))

    def warnings(self, time: float, show: Show) -> list[str]:
        return super().warnings(time, show) + renewal.lattice_warnings(self._error)

    @cached_property
    def knots(self) -> Array:
        # Before the earliest time of interest, failures are too few for their discount to need detail.
        knots, start = super().knots, self.age.earliest / 16
        return np.union1d(start * 2.0 ** np.arange(5), knots[knots > start])

    def scan(self) -> Array:
        times, earliest = self.life_knots, self.age.earliest
        return np.append(earliest, times[(times > earliest) & (times < 3.99 * self.rare_age)])

    def screen(self) -> Array:
        """Skip the times that cannot win: failures number at least F, and T / E[min(life, T)] - 1."""
        if self.options.discount_rate or self.downtimes.any():
            return super().screen()
        times = self.grid
        survival, restricted_mean = self.age.restricted_mean(times)
        fewest = np.maximum(1 - survival, times / restricted_mean - 1).mean(axis=0)
        floors = self.priced(1 / times, fewest / times)
        hopeful = floors <= 1.02 * self.mean_rate(times[floors.argmin()])
        means = np.full(times.size, np.inf)
        means[hopeful] = self.rates(times[hopeful]).mean(axis=0)
        return means

    def run_to_failure_rates(self) -> Array:
        return self.age.run_to_failure_rates()

    def pays(self, rate: float, time: float) -> bool:
        if not self.options.discount_rate:
            return super().pays(rate, time)
        # Discounting stresses the lattice's first steps, whose error must not pass for a saving.
        on_lattice = self.mean_rate(FORGOTTEN / self.options.discount_rate)
        return super().pays(rate + max(self.baseline.mean() - on_lattice, 0), time)


class MinimalRepairAvailabilityPolicy(ForAvailability, MinimalRepairPolicy):
    name = "block-minimal-availability"
    title = "Block replacement with minimal repair, for availability"


class RenewalAvailabilityPolicy(ForAvailability, RenewalPolicy):
    name = "block-renewal-availability"
    title = "Block replacement with renewal, for availability"


def block_replacement(
    life: Lifetime,
    planned_cost: float | Between | None = None,
    failure_cost: float | Between | None = None,
    *,
    repair: str = "minimal",
    discount_rate: float = 0,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
    service_span: float | None = None,
    planned_downtime: float = 0,
    failure_downtime: float = 0,
    downtime_cost: float | Between = 0,
    objective: str = "cost",
) -> Decision:
    """Choose the interval at which to replace every unit, whatever its age.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float or range
        For one unit. With minimal repair, `failure_cost` is the cost of a repair, and may be the smaller.
    repair : {"minimal", "renewal"}
        A failed unit is repaired to the state it was in, or replaced by a new one. With minimal repair,
        running to failure means repairing for ever, which has no finite cost rate if units wear out.
    discount_rate, max_age, limit, current, service_span, planned_downtime, failure_downtime, downtime_cost
        As for `age_replacement`. The interval counts running time only.
    objective : {"cost", "availability"}

    Returns
    -------
    Decision

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=2.5, scale=1000)
    >>> [round(br.block_replacement(life, 1, 5, repair=r).time) for r in ("minimal", "renewal")]
    [447, 478]
    """
    kinds: dict[str, type[Policy]] = {"minimal": MinimalRepairPolicy, "renewal": RenewalPolicy}
    if objective == "availability":
        kinds = {"minimal": MinimalRepairAvailabilityPolicy, "renewal": RenewalAvailabilityPolicy}
    if not isinstance(repair, str) or repair not in kinds:
        raise unknown("repair", repair, kinds)
    options = options_for(
        objective,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        discount_rate=discount_rate,
        max_age=max_age,
        limit=limit,
        current=current,
        service_span=service_span,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
    )
    return Decision(life, kinds[repair], options)
