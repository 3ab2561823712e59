"""How each of many data sets is fitted, checked once before any work starts."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel.analysis.models import AVERAGE
from bayesrel.data.records import Records
from bayesrel.decisions.policies.registry import policy_options
from bayesrel.display import listed
from bayesrel.engines.quadrature import MAX_PARAMETERS
from bayesrel.errors import DataError, nearest_name, unknown
from bayesrel.inference.averaging import Average
from bayesrel.inference.candidates import MINOR, Candidates
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.posterior import engine_for, solve
from bayesrel.inference.result import Fit
from bayesrel.inference.results import fit_of
from bayesrel.inference.settings import Settings, checked_settings
from bayesrel.laws.family import Family
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.models.registry import model_options, specify
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.priors import Distribution

NUTS_CHAINS = 4
RUN_ARGUMENTS = ("priors", "engine", "seed", "progress", "workers")  # of both fleets and studies


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that some model declares, and the rest, which are the policy's."""
    for name in options.keys() - model_options().keys() - policy_options().keys():
        is_of_a_model = difflib.get_close_matches(name, model_options(), cutoff=0.8)
        if is_of_a_model or nearest_name(name, [*RUN_ARGUMENTS, *policy_options()]) in RUN_ARGUMENTS:
            raise unknown("option", name, [*model_options(), *policy_options()], RUN_ARGUMENTS)
    of_model = {name: value for name, value in options.items() if name in model_options()}
    return of_model, {name: value for name, value in options.items() if name not in of_model}


def recipe_of(family: Any, priors: Any, engine: str, draws: int, **options: Any) -> "Recipe":
    if isinstance(family, str) and family == AVERAGE:
        return AverageRecipe.of_usual(priors, engine, draws, **options)
    return Recipe.checked(family, priors, engine, draws, **options)


def life_at(fit: FittedLife, at: Mapping[str, Any]) -> Lifetime:
    """Return the life at these conditions; where they name no group, that of a new one."""
    if fit.groups and fit.groups[0] not in at:
        return fit.new_group(at)
    return fit.at(at) if at else fit


@dataclass(frozen=True)
class Recipe:
    """A model and an engine."""

    spec: ModelSpec
    engine: str
    draws: int  # of each chain
    free: tuple[str, ...]  # the parameters of a plain family; none where they depend on the data

    @classmethod
    def checked(cls, family: Any, priors: Any, engine: str, draws: int, **options: Any) -> Self:
        spec, settings = specify(family, priors, **options), checked_settings(engine, 1, draws, 0, False)
        free = spec.kind.known_parameters(spec)
        if free == []:
            raise DataError("priors fix every parameter, so there is nothing to fit.")
        if engine == "quadrature" and len(free or ()) > MAX_PARAMETERS:
            raise DataError(
                f"{spec.family_names} has over {MAX_PARAMETERS} free parameters; use engine='nuts'."
            )
        return cls(spec, engine, settings.draws, tuple(free or ()))

    @property
    def is_plain(self) -> bool:
        """Whether the model is one family and no more, as the methods that plug in need."""
        return isinstance(self.spec.family, Family) and not self.spec.options.given()

    @property
    def family(self) -> Family:
        return self.spec.laws[0]

    @property
    def name(self) -> str:
        return "-".join(law.name for law in self.spec.laws) or str(self.spec.family)

    @property
    def priors(self) -> dict[str, Any]:
        return self.spec.priors

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior for name, prior in self.spec.priors.items() if isinstance(prior, float)}

    @property
    def prior_words(self) -> str:
        return "; ".join(_prior_words(self.priors)) or "default"

    @property
    def facts(self) -> tuple[Any, ...]:
        """What a checkpoint must match. A user's family can change under one name, so its curve is probed."""
        return self, self.spec.to_record(), *((law.parameters, _probe(law)) for law in self.spec.laws)

    def check_conditions(self, data_sets: Iterable[Records], at: Mapping[str, Any]) -> None:
        """Refuse, before the work starts, a model that suits none of these data, or an `at` that is wrong."""
        first_error = None
        for data in data_sets:
            try:
                model = self.spec.build(data)
            except DataError as error:
                first_error = first_error or error
                continue
            for name in at:
                if name not in model.needs:
                    raise unknown(
                        "condition in at:", name, model.needs or ["none, as there is no formula or group"]
                    )
            group = model.groups[0] if model.groups else None
            if missing := [name for name in model.needs if name not in at and name != group]:
                raise DataError(
                    f"Life depends on {listed(missing)}. Give the values in service as at (--at)."
                )
            return
        raise first_error or DataError("There is nothing to fit.")

    def fit(self, data: Records, seed: int, min_draws: int = 0) -> Fit:
        """Fit as `br.fit` does, leaving failed diagnostics for the caller to report."""
        model = self.spec.build(data)
        if engine_for(model, self.engine) == "nuts":
            return fit_of(data, solve(model, Settings("nuts", NUTS_CHAINS, self.draws, seed, False)))
        return fit_of(data, solve(model, Settings("quadrature", 1, max(self.draws, min_draws), seed, False)))

    def trusted_fit(self, data: Records, seed: int) -> FittedLife:
        """Return the posterior, or raise DataError if its computation cannot be trusted."""
        fit = self.fit(data, seed)
        if not fit.diagnostics.ok:
            raise DataError(fit.diagnostics.problems[0])
        return fit


@dataclass(frozen=True)
class AverageRecipe(Recipe):
    """The average over the usual families. Its `spec`, the Weibull's, is for the methods that plug in."""

    candidates: Candidates

    @classmethod
    def of_usual(cls, priors: Any, engine: str, draws: int, **options: Any) -> Self:
        candidates = Candidates.checked(None, priors, **options)
        settings = checked_settings(engine, 1, draws, 0, False)
        return cls(candidates.specs["weibull"], engine, settings.draws, (), candidates)

    @property
    def name(self) -> str:
        return AVERAGE

    @property
    def priors(self) -> dict[str, Any]:
        return {name: spec.priors for name, spec in self.candidates.specs.items()}

    @property
    def facts(self) -> tuple[Any, ...]:
        return self, *(spec.to_record() for spec in self.candidates.specs.values())

    def settings(self, seed: int) -> Settings:
        may_sample = self.engine == "nuts" or (self.engine == "auto" and not self.is_plain)
        return Settings(self.engine, NUTS_CHAINS if may_sample else 1, self.draws, seed, False)

    def trusted_fit(self, data: Records, seed: int) -> FittedLife:
        fitted = self.candidates.solve(data, self.settings(seed))
        shares = fitted.probabilities
        for name, posterior in fitted.posteriors.items():
            if shares[name] > MINOR and not posterior.diagnostics.ok:
                raise DataError(f"{name}: {posterior.diagnostics.problems[0]}")
        fits = {name: fit_of(data, posterior) for name, posterior in fitted.posteriors.items()}
        return Average(fits, shares, "Average of distributions")


def _probe(law: Family) -> list[Any]:
    values = {p.name: np.array(p.given if p.given is not None else 1.5) for p in law.parameters}
    return FamilyCurves(law, values).log_survival(np.array([0.3, 1.0, 1.7, 4.0])).astype(np.float32).tolist()


def _prior_words(priors: Mapping[str, Any], prefix: str = "") -> list[str]:
    words = []
    for name, prior in priors.items():
        if isinstance(prior, Mapping):
            words += _prior_words(prior, f"{prefix}{name}.")
        elif isinstance(prior, float):
            words.append(f"{prefix}{name} fixed at {prior:g}")
        else:
            words.append(f"{prefix}{name} {prior.text if isinstance(prior, Distribution) else repr(prior)}")
    return words


def reason_for(error: Exception) -> str:
    """Say why one fit among many failed."""
    return str(error) if isinstance(error, DataError) else f"The computation failed: {error!r}."
