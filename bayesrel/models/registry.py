"""Choosing the kind of model that the arguments of `fit` ask for."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, unknown
from bayesrel.laws.registry import find_family
from bayesrel.models.base import Model
from bayesrel.models.life.one_sample import Single
from bayesrel.parameters.priors import as_mapping, shared_out

POPULATIONS = ("single", "limited", "mixture")
SHAPES = ("shared", "pooled")


def build(
    data: LifeData,
    family: Any,
    priors: Mapping[str, Any] | None,
    formula: str | None = None,
    group: str | None = None,
    shape: str = "shared",
    mode: str | None = None,
    population: str = "single",
) -> Model:
    priors = as_mapping(priors)
    if population not in POPULATIONS:
        raise unknown("population", population, POPULATIONS)
    if shape not in SHAPES:
        raise unknown("way to treat the groups' shape:", shape, SHAPES)
    if shape == "pooled" and group is None:
        raise DataError("Pooled shapes need a group column. Give group as well.")
    conditional = formula is not None or group is not None
    if population != "single" and (conditional or mode is not None):
        raise DataError(f"A {population} population cannot be combined with formula, group or mode.")
    if mode is not None:
        from bayesrel.models.life.competing_risks import split

        return split(data, family, priors, mode, partial(build, formula=formula, group=group, shape=shape))
    if population != "single":
        from bayesrel.models.life.mixture import Mixture

        return Mixture(data, family, priors, population)
    if isinstance(family, Mapping | list | tuple):
        raise DataError("Several families need mode or a mixture population. To choose one, use br.compare.")
    law = find_family(family)
    own, rest = shared_out(priors, [law.name])  # as they would be named in a comparison
    priors = rest | own[law.name]
    if conditional:
        from bayesrel.models.life.regression import Regression

        return Regression(data, law, priors, formula, group, shape)
    return Single(data, law, priors)
