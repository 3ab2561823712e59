"""The NUTS engine: a PyTensor graph, compiled once for each structure and sampled by nutpie."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel

from bayesrel import stack
from bayesrel.console import shows_progress, tell
from bayesrel.engines.density import LogDensity, evaluate
from bayesrel.engines.machine_code import MachineCode, machine_code
from bayesrel.engines.quadrature import MOST_PARAMETERS
from bayesrel.engines.run import IMPOSSIBLE, Run
from bayesrel.engines.signature import signature
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.lifetime.diagnostics import diagnose_chains

# Acceptance rate, warm-up and thinning. A run that fails its diagnostics is repeated with more care.
EFFORTS = ((0.85, 500, 1), (0.98, 1000, 3), (0.998, 1500, 3))
STATED_RATE_TUNE = 1000  # PyMC's own warm-up, since that run is not repeated
STATS = {"diverging": "diverging", "energy": "energy", "lp": "logp", "tree_depth": "depth"}
STATS |= {"n_steps": "n_steps", "step_size": "step_size", "acceptance_rate": "mean_tree_accept"}
MOST_STEPS = 50  # for each draw; beyond this a more careful run would take too long
MOST_CHEAP_STEPS = 200  # the same, with so few parameters that a step costs little
HOPELESS = 1e6  # in log-density; from so far down a slope, NUTS diverges at every step
NO_WEIGHT = 15.0  # in log-density; a chain that stays so far below another holds none of the posterior
MOST_COMPILED = 32
_COMPILED: dict[Any, MachineCode] = {}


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
    compiled = _compiled(density, start, step, progress)
    options = {"chains": chains, "seed": seed, "cores": min(chains, cores or os.cpu_count() or 1)}
    options["progress_bar"] = progress
    advice = ", or use the quadrature engine" if start.size <= MOST_PARAMETERS else ""
    runs: list[Run] = []
    for accept, warm_up, thin in _efforts(tune, target_accept):
        trace = _trace(compiled, target_accept=accept, tune=warm_up, draws=draws * thin, **options)
        z = start + step * trace.posterior["z"].values[:, ::thin].reshape(-1, start.size)
        stats = _statistics(stack.group(trace, "sample_stats"), thin)
        parameters = {name: x.reshape(chains, draws, -1) for name, x in density.draws_at(z)[0].items()}
        runs.append(Run(z, diagnose_chains(parameters, int(stats["diverging"].sum()), advice), stats))
        if not _worth_repeating(runs):
            break
        compiled = _started_afresh(compiled, trace.posterior["z"].values, stats["lp"].reshape(chains, -1))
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


def _started_afresh(compiled: Any, positions: Array, logs: Array) -> Any:
    """If a chain was caught in a mode of no weight, start all next time from where the others were."""
    heights = logs.mean(axis=1)
    sound = heights > heights.max() - NO_WEIGHT - positions.shape[2]  # a wide mode is lower for its weight
    if sound.all():
        return compiled
    starts = positions[sound].reshape(-1, positions.shape[2])
    return replace(
        compiled, initial_point_func=lambda seed: np.random.default_rng(seed).choice(starts).copy()
    )


def _worth_repeating(runs: list[Run]) -> bool:
    last = runs[-1]
    most = MOST_CHEAP_STEPS if last.z.shape[1] <= MOST_PARAMETERS else MOST_STEPS
    if last.diagnostics.ok or last.stats["n_steps"].mean() > most:
        return False
    if len(runs) > 1:
        return 0 < last.diagnostics.divergences < 0.01 * len(last.z)
    # More care cannot make up for a run that was asked to be short.
    return last.diagnostics.divergences > 0 or len(last.z) >= 2000


def _trace(compiled: Any, **options: Any) -> Any:
    # Left to wait by itself, nutpie would swallow Ctrl-C and return the draws so far as if complete.
    sampler = nutpie.sample(compiled, blocking=False, save_warmup=False, **options)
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


def _compiled(density: LogDensity, start: Array, step: Array, progress: bool) -> Any:
    """Return the compiled model of this structure, holding this model's numbers."""
    named = {**density.inputs, "start": start, "step": step}
    arrays = {name: np.asarray(value) for name, value in named.items()}
    key = (type(density), signature(density.structure), tuple(arrays), start.size)
    if key not in _COMPILED:
        if len(_COMPILED) >= MOST_COMPILED:
            del _COMPILED[next(iter(_COMPILED))]
        _COMPILED[key] = machine_code(*_graph(density, arrays), partial(_announce, progress))
    return _for_nutpie(_COMPILED[key], start.size, _packed(arrays))


def _announce(progress: bool) -> None:
    if progress:
        tell("Compiling the model...")


def _for_nutpie(code: MachineCode, size: int, inputs: Array) -> Any:
    """Return nutpie's record of a compiled model. The fields that sampling does not read stay empty."""
    record = dict.fromkeys(each.name for each in fields(CompiledPyMCModel)) | {
        "compiled_logp_func": code.log_density,
        "compiled_expand_func": code.record_draw,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": np.append(float(inputs.size), inputs),
        "shape_info": (["z"], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "dims": {},
        "_n_dim": size,
        "_shapes": {"z": (size,)},
        "_coords": {"unconstrained_parameter": np.arange(size).astype(str).tolist()},
    }
    return CompiledPyMCModel(**record)


def _packed(arrays: Mapping[str, Array]) -> Array:
    """Return every input in one vector, since each separate one adds about half a second of compiling.

    First comes each array's size, then its number of rows, then the scalars, then the arrays.
    """
    long, scalars = ([x for x in arrays.values() if bool(x.ndim) is kind] for kind in (True, False))
    return np.concatenate([[x.size for x in long], [len(x) for x in long], scalars, *map(np.ravel, long)])


def _unpacked(vector: Value, arrays: Mapping[str, Array]) -> dict[str, Value]:
    long, scalars = ([name for name, x in arrays.items() if bool(x.ndim) is kind] for kind in (True, False))
    head = 2 * len(long)
    inputs = {name: vector[head + i] for i, name in enumerate(scalars)}
    # Slices with symbolic ends would do too, but PyTensor can take minutes to infer their shapes.
    parts = pt.split(vector[head + len(scalars) :], vector[: len(long)].astype("int64"), n_splits=len(long))
    for i, (name, part) in enumerate(zip(long, parts, strict=True)):
        rows = vector[len(long) + i].astype("int64")
        flat = part.astype("int64" if arrays[name].dtype.kind == "i" else "float64")
        inputs[name] = flat if arrays[name].ndim == 1 else flat.reshape((rows, -1))
    return inputs


def _graph(density: LogDensity, arrays: Mapping[str, Array]) -> tuple[Value, Value, Value]:
    """Return the sampler's position, the packed inputs, and the log-density that follows from them."""
    position, vector = pt.tensor("z", dtype="float64", shape=arrays["start"].shape), pt.dvector("inputs")
    inputs = _unpacked(vector, arrays)
    start, step = (pt.specify_shape(inputs[name], arrays[name].shape) for name in ("start", "step"))
    return position, vector, pt.sum(density.log_density(TENSOR, start + step * position, inputs))
