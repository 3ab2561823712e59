"""The one likelihood: rows of (lower, upper, count, entry, right truncation), built from log-survival."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Values
from bayesrel.laws.forward_recurrence import log_integral, log_wait_since_new
from bayesrel.laws.maths import NUMPY, Maths, Value, limits_allowed

# The arguments are ages and the rows of the data that they belong to.
RowFormula = Callable[[Value, Value], Value]
CELLS = 200_000  # the most numbers evaluated at once

# Until a larger block has been freed, glibc hands arrays of that size back to the system after every step,
# which takes a fifth of the time. This block is never written to, so it costs nothing.
np.empty(10 * CELLS)


@dataclass(frozen=True)
class Term:
    """Rows that enter the likelihood in the same way. Ages of 0 never appear: gradients fail there."""

    age: Value
    weight: Value
    row: Value = None
    end: Value = None  # of an interval that starts at `age`


def terms_of(lower: Value, upper: Value, count: Value, entry: Value, latest: Value) -> dict[str, Term]:
    """Sort rows into exact failures, survivals, left-censored failures and intervals.

    A unit is recorded only if its life lies after `entry` and by `latest`. Dividing by the chance of that
    is one more observation, with a negative weight.
    """
    rows, weight = np.arange(lower.size), count.astype(float)
    truncated = (entry > 0) | np.isfinite(latest)
    if truncated.any():
        lower, upper = np.append(lower, entry[truncated]), np.append(upper, latest[truncated])
        rows, weight = np.append(rows, rows[truncated]), np.append(weight, -weight[truncated])
    used = weight != 0
    exact, running = used & (lower == upper), used & np.isinf(upper)
    left = used & ~exact & ~running & (lower == 0)
    between = used & ~exact & ~running & ~left
    alive = running & (lower > 0)
    return {
        "exact": Term(lower[exact], weight[exact], rows[exact]),
        "survival": Term(lower[alive], weight[alive], rows[alive]),
        "left": Term(upper[left], weight[left], rows[left]),
        "interval": Term(lower[between], weight[between], rows[between], upper[between]),
    }


def log_term(m: Maths, kind: str, term: Term, log_survival: RowFormula, log_density: RowFormula) -> Value:
    """Return the unweighted log-likelihood of each row of a term."""
    if kind == "exact":
        return log_density(term.age, term.row)
    if kind == "integral":
        return log_integral(m, log_survival, term.age, term.end)
    if kind in ("first_failure", "first_survival"):  # whose `end` is the asset's age before the wait
        return log_wait_since_new(m, (log_survival, log_density), term.age, term.end, kind == "first_failure")
    start = log_survival(term.age, term.row)
    if kind == "survival":
        return start
    if kind == "left":
        return m.log1mexp(start)
    return start + m.log1mexp(log_survival(term.end, term.row) - start)


def family_formulas(
    m: Maths, family: Family, values_at: Callable[[Value], Values]
) -> tuple[RowFormula, RowFormula]:
    """Return a family's log-survival and log-density, given its parameters for any rows."""
    if family.support is None:  # every age in a term is inside the support, which keeps graphs small
        return (
            lambda t, rows: family.log_survival(m, t, **values_at(rows)),
            lambda t, rows: family.log_density(m, t, **values_at(rows)),
        )
    return (
        lambda t, rows: evaluate.log_survival(m, family, t, values_at(rows)),
        lambda t, rows: evaluate.log_density(m, family, t, values_at(rows)),
    )


def weighted_sum(m: Maths, terms: Mapping[str, Term], formulas: tuple[RowFormula, RowFormula]) -> Value:
    """Return the log-likelihood of all rows; the last axis of the formulas runs over rows."""
    parts = [(log_term(m, kind, term, *formulas), term.weight) for kind, term in terms.items()]
    return sum(logs @ weight if m is NUMPY else m.sum(logs * weight) for logs, weight in parts)


def log_likelihood(family: Family, terms: Mapping[str, Term], values: Values) -> NDArray[Any]:
    """Return the log-likelihood at many parameter points, never holding points by rows whole."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
    flat = {name: np.broadcast_to(value, shape).reshape(-1, 1) for name, value in values.items()}
    terms = {kind: term for kind, term in terms.items() if term.age.size}
    total = np.zeros(int(np.prod(shape)))
    with limits_allowed():
        for part in chunks(total.size, max((term.age.size for term in terms.values()), default=1)):
            points = {name: value[part] for name, value in flat.items()}
            total[part] = weighted_sum(NUMPY, terms, family_formulas(NUMPY, family, lambda _, p=points: p))  # type: ignore[misc]
    # Infinity less infinity arises only where survival has overflowed to nothing.
    return np.where(total < np.inf, total, -np.inf).reshape(shape)


def chunks(size: int, width: int) -> Iterator[slice]:
    """Split `size` items, each `width` numbers wide, into parts that fit the processor's cache."""
    step = max(1, CELLS // max(width, 1))
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def pointwise(
    formulas: tuple[RowFormula, RowFormula],
    lower: Value,
    upper: Value,
    entry: Value,
    latest: Value,
    draws: int,
) -> NDArray[Any]:
    """Return the log-likelihood of one unit of each row, as (draws, rows)."""
    result = np.zeros((draws, lower.size))
    with limits_allowed():
        for kind, term in terms_of(lower, upper, np.ones(lower.size), entry, latest).items():
            if term.age.size:
                logs = np.broadcast_to(log_term(NUMPY, kind, term, *formulas), (draws, term.age.size))
                for sign in (1, -1):  # a row appears at most once with each sign
                    chosen = term.weight == sign
                    result[:, term.row[chosen]] += sign * logs[:, chosen]
    return np.where(result < np.inf, result, -np.inf)
