"""How each part of a fleet is fitted: the spec's models, with as few draws as a table's figures need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayesrel.analysis.models import AVERAGE, Models
from bayesrel.analysis.recipe import NUTS_CHAINS, Recipe, life_at, recipe_of
from bayesrel.data.grouping import names_in
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.repairdata import RepairData
from bayesrel.inference.comparing import compared
from bayesrel.inference.comparison import Fitted
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.models.degradation.options import WearOptions
from bayesrel.models.registry import model_options
from bayesrel.models.repairs.options import RepairOptions
from bayesrel.options import declared_by_any

BOUND_DRAWS = 8000  # with two failures, fewer let the bound on B10 move by over 3% with the seed
FOR_LIVES = "weibull"


def default_family(records: Records, by: str, is_pooled: bool, given: Mapping[str, Any]) -> str | None:
    """Return what is fitted to each part if no family is named; None stands for what `analyse` would fit.

    Lives get the Weibull, which can be pooled and is quick. So does a log whose orders renew several parts.
    Priors name the parameters of one model, so with them there is no average.
    """
    for_lives_only = model_options().keys() - declared_by_any([RepairOptions, WearOptions]).keys()
    if isinstance(records, LifeData) and records.is_summary:
        return records.default_family
    if is_pooled or isinstance(records, LifeData) or given.keys() & for_lives_only:
        return FOR_LIVES
    if not isinstance(records, RepairData):
        return records.usual_family if given.get("priors") else None
    if given.get("priors") or (records.part in names_in(by, records.columns) and len(records.parts) > 1):
        return FOR_LIVES
    return None


@dataclass(frozen=True)
class PartFit:
    """A part's fit for the estimates, the same with fewer draws for the decision, and its parameters."""

    full: Fitted
    thinned: Fitted
    parameters: dict[str, Array]


@dataclass(frozen=True)
class PartFitter:
    """The models of a fleet. The `recipe` is their checked form, where it does not depend on the part."""

    models: Models
    recipe: Recipe | None

    @classmethod
    def checked(cls, models: Models) -> "PartFitter":
        if models.family is None:
            return cls(models, None)
        engine, draws = models.settings.engine, models.settings.draws
        return cls(models, recipe_of(models.family, models.priors, engine, draws, **models.options))

    @property
    def name(self) -> str:
        return self.recipe.name if self.recipe else AVERAGE

    @property
    def is_plain(self) -> bool:
        """Whether the model is one life distribution, and so needs no columns."""
        return self.recipe is not None and self.recipe.is_plain

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters that are known before any part is fitted."""
        return self.recipe.free if self.recipe else ()

    @property
    def facts(self) -> tuple[Any, ...]:
        """What a checkpoint must match."""
        return self.recipe.facts if self.recipe else ()

    def fit(self, data: Records, seed: int, at: dict[str, Any]) -> PartFit:
        if self.recipe is not None and self.models.is_one:
            return self.thinned(self.recipe.fit(data, seed, BOUND_DRAWS), at)
        settings = self.models.settings
        may_sample = settings.engine == "nuts" or (settings.engine == "auto" and bool(self.models.options))
        settings = replace(settings, chains=NUTS_CHAINS if may_sample else 1, seed=seed, progress=False)
        candidates, untried = self.models.candidates(data)
        comparison = compared(data, candidates, settings, untried)
        # The life distributions of an average share no parameter, but the usual process stands for its kind.
        usual = comparison.fits.get(data.usual_family) if self.recipe is None else None
        return PartFit(comparison, comparison, usual.posterior.scalar_draws(False) if usual else {})

    def thinned(self, fit: Fit, at: dict[str, Any]) -> PartFit:
        """Quadrature's draws cost little, so the estimates take many, and the decision an even sample."""
        parameters, draws = fit.posterior.scalar_draws(of_groups=False), self.models.settings.draws
        if fit.engine == "nuts" or fit.log_prior.size == draws:
            return PartFit(fit, fit, parameters)
        chosen = life_at(fit, at).curves.representatives(draws)
        return PartFit(fit, type(fit)(fit.data, fit.posterior.at_draws(chosen)), parameters)
