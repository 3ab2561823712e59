"""The maths namespace in its PyTensor form; see `maths`."""

import math
from collections.abc import Callable
from types import SimpleNamespace

import pytensor.tensor as pt
from pytensor import scan
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op, node_rewriter
from pytensor.tensor.rewriting.basic import register_specialize

from bayesrel.laws.maths import ELEMENTARY, LOG_2, UNDERFLOW, Value, log_gamma_tail

ROOT_2 = math.sqrt(2)


def as_float64(value: Value) -> Value:
    """Cast to double precision; PyMC 5 would make a literal such as 2.0 single."""
    if isinstance(value, int | float):
        return pt.constant(float(value), dtype="float64")
    return pt.as_tensor_variable(value).astype("float64")


class _Held(Op):
    """An identity that stops gradients. PyMC strips PyTensor's own from a graph before it takes them."""

    __props__ = ()

    def make_node(self, x: Value) -> Apply:
        return Apply(self, [x], [x.type()])

    def perform(self, node: Apply, inputs: list[Value], outputs: list[Value]) -> None:
        outputs[0][0] = inputs[0].copy()

    def infer_shape(self, *arguments: Value) -> Value:
        return arguments[-1]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False]]

    def pullback(self, *_: Value) -> list[Value]:
        return [DisconnectedType()()]

    L_op = pullback  # its name under PyMC 5


@register_specialize
@node_rewriter([_Held])
def _release_held(fgraph: Value, node: Apply) -> list[Value]:
    """Drop the op once gradients have been taken, so that no back end needs to know it."""
    return node.inputs


def constant(x: Value) -> Value:
    return _Held()(as_float64(x))


def _log_ndtr(x: Value) -> Value:
    size = pt.where(x < 0, -x, x)
    smaller = pt.log(pt.erfcx(size / ROOT_2) / 2) - size**2 / 2
    return pt.where(x < 0, smaller, pt.log1p(-pt.exp(smaller)))


def _ndtri_exp(log_p: Value) -> Value:
    low = log_p < -LOG_2
    size = ROOT_2 * pt.erfcinv(2 * pt.where(low, pt.exp(log_p), -pt.expm1(log_p)))
    return pt.where(low, -size, size)


def _shape_slope(function: Callable[[Value], Value], a: Value) -> Value:
    """Return zero, with the derivative of `function` at `a` as its gradient.

    PyTensor's own derivatives of the incomplete gamma function by its shape are missing, or are slow
    loops that underflow in the tail. A central difference is good to eight digits.
    """
    step = 1e-5 * pt.minimum(a, pt.sqrt(a))
    return (a - constant(a)) * constant((function(a + step) - function(a - step)) / (2 * step))


def _log_gammaincc(a: Value, x: Value) -> Value:
    def value(shape: Value) -> Value:
        upper = pt.gammaincc(shape, x)
        late = pt.where(upper > UNDERFLOW, pt.log(upper), log_gamma_tail(TENSOR, shape, x))
        return pt.where(upper > 0.9, pt.log1p(-pt.gammainc(shape, x)), late)

    log_q = value(a)
    hazard = pt.exp((a - 1) * pt.log(x) - x - pt.gammaln(a) - log_q)
    return constant(log_q) - (x - constant(x)) * constant(hazard) + _shape_slope(value, a)


def _gamma_inverse_hazard(a: Value, h: Value) -> Value:
    def value(shape: Value) -> Value:
        return pt.gammaincinv(shape, -pt.expm1(-h))

    return constant(value(a)) + _shape_slope(value, a)


def _recur(step: Callable[..., list[Value]], sequences: list[Value], size: int, kept: int) -> list[Value]:
    def inner(*values: Value) -> list[Value]:
        return step(list(values[:-size]), list(values[-size:]))

    start = [pt.zeros_like(sequences[0][0])] * size
    return scan(inner, sequences=sequences, outputs_info=start, return_updates=False)[:kept]


TENSOR = SimpleNamespace(
    **{name: getattr(pt, name) for name in ELEMENTARY},
    gammaln=pt.gammaln,
    log_ndtr=_log_ndtr,
    ndtri_exp=_ndtri_exp,
    softplus=pt.softplus,
    log1mexp=pt.log1mexp,
    log_gammaincc=_log_gammaincc,
    gamma_inverse_hazard=_gamma_inverse_hazard,
    sums_by=lambda values, owner, like: pt.inc_subtensor(pt.zeros_like(like)[owner], values),
    recur=_recur,
    constant=constant,
)
