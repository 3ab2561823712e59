"""From a log-density to a model that nutpie can sample.

The quick route keeps machine code between processes, and hands it over in nutpie's own record of a model.
That record is private, so any release that was not tested takes the public route, through PyMC.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bayesrel import stack
from bayesrel.console import tell
from bayesrel.engines.density import LogDensity
from bayesrel.engines.machine_code import MachineCode, machine_code
from bayesrel.engines.signature import signature
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.tensor_maths import TENSOR

TESTED_NUTPIE = "0.16."
MAX_COMPILED = 32
_COMPILED: dict[Any, MachineCode] = {}


def compiled(density: LogDensity, start: Array, step: Array, progress: bool, starts: Array | None) -> Any:
    """Return nutpie's model of ``z``, where the density's point is ``start + step * z``.

    Chains begin near 0, or among the `starts` if there are any.
    """
    named = {**density.inputs, "start": start, "step": step}
    arrays = {name: np.asarray(value) for name, value in named.items()}
    if nutpie.__version__.startswith(TESTED_NUTPIE):
        with suppress(ImportError, TypeError):  # the record has moved, or has other fields
            return _from_machine_code(density, arrays, progress, starts)
    _announce(progress)
    return _through_pymc(density, arrays, starts)


def _announce(progress: bool) -> None:
    if progress:
        tell("Compiling the model...")


def _through_pymc(density: LogDensity, arrays: Mapping[str, Array], starts: Array | None) -> Any:
    import pymc as pm

    position, vector, log_density = _graph(density, arrays)
    first = np.zeros(arrays["start"].size) if starts is None else starts[len(starts) // 2]
    with pm.Model(model=None) as model:
        z = pm.Flat("z", shape=first.shape)
        inputs = pm.Data("inputs", _packed(arrays))
        pm.Potential("density", graph_replace(log_density, {position: z, vector: inputs}))
    with stack.without_blas_notice():
        return nutpie.compile_pymc_model(model, initial_points={"z": first}, freeze_model=False)


def _from_machine_code(
    density: LogDensity, arrays: Mapping[str, Array], progress: bool, starts: Array | None
) -> Any:
    """Return nutpie's record of a compiled model. The fields that sampling does not read stay empty."""
    from nutpie.compile_pymc import CompiledPyMCModel

    code, size, inputs = _code(density, arrays, progress), arrays["start"].size, _packed(arrays)
    record = dict.fromkeys(each.name for each in fields(CompiledPyMCModel)) | {
        "compiled_logp_func": code.log_density,
        "compiled_expand_func": code.record_draw,
        "initial_point_func": partial(_initial_point, size, starts),
        "user_data": np.append(float(inputs.size), inputs),
        "shape_info": (["z"], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "dims": {},
        "_n_dim": size,
        "_shapes": {"z": (size,)},
        "_coords": {"unconstrained_parameter": np.arange(size).astype(str).tolist()},
    }
    return CompiledPyMCModel(**record)


def _initial_point(size: int, starts: Array | None, seed: int) -> Array:
    rng = np.random.default_rng(seed)
    return rng.uniform(-1, 1, size) if starts is None else rng.choice(starts).copy()


def _code(density: LogDensity, arrays: Mapping[str, Array], progress: bool) -> MachineCode:
    """Return the machine code of this structure, which is compiled once in a process."""
    key = (type(density), signature(density.structure), tuple(arrays), arrays["start"].size)
    if key not in _COMPILED:
        if len(_COMPILED) >= MAX_COMPILED:
            del _COMPILED[next(iter(_COMPILED))]
        _COMPILED[key] = machine_code(*_graph(density, arrays), partial(_announce, progress))
    return _COMPILED[key]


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
