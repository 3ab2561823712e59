"""The maths namespace `m` that every formula takes, in its NumPy form.

`tensor_maths` offers the same names for PyTensor. Both branches of `m.where` are evaluated and
differentiated, so a formula gives the unused branch a harmless input.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Maths = Any
Value = Any  # a float, a NumPy array or a PyTensor variable
Array = NDArray[Any]

LOG_2 = math.log(2)
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
UNDERFLOW = 1e-280
ELEMENTARY = "exp expm1 log log1p sqrt tanh sinh arcsinh where minimum maximum logaddexp sum".split()  # noqa: SIM905


def limits_allowed() -> np.errstate:
    """Let NumPy reach 0 and infinity quietly, as life laws do in their tails and unused branches."""
    return np.errstate(all="ignore")


def log_gamma_tail(m: Maths, a: Value, x: Value) -> Value:
    """Return ln Q(a, x) for x far above a, where Q underflows, by Legendre's continued fraction."""
    fraction = x - a + 9
    for k in (4, 3, 2, 1):
        fraction = x - a + 2 * k - 1 - k * (k - a) / fraction
    return a * m.log(x) - x - m.gammaln(a) - m.log(fraction)


def _log_gammaincc(a: Value, x: Value) -> Value:
    a, x = np.broadcast_arrays(a, x)
    result = np.empty(x.shape)
    early = (x < a) | ((x < 1) & (a > 1e-3))
    result[early] = np.log1p(-special.gammainc(a[early], x[early]))
    result[~early] = np.log(special.gammaincc(a[~early], x[~early]))
    far = (result < math.log(UNDERFLOW)) & np.isfinite(x)
    if far.any():
        result[far] = log_gamma_tail(NUMPY, a[far], x[far])
    return result


def _gamma_inverse_hazard(a: Value, h: Value) -> Value:
    a, h = np.broadcast_arrays(a, h)
    x = np.empty(h.shape)
    early = h < LOG_2
    x[early] = special.gammaincinv(a[early], -np.expm1(-h[early]))
    x[~early] = special.gammainccinv(a[~early], np.maximum(np.exp(-h[~early]), UNDERFLOW))
    far = h > -math.log(UNDERFLOW)
    for _ in range(6 if far.any() else 0):  # Newton's method; the hazard is near 1 - (a - 1)/x
        x[far] += (log_gamma_tail(NUMPY, a[far], x[far]) + h[far]) / (1 - (a[far] - 1) / x[far])
    return x


def _sums_by(values: Array, owner: Array, like: Array) -> Array:
    """Add up the last axis by `owner`, which is sorted, into one place for each element of `like`."""
    sums = np.zeros((*values.shape[:-1], like.size))
    if owner.size:
        first = np.flatnonzero(np.append(True, owner[1:] != owner[:-1]))
        sums[..., owner[first]] = np.add.reduceat(values, first, axis=-1)
    return sums


def _recur(step: Callable[..., list[Array]], sequences: list[Array], size: int, kept: int) -> list[Array]:
    """Run `step(values now, states before)` along the last axis but one, from `size` states of 0.

    Return the course of the first `kept` states.
    """
    shape = np.broadcast_shapes(*(each.shape for each in sequences))
    courses, states = np.empty((kept, *shape)), [np.zeros(1)] * size
    for turn in range(shape[-2]):
        states = step([each[..., turn, :] for each in sequences], states)
        for course, state in zip(courses, states, strict=False):
            course[..., turn, :] = state
    return list(courses)


NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in ELEMENTARY},
    gammaln=special.gammaln,
    log_ndtr=special.log_ndtr,
    ndtri_exp=special.ndtri_exp,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    log1mexp=lambda x: np.where(x < -LOG_2, np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
    log_gammaincc=_log_gammaincc,
    gamma_inverse_hazard=_gamma_inverse_hazard,
    sums_by=_sums_by,
    recur=_recur,
    constant=lambda x: x,  # stops gradients in PyTensor
)


def newton_inverse(
    m: Maths, h: Value, start: Value, log_survival: Callable[..., Value], log_density: Callable[..., Value]
) -> Value:
    """Solve H(t) = h from a close start, for laws whose ln H is nearly linear in ln t."""
    t = start
    for _ in range(4):
        # At the root, the last step alone has the right gradient.
        t = m.constant(t)
        log_s = log_survival(t)
        slope = m.constant(t * m.exp(log_density(t) - log_s) / -log_s)
        t = t * m.exp(m.log(h / -log_s) / slope)
    return t
