"""The key under which a compiled model is kept."""

import hashlib
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bayesrel.laws.family import Family
from bayesrel.laws.registry import BUILT_IN
from bayesrel.laws.tensor_maths import TENSOR


def signature(structure: Any) -> Any:
    """Return the structure with what each user's family computes now.

    Its formulas may read a constant that has changed since it was compiled, so its identity is not enough.
    """
    if isinstance(structure, tuple):
        return tuple(map(signature, structure))
    if isinstance(structure, Family) and structure not in BUILT_IN:
        return structure, _digest(_graphs(structure))
    return structure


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
    digest = hashlib.sha256(pytensor.dprint(graphs, file="str").encode())
    for node in ancestors(graphs):
        if isinstance(node, Constant):  # the print rounds numbers, and cuts arrays short
            digest.update(repr(np.asarray(node.data).tolist()).encode())
    return digest.hexdigest()
