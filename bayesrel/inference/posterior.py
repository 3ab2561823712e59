"""Running an engine on a model."""

from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel.engines.quadrature import MOST_PARAMETERS, integrate
from bayesrel.engines.run import Run
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.models.base import Draws, Model, Target, pick

ENGINES = ("nuts", "quadrature")
MOST_CONDENSING_ERROR = 0.01  # in log-likelihood, across the posterior


@dataclass(frozen=True)
class Settings:
    engine: str
    chains: int
    draws: int
    seed: int
    progress: bool | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Posterior:
    """A model with its draws: all that a Fit holds, and all that is saved."""

    model: Model
    settings: Settings
    draws: Draws
    log_prior: Array
    diagnostics: Diagnostics
    stats: dict[str, Array] = field(default_factory=dict)
    log_evidence: float | None = None
    parts: dict[str, "Posterior"] = field(default_factory=dict)  # of each failure mode

    def at_draws(self, index: Array) -> "Posterior":
        """Return one chain of these draws alone."""
        settings = replace(self.settings, chains=1, draws=index.size)
        stats, log_prior = pick(self.stats, index), self.log_prior[index]
        return replace(
            self, settings=settings, draws=pick(self.draws, index), log_prior=log_prior, stats=stats
        )


def solve(model: Target, settings: Settings) -> Posterior:
    if settings.engine == "quadrature" and (free := len(model.start())) > MOST_PARAMETERS:
        raise DataError(
            f"Quadrature takes up to {MOST_PARAMETERS} free parameters, and this model has {free}. "
            "Use the nuts engine, or fix some parameters."
        )
    return _solved(model, settings)


def log_evidence_of(posterior: Posterior) -> float:
    """Return the log marginal likelihood. NUTS gives none, so it is then integrated apart."""
    if posterior.log_evidence is not None:
        return posterior.log_evidence
    assert isinstance(posterior.model, Target)
    quick = replace(posterior.settings, engine="quadrature", chains=1, draws=100)
    return log_evidence_of(_solved(posterior.model, quick))


def _solved(model: Target, settings: Settings) -> Posterior:
    run = _run(model, settings)
    shortfall = model.condensing_error(run.z)
    while not np.ptp(shortfall) <= MOST_CONDENSING_ERROR:
        model.condense_less()
        run = _run(model, settings)
        shortfall = model.condensing_error(run.z)
    evidence = run.log_evidence
    if evidence is not None:
        evidence += float(shortfall.mean()) + model.ages.log_jacobian - model.log_prior_mass()
    return Posterior(model, settings, *model.draws_at(run.z), run.diagnostics, run.stats, evidence)


def _run(model: Target, settings: Settings) -> Run:
    if settings.engine == "quadrature":
        return integrate(model, settings.chains, settings.draws, settings.seed)
    from bayesrel.engines.nuts import sample

    return sample(model, settings.chains, settings.draws, settings.seed, settings.progress)
