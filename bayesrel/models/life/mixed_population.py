"""A population of two kinds: an early and a late one, or one that can fail and one that cannot."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData, middles
from bayesrel.errors import DataError
from bayesrel.laws.family import Family, Values
from bayesrel.laws.likelihood import RowFormula
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.curves import Curves, MixtureCurves, family_curves, mixed_log_survival
from bayesrel.models.draws import Draws, prefixed, size_of
from bayesrel.models.life.default_priors import prepared
from bayesrel.models.life.single_population import Population, component_formulas, own_values
from bayesrel.models.life.standardised import standardise
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.age_summary import AgeSummary
from bayesrel.parameters.family_parameters import FamilyParameters
from bayesrel.parameters.family_priors import refuse_lives
from bayesrel.parameters.priors import LOGIT, Between, Fixed, Prior, ranged, resolve, shared_out
from bayesrel.parameters.reparameterisation import Reparameterisation
from bayesrel.parameters.transforms import Point, ScalarParameter, Start, expit

FRACTION = {"limited": Between(0.002, 0.998), "mixture": Between(0.05, 0.95)}
NO_BOUND = (
    "With no failures, even the lower bound on life under this model comes from the prior; "
    "for a bound to rely on, fit a single population."
)


class MixedPopulation(Population):
    """A `fraction` of one kind. The rest are of a later kind, or in a limited population never fail."""

    def __init__(
        self, spec: ModelSpec, data: LifeData, given: Mapping[str, Any], cells: Array | None, pooled: bool
    ) -> None:
        self.limited = spec.options.population == "limited"
        keys = [""] if self.limited else ["early.", "late."]
        families = list(spec.family) if isinstance(spec.family, tuple) else [spec.family] * len(keys)
        own, shared = shared_out(given, [key[:-1] for key in keys if key])
        refuse_lives(
            shared, "on the scale of the units that can fail" if self.limited else "on early.{0} or late.{0}"
        )
        default = ranged("fraction", FRACTION[spec.options.population], LOGIT, default=True)
        fraction = resolve("fraction", shared.pop("fraction", default), LOGIT)
        self.fraction = None if isinstance(fraction, Fixed) else ScalarParameter("fraction", fraction)
        self.priors, self.data, self.notes = {"fraction": fraction}, data, []
        each: list[dict[str, Prior]] = []
        for key, family in zip(keys, families, strict=True):
            self._refuse_support_ends(family)
            stated = shared | own.get(key[:-1], {})
            priors, self.data, notes = prepared(self.data, family, stated, cells, spec.options.in_average)
            each.append(priors)
            self.priors |= prefixed(priors, key)
            self.notes += notes
        self.standardised = standardise(self.data, all_can_fail=False)
        self.components = list(map(FamilyParameters, families, each, self._summaries(len(keys)), keys))
        self.coordinates = [Reparameterisation(component) for component in self.components]
        self._refuse_fixed_late_scale()
        self._describe()

    def _refuse_support_ends(self, family: Family) -> None:
        if not self.limited and any(p.support_end for p in family.parameters):
            raise DataError(
                f"{family.name} has an end that the data cannot bound in a mixture. Choose another family."
            )

    def _refuse_fixed_late_scale(self) -> None:
        late = self.components[-1]
        if not self.limited and late.scale.name in late.fixed:
            raise DataError(
                f"late.{late.scale.name} cannot be fixed, as it keeps the parts in order. "
                "Give a narrow range."
            )

    def _summaries(self, count: int) -> list[AgeSummary]:
        """Centre each part on its own share of the failures."""
        rows = self.standardised
        summary = replace(rows.summary, units=max(rows.summary.failures, 1))
        failed = np.isfinite(rows.upper) & (rows.count > 0)
        if self.limited or not failed.any():
            return [summary] * count
        times = middles(rows.lower, rows.upper)[failed]
        pivots = np.quantile(times, [0.25, 0.75], weights=rows.count[failed], method="inverted_cdf")
        return [replace(summary, pivot=float(pivot)) for pivot in pivots]

    def _describe(self) -> None:
        names = list(dict.fromkeys(component.family.name for component in self.components))
        if self.limited:
            self.title = f"limited-failure {names[0]}"
            self.explanation = (
                "fraction is the share of units that can fail; the other parameters are theirs.",
            )
        else:
            self.title = f"{'-'.join(names)} mixture"
            self.explanation = (
                "fraction is the share of the early kind, whose typical life is the shorter.",
            )

    def inputs(self) -> dict[str, Any]:
        own = self.fraction.inputs() if self.fraction else {"fraction": self.fixed["fraction"]}
        return own | super().inputs()

    def start(self) -> list[Start]:
        if self.fraction is None:
            return super().start()
        if not self.fraction.prior.default:
            return [self.fraction.start(), *super().start()]
        summary = self.standardised.summary
        share = (summary.failures + 0.5) / (summary.units + 1) / len(self.components)
        return [(math.log(share / (1 - share)), 0.5), *super().start()]

    def constrain(self, point: Point, support_limits: Mapping[str, Value] | None = None) -> dict[str, Value]:
        fraction = (
            expit(point.m, self.fraction.constrain(point)) if self.fraction else point.inputs["fraction"]
        )
        first = self.coordinates[0].constrain(point, support_limits)
        values = {"fraction": fraction} | prefixed(first, self.components[0].key)
        if self.limited:
            return values
        early_life = self.components[0].log_typical_life(point.m, point.inputs["early.pivot"], first)
        return values | prefixed(self.coordinates[1].constrain(point, least_life=early_life), "late.")

    def reported(self, values: Values) -> dict[str, Value]:
        own = {"fraction": values["fraction"]} if self.fraction else {}
        return own | super().reported(values)

    def values_in(self, draws: Draws) -> dict[str, Array]:
        fraction = np.reshape((self.fixed | draws)["fraction"], (-1, 1))
        return {"fraction": np.broadcast_to(fraction, (size_of(draws), 1))} | super().values_in(draws)

    def varied(self, m: Maths, values: Values, effects: Mapping[str, Value]) -> dict[str, Value]:
        changed = super().varied(m, values, effects)
        if "fraction" in effects:
            log_odds = m.log(values["fraction"]) - m.log1p(-values["fraction"])
            changed["fraction"] = expit(m, log_odds + effects["fraction"])
        return changed

    def formulas(self, m: Maths, values_at: Callable[[Value], Values]) -> tuple[RowFormula, RowFormula]:
        first_survival, first_density = component_formulas(m, self.components[0], values_at)
        last_survival, last_density = component_formulas(m, self.components[-1], values_at)

        def log_survival(t: Value, rows: Value) -> Value:
            rest = 0.0 if self.limited else last_survival(t, rows)
            return mixed_log_survival(m, values_at(rows)["fraction"], first_survival(t, rows), rest)

        def log_density(t: Value, rows: Value) -> Value:
            fraction = values_at(rows)["fraction"]
            first = m.log(fraction) + first_density(t, rows)
            return first if self.limited else m.logaddexp(first, m.log1p(-fraction) + last_density(t, rows))

        return log_survival, log_density

    def curves(self, values: Values) -> Curves:
        each = [family_curves(c.family, own_values(c, values)) for c in self.components]
        return MixtureCurves(values["fraction"], each[0], None if self.limited else each[1])

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        draws = {}
        if self.fraction:
            draws["fraction"] = LOGIT.back(self.fraction.prior.quantile(rng.random(size)))
        draws |= super().prior_draws(size, rng)
        values = self.values_in(draws)
        lives = [c.log_typical_life(NUMPY, 1.0, own_values(c, values))[:, 0] for c in self.components]
        return {name: np.where(lives[0] > lives[-1], np.nan, x) for name, x in draws.items()}

    def unbounded(self, draws: Draws) -> Draws:
        own = {"fraction": LOGIT.forward(draws["fraction"])} if self.fraction else {}
        return own | super().unbounded(draws)

    def _priors_overlap(self) -> bool:
        return not self.limited or super()._priors_overlap()

    def warnings(self) -> list[str]:
        return [] if self.data.n_failures else [NO_BOUND]
