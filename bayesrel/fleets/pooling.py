"""The first pass over a pooled fleet: what each part says of its shape, and what the others then tell it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from bayesrel.analysis.recipe import Recipe
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.fleets.fitting import BOUND_DRAWS
from bayesrel.fleets.learnt_prior import LearntClass, LearntPrior
from bayesrel.fleets.shape_distribution import BATCH, SCORES, ShapeDistribution, cell_masses
from bayesrel.inference.borrowed_shape import OwnGrid
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.models.life.one_sample import OneSample
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Normal, shared_out


@dataclass(frozen=True)
class Borrowed:
    grid: OwnGrid
    log_factor: Array  # what the other parts say of the shape, at each of SCORES


@dataclass(frozen=True)
class Pooling:
    """A family with one shape and a scale, and the prior on the logarithm of that shape."""

    recipe: Recipe
    shape: str
    centre: float
    width: float

    @classmethod
    def checked(cls, recipe: Recipe | None) -> Self:
        if recipe is None or not recipe.is_plain or not recipe.free:
            raise DataError(
                "pool takes one life distribution, such as weibull, with no conditions, groups or modes. "
                "Name one, or leave pool out."
            )
        if recipe.engine == "nuts":
            raise DataError("A pooled fleet is integrated on a grid. Leave engine out.")
        family = recipe.family
        shapes = [p.name for p in family.parameters if p.power == 0 and p.name in recipe.free]
        if len(shapes) != 1 or set(recipe.free) != {shapes[0], family.scale_parameter.name}:
            raise DataError(
                f"pool needs one shape and a scale to estimate, and {family.name} here has "
                f"{', '.join(recipe.free)}. Use weibull, lognormal or gamma, with neither fixed."
            )
        own, rest = shared_out(recipe.priors, [family.name])
        prior = family_priors.complete(family, rest | own[family.name], 1.0)[shapes[0]]
        if not isinstance(prior, Normal):
            raise DataError(f"With pool, a prior on {shapes[0]} must be a range, as from br.between(1, 4).")
        return cls(recipe, shapes[0], prior.centre, prior.width)

    def evidence(self, data: Records) -> dict[str, Any]:
        """Return, as JSON, what a part's own data say."""
        return {"grid": OwnGrid.of(self._model(data)).to_record(), "failures": data.n_failures}

    def masses(self, grid: OwnGrid) -> Array:
        log_shapes, below = grid.marginal()
        return cell_masses(self._scores(log_shapes), below)

    def fit(self, data: Records, borrowed: Borrowed, seed: int) -> Fit:
        # A bound steadies as failures gather, and then needs fewer draws than with two.
        draws = max(self.recipe.draws, BOUND_DRAWS * 2 // max(data.n_failures, 2))

        def log_factor(log_shape: Array) -> Array:
            return np.interp(self._scores(log_shape), SCORES, borrowed.log_factor)

        return borrowed.grid.fit(data, self._model(data), log_factor, draws, seed)

    def _model(self, data: Records) -> OneSample:
        model = self.recipe.spec.build(data)
        assert isinstance(model, OneSample)
        return model

    def _scores(self, log_shape: Array) -> Array:
        return (log_shape - self.centre) / self.width


class Pool:
    """The evidence of every part. Once `learn` has run, `borrowed` gives what each takes from the rest."""

    def __init__(self, pooling: Pooling, classes: Sequence[str | None]) -> None:
        self.pooling, self.classes = pooling, classes
        self._grids: dict[int, OwnGrid] = {}  # of the parts that could be fitted
        self._rows = np.zeros((len(classes), SCORES.size), np.float32)  # masses, and then log-factors
        self._failures = np.zeros(len(classes), int)
        self._borrows = np.zeros(len(classes), bool)

    def keep(self, number: int, evidence: dict[str, Any] | None) -> None:
        if evidence is not None:
            self._grids[number] = OwnGrid.from_record(evidence["grid"])
            self._rows[number] = self.pooling.masses(self._grids[number])
            self._failures[number] = evidence["failures"]

    def learn(self) -> LearntPrior:
        members: dict[str, list[int]] = {}
        for number, name in enumerate(self.classes):
            if name is not None and number in self._grids:
                members.setdefault(name, []).append(number)
        with threadpool_limits(1):  # more threads would round differently
            classes = {name: self._learn_class(np.array(numbers)) for name, numbers in members.items()}
        pooling = self.pooling
        return LearntPrior(pooling.recipe.name, pooling.shape, pooling.centre, pooling.width, classes)

    def _learn_class(self, numbers: Array) -> LearntClass:
        distribution = ShapeDistribution.learnt_from(self._rows[numbers])
        for start in range(0, numbers.size, BATCH):
            batch = numbers[start : start + BATCH]
            self._rows[batch] = distribution.for_parts(self._rows[batch])
        failures = self._failures[numbers]
        self._borrows[numbers] = failures < failures.sum()
        return LearntClass(numbers.size, int(failures.sum()), distribution.for_new_part())

    def borrowed(self, number: int) -> Borrowed | None:
        """Return what a part needs for its pooled fit; None if no other of its class has failed."""
        return Borrowed(self._grids[number], self._rows[number]) if self._borrows[number] else None
