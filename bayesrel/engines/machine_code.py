"""A log-density and its gradient as the C functions that nutpie calls, kept between processes.

Numba can store a compiled function, but neither checks its files nor knows of the graph behind it. So it
works in a temporary folder, which `code_cache` keeps under a key of our own.
"""

import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
import pytensor
from numba.types import CPointer, double, int64, uint64, voidptr
from pytensor.graph import rewrite_graph

from bayesrel import stack
from bayesrel.engines import code_cache
from bayesrel.engines.signature import lasting_key
from bayesrel.engines.special_functions import with_linked_functions
from bayesrel.laws.maths import Value

_DOUBLES = CPointer(double)
_NUMBA_SETTINGS = threading.Lock()
_compiled_graph: Any  # bound for each model by `_copy`; stored code does not need it


@dataclass(frozen=True)
class MachineCode:
    log_density: Any
    record_draw: Any


def machine_code(z: Value, inputs: Value, log_density: Value, announce: Callable[[], None]) -> MachineCode:
    """Return the code for a graph of these two vectors, from the cache if it is there."""
    key = lasting_key(log_density)
    if key and (stored := _stored(key)):
        return stored
    announce()
    graph = _with_gradient(z, inputs, log_density)
    if key:
        with suppress(OSError), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            code = _c_functions(graph, key, folder)
            code_cache.store(key, Path(folder))
            return code
    return _c_functions(graph, "", None)


def _stored(key: str) -> MachineCode | None:
    # Whatever is wrong with an entry, compiling again cures it.
    with suppress(Exception), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        code_cache.fetch(key, Path(folder))
        return _c_functions(None, key, folder)
    return None


def _with_gradient(z: Value, inputs: Value, log_density: Value) -> Any:
    stable = rewrite_graph(log_density, include=["canonicalize", "stabilize"], clone=False)
    outputs = with_linked_functions([stable, pytensor.grad(stable, z)])
    with stack.without_blas_notice():
        return pytensor.function([z, inputs], outputs, mode="NUMBA").vm.jit_fn


def _c_functions(graph: Any, key: str, folder: str | None) -> MachineCode:
    """Compile both functions. Numba loads them from `folder` if it can, and otherwise writes them there."""
    with _NUMBA_SETTINGS, warnings.catch_warnings():
        # Two notices on which a user cannot act.
        warnings.filterwarnings("ignore", r".*np\.dot\(\) is faster", numba.NumbaPerformanceWarning)
        warnings.filterwarnings("ignore", ".*Cannot cache compiled function", numba.NumbaWarning)
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or numba.config.CACHE_DIR
        try:
            compile_density = numba.cfunc(int64(uint64, *[_DOUBLES] * 3, voidptr), cache=bool(folder))
            compile_record = numba.cfunc(int64(uint64, uint64, *[_DOUBLES] * 2, voidptr), cache=bool(folder))
            return MachineCode(
                compile_density(_copy(_log_density, key, graph)),
                compile_record(_copy(_record_draw, key, graph)),
            )
        finally:
            numba.config.CACHE_DIR = usual


def _copy(function: Any, key: str, graph: Any) -> FunctionType:
    """Return the function bound to a graph, under a name of its own: LLVM would merge two of one name."""
    names = {"__name__": __name__, "numba": numba, "np": np}
    if graph is not None:
        names["_compiled_graph"] = graph
    copy = FunctionType(function.__code__, names)
    copy.__qualname__ = f"{function.__name__}_{key[:16]}"
    return copy


def _log_density(size: int, z: Any, gradient: Any, log_density: Any, packed: Any) -> int:
    """Write the density and its gradient. `packed` is the count of the inputs, and then the inputs.

    A positive status tells nutpie to count the step as a divergence, and go on.
    """
    try:
        count = int(numba.carray(packed, 1, np.float64)[0])
        inputs = numba.carray(packed, count + 1, np.float64)[1:]
        value, slopes = _compiled_graph(numba.carray(z, size), inputs)  # noqa: F821
        numba.carray(log_density, ())[()] = value
        total = log_density[0]
        for axis in range(size):
            gradient[axis] = slopes[axis]
            total += 0 * slopes[axis]  # which is NaN unless the slope is finite
    except Exception:
        return 1
    return 0 if np.isfinite(total) else 3


def _record_draw(size: int, recorded: int, z: Any, draw: Any, packed: Any) -> int:
    for axis in range(size):
        draw[axis] = z[axis]
    return 0
