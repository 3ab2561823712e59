"""Running an engine on a model."""

from dataclasses import dataclass, field

import numpy as np

from bayesrel.inference.engines.quadrature import integrate
from bayesrel.inference.engines.run import Run
from bayesrel.inference.models.base import Draws, Model, Target
from bayesrel.lifetime.curves import Array
from bayesrel.lifetime.diagnostics import Diagnostics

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


def solve(model: Target, settings: Settings) -> Posterior:
    run = _run(model, settings)
    shortfall = model.condensing_error(run.z)
    if not np.ptp(shortfall) <= MOST_CONDENSING_ERROR:
        model.stop_condensing()
        run, shortfall = _run(model, settings), np.zeros(1)
    evidence = run.log_evidence
    if evidence is not None:
        evidence += float(shortfall.mean()) + model.ages.log_jacobian - model.log_prior_mass()
    return Posterior(model, settings, *model.draws_at(run.z), run.diagnostics, run.stats, evidence)


def _run(model: Target, settings: Settings) -> Run:
    if settings.engine == "quadrature":
        return integrate(model, settings.chains, settings.draws, settings.seed)
    from bayesrel.inference.engines.nuts import sample

    return sample(model, settings.chains, settings.draws, settings.seed, settings.progress)
