"""How each of many data sets is fitted and decided on, checked once before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import decide
from bayesrel.engines.quadrature import MOST_PARAMETERS
from bayesrel.errors import DataError, positive
from bayesrel.inference.averaging import MINOR, Candidates, mixture
from bayesrel.inference.fitting import checked_settings
from bayesrel.inference.posterior import Settings, solve
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.models.life.one_sample import Single
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Fixed, Prior, as_mapping

NUTS_CHAINS = 4
AVERAGE = "average"  # in place of a family: what the command does when none is named


@dataclass(frozen=True)
class Recipe:
    """A family, the user's priors as plain data, and an engine."""

    family: Family
    priors: dict[str, Prior]
    engine: str
    draws: int  # of each chain

    @classmethod
    def checked(cls, family: str | Family, priors: Mapping[str, Any] | None, engine: str, draws: int) -> Self:
        law, settings = find_family(family), checked_settings(engine, 1, draws, 0, False)
        recipe = cls(law, family_priors.stated(law, as_mapping(priors)), engine, settings.draws)
        if not recipe.free:
            raise DataError("priors fix every parameter, so there is nothing to fit.")
        if engine == "quadrature" and len(recipe.free) > MOST_PARAMETERS:
            raise DataError(f"{law.name} has over {MOST_PARAMETERS} free parameters; use engine='nuts'.")
        return recipe

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def stated(self) -> dict[str, Prior]:
        return self.priors

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.value for name, prior in self.priors.items() if isinstance(prior, Fixed)}

    @property
    def free(self) -> list[str]:
        return [p.name for p in self.family.estimated_parameters if p.name not in self.fixed]

    @property
    def facts(self) -> tuple[Any, ...]:
        """What a checkpoint must match. A user's family can change under one name, so its curve is probed."""
        values = {p.name: np.array(p.given if p.given is not None else 1.5) for p in self.family.parameters}
        probe = FamilyCurves(self.family, values).log_survival(np.array([0.3, 1.0, 1.7, 4.0]))
        return self, self.family.parameters, probe.astype(np.float32).tolist()

    def fit(self, data: LifeData, seed: int) -> Fit:
        """Fit as `br.fit` does, leaving failed diagnostics for the caller to report."""
        return Fit(data, solve(Single(data, self.family, self.priors), self.settings(seed)))

    def settings(self, seed: int) -> Settings:
        return Settings(self.engine, NUTS_CHAINS if self.engine == "nuts" else 1, self.draws, seed, False)

    def life(self, data: LifeData, seed: int) -> Lifetime:
        """Return the posterior life, or raise DataError if its computation cannot be trusted."""
        fit = self.fit(data, seed)
        if not fit.diagnostics.ok:
            raise DataError(fit.diagnostics.problems[0])
        return fit


@dataclass(frozen=True)
class AverageRecipe(Recipe):
    """The average over the usual families. Its `family`, the Weibull, is for the methods that plug in."""

    candidates: Candidates

    @classmethod
    def of_usual(cls, priors: Mapping[str, Any] | None, engine: str, draws: int) -> Self:
        candidates = Candidates.checked(None, priors)
        weibull = Recipe.checked("weibull", candidates.priors["weibull"], engine, draws)
        return cls(weibull.family, weibull.priors, engine, weibull.draws, candidates)

    @property
    def name(self) -> str:
        return AVERAGE

    @property
    def stated(self) -> dict[str, Prior]:
        each = self.candidates.priors
        return {f"{family}.{name}": prior for family in each for name, prior in each[family].items()}

    @property
    def free(self) -> list[str]:
        return []

    def life(self, data: LifeData, seed: int) -> Lifetime:
        fitted = self.candidates.solve(data, self.settings(seed))
        shares = fitted.probabilities
        for name, posterior in fitted.posteriors.items():
            if shares[name] > MINOR and not posterior.diagnostics.ok:
                raise DataError(f"{name}: {posterior.diagnostics.problems[0]}")
        return Lifetime(mixture(fitted.posteriors, shares)[0], "Average of families")


@dataclass(frozen=True)
class Choice:
    """A policy with its costs and options."""

    policy: str
    terms: dict[str, Any]

    def __call__(self, life: Lifetime, **more: Any) -> Decision:
        return decide(life, self.policy, **(self.terms | more))


def choice_of(policy: str, planned_cost: Any, failure_cost: Any, options: Mapping[str, Any]) -> Choice | None:
    """Return the choice to be made, or None if there are no costs. Text in place of a cost is let through."""
    costs = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    given = {name: value for name, value in sorted(options.items()) if value is not None}
    if planned_cost is None and failure_cost is None:
        unused = [name for name, value in given.items() if (name, value) != ("discount_rate", 0)]
        if unused := unused + ["policy"] * (policy != "age"):
            raise DataError(f"{unused[0]} has no use here without planned_cost and failure_cost.")
        return None
    if planned_cost is None or failure_cost is None:
        raise DataError("Give both planned_cost and failure_cost, or neither.")
    costs = {name: cost if isinstance(cost, str) else positive(name, cost) for name, cost in costs.items()}
    return Choice(policy, costs | given)


def reason_for(error: Exception) -> str:
    """Say why one fit among many failed."""
    return str(error) if isinstance(error, DataError) else f"The computation failed: {error!r}."
