"""One simulated sample, taken at every size and put through every method."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesrel.analysis.choice import Choice
from bayesrel.analysis.recipe import Recipe, reason_for
from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.decision import Decision
from bayesrel.errors import DesignError
from bayesrel.laws.maths import limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.studies.estimators import Estimator, estimated
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.methods import LIVES, METHODS, values_of
from bayesrel.studies.truth import Truth

# What an estimator raises on a sample that it cannot fit; SciPy's searches give a RuntimeError.
FIT_FAILURES = (ValueError, ArithmeticError, RuntimeError)


@dataclass(frozen=True)
class Trial:
    """A study's design. A larger test holds the units of a smaller one, which sharpens their comparison."""

    truth: Truth
    sizes: tuple[int, ...]
    plan: LifeTest
    methods: dict[str, str | Estimator]  # by label: the name of a built-in method, or the user's function
    recipe: Recipe
    choice: Choice | None
    lives: tuple[str, ...] = LIVES
    at: dict[str, Any] = field(default_factory=dict)  # the conditions at which life is wanted

    @cached_property
    def quantities(self) -> list[str]:
        """The B-lives, and the parameters too if the truth is of the family that is fitted."""
        curves = self.truth.curves
        same = isinstance(curves, FamilyCurves) and curves.family is self.recipe.spec.family
        return [*self.lives, *(self.recipe.free if same else [])]

    @cached_property
    def _only_best(self) -> Decision | None:
        return self.best(self.truth.curves)

    def best(self, truth: Curves) -> Decision | None:
        return self.choice(Lifetime(truth, "The truth")) if self.choice else None

    def __call__(self, task: tuple[int, int], known: dict[Any, Any] | None = None) -> dict[str, Any]:
        """Run the sample with this seed and number. `known` keeps what other priors' trials can reuse."""
        known = {} if known is None else known
        rng = np.random.default_rng(task)
        seed, place = int(rng.integers(2**31)), rng.random()
        index = np.array([int(place * self.truth.curves.size)])
        truth = self.truth.curves.take(index)
        lives, columns = self.truth.draw(index, max(self.sizes), rng)
        best = self._only_best if self.truth.curves.size == 1 else self.best(truth)
        watched = self.plan.watched(truth, lives.size, rng)
        failures, outcomes = [], []
        for size in self.sizes:
            scheme_rng = np.random.default_rng([*task, size])
            data = self.plan.record(lives[:size], watched[:size], _first(columns, size), scheme_rng)
            failures.append(data.n_failures)
            outcomes.append([self._shared(name, size, data, seed, best, known) for name in self.methods])
        return {
            "truth": values_of(truth, self.quantities)[0].tolist(),
            "failures": failures,
            **{key: [[one[key] for one in row] for row in outcomes] for key in outcomes[0][0]},
        }

    def _shared(
        self, name: str, size: int, data: LifeData, seed: int, best: Decision | None, known: dict[Any, Any]
    ) -> dict[str, Any]:
        """Only the posterior depends on the priors; other methods take no more than their fixed values."""
        if self.methods[name] == "posterior":
            return self._outcome(name, data, seed, best)
        key = name, size, self.plan.censoring, tuple(self.recipe.fixed.items()), tuple(self.quantities)
        if key not in known:
            known[key] = self._outcome(name, data, seed, best)
        return known[key]

    def _outcome(self, name: str, data: LifeData, seed: int, best: Decision | None) -> dict[str, Any]:
        given = self.methods[name]
        method = METHODS[given] if isinstance(given, str) else partial(estimated, given)
        try:
            estimate = method(data, self.recipe, self.quantities, seed, self.at)
            table, time, reason = estimate.table, self._time(estimate.life), ""
        except DesignError:
            raise
        except FIT_FAILURES as error:
            table, time, reason = np.full((len(self.quantities), 3), np.nan), math.inf, reason_for(error)
        cost = math.nan if best is None or time is None else excess(best, time)
        return {"table": table.tolist(), "excess": cost, "reason": reason}

    def _time(self, life: Lifetime | None) -> float | None:
        """Return the time that is chosen, if there are costs and a whole distribution to choose by."""
        if self.choice is None or life is None:
            return None
        return self.choice(life).time


@dataclass(frozen=True)
class Design:
    """A trial for each combination of the factors' levels. All take the same lives, so they are paired."""

    factors: dict[str, list[Any]]
    trials: list[Trial]

    def __call__(self, task: tuple[int, int]) -> list[dict[str, Any]]:
        known: dict[Any, Any] = {}
        return [trial(task, known) for trial in self.trials]


def _first(columns: Any, size: int) -> Any:
    return None if columns is None else columns.iloc[:size]


def excess(best: Decision, time: float) -> float:
    """Return the share by which replacing at `time` truly loses more than the best choice."""
    if best.max_age is not None and time > best.max_age:
        # The user keeps no unit beyond that age; or by default, so late a time is running to failure.
        time = math.inf if best.service_span else best.max_age
    with limits_allowed():
        return max(float(np.divide(best.loss_at(time), best.loss)) - 1, 0.0)
