"""The priors on one family's parameters: the user's, completed by the defaults."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bayesrel.display import listed
from bayesrel.errors import DataError, UnsuitedFamily, unknown
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Parameter, Values
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.parameters import two_lives
from bayesrel.parameters.priors import (
    IDENTITY,
    LOG,
    Between,
    Density,
    Fixed,
    Implied,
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
    """Return a prior for every parameter. A B-life takes the scale's place, and a second sets the shape."""
    lives = _life_priors(family, given)
    priors: dict[str, Prior] = {}
    for p in family.parameters:
        if p == family.scale_parameter and lives:
            priors |= lives
        elif isinstance(given.get(p.name), Weibayes):  # of a fit that is loaded, or made again
            priors[p.name] = given[p.name]
        elif p.name in given:
            priors[p.name] = resolve(p.name, given[p.name], link_of(p), p.zero)
        else:
            priors[p.name] = _default(family, p, typical_age)
        if p.given is not None and not isinstance(priors[p.name], Fixed):
            raise DataError(f"{p.name} of {family.name} is not estimated: give a number for it.")
    if len(lives) == 2:
        priors |= _shape_from_lives(family, priors)
    return priors


def life_names(family: Family, priors: Iterable[str]) -> list[str]:
    """Return the B-lives among the names of a family's priors, the earlier first."""
    names = [name for name in priors if name not in family.parameter_names]
    return sorted(names, key=lambda name: b_life(name) or 0)


def _life_priors(family: Family, given: Mapping[str, Any]) -> dict[str, Density]:
    names, scale = life_names(family, given), family.scale_parameter.name
    for name in names:
        if b_life(name) is None:
            raise unknown(f"{family.name} parameter", name, [*family.parameter_names, "B10"])
    if names and scale in given:
        raise DataError(
            f"Give a prior on {scale}, or on one B-life or two, not both: each sets the time scale."
        )
    if len(names) > 2 or len(set(map(b_life, names))) < len(names):
        raise DataError(f"Give one B-life or two different ones, not {listed(names)}.")
    priors: dict[str, Density] = {}
    for name in names:
        prior = resolve(name, given[name], LOG)
        if isinstance(prior, Fixed):
            raise DataError(f"{name} cannot be fixed. Give a narrow range for it instead.")
        priors[name.upper()] = prior
    return priors


def _two_ranges(family: Family, priors: Mapping[str, Prior]) -> tuple[Normal, Normal]:
    first, second = life_names(family, priors)
    early, late = priors[first], priors[second]
    if not (isinstance(early, Normal) and isinstance(late, Normal)):
        raise DataError(
            f"With two B-lives, give {first} and {second} each as a range: br.between(low, high)."
        )
    if late.centre <= early.centre:
        raise DataError(f"{second} is a later age than {first}, so its range must be the higher of the two.")
    return early, late


def _shape_from_lives(family: Family, priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Return the prior that two B-lives imply for the one free parameter besides the scale."""
    first, second = life_names(family, priors)
    ratio = ratio_prior(family, priors)
    others = [p for p in family.parameters if p != family.scale_parameter]
    fixed = {name: prior for name, prior in priors.items() if isinstance(prior, Fixed)}
    free = [p for p in others if p.name not in fixed]
    if len(free) != 1:
        advice = f"fix all but one of {listed([p.name for p in free])}" if free else "free its shape"
        raise UnsuitedFamily(
            f"Two B-lives set two parameters, and {family.name} here has {len(free) + 1} to estimate. "
            f"Give one B-life, or {advice if others else 'choose another distribution'}."
        )
    for p in others:
        if p.power and p.name in fixed and fixed[p.name].value:
            raise UnsuitedFamily(f"With {p.name} fixed at a time, {family.name} takes only one B-life.")
    shape, own = free[0].name, priors[free[0].name]
    if isinstance(own, Implied):  # of a fit that is loaded, or made again
        return {}
    if not own.default:
        raise DataError(f"{first} and {second} already set {shape}. Leave out one of the three priors.")
    return {shape: _implied(family, shape, own, tuple(fixed.items()), ratio, (first, second))}


@lru_cache(maxsize=64)
def _implied(
    family: Family,
    shape: str,
    default: Prior,
    fixed: tuple[tuple[str, Fixed], ...],
    ratio: Normal,
    names: tuple[str, str],
) -> Implied:
    def log_ratio(x: Array) -> Array:
        values = _values_at(family, {shape: default, **dict(fixed)}, {shape: x}, np.zeros(x.size))
        early, late = (log_life(NUMPY, family, [name], 0.0, values) for name in names)
        return late - early

    return replace(
        two_lives.implied_shape(log_ratio, ratio, family.name, names), relative=is_relative(default)
    )


def life_prior(family: Family, priors: Mapping[str, Prior]) -> tuple[Density, float]:
    """Return the prior on the life that sets the scale, and the later B-life's weight in that life."""
    names = life_names(family, priors)
    if len(names) == 2:
        return two_lives.combined_life(*_two_ranges(family, priors))
    prior = priors[names[0]]
    assert isinstance(prior, Density)
    return prior, 0.0


def ratio_prior(family: Family, priors: Mapping[str, Prior]) -> Normal:
    """Return the prior on the logarithm of the later B-life over the earlier."""
    return two_lives.log_ratio_prior(*_two_ranges(family, priors))


def log_life(m: Maths, family: Family, names: Sequence[str], weight: Value, values: Values) -> Value:
    """Return the logarithm of one B-life, or the mean of two with this weight on the later."""
    hazards = [np.float64(b_life(name) or 0) for name in names]
    logs = [m.log(evaluate.inverse_cumulative_hazard(m, family, hazard, values)) for hazard in hazards]
    if len(logs) == 1:
        return logs[0]
    return (1 - weight) * logs[0] + weight * logs[1]


def prior_warnings(priors: Mapping[str, Prior]) -> list[str]:
    """Return a warning if the family can give only a part of what two B-lives state."""
    return [prior.warning for prior in priors.values() if isinstance(prior, Implied) and prior.warning]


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
    return prior is not None and not isinstance(prior, Fixed) and prior.relative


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
    scale, own = family.scale_parameter, priors.get(family.scale_parameter.name)
    lives = life_names(family, priors)
    densities = {name: prior for name, prior in priors.items() if name not in lives[1:]}
    if lives:
        densities[lives[0]], weight = life_prior(family, priors)
    x = {name: p.quantile(rng.random(size)) for name, p in densities.items() if not isinstance(p, Fixed)}
    values_at = partial(_values_at, family, priors, x)
    with limits_allowed():
        if lives:
            life, target = partial(log_life, NUMPY, family, lives, weight), x[lives[0]]
            values = values_at(_scale_for(life, values_at, target, scale.power * target))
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


def _values_at(
    family: Family, priors: Mapping[str, Prior], x: Mapping[str, Array], scale_x: Array
) -> dict[str, Array]:
    """Return the parameters, given the scale's x and that of each other free parameter."""
    scale = family.scale_parameter
    values = {scale.name: link_of(scale).back(scale_x)}
    for p in family.parameters:
        prior = priors.get(p.name)
        if isinstance(prior, Fixed):
            values[p.name] = np.full(scale_x.size, prior.value)
        elif is_relative(prior):
            ratio = NUMPY.softplus(x[p.name]) if p.above_scale else x[p.name]
            values[p.name] = link_of(p).back(ratio + p.power * scale.power * scale_x)
        elif p is not scale:
            values[p.name] = link_of(p).back(x[p.name])
    return values


def _scale_for(measure: Measure, values_at: Any, target: Array, guess: Array) -> Array:
    """Find, by bisection, the scale's x at which the measure has its target; NaN where none does."""

    def miss(scale_x: Array) -> Array:
        return measure(values_at(scale_x)) - target

    x, step = guess, 40.0
    sign = np.where(miss(x + step) > miss(x - step), 1, -1)
    for _ in range(45):
        x, step = x - step * sign * np.sign(miss(x)), step / 2
    return np.where(np.abs(miss(x)) < 1e-6, x, np.nan)
