"""The likelihood of every repair model, for NumPy and PyTensor alike.

With the level of the rate taken out, the hazard is g(v) = shape v^(shape - 1) or exp(growth v), and G is its
integral. An owner, which is an asset or all that are alike, then adds

    sum over failures of ln g(v)  +  n c  -  exp(c) * sum over stretches of [G(exit) - G(entry)]

where c is the logarithm of its level. The two sums are the costly part, and do not depend on c.

A failure that is known only to its day, from a to b, has the chance 1 - exp(-D) with D = H(b) - H(a), after
survival to a. Its logarithm is ln D - D/2, to within D²/24: the mean of g over the day, and half of its
exposure. That form lets the gamma frailty be integrated out.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.linalg.blas import dtbsv

from bayesrel.data.gaps import PREVENTIVE
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array, Maths, Value
from bayesrel.lifetime.repairs.forms import CHANGE, Form
from bayesrel.models.repairs.stretches import Stretches
from bayesrel.parameters.scalars import rounded
from bayesrel.parameters.transforms import Inputs

Values = Mapping[str, Value]
TINY = 1e-300  # stands for a virtual age of 0, where gradients fail
Part = tuple[Array, Array, float, Any]  # rows, their ages, a weight, and whether they are before a change


def terms_of(
    found: Stretches, form: Form, owner: Array, owners: int, step: float, change_ages: Array | None = None
) -> dict[str, Any]:
    """Return the inputs of `sums`. `owner` is each stretch's, and `step` the resolution of failure times."""
    failed, rows = np.flatnonzero(found.failed), np.flatnonzero(found.counted)
    has_change = change_ages is not None
    split = found.entry if change_ages is None else found.at_ages(change_ages)
    is_earlier = has_change & (split >= found.exit)[failed]
    day_began = np.maximum(rounded(found.exit[failed] - step), found.entry[failed])
    exposure: list[Part] = [(rows, found.exit[rows], 1.0, False), (rows, split[rows], -1.0, False)]
    if has_change:
        exposure += [(rows, split[rows], 1.0, True), (rows, found.entry[rows], -1.0, True)]
    if step:
        exposure += [(failed, found.exit[failed], -0.5, is_earlier), (failed, day_began, 0.5, is_earlier)]
    inputs: dict[str, Any] = {
        "failures": np.bincount(owner[failed], minlength=owners).astype(float),
        "step": step,
    }
    inputs |= _term("exposure", exposure, form, owner)
    if has_change:
        inputs["earlier_failures"] = np.bincount(owner[failed], is_earlier, owners).astype(float)
    if form.has_q or step:
        inputs |= _term("failure", [(failed, found.exit[failed], 1.0, False)], form, owner)
    else:
        inputs |= _mean_failures(form, found.exit[failed], owner[failed], inputs["failures"])
    return inputs | (recursion_of(found) if form.has_q else {})


def _term(name: str, parts: list[Part], form: Form, owner: Array) -> dict[str, Array]:
    """Return weighted ages, by owner. Equal ones are added up, so that a Poisson process's sum telescopes."""
    row, age, weight, earlier = (
        np.concatenate([np.broadcast_to(part[i], part[0].shape) for part in parts]) for i in range(4)
    )
    keys = np.stack([age, earlier, row if form.has_q else 0 * row, owner[row]])
    order = np.lexsort(keys)
    first = np.flatnonzero(np.append(True, np.any(np.diff(keys[:, order]) != 0, axis=0)))[: row.size]
    weight = np.add.reduceat(weight[order], first) if row.size else weight
    row, age, earlier = row[order[first]], age[order[first]], earlier[order[first]]
    kept = (weight != 0) & ((age > 0) | form.has_q)
    term = {"age": age[kept], "weight": weight[kept], "owner": owner[row[kept]]}
    if form.has_q:
        term["row"] = row[kept]
    if any(part[3] is True for part in parts):
        term["earlier"] = 1.0 * earlier[kept]
    return {f"{name}.{key}": values for key, values in term.items()}


def _mean_failures(form: Form, ages: Array, owner: Array, counts: Array) -> dict[str, Array]:
    """ln g is linear in the age or its logarithm, so one mean age stands for all of an owner's failures."""
    forward, back = (np.log, np.exp) if "shape" in form.parameters else (np.asarray, np.asarray)
    owners = np.flatnonzero(counts)
    means = back(np.bincount(owner, forward(ages), counts.size)[owners] / counts[owners])
    return {"failure.age": rounded(means), "failure.weight": counts[owners], "failure.owner": owners}


def recursion_of(found: Stretches) -> dict[str, Array]:
    """Return the inputs of `virtual_ages`."""
    rows = np.arange(found.asset.size)
    position = rows - np.maximum.accumulate(np.where(found.first, rows, 0))
    reaches = 2 ** np.arange(max(int(position.max()).bit_length(), 1))[:, None]
    return {
        "run": np.where(position > 0, np.roll(found.exit, 1), 0),
        "overhauled": 1.0 * np.roll(found.closing == PREVENTIVE, 1),
        "continues": 1.0 * (position > 0),
        "earlier": np.maximum(rows - reaches, 0),
    }


def virtual_ages(m: Maths, form: Form, values: Values, inputs: Inputs, rounds: int) -> Value:
    """Return the virtual age at the opening of each stretch.

    The recursion v = keep * (v before) + q * run is linear, so no loop over the events is needed. For
    NumPy it is a banded system. For PyTensor, each round adds the effect of twice as many earlier stretches.
    """
    q = values["q"] + (values.get("q_preventive", values["q"]) - values["q"]) * inputs["overhauled"]
    keep, virtual = form.keep(q) * inputs["continues"], q * inputs["run"]
    if m is NUMPY:
        bands = np.ones((virtual.size, 2))
        bands[:-1, 1] = -np.broadcast_to(keep, virtual.shape).ravel()[1:]
        return dtbsv(1, bands.T, virtual.ravel(), lower=1, diag=1).reshape(virtual.shape)
    for i in range(rounds):
        earlier = inputs["earlier"][i]
        virtual = virtual + keep * virtual[..., earlier]
        keep = keep * keep[..., earlier]
    return virtual


def _integral(m: Maths, values: Values, age: Value) -> Value:
    if "shape" in values:
        return m.exp(values["shape"] * m.log(m.maximum(age, TINY)))
    x = values.get("growth", 0.0) * age
    small = x**2 < 1e-10
    safe = m.where(small, 1.0, x)
    return age * m.where(small, 1 + x / 2, m.expm1(safe) / safe)


def _log_hazard(m: Maths, values: Values, age: Value, step: Value) -> Value:
    if step is not None:
        return m.log((_integral(m, values, age) - _integral(m, values, m.maximum(age - step, 0))) / step)
    if "shape" in values:
        return m.log(values["shape"]) + (values["shape"] - 1) * m.log(age)
    return values.get("growth", 0.0) * age


def sums(
    m: Maths, form: Form, values: Values, inputs: Inputs, rounds: int, by_day: bool
) -> tuple[Value, Value]:
    """Return each owner's sum of ln g over its failures, and its exposure. `values` are free of the level."""

    def of(values: Values) -> tuple[Value, Value]:
        ages = {name: inputs[f"{name}.age"] for name in ("failure", "exposure")}
        if form.has_q:
            effects = {name: x for name, x in values.items() if name in ("q", "q_preventive")}
            (virtual,) = _once_each(m, lambda x: (virtual_ages(m, form, x, inputs, rounds),), effects, 1)
            ages = {name: age + virtual[..., inputs[f"{name}.row"]] for name, age in ages.items()}
        parts = {
            "failure": _log_hazard(m, values, ages["failure"], inputs["step"] if by_day else None),
            "exposure": _integral(m, values, ages["exposure"]),
        }
        if CHANGE in values:  # the level is today's, so the factor divides the earlier hazard
            parts["exposure"] = parts["exposure"] * values[CHANGE] ** -inputs["exposure.earlier"]
        log_hazards, exposure = (
            m.sums_by(x * inputs[f"{name}.weight"], inputs[f"{name}.owner"], inputs["failures"])
            for name, x in parts.items()
        )
        if CHANGE in values:
            log_hazards = log_hazards - inputs["earlier_failures"] * m.log(values[CHANGE])
        return log_hazards, exposure

    return _once_each(m, of, values, inputs["exposure.age"].size if m is NUMPY else 0)


def _once_each(m: Maths, function: Callable[[Values], Any], values: Values, width: int) -> Any:
    """Call a function once for each run of equal points. A grid repeats them along its later axes."""
    if m is not NUMPY or not values:
        return function(values)
    columns = np.hstack(list(values.values()))
    is_new = np.append(True, np.any(columns[1:] != columns[:-1], axis=1))
    distinct, place = columns[is_new], np.cumsum(is_new) - 1
    parts = [
        function({name: distinct[part, j, None] for j, name in enumerate(values)})
        for part in chunks(len(distinct), 4 * width)
    ]
    return tuple(np.concatenate(each)[place] for each in zip(*parts, strict=True))


def owner_log_likelihood(
    m: Maths, log_hazards: Value, expected: Value, log_level: Value, failures: Value, frailty: Value
) -> Value:
    """Return each owner's log-likelihood. A gamma factor with this variance is integrated out."""
    logs = log_hazards + failures * log_level
    if frailty is None:
        return logs - expected
    return logs + _log_rising(m, failures, frailty) - (1 / frailty + failures) * m.log1p(frailty * expected)


def _log_rising(m: Maths, n: Value, variance: Value) -> Value:
    """Return ln[Γ(k + n) / (Γ(k) k^n)] for k = 1 / variance. For a huge k, the terms cancel to noise."""
    k = 1 / m.maximum(variance, 1e-7)
    if m is not NUMPY:
        return m.gammaln(k + n) - m.gammaln(k) - n * m.log(k)
    counts, place = np.unique(n, return_inverse=True)
    return (m.gammaln(k + counts) - m.gammaln(k) - counts * m.log(k))[..., place]
