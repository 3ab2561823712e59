"""A population of two kinds: an early and a late one, or one that can fail and one that cannot."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import RowFormula, family_formulas
from bayesrel.laws.maths import NUMPY, Maths, Value
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.curves import Curves, FamilyCurves, MixtureCurves, mixed_log_survival
from bayesrel.models.base import NO_BOUND, Draws, Target, part_of, prefixed
from bayesrel.models.life.one_sample import prepare
from bayesrel.models.life.standardised import Ages, middles, standardise
from bayesrel.parameters.family_priors import refuse_lives
from bayesrel.parameters.priors import LOGIT, Between, Fixed, ranged, resolve, shared_out
from bayesrel.parameters.reparameterisation import Block
from bayesrel.parameters.transforms import Point, Unknown

FRACTION = {"limited": Between(0.002, 0.998), "mixture": Between(0.05, 0.95)}
Placed = tuple[Value, list[dict[str, Value]]]


class Mixture(Target):
    def __init__(self, data: LifeData, family: Any, priors: Mapping[str, Any], population: str) -> None:
        self.population, limited = population, population == "limited"
        self.keys = [""] if limited else ["early.", "late."]
        names = list(family) if isinstance(family, list | tuple) else [family] * len(self.keys)
        if len(names) != len(self.keys):
            raise DataError(
                f"A {population} population takes {'one family' if limited else 'one family or two'}."
            )
        self.families = tuple(map(find_family, names))
        own, shared = shared_out(priors, [] if limited else ["early", "late"])
        refuse_lives(
            shared, "on the scale of the units that can fail" if limited else "on early.{0} or late.{0}"
        )
        default = ranged("fraction", FRACTION[population], LOGIT, default=True)
        fraction = resolve("fraction", shared.pop("fraction", default), LOGIT)
        self.priors = {"fraction": fraction}
        self.fraction = None if isinstance(fraction, Fixed) else Unknown("fraction", fraction)
        for key, law in zip(self.keys, self.families, strict=True):
            if not limited and any(p.support_end for p in law.parameters):
                raise DataError(
                    f"{law.name} has an end that the data cannot bound in a mixture. Choose another family."
                )
            given = shared | own.get(key[:-1], {})
            stated, self.data, self.cautions = prepare(data, law, given, one_population=False)
            self.priors |= prefixed(stated, key)
        self.ages = standardise(self.data, all_can_fail=False)
        self.blocks = [
            Block(law, {k: v for k, v in part_of(self.priors, key).items() if k != "fraction"}, ages, key)
            for key, law, ages in zip(self.keys, self.families, self._ages_of_parts(), strict=True)
        ]
        self.blocks[0].check_walls()
        if not limited and (late := self.blocks[1]).scale.name in late.fixed:
            raise DataError(
                f"late.{late.scale.name} cannot be fixed, as it keeps the parts "
                "in order. Give a narrow range."
            )
        self._describe()

    def _ages_of_parts(self) -> list[Ages]:
        """Centre each part on its own share of the failures."""
        ages = replace(self.ages, units=max(self.ages.failures, 1))
        failed = np.isfinite(ages.upper) & (ages.count > 0)
        if self.population == "limited" or not failed.any():
            return [ages] * len(self.keys)
        times, weights = middles(ages.lower, ages.upper)[failed], ages.count[failed]
        pivots = np.quantile(times, [0.25, 0.75], weights=weights, method="inverted_cdf")
        return [replace(ages, pivot=float(pivot)) for pivot in pivots]

    def _describe(self) -> None:
        names = list(dict.fromkeys(law.name for law in self.families))
        if self.population == "limited":
            self.title = f"limited-failure {names[0]}"
            self.explanation = [
                "fraction is the share of units that can fail; the other parameters are theirs."
            ]
        else:
            self.title = f"{'-'.join(names)} mixture"
            self.explanation = ["fraction is the share of the early kind, whose typical life is the shorter."]

    def doubts(self, draws: Draws) -> list[str]:
        return [] if self.data.n_failures else [NO_BOUND]

    @property
    def options(self) -> dict[str, Any]:
        return {"population": self.population}

    @property
    def structure(self) -> tuple[Any, ...]:
        return tuple(block.structure for block in self.blocks)

    def start(self) -> list[tuple[float, float]]:
        first = [self.fraction.start()] if self.fraction else []
        if self.fraction and self.fraction.prior.default:
            share = (self.ages.failures + 0.5) / (self.ages.units + 1) / len(self.blocks)
            first = [(math.log(share / (1 - share)), 0.5)]
        return first + [step for block in self.blocks for step in block.start()]

    def own_inputs(self) -> dict[str, Any]:
        inputs = self.fraction.inputs() if self.fraction else {"fraction": self._fraction_in({})}
        for block in self.blocks:
            inputs |= block.inputs()
        return inputs

    def place(self, point: Point) -> Placed:
        m = point.m
        fraction = (
            m.exp(-m.softplus(-self.fraction.take(point))) if self.fraction else point.inputs["fraction"]
        )
        values = [self.blocks[0].take(point)]
        if len(self.blocks) == 2:
            after = self.blocks[0].log_typical_life(m, point.inputs["early.pivot"], values[0])
            values.append(self.blocks[1].take(point, after=after))
        return fraction, values

    def formulas(self, m: Maths, placed: Placed) -> tuple[RowFormula, RowFormula]:
        def formulas_of(law: Family, own: dict[str, Value]) -> tuple[RowFormula, RowFormula]:
            return family_formulas(m, law, lambda _: own)

        fraction, values = placed
        first, *second = map(formulas_of, self.families, values)

        def log_survival(t: Value, rows: Value) -> Value:
            return mixed_log_survival(
                m, fraction, first[0](t, rows), second[0][0](t, rows) if second else 0.0
            )

        def log_density(t: Value, rows: Value) -> Value:
            early = m.log(fraction) + first[1](t, rows)
            return m.logaddexp(early, m.log1p(-fraction) + second[0][1](t, rows)) if second else early

        return log_survival, log_density

    def reported(self, placed: Placed) -> dict[str, Value]:
        named = {"fraction": placed[0]} if self.fraction else {}
        for block, values in zip(self.blocks, placed[1], strict=True):
            named |= prefixed(block.in_user_unit(values), block.key)
        return named

    def _fraction_in(self, draws: Draws) -> Any:
        prior = self.priors["fraction"]
        return prior.value if isinstance(prior, Fixed) else draws["fraction"]

    def _values_in(self, draws: Draws) -> list[dict[str, Any]]:
        ones = np.ones(len(next(iter(draws.values()))))
        return [
            {
                name: ones * (block.fixed | part_of(draws, block.key))[name]
                for name in block.family.parameter_names
            }
            for block in self.blocks
        ]

    def curves(self, draws: Draws) -> Curves:
        first, *second = map(FamilyCurves, self.families, self._values_in(draws))
        return MixtureCurves(
            np.broadcast_to(self._fraction_in(draws), first.size), first, next(iter(second), None)
        )

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        draws = (
            {"fraction": LOGIT.back(self.fraction.prior.quantile(rng.random(size)))} if self.fraction else {}
        )
        for block in self.blocks:
            draws |= prefixed(block.prior_draws(size, rng), block.key)
        lives = [
            b.log_typical_life(NUMPY, 1.0, v)
            for b, v in zip(self.blocks, self._values_in(draws), strict=True)
        ]
        return {name: np.where(lives[0] > lives[-1], np.nan, values) for name, values in draws.items()}

    def log_prior_mass(self) -> float:
        return self._log_share_allowed() if len(self.blocks) == 2 else super().log_prior_mass()

    def unbounded(self, draws: Draws) -> Draws:
        named = {"fraction": LOGIT.forward(draws["fraction"])} if self.fraction else {}
        for block in self.blocks:
            named |= prefixed(block.unbounded(part_of(draws, block.key)), block.key)
        return named
