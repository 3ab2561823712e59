"""One simulated sample, taken at every size and put through every method."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.decision import Decision
from bayesrel.laws.maths import limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.studies.choice import Choice
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.methods import LIVES, METHODS, values_of
from bayesrel.studies.recipe import Recipe, reason_for
from bayesrel.studies.truth import Truth


@dataclass(frozen=True)
class Trial:
    """A study's design. A larger test holds the units of a smaller one, which sharpens their comparison."""

    truth: Truth
    sizes: tuple[int, ...]
    plan: LifeTest
    methods: tuple[str, ...]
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

    def __call__(self, task: tuple[int, int]) -> dict[str, Any]:
        """Run the sample with this seed and number."""
        rng = np.random.default_rng(task)
        seed, place = int(rng.integers(2**31)), rng.random()
        index = np.array([int(place * self.truth.curves.size)])
        truth = self.truth.curves.take(index)
        lives, columns = self.truth.draw(index, max(self.sizes), rng)
        best = self._only_best if self.truth.curves.size == 1 else self.best(truth)
        watched = self.plan.watched(truth, lives.size, rng)
        tests = [
            self.plan.observe(lives[:size], watched[:size], _first(columns, size)) for size in self.sizes
        ]
        outcomes = [[self._outcome(method, data, seed, best) for method in self.methods] for data in tests]
        return {
            "truth": values_of(truth, self.quantities)[0].tolist(),
            "failures": [data.n_failures for data in tests],
            **{key: [[one[key] for one in row] for row in outcomes] for key in outcomes[0][0]},
        }

    def _outcome(self, method: str, data: LifeData, seed: int, best: Decision | None) -> dict[str, Any]:
        try:
            estimate = METHODS[method](data, self.recipe, self.quantities, seed, self.at)
            table, time, reason = estimate.table, self._time(estimate.life), ""
        except (ValueError, ArithmeticError) as error:
            table, time, reason = np.full((len(self.quantities), 3), np.nan), math.inf, reason_for(error)
        return {"table": table.tolist(), "excess": excess(best, time) if best else math.nan, "reason": reason}

    def _time(self, life: Lifetime) -> float:
        return self.choice(life).time if self.choice else math.inf


def _first(columns: Any, size: int) -> Any:
    return None if columns is None else columns.iloc[:size]


def excess(best: Decision, time: float) -> float:
    """Return the share by which replacing at `time` truly loses more than the best choice."""
    if best.max_age is not None and time > best.max_age:
        # The user keeps no unit beyond that age; or by default, so late a time is running to failure.
        time = math.inf if best.service_span else best.max_age
    with limits_allowed():
        return max(float(np.divide(best.loss_at(time), best.loss)) - 1, 0.0)
