"""The priors on one family's parameters: the user's, completed by the defaults."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesrel.errors import DataError, unknown
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.parameters.priors import (
    IDENTITY,
    LOG,
    Between,
    Fixed,
    Link,
    Normal,
    Prior,
    Weibayes,
    is_default,
    ranged,
    resolve,
)

SCALE_RANGE = 1000  # the default lets the scale be this many times above or below the data's typical age
MEDIAN_RANGE = 10_000  # the same for the median life, which field data can leave far beyond their ages

Measure = Callable[[Mapping[str, Array]], Array]  # from parameters to the logarithm of what a prior is on


def link_of(parameter: Parameter) -> Link:
    return IDENTITY if parameter.log else LOG


def b_life(name: str) -> float | None:
    """Return the cumulative hazard at a B-life such as "B10", or None for any other name."""
    match = re.fullmatch(r"[Bb](\d{1,2}(?:\.\d+)?)", name)
    return -math.log1p(-float(match[1]) / 100) if match and float(match[1]) > 0 else None


def refuse_lives(given: Mapping[str, Any], instead: str) -> None:
    """Refuse a prior on a B-life where it would bind one part of the model and not the whole unit."""
    for name in (name for name, prior in given.items() if b_life(name) and not is_default(prior)):
        raise DataError(
            f"This model cannot take a prior on the whole unit's {name}. Give one {instead.format(name)}."
        )


def complete(family: Family, given: Mapping[str, Any], typical_age: float) -> dict[str, Prior]:
    """Return a prior for every parameter. One on a B-life takes the place of the scale's."""
    lives = [name for name in given if name not in family.parameter_names]
    for name in lives:
        if b_life(name) is None:
            raise unknown(f"{family.name} parameter", name, [*family.parameter_names, "B10"])
    scale = family.scale_parameter.name
    if len(lives) + (scale in given) > 1:
        raise DataError(f"Give a prior on {scale} or on one B-life, not on more: each sets the time scale.")
    priors: dict[str, Prior] = {}
    for p in family.parameters:
        if p.name == scale and lives:
            priors[lives[0].upper()] = resolve(lives[0], given[lives[0]], LOG)
        elif isinstance(given.get(p.name), Weibayes):  # of a fit that is loaded, or made again
            priors[p.name] = given[p.name]
        elif p.name in given:
            priors[p.name] = resolve(p.name, given[p.name], link_of(p), p.zero)
        else:
            priors[p.name] = _default(family, p, typical_age)
        if p.given is not None and not isinstance(priors[p.name], Fixed):
            raise DataError(f"{p.name} of {family.name} is not estimated: give a number for it.")
    if lives and isinstance(priors[lives[0].upper()], Fixed):
        raise DataError(f"{lives[0]} cannot be fixed. Give a narrow range for it instead.")
    return priors


def stated(family: Family, given: Mapping[str, Any]) -> dict[str, Prior]:
    """Return a user's priors, checked and as plain data, without the defaults."""
    return {name: prior for name, prior in complete(family, given, 1.0).items() if not prior.default}


def sets_time(family: Family, given: Iterable[str]) -> bool:
    """Tell whether these priors include one on the time scale: on the scale itself, or on a B-life."""
    return any(name == family.scale_parameter.name or b_life(name) is not None for name in given)


def on_median(typical_age: float) -> dict[str, Prior]:
    """Return a vague prior on the median life, which unlike a scale means the same in every family."""
    span = Between(typical_age / MEDIAN_RANGE, typical_age * MEDIAN_RANGE)
    return {"B50": ranged("B50", span, LOG, default=True)}


def _default(family: Family, p: Parameter, typical_age: float) -> Prior:
    if p.given is not None:
        return Fixed(p.given, f"fixed at {p.given:g}", default=True)
    if p.prior is None:
        centre = typical_age**p.power
        ends = centre / SCALE_RANGE, centre * SCALE_RANGE
        return ranged(p.name, Between(*(np.log(ends) if p.log else ends)), link_of(p), default=True)
    if p.power == 0:
        return ranged(p.name, Between(*p.prior), LOG, default=True)
    scale = family.scale_parameter
    size = f"exp({scale.name})" if scale.log else scale.name
    of = f" times {size}" if p.power == scale.power else f" times 1/{size}"
    prior = ranged(p.name, Between(*p.prior), LOG, of, default=True, relative=True)
    return replace(prior, text=f"{prior.text}, above {size}") if p.above_scale else prior


def is_relative(prior: Prior | None) -> bool:
    return isinstance(prior, Normal) and prior.relative


def draw(
    family: Family,
    priors: Mapping[str, Prior],
    size: int,
    rng: np.random.Generator,
    measure: Measure | None = None,
) -> dict[str, Array]:
    """Draw the parameters from their prior. A draw that the family does not allow is all NaN.

    Give `measure` if the prior under the scale's name is on another quantity.
    """
    x = {name: p.quantile(rng.random(size)) for name, p in priors.items() if not isinstance(p, Fixed)}
    scale, own = family.scale_parameter, priors.get(family.scale_parameter.name)

    def values_at(scale_x: Array) -> dict[str, Array]:
        values = {scale.name: link_of(scale).back(scale_x)}
        for p in family.parameters:
            prior = priors.get(p.name)
            if isinstance(prior, Fixed):
                values[p.name] = np.full(size, prior.value)
            elif is_relative(prior):
                ratio = NUMPY.softplus(x[p.name]) if p.above_scale else x[p.name]
                values[p.name] = link_of(p).back(ratio + p.power * scale.power * scale_x)
            elif p is not scale:
                values[p.name] = link_of(p).back(x[p.name])
        return values

    with limits_allowed():
        if own is None:
            name = next(name for name in priors if name not in family.parameter_names)
            life = partial(_log_life, family, b_life(name))
            values = values_at(_scale_for(life, values_at, x[name], scale.power * x[name]))
        elif measure is not None:
            values = values_at(_scale_for(measure, values_at, x[scale.name], np.zeros(size)))
        elif isinstance(own, Fixed):
            values = values_at(np.full(size, link_of(scale).forward(own.value)))
        else:
            values = values_at(x[scale.name])
    allowed = np.all([np.isfinite(value) for value in values.values()], axis=0)
    for p in family.parameters:
        if p.above_scale:
            allowed &= values[p.name] > values[scale.name]
    low, high = family.support_at(values)
    if low is not None and high is not None:
        allowed &= low < high
    return {name: np.where(allowed, values[name], np.nan) for name in family.parameter_names}


def _log_life(family: Family, hazard: float | None, values: Mapping[str, Array]) -> Array:
    return np.log(evaluate.inverse_cumulative_hazard(NUMPY, family, np.array(hazard), values))


def _scale_for(measure: Measure, values_at: Any, target: Array, guess: Array) -> Array:
    """Find, by bisection, the scale's x at which the measure has its target; NaN where none does."""

    def miss(scale_x: Array) -> Array:
        return measure(values_at(scale_x)) - target

    x, step = guess, 40.0
    sign = np.where(miss(x + step) > miss(x - step), 1, -1)
    for _ in range(45):
        x, step = x - step * sign * np.sign(miss(x)), step / 2
    return np.where(np.abs(miss(x)) < 1e-6, x, np.nan)
