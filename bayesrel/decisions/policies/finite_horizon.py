"""Age replacement over a finite horizon, where no replacement is bought at the horizon itself.

With replacement at T, the times between failures are independent, with survival R(T)^k R(x - kT). If M is
their renewal function, M(H) failures are expected by the horizon H, and R(T)^j (1 + M(H - jT)) planned
replacements that are the j-th in a row. This solves the cost's recursion without blurring its jumps.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.decisions.numerics import renewal
from bayesrel.decisions.numerics.integration import predictive_age
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.age import AgePolicy
from bayesrel.decisions.policy import MANY_DRAWS, NEAR, Policy, Show
from bayesrel.decisions.policy_options import CostOptions
from bayesrel.errors import positive
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.options import option

_SCREENING_DRAWS = 100
_WIDE_TEETH = 24  # with more cycles than this, the search steps along the times H/k alone
_NARROW_TEETH = 150  # and up to this many, it then looks inside the best teeth
_ROUNDING = 1e-9  # a replacement this close to the horizon falls on it


@dataclass(frozen=True, kw_only=True)
class HorizonOptions(CostOptions):
    horizon: float = option("How long the position stays in use.", positive, metavar="TIME")


class FiniteHorizonPolicy(Policy):
    """The expected cost up to the horizon, over the horizon. It is a saw, with a tooth from each H/k."""

    name = "finite-horizon"
    title = "Age replacement over a finite horizon"
    action = AgePolicy.action
    due_by_age = True
    Options = HorizonOptions
    options: HorizonOptions
    objective = COST
    function = Call("finite_horizon_replacement")
    ranked_as_age = True
    simulate = Policy.simulate_replacement
    heavy_tailed = np.zeros(0, int)  # the horizon is an end
    min_saving = 1e-4

    def __init__(self, curves: Curves, options: HorizonOptions, steps: int | None = None) -> None:
        super().__init__(curves, options)
        self.age = AgePolicy(curves, options)
        self._given_steps = steps

    def _lattice_for(self, time: float) -> tuple[int, float]:
        """Return the size of lattice that replacing at this time needs, and its error."""
        if self._given_steps:
            return self._given_steps, 0.0
        ages = cache(partial(AgePolicy, options=self.options))

        def rates(curves: Curves, steps: int) -> Array:
            trial = FiniteHorizonPolicy(curves, self.options, steps)
            trial.age = ages(curves)
            return trial.rates(np.array([time]))

        return renewal.enough_steps(rates, self.curves, int(np.clip(4096 / self.curves.size**0.55, 48, 4096)))

    @cached_property
    def _planned_lattice(self) -> tuple[int, float]:
        return self._lattice_for(predictive_age(self.curves.thinned(32), self.age.life_knots, 0.3))

    @cached_property
    def _unplanned_lattice(self) -> tuple[int, float]:
        return self._lattice_for(math.inf)

    @property
    def steps(self) -> int:
        return self._given_steps or self._planned_lattice[0]

    def finite_rates(self, times: Array) -> Array:
        late = times >= self.options.horizon * (1 - _ROUNDING)
        return np.column_stack(
            [self.baseline if x else self._rate(t) for t, x in zip(times, late, strict=True)]
        )

    def run_to_failure_rates(self) -> Array:
        horizon = self.options.horizon
        return self._total(horizon, horizon, self._unplanned_lattice[0]) / horizon

    def _rate(self, time: float) -> Array:
        # After very many cycles, each further one costs the long-run rate.
        horizon, steps = self.options.horizon, self.steps
        if not self._given_steps and time > self._late_age:
            steps = max(steps, self._unplanned_lattice[0])
        solved = min(horizon, horizon % time + 2 * steps * time)
        total = self._total(time, solved, steps)
        if solved < horizon:
            total += (horizon - solved) * self.age.finite_rates(np.array([time]))[:, 0]
        return total / horizon

    @cached_property
    def _late_age(self) -> float:
        """The age from which replacement is so late that failures come much as they do without it."""
        return predictive_age(self.curves.thinned(32), self.age.life_knots, 0.5)

    def _total(self, time: float, horizon: float, steps: int) -> Array:
        cycles = math.ceil(horizon / time * (1 - _ROUNDING))
        per_cycle = max(math.ceil(steps * time / horizon), 4)
        restricted_mean = self.age.restricted_mean(np.array([time]))[1][:, 0]
        ends, means = renewal.cells(self.curves, time, per_cycle, restricted_mean)
        in_a_row = ends[:, -1:] ** np.arange(cycles)
        later = renewal.later_failures(
            *((in_a_row[:, :, None] * x[:, None, :]).reshape(len(x), -1) for x in (ends, means))
        )
        # Column j is for the time left after j planned replacements; each such time ends with the same stub.
        stub = horizon - (cycles - 1) * time
        places = (np.arange(cycles)[::-1] + stub / time) * per_cycle
        first = 1 - in_a_row[:, ::-1] * self.curves.survival(np.array([stub]))
        failures = first + renewal.interpolated(later, places)
        planned = np.sum(in_a_row[:, 1:] * (1 + failures[:, 1:]), axis=1)
        return self.options.planned_cost * planned + self.options.failure_cost * failures[:, 0]

    def scan(self) -> Array:
        horizon = self.options.horizon
        high = min(horizon, self.rare_age)
        low = min(self.age.earliest, high / 4)
        spread = np.geomspace(low, high, 120 if self.curves.size < MANY_DRAWS else 32)
        cycles = np.unique(np.ceil(horizon / spread * (1 - _ROUNDING)))
        jumps = horizon / cycles[cycles > 1]
        wide = spread[(spread > horizon / _WIDE_TEETH) & (spread < horizon * 0.999)]
        return np.unique(np.concatenate([jumps, wide, jumps[jumps > horizon / 8] * (1 - 1e-6)]))

    def screen(self) -> Array:
        if self.curves.size <= _SCREENING_DRAWS:
            return super().screen()
        few = FiniteHorizonPolicy(self.curves.thinned(_SCREENING_DRAWS), self.options, self.steps)
        return few.rates(self.grid).mean(axis=0)

    def _tooth(self, means: Array, cycles: int, most: int = _WIDE_TEETH) -> tuple[float, float]:
        """Return the least rate among the times that fit this many cycles into the horizon, and its time."""
        horizon, end = self.options.horizon, min(self.cap, self.upper_bound)
        if cycles < 2 or horizon / cycles > end:
            return math.inf, math.inf
        low, high = horizon / cycles, min(horizon / (cycles - 1) * (1 - 1e-6), end, self.rare_age)
        if cycles > most or high <= low:
            return self.mean_rate(low), low
        # Most teeth are cheapest at one end. Where the screen says so, two rates can confirm it.
        inside = np.flatnonzero((self.grid >= low) & (self.grid <= high * (1 + _ROUNDING)))
        lowest = inside[means[inside].argmin()] if inside.size else None
        nudge = (high / low) ** (0.002 if self.curves.size < MANY_DRAWS else 0.03)
        found = (self.mean_rate(low), low)
        if lowest is None or lowest == inside[0]:
            if self.mean_rate(low * nudge) >= found[0]:
                return found
        elif lowest == inside[-1] and (rate := self.mean_rate(high)) <= self.mean_rate(high / nudge):
            return min(found, (rate, high))
        return min(found, self.refined(low, high, 1e-7 if self.curves.size < MANY_DRAWS else 5e-3))

    def cheapest(self) -> tuple[float, float]:
        times, means = self.grid, self.screen()
        cycles = max(math.ceil(self.options.horizon / times[means.argmin()] * (1 - _ROUNDING)), 2)
        tooth, stride = cache(partial(self._tooth, means)), max(cycles // 16, 1)
        while stride:
            best = min((cycles, cycles - stride, cycles + stride), key=lambda k: tooth(k)[0])
            cycles, stride = best, stride // 2 if best == cycles else stride
        narrow = [k for k in (cycles - 1, cycles, cycles + 1) if _WIDE_TEETH < k <= _NARROW_TEETH]
        return min([tooth(cycles), *(tooth(k, _NARROW_TEETH) for k in narrow)])

    def pays(self, rate: float, time: float) -> bool:
        """Check a narrow win on a finer lattice, since the two costs come from different ones."""
        if not super().pays(rate, time) or rate < 0.95 * self.baseline.mean():
            return super().pays(rate, time)
        few = self.curves.thinned(_SCREENING_DRAWS)

        def gain(finer: int) -> float:
            planned = FiniteHorizonPolicy(few, self.options, finer * self.steps)
            unplanned = FiniteHorizonPolicy(few, self.options, finer * self._unplanned_lattice[0])
            return unplanned.mean_rate(math.inf) - planned.mean_rate(time)

        coarse, fine = gain(1), gain(16)
        return super().pays(rate + 1.5 * max(coarse - fine, 0), time)

    def warnings(self, time: float, show: Show) -> list[str]:
        error = max(self._planned_lattice[1], self._unplanned_lattice[1])
        said = super().warnings(time, show) + renewal.lattice_warnings(error)
        if math.isinf(time) or time == self.cap:
            return said
        jump = self.options.horizon / math.ceil(self.options.horizon / time * (1 - _ROUNDING))
        if time < 1.02 * jump and self.mean_rate(jump * (1 - 1e-6)) > (1 + NEAR) * self.mean_rate(time):
            said.append(
                f"Replacing even slightly before {show(jump)} buys one more replacement just before the "
                "horizon; round the time up, not down."
            )
        return said


def finite_horizon_replacement(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    horizon: float,
    *,
    max_age: float | None = None,
    limit: FailureLimit | None = None,
    current: float | None = None,
) -> Decision:
    """Choose the replacement age with the least expected cost from a new unit until `horizon`.

    No replacement is bought at the horizon itself, so the cost drops at each age ``horizon / k``.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
    horizon : float
        How long the position stays in use.
    max_age, limit, current
        As for `age_replacement`.

    Returns
    -------
    Decision
        With `total_cost`; its rates are totals divided by the horizon.

    Examples
    --------
    >>> import bayesrel as br
    >>> decision = br.finite_horizon_replacement(br.known("weibull", shape=2.5, scale=1000), 1, 5, 2000)
    >>> round(decision.total_cost, 3)
    6.163
    """
    options = HorizonOptions(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        horizon=horizon,
        max_age=max_age,
        limit=limit,
        current=current,
    )
    return Decision(life, FiniteHorizonPolicy, options)
