"""One family for all units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration, listed
from bayesrel.errors import DataError
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import RowFormula, family_formulas
from bayesrel.laws.maths import Array, Maths, Value
from bayesrel.lifetime.curves import Curves, FamilyCurves
from bayesrel.models.base import Draws, Target
from bayesrel.models.life import ties
from bayesrel.models.life.standardised import standardise, typical_age
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Fixed, Prior, Weibayes
from bayesrel.parameters.reparameterisation import Block
from bayesrel.parameters.transforms import Point


def prepare(
    data: LifeData,
    family: Family,
    given: Mapping[str, Any],
    cells: Array | None = None,
    one_population: bool = True,
) -> tuple[dict[str, Prior], LifeData, list[str]]:
    """Return the full priors, the data as the likelihood can take them, and a note of any change."""
    priors = family_priors.complete(family, given, typical_age(data))
    if one_population and not data.n_failures and not family_priors.sets_time(family, given):
        priors[family.scale_parameter.name] = Weibayes()
    fixed = {name: prior.value for name, prior in priors.items() if isinstance(prior, Fixed)}
    free = [p for p in family.parameters if p.name not in fixed]
    if shapes := [p.name for p in free if p is not family.scale_parameter]:
        ties.refuse_if_all_tied(data, f"fix {listed(shapes)} in the priors")
    first = data.upper[data.count > 0].min()
    for p in family.parameters:
        if (
            p.given is not None
            and family.support_at(dict.fromkeys(family.parameter_names) | fixed)[0] == fixed[p.name] >= first
        ):
            raise DataError(f"{p.name} must be below the first failure, at {duration(first, data.unit)}.")
    return priors, *ties.loosen(data, ties.spiking_ends(family, fixed), cells)


class Single(Target):
    def __init__(self, data: LifeData, family: Family, priors: Mapping[str, Any]) -> None:
        self.families, self.title = (family,), family.name
        self.priors, self.data, self.cautions = prepare(data, family, priors)
        self.ages = standardise(self.data)
        self.block = Block(family, self.priors, self.ages)
        self.block.check_walls()
        if not self.block.free:
            raise DataError("Every parameter is fixed, so there is nothing to fit. Use br.known instead.")

    @property
    def structure(self) -> tuple[Any, ...]:
        return self.block.structure

    def start(self) -> list[tuple[float, float]]:
        return self.block.start()

    def own_inputs(self) -> dict[str, Any]:
        return self.block.inputs()

    def place(self, point: Point) -> dict[str, Value]:
        return self.block.take(point)

    def formulas(self, m: Maths, placed: dict[str, Value]) -> tuple[RowFormula, RowFormula]:
        return family_formulas(m, self.block.family, lambda _: placed)

    def reported(self, placed: dict[str, Value]) -> dict[str, Value]:
        return self.block.in_user_unit(placed)

    def curves(self, draws: Draws) -> Curves:
        return FamilyCurves(self.block.family, self.block.fixed | draws)

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return self.block.prior_draws(size, rng)

    def unbounded(self, draws: Draws) -> Draws:
        return self.block.unbounded(draws)
