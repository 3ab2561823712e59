"""Fewer rows with the same likelihood.

A term is a weighted sum of a smooth function of log-age. Over a narrow bin, four Gauss nodes for the
rows' own distribution give that sum to seventh order. Bins narrow towards both ends, where an end of
the support can bend the function sharply. A fit checks the outcome against the whole likelihood.
"""

import numpy as np

from bayesrel.laws.likelihood import Term
from bayesrel.laws.maths import Array

NODES = 4
BIN_WIDTHS = (0.5, 0.15)  # in the log-odds of the position between the ends; the second if the first fails
FEW = 200  # rows that are not worth compressing


def merged(term: Term) -> Term:
    """Add up rows that have the same ages."""
    keys = term.age if term.end is None else term.age + 1j * term.end
    distinct, index = np.unique(keys, return_inverse=True)
    weight = np.bincount(index, term.weight, distinct.size)
    distinct, weight = distinct[weight != 0], weight[weight != 0]
    return Term(distinct.real.copy(), weight, None, None if term.end is None else distinct.imag.copy())


def compressed(term: Term, width: float = BIN_WIDTHS[0]) -> Term:
    """Return a term of a few hundred rows that stands for a merged one of any length."""
    if term.end is not None or term.age.size <= FEW:
        return term
    signs = [sign for sign in (1, -1) if np.any(sign * term.weight > 0)]
    sides = [sign * term.weight > 0 for sign in signs]
    parts = [_binned(term.age[side], np.abs(term.weight[side]), width) for side in sides]
    weights = [sign * weight for sign, (_, weight) in zip(signs, parts, strict=True)]
    return Term(np.concatenate([age for age, _ in parts]), np.concatenate(weights))


def _binned(age: Array, weight: Array, width: float) -> tuple[Array, Array]:
    x = np.log(age)
    position = np.log(x - x[0] + 1e-12) - np.log(x[-1] - x + 1e-12)
    edges = np.flatnonzero(np.diff(np.floor(position / width))) + 1
    ages, weights = [], []
    for start, stop in zip([0, *edges], [*edges, x.size], strict=True):
        part = slice(start, stop)
        nodes = (age[part], weight[part]) if stop - start <= 2 * NODES else _gauss(x[part], weight[part])
        ages.append(nodes[0])
        weights.append(nodes[1])
    return np.concatenate(ages), np.concatenate(weights)


def _gauss(x: Array, weight: Array) -> tuple[Array, Array]:
    """Return the Gauss rule of a discrete distribution, by Lanczos's recurrence."""
    centre, half, total = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2, weight.sum()
    u = (x - centre) / half
    jacobi = np.zeros((NODES + 1, NODES + 1))
    previous, current = np.zeros(x.size), np.sqrt(weight / total)
    for k in range(NODES):
        following = u * current - jacobi[k, k - 1] * previous
        jacobi[k, k] = (following * current).sum()
        following -= jacobi[k, k] * current
        jacobi[k + 1, k] = np.sqrt((following**2).sum())
        previous, current = current, following / jacobi[k + 1, k]
    nodes, vectors = np.linalg.eigh(jacobi[:NODES, :NODES])
    return np.exp(centre + half * nodes), total * vectors[0] ** 2
