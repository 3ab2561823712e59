"""The priors of a family and of predictors, as variables of the current PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesrel.laws.family import Parameter
from bayesrel.laws.maths import Value
from bayesrel.laws.tensor_maths import TENSOR, as_float64
from bayesrel.parameters.family_parameters import FamilyParameters
from bayesrel.parameters.family_priors import link_of
from bayesrel.parameters.predictor import Predictor
from bayesrel.parameters.priors import IDENTITY, LOG
from bayesrel.parameters.pymc_variables import BACK, flat_variable, point_of, variable
from bayesrel.parameters.random_effects import RandomEffect
from bayesrel.parameters.transforms import tighter

RICH_GROUP = 10  # failures, about; with more in most groups, effects sample better in the centred form


def family_variables(
    parameters: FamilyParameters, prefix: str, support_limits: Mapping[str, Value], least_life: Value = None
) -> dict[str, Value]:
    """Return a family's parameters. `support_limits` and `least_life` are logarithms of ages."""
    family, scale = parameters.family, parameters.scale
    values = {name: as_float64(value) for name, value in parameters.fixed.items()}
    for p in parameters.free:
        if p.power == 0:
            values[p.name] = variable(prefix + p.name, parameters.scalars[p.name].prior, link_of(p))
    if scale.name not in values:
        values[scale.name] = _scale(parameters, prefix, values, least_life)
    for p in parameters.free:
        if p.name not in values:
            values[p.name] = _other_time(parameters, p, prefix + p.name, values, support_limits)
    if _scale_is_flat(parameters):
        point = point_of(parameters.inputs())
        standardised = family.rescaled(TENSOR, values, as_float64(-parameters.log_unit))
        if parameters.b_life:
            parameters.b_life.add(point, standardised, within_bounds=False)
        elif parameters.weibayes:
            parameters.weibayes.add(point, standardised)
        subject = parameters.b_life.name if parameters.b_life else "weibayes"
        pm.Potential(f"{prefix}{subject}_prior", point.log_prior + point.log_factor)
    return values


def _scale_is_flat(parameters: FamilyParameters) -> bool:
    """Tell whether the scale's prior is on a quantity from which the scale has no closed form."""
    return bool(parameters.weibayes or (parameters.b_life and not parameters.has_one_time))


def _scale(
    parameters: FamilyParameters, prefix: str, values: Mapping[str, Value], least_life: Value
) -> Value:
    scale, b_life = parameters.scale, parameters.b_life
    name, link = prefix + scale.name, link_of(scale)
    low, high = _scale_bounds(parameters, values, least_life)
    # A mixture has lesser modes, so each kind starts at its own share of the failures, unless told better.
    log_life = None
    anchor = b_life.life.prior if b_life else parameters.priors[scale.name]
    if parameters.key and anchor.default:
        log_life = parameters.log_unit + math.log(parameters.ages.pivot)
    if _scale_is_flat(parameters):
        guess = b_life.life.prior.centre if b_life else parameters.log_unit + 1
        return flat_variable(name, link, scale.power * guess, low, high)
    if b_life is None:
        start = None if log_life is None else scale.power * log_life
        return variable(name, parameters.scalars[scale.name].prior, link, low=low, high=high, start=start)
    # ln B = ln B(x = 0) + power x, so a bound on the scale is one on the B-life.
    at_unit_scale = b_life.log_life(TENSOR, parameters.at_unit_scale(values))
    edge = high if low is None else low
    least = None if edge is None else at_unit_scale + scale.power * edge
    life = variable(prefix + b_life.name, b_life.life.prior, LOG, low=least, start=log_life)
    return pm.Deterministic(name, BACK[link.name](scale.power * (pt.log(life) - at_unit_scale)))


def _scale_bounds(parameters: FamilyParameters, values: Mapping[str, Value], least_life: Value) -> Any:
    low = high = None
    for p in parameters.family.parameters:
        if p.above_scale and p.name in parameters.fixed:
            high = pt.log(values[p.name])
        elif p.above_scale and math.isfinite(parameters.scalars[p.name].prior.high):
            high = as_float64(parameters.scalars[p.name].prior.high)
    if least_life is not None:
        edge, _ = parameters.locate(TENSOR, pt.exp(least_life), values)
        if parameters.scale.power == 1:
            low = edge
        else:
            high = tighter(pt.minimum, high, edge)
    return low, high


def _other_time(
    parameters: FamilyParameters,
    p: Parameter,
    name: str,
    values: Mapping[str, Value],
    support_limits: Mapping[str, Value],
) -> Value:
    prior, scale_x = parameters.scalars[p.name].prior, parameters.scale_x(TENSOR, values)
    offset = p.power * parameters.scale.power * scale_x if prior.relative else None
    if p.above_scale and prior.relative:
        excess = variable(f"{name}_excess", prior, LOG)
        return pm.Deterministic(name, pt.exp(offset) * (1 + excess))
    if p.above_scale:
        return variable(name, prior, link_of(p), low=scale_x)
    limits = {end: limit for end, limit in support_limits.items() if end == p.support_end}
    return variable(name, prior, link_of(p), offset, low=limits.get("upper"), high=limits.get("lower"))


def coefficient_variable(predictor: Predictor, name: str, dimension: str) -> Value:
    """Return a predictor's coefficients, as one vector."""
    pm.modelcontext(None).add_coord(dimension, predictor.terms)
    coefficients = predictor.coefficients
    if len(coefficients.normal) == len(predictor.terms):
        return pm.Normal(name, coefficients.means, coefficients.widths, dims=dimension)
    each = [variable(f"{name}_{j}", prior, IDENTITY) for j, prior in enumerate(coefficients.priors)]
    return pm.Deterministic(name, pt.stack(each), dims=dimension)


def effect_variable(effect: RandomEffect, prefix: str, groups: list[Any], failures: float) -> Value:
    """Return the groups' effects; `failures` is the number in a typical group."""
    pm.modelcontext(None).add_coord("group", groups)
    spread = variable(prefix + effect.spread, effect.prior, LOG)
    if failures >= RICH_GROUP:
        return pm.Normal(prefix + effect.effect, 0, spread, dims="group")
    scores = pm.Normal(f"{prefix}{effect.effect}_score", dims="group")
    return pm.Deterministic(prefix + effect.effect, spread * scores, dims="group")
