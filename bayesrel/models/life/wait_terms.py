"""The waits of a log's lives, as terms of the likelihood. laws/forward_recurrence.py has the formulas."""

from collections.abc import Mapping

import numpy as np

from bayesrel.data.waits import FAILED, PLANNED, Waits
from bayesrel.laws.likelihood import Term
from bayesrel.laws.maths import Array
from bayesrel.models.life.compression import merged
from bayesrel.parameters.age_summary import rounded

OVERDUE = 1.05  # a part that ran past the planned age is taken to have been due so many times as late
WITH_INTEGRALS = ("integral", "first_failure", "first_survival")
MAX_INTEGRALS = 40  # distinct ones; beyond this, their ages are rounded to half a percent


def wait_terms(waits: Waits, unit: float) -> dict[str, Term]:
    """Return the terms that have any rows, with ages in this unit."""
    wait, limit, age = (rounded(x / unit) for x in (waits.length, waits.limit, waits.age))
    failed, planned = waits.ended(FAILED), waits.ended(PLANNED)
    limit = np.where(planned, limit, np.maximum(limit, OVERDUE * wait))
    since_new, steady = ~np.isnan(limit) & (age > 0), ~np.isnan(limit) & ~(age > 0)
    running = steady & ~failed & ~planned
    starts, ends = np.append(wait[running], 0 * wait[steady]), np.append(limit[running], limit[steady])
    terms = {
        "interval": _term(wait, limit, steady & failed),
        "survival": _term(limit, None, steady & planned),
        "integral": Term(starts, np.repeat([1.0, -1.0], [running.sum(), steady.sum()]), None, ends),
        "first_failure": _term(wait, age, since_new & failed),
        "first_survival": _term(wait, age, since_new & ~failed),
    }
    terms = {kind: _few(merged(term)) if kind in WITH_INTEGRALS else term for kind, term in terms.items()}
    return {kind: term for kind, term in terms.items() if term.age.size}


def _term(age: Array, end: Array | None, rows: Array) -> Term:
    return Term(age[rows], np.ones(rows.sum()), None, None if end is None else end[rows])


def _few(term: Term) -> Term:
    """Merge rows that are all but equal, since each costs an integral."""
    if term.age.size <= MAX_INTEGRALS:
        return term
    with np.errstate(divide="ignore"):
        age, end = (np.exp(np.round(100 * np.log(x)) / 100) for x in (term.age, term.end))
    return merged(Term(age, term.weight, None, end))


def with_waits(terms: Mapping[str, Term], more: Mapping[str, Term]) -> dict[str, Term]:
    """Return the terms of the lives, with those of the waits added."""
    joined = dict(terms)
    for kind, term in more.items():
        own = joined.get(kind)
        if own is not None:
            end = None if term.end is None else np.append(own.end, term.end)
            term = Term(np.append(own.age, term.age), np.append(own.weight, term.weight), None, end)
        joined[kind] = term
    return joined
