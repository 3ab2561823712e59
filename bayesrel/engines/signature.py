"""The keys under which a compiled model is kept: in this process, and between processes."""

import hashlib
import platform
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bayesrel.laws.family import Family
from bayesrel.laws.registry import BUILT_IN
from bayesrel.laws.tensor_maths import TENSOR

LIBRARIES = ("pytensor", "numba", "llvmlite", "numpy", "scipy")
SETTINGS = ("floatX", "optimizer", "optimizer_including", "optimizer_excluding", "numba__fastmath")


def signature(structure: Any) -> Any:
    """Return the structure with what each user's family computes now.

    Its formulas may read a constant that has changed since it was compiled, so its identity is not enough.
    """
    if isinstance(structure, tuple):
        return tuple(map(signature, structure))
    if isinstance(structure, Family) and structure not in BUILT_IN:
        return structure, _digest(_graphs(structure))
    return structure


def lasting_key(graph: Any) -> str | None:
    """Digest a graph with all that compiles it. There is no key if it has an Op whose code may change."""
    kinds = {type(variable.owner.op) for variable in _variables([graph]) if variable.owner}
    kinds |= {
        type(variable.owner.op.scalar_op) for variable in _variables([graph]) if _is_elementwise(variable)
    }
    if any(kind.__module__.partition(".")[0] not in ("pytensor", "bayesrel") for kind in kinds):
        return None
    settings = [getattr(pytensor.config, name, None) for name in SETTINGS]
    return hashlib.sha256(repr((_digest([graph]), _installation(), settings)).encode()).hexdigest()


def _variables(graphs: list[Any]) -> Iterator[Any]:
    """Yield the variables of these graphs, and of the graphs inside their Ops, such as a loop's body."""
    for variable in ancestors(graphs):
        yield variable
        if variable.owner is None:
            continue
        op = variable.owner.op
        inner = getattr(getattr(op, "scalar_op", op), "inner_outputs", None)
        if inner is not None:
            yield from _variables(list(inner))


def _is_elementwise(node: Any) -> bool:
    return bool(node.owner) and hasattr(node.owner.op, "scalar_op")


@cache
def _installation() -> tuple[Any, ...]:
    """Return the versions of the compilers, and the source that takes part in compiling."""
    package = Path(__file__).parents[1]
    files = [
        package / name
        for name in ("laws/tensor_maths.py", "engines/machine_code.py", "engines/special_functions.py")
    ]
    source = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return sys.version, platform.machine(), str(package), source, *map(version, LIBRARIES)


def _graphs(family: Family) -> list[Any]:
    """Return every formula that a log-density can use, traced on symbols."""
    t, values = pt.dscalar("t"), {name: pt.dscalar(name) for name in family.parameter_names}
    outputs = [family.log_survival(TENSOR, t, **values), family.log_density(TENSOR, t, **values)]
    outputs += family.support_at(values)
    if family.inverse_cumulative_hazard:
        outputs.append(family.inverse_cumulative_hazard(TENSOR, t, **values))
    if family.locate:
        outputs += family.locate(TENSOR, t, **{name: values[name] for name in family.locating_names})
    return [pt.as_tensor(output) for output in outputs if output is not None]


def _digest(graphs: list[Any]) -> str:
    digest = hashlib.sha256(pytensor.dprint(graphs, file="str", print_type=True).encode())
    for node in _variables(graphs):
        if isinstance(node, Constant):  # the print rounds numbers, and cuts arrays short
            digest.update(repr(np.asarray(node.data).tolist()).encode())
    return digest.hexdigest()
