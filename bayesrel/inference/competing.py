"""Fitting competing failure modes: their likelihoods are separate, so each is fitted on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.errors import DataError
from bayesrel.inference.posterior import Posterior, Settings, solve
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.models.base import Model, Target, prefixed
from bayesrel.models.life.competing_risks import Modes


def mode_seeds(seed: int, count: int) -> list[int]:
    """Return a seed for each mode, so that their draws are independent."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def solve_modes(model: Model, settings: Settings) -> Posterior:
    assert isinstance(model, Modes)
    seeds = mode_seeds(settings.seed, len(model.parts))
    parts = {}
    for (name, part), seed in zip(model.parts.items(), seeds, strict=True):
        assert isinstance(part, Target)
        parts[name] = solve(part, replace(settings, seed=seed))
    return combined(model, parts, settings)


def combined(model: Modes, parts: Mapping[str, Posterior], settings: Settings) -> Posterior:
    draws = {
        k: v for name, part in parts.items() for k, v in prefixed(part.draws, model.prefixes[name]).items()
    }
    each = [part.diagnostics for part in parts.values()]
    sampled = settings.engine == "nuts"
    diagnostics = Diagnostics(
        min(d.ess_bulk for d in each),
        min(d.ess_tail for d in each),
        max(d.mcse for d in each),
        max(d.r_hat or 0 for d in each) if sampled else None,
        sum(d.divergences for d in each),
        None if sampled else sum(d.error or 0 for d in each),
        tuple(f"{name}: {problem}" for name, part in parts.items() for problem in part.diagnostics.problems),
    )
    stats = {}
    if sampled:
        stats = {key: np.sum([p.stats[key] for p in parts.values()], axis=0) for key in ("energy", "lp")}
        stats["diverging"] = np.any([part.stats["diverging"] for part in parts.values()], axis=0)
    evidence = None if sampled else sum(part.log_evidence or 0 for part in parts.values())
    log_prior = np.sum([part.log_prior for part in parts.values()], axis=0)
    return Posterior(model, settings, draws, log_prior, diagnostics, stats, evidence, dict(parts))


def without(posterior: Posterior, names: Sequence[str]) -> Posterior:
    if not isinstance(posterior.model, Modes):
        raise DataError("This fit has no failure modes. Fit with mode, the column that names them.")
    model = posterior.model.without(names)
    return combined(model, {name: posterior.parts[name] for name in model.parts}, posterior.settings)
