"""Choosing the population that a spec asks for."""

from collections.abc import Mapping
from typing import Any

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array
from bayesrel.laws.registry import find_family
from bayesrel.models.life.mixed_population import MixedPopulation
from bayesrel.models.life.single_population import Population
from bayesrel.models.spec import ModelSpec


def checked_families(family: Any, population: str) -> Family | tuple[Family, ...]:
    """Return the one family, or the two of a mixture."""
    if population == "single" and isinstance(family, Mapping | list | tuple):
        raise DataError("Several families need mode or a mixture population. To choose one, use br.compare.")
    if not isinstance(family, list | tuple):
        return find_family(family)
    if len(family) != (2 if population == "mixture" else 1):
        takes = "one family or two" if population == "mixture" else "one family"
        raise DataError(f"A {population} population takes {takes}.")
    laws = tuple(map(find_family, family))
    return laws[0] if len(set(laws)) == 1 else laws


def population_of(
    spec: ModelSpec,
    data: LifeData,
    given: Mapping[str, Any],
    cells: Array | None = None,
    pooled: bool = False,
) -> Population:
    """Return the spec's population. Rows in one of `cells` share their conditions; `pooled` has groups."""
    if spec.options.population == "single":
        return Population(spec, data, given, cells, pooled)
    return MixedPopulation(spec, data, given, cells, pooled)
