"""The NUTS engine: a PyTensor graph, compiled once for each structure and sampled by nutpie."""

import os
from typing import Any

import numpy as np
import nutpie

from bayesrel import stack
from bayesrel.console import shows_progress
from bayesrel.engines.compilation import compiled
from bayesrel.engines.density import LogDensity, evaluate
from bayesrel.engines.quadrature import MAX_PARAMETERS
from bayesrel.engines.run import IMPOSSIBLE, Run
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.lifetime.diagnostics import diagnose_chains

# Acceptance rate, warm-up and thinning. A run that fails its diagnostics is repeated with more care.
EFFORTS = ((0.85, 500, 1), (0.98, 1000, 3), (0.998, 1500, 3))
STATED_RATE_TUNE = 1000  # PyMC's own warm-up, since that run is not repeated
STATS = {"diverging": "diverging", "energy": "energy", "lp": "logp", "tree_depth": "depth"}
STATS |= {"n_steps": "n_steps", "step_size": "step_size", "acceptance_rate": "mean_tree_accept"}
MAX_STEPS = 50  # for each draw; beyond this a more careful run would take too long
MAX_CHEAP_STEPS = 200  # the same, with so few parameters that a step costs little
HOPELESS = 1e6  # in log-density; from so far down a slope, NUTS diverges at every step
NO_WEIGHT = 15.0  # in log-density; a chain that stays so far below another holds none of the posterior


def sample(
    density: LogDensity,
    chains: int,
    draws: int,
    seed: int,
    progress: bool | None,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
) -> Run:
    start, step = _first_point(density)
    progress = shows_progress(progress)
    model = compiled(density, start, step, progress, None)
    options = {"chains": chains, "seed": seed, "cores": min(chains, cores or os.cpu_count() or 1)}
    options["progress_bar"] = progress
    advice = ", or use the quadrature engine" if start.size <= MAX_PARAMETERS else ""
    runs: list[Run] = []
    for accept, warm_up, thin in _efforts(tune, target_accept):
        trace = _trace(model, target_accept=accept, tune=warm_up, draws=draws * thin, **options)
        z = start + step * trace.posterior["z"].values[:, ::thin].reshape(-1, start.size)
        stats = _statistics(stack.group(trace, "sample_stats"), thin)
        parameters = {name: x.reshape(chains, draws, -1) for name, x in density.draws_at(z)[0].items()}
        runs.append(Run(z, diagnose_chains(parameters, int(stats["diverging"].sum()), advice), stats))
        if not _worth_repeating(runs):
            break
        starts = _sound_starts(trace.posterior["z"].values, stats["lp"].reshape(chains, -1))
        if starts is not None:
            model = compiled(density, start, step, progress, starts)
    return min(reversed(runs), key=lambda run: len(run.diagnostics.problems))


def _efforts(tune: int | None, target_accept: float | None) -> list[tuple[float, int, int]]:
    """Return the runs to try. What the user sets is kept, so a stated acceptance rate leaves only one."""
    if target_accept is not None:
        return [(target_accept, tune or STATED_RATE_TUNE, 1)]
    return [(accept, tune or warm_up, thin) for accept, warm_up, thin in EFFORTS]


def _first_point(density: LogDensity) -> tuple[Array, Array]:
    """Return where the chains start, give or take a step: the model's guess, unless that is hopeless."""
    start, step = np.array(density.start()).T
    reach = np.append(0, np.geomspace(1, 16, 60))[:, None]
    trials = start + step * reach * np.random.default_rng(0).uniform(-1, 1, (reach.size, start.size))
    logs = evaluate(density, trials)
    if not np.isfinite(logs).any():
        raise DataError(IMPOSSIBLE)
    return (trials[logs.argmax()] if logs[0] < logs.max() - HOPELESS else start), step


def _sound_starts(positions: Array, logs: Array) -> Array | None:
    """If a chain was caught in a mode of no weight, return the positions of the others, to start from."""
    heights = logs.mean(axis=1)
    sound = heights > heights.max() - NO_WEIGHT - positions.shape[2]  # a wide mode is lower for its weight
    if sound.all():
        return None
    return positions[sound].reshape(-1, positions.shape[2])


def _worth_repeating(runs: list[Run]) -> bool:
    last = runs[-1]
    most = MAX_CHEAP_STEPS if last.z.shape[1] <= MAX_PARAMETERS else MAX_STEPS
    if last.diagnostics.ok or last.stats["n_steps"].mean() > most:
        return False
    if len(runs) > 1:
        return 0 < last.diagnostics.divergences < 0.01 * len(last.z)
    # More care cannot make up for a run that was asked to be short.
    return last.diagnostics.divergences > 0 or len(last.z) >= 2000


def _trace(model: Any, **options: Any) -> Any:
    # Left to wait by itself, nutpie would swallow Ctrl-C and return the draws so far as if complete.
    sampler = nutpie.sample(model, blocking=False, save_warmup=False, **options)
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        raise DataError(f"The sampler could not start: {IMPOSSIBLE}") from error


def _statistics(found: Any, thin: int) -> dict[str, Array]:
    stats = {name: found[theirs].values[:, ::thin].ravel() for name, theirs in STATS.items()}
    # A divergence counts even if thinning drops its draw.
    stats["diverging"] = found["diverging"].values.reshape(-1, thin).any(axis=1)
    return stats
