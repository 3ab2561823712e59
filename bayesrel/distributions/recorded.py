"""One observed PyMC variable over all units, whatever their censoring.

A unit's record is more than one number: it may be an interval, have an entry age, or be a whole history. So
the variable is given each unit's log-likelihood as a tensor, and a NumPy function that repeats the study.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from bayesrel.errors import ReliabilityWarning
from bayesrel.laws.maths import Array, Value, limits_allowed
from bayesrel.laws.tensor_maths import as_float64

MAX_UNITS = 1_000_000  # in an observed variable, unless the data have as many rows
Replicate = Callable[[dict[str, Array], np.random.Generator], Array]  # from one draw to (1, units)


class Replicates(Op):
    """Repeats the study in NumPy, from a seed and the parameters."""

    def __init__(self, replicate: Replicate, names: list[str], observed: Array) -> None:
        self.replicate = replicate
        self.names = names
        self.observed = observed

    def __str__(self) -> str:
        return "Replicates"

    def make_node(self, *inputs: Value) -> Apply:
        return Apply(self, list(inputs), [pt.tensor(dtype=self.observed.dtype, shape=self.observed.shape)])

    def perform(self, node: Apply, inputs: list[Value], outputs: list[Value]) -> None:
        seed, *parameters = inputs
        draw = {name: np.asarray(value)[None] for name, value in zip(self.names, parameters, strict=True)}
        with limits_allowed():
            values = self.replicate(draw, np.random.default_rng(int(seed)))
        outputs[0][0] = np.array(values[0], self.observed.dtype)

    def infer_shape(self, *_: Value) -> list[tuple[int, ...]]:
        return [self.observed.shape]


@numba_funcify.register(Replicates)
def _call_from_numba(op: Replicates, node: Apply, **kwargs: Any) -> Any:
    """Call back into Python, as PyTensor would, but without its warning: here that is the intent."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode", UserWarning)
        return numba_funcify.dispatch(object)(op, node=node, **kwargs)


class RecordedRV(SymbolicRandomVariable):
    """Its inputs are a generator, each unit's log-likelihood, and the parameters."""

    def __init__(self, *args: Any, title: str, observed: Array, **kwargs: Any) -> None:
        self.observed = observed
        # PyMC has no public way to name a variable in a printed model.
        self._print_name = (f"Recorded[{title}]", "\\operatorname{Recorded}")
        super().__init__(*args, ndim_supp=0, **kwargs)

    def dist_params(self, node: Apply) -> tuple[Value, ...]:
        return tuple(node.inputs[2:])

    def update(self, node: Apply) -> dict[Value, Value]:
        return {node.inputs[0]: node.outputs[0]}


@_logprob.register(RecordedRV)
def _log_likelihood(
    op: RecordedRV, values: Value, rng: Value, logs: Value, *_: Value, **kwargs: Any
) -> Value:
    if not np.array_equal(getattr(values[0], "data", ()), op.observed):
        raise NotImplementedError(
            "This variable scores only the records that it was built from. For other data, call br.observe "
            "on them; to simulate, use pm.sample_prior_predictive or pm.sample_posterior_predictive."
        )
    return logs


def recorded_variable(
    name: str,
    title: str,
    observed: Array,
    logs: Value,
    parameters: Mapping[str, Value],
    replicate: Replicate,
) -> None:
    """Add an observed variable to the current model. `observed` and `logs` have a value for each unit."""
    model = pm.modelcontext(None)
    dim = f"{name}_unit" if "unit" in model.coords or "unit" in model.named_vars else "unit"
    model.add_coord(dim, np.arange(observed.size))
    given = [as_float64(logs), *map(as_float64, parameters.values())]
    rng, inputs = normalize_rng_param(None), [value.type() for value in given]
    next_rng, uniform = pt.random.uniform.make_node(rng, None, 0.0, 1.0).outputs
    draws = Replicates(replicate, list(parameters), observed)(uniform * 2.0**53, *inputs[1:])
    op = RecordedRV(inputs=[rng, *inputs], outputs=[next_rng, draws], title=title, observed=observed)
    _, variable = op(rng, *given)
    model.register_rv(variable, name, observed=observed, dims=(dim,))


def is_too_large(counts: Array) -> bool:
    """Tell whether the rows count so many units that a value for each would be too much to hold."""
    return bool(counts.sum() > max(MAX_UNITS, counts.size))


def weighted_potential(name: str, logs: Value, counts: Array) -> Value:
    """Add the likelihood of rows that count too many units for an observed variable."""
    warnings.warn(
        f"These {counts.sum():,} units are too many for an observed variable, so {name!r} is a potential, "
        "with no pointwise likelihood or predictive draws; check the fit with br.from_posterior(data=...).",
        ReliabilityWarning,
        stacklevel=3,
    )
    used = np.flatnonzero(counts)
    return pm.Potential(name, pt.sum(logs[used] * counts[used]))
