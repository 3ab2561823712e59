"""The likelihood of a wait for the first event in a position whose part was of unknown age.

With I(a, b) the integral of the survival R from a to b, and T the age that no part passes, a position in
its steady state has a part of age a with the density R(a) / I(0, T). So a wait of w has the likelihood

    [R(w) - R(T)] / I(0, T)   if it ends in a failure,
    R(T) / I(0, T)            if it ends at the planned age,
    I(w, T) / I(0, T)         if it has not ended.

If the asset was new a time A before the records, its first part is still there with the chance R(A). The
other ages are taken as in the steady state, cut at A. That is exact for a constant hazard, and for a small
or a large A.
"""

from collections.abc import Callable

import numpy as np

from bayesrel.laws.maths import NUMPY, Maths, Value

RowFormula = Callable[[Value, Value], Value]
PANELS, RATIO = 26, 1.5  # each is so many times as wide as the last, but the first reaches down to 0
_ROOTS, _HALVES = np.polynomial.legendre.leggauss(4)
_EDGES = np.append(0, RATIO ** np.arange(1.0 - PANELS, 1))
NODES = PANELS * _ROOTS.size
_NOTHING = -1e4  # stands for the logarithm of 0 beyond the support, where differences would be NaN


def log_integral(m: Maths, log_survival: RowFormula, start: Value, end: Value) -> Value:
    """Return ln I(start, end), for units that all have one law.

    Every integral takes the same panels, so their errors cancel in a ratio. With rules of their own, a
    steep R would give errors that add up over the positions, and pass for evidence of a huge shape.
    """
    top = RATIO ** (m.log(end) // np.log(RATIO) + 1)
    edges = m.minimum(m.maximum(top[:, None] * _EDGES, start[:, None]), end[:, None])
    halves = (edges[:, 1:] - edges[:, :-1])[:, :, None] / 2
    ages = (edges[:, :-1, None] + halves * (1 + _ROOTS)).reshape((-1,))
    logs = m.maximum(log_survival(ages, None), _NOTHING)
    logs = logs.reshape((*logs.shape[:-1], -1, NODES) if m is NUMPY else (-1, NODES))
    weights = (halves * _HALVES).reshape((-1, NODES))
    return logs[..., 0] + m.log(m.sum(m.exp(logs - logs[..., :1]) * weights, axis=-1))  # the first is largest


def log_wait_since_new(
    m: Maths, formulas: tuple[RowFormula, RowFormula], wait: Value, age: Value, failed: bool
) -> Value:
    """Return the log-likelihood of waits in assets that had this age when the records began."""
    log_survival, log_density = formulas

    def log_r(ages: Value) -> Value:
        return m.maximum(log_survival(ages, None), _NOTHING)

    log_renewed = m.log1mexp(m.minimum(log_r(age), -1e-300)) - log_integral(m, log_survival, 0 * age, age)
    if failed:
        first = m.maximum(log_density(age + wait, None), _NOTHING)
        later = log_r(wait) + m.log1mexp(m.minimum(log_r(age + wait) - log_r(wait), -1e-300))
    else:
        first, later = log_r(age + wait), log_integral(m, log_survival, wait, age + wait)
    return m.logaddexp(first, log_renewed + later)
