"""SciPy's special functions, in a form that Numba can store.

PyTensor 2 compiles their addresses into the code, which Numba then refuses to keep. Here the code calls
each by a name, and every process links that name to its own copy of SciPy.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pytensor
from llvmlite import binding
from pytensor.graph import node_rewriter, rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.scalar import math as scalar_math
from pytensor.tensor.elemwise import Elemwise

from bayesrel.laws.maths import Value

NAMES = ("gammainc", "gammaincc", "gammaincinv", "erfcx", "erfcinv", "psi")


def _linked_function(name: str, arguments: int) -> Callable[..., float]:
    """Return a Numba function that calls SciPy's by name."""
    from pytensor.link.numba.dispatch.cython_support import wrap_cython_function
    from scipy.special import cython_special

    double = np.dtype("float64")
    wrapped = wrap_cython_function(getattr(cython_special, name), double, [double] * arguments)
    binding.add_symbol(f"bayesrel_{name}", wrapped.__wrapper_address__())
    # Cython adds a last argument of its own, skip_dispatch.
    signature = numba.float64(*[numba.float64] * arguments, numba.intc)
    function: Any = numba.types.ExternalFunction(f"bayesrel_{name}", signature)
    if arguments == 1:
        return numba.njit(lambda x: function(float(x), np.intc(1)))
    return numba.njit(lambda a, x: function(float(a), float(x), np.intc(1)))


def _linked_op(name: str) -> Any:
    """Return PyTensor's scalar Op as a subclass, so that no one else's graphs are affected."""
    from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

    original = getattr(scalar_math, name)
    kind = type(f"Linked{type(original).__name__}", (type(original),), {"__module__": __name__})
    globals()[kind.__name__] = kind  # PyTensor pickles Ops by name
    function = _linked_function(name, original.nin)
    # With no cache key, it stays out of PyTensor's own store, which other programs read.
    register_funcify_and_cache_key(kind)(lambda *_, **__: (function, None))
    return kind(original.output_types_preference, name=f"linked_{name}")


_LINKED = {}
if pytensor.__version__.startswith("2."):
    _LINKED = {type(getattr(scalar_math, name)): _linked_op(name) for name in NAMES}


@node_rewriter([Elemwise])
def _link(fgraph: Value, node: Value) -> list[Value] | None:
    linked = _LINKED.get(type(node.op.scalar_op))
    if linked is None:
        return None
    return [Elemwise(linked)(*node.inputs)]


def with_linked_functions(outputs: list[Value]) -> list[Value]:
    """Return the same graphs, calling the special functions by name."""
    if not _LINKED:
        return outputs
    return list(rewrite_graph(outputs, include=[], custom_rewrite=in2out(_link), clone=False))
