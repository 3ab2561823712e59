"""`versus`: does one supplier, design or site last longer than another, and by how much?"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.run import run
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.data.tags import spelling_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.posterior import part_seeds
from bayesrel.inference.settings import checked_seed
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, as_lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import interval_table, quantiles
from bayesrel.lifetime.systems import Pairing, share_draws
from bayesrel.notices import major_first, prefixed

LIVES = {"B10 life": 0.1, "median life": 0.5}
MAX_GROUPS = 6
PAIRS = 40_000

Group = LifeData | Lifetime | Comparison


class Versus(Answer):
    """Lives of several groups, each against the first.

    Attributes
    ----------
    table : DataFrame
        By group and life (B10 and median): the `ratio` of its life to the reference's, the 90% interval from
        `lower` to `upper`, and the `probability` that it is the longer.
    groups : DataFrame
        Each group's units, failures, B10 life and median life.
    by_common_age : DataFrame
        Where a group's median life or the reference's lies beyond its data: the oldest `age` that both
        reached, the shares `failed` and `reference_failed` by then, and the `probability` that its is less.
    named : dict
        Each group's Lifetime.
    reference : str
    seed : int
    """

    def __init__(self, lives: Mapping[str, Lifetime], seed: int) -> None:
        self.named, self.seed = dict(lives), seed
        self.reference, *others = lives
        rng, draws = (
            np.random.default_rng(seed),
            {name: _b_lives(life.curves) for name, life in lives.items()},
        )
        first = lives[self.reference]
        rows = {name: _ratios(*_paired(lives[name], first, _b_lives, rng)) for name in others}
        self.table = pd.concat(rows, names=["group", "life"])
        counts = {
            name: _counts(life) | dict(zip(LIVES, quantiles(draws[name], 0.5), strict=True))
            for name, life in lives.items()
        }
        self.groups = pd.DataFrame.from_dict(counts, orient="index").rename_axis("group")
        is_short = {name: _oldest(life) < self.groups["median life"][name] for name, life in lives.items()}
        early = {
            x: _by_common_age(lives[x], first, rng) for x in others if is_short[x] or is_short[self.reference]
        }
        columns = ["age", "failed", "reference_failed", "probability"]
        self.by_common_age = pd.DataFrame.from_dict(early, "index", columns=columns).rename_axis("group")
        super().__init__(list(lives.values()), [])

    @property
    def warnings(self) -> list[str]:
        return [*major_first(x for name, life in self.named.items() for x in prefixed(name, life.notices))]


def _b_lives(curves: Curves) -> Array:
    return curves.inverse_cumulative_hazard(-np.log1p(-np.array(list(LIVES.values()))))


def _paired(
    own: Lifetime, other: Lifetime, figures: Callable[[Curves], Array], rng: np.random.Generator
) -> list[Array]:
    """Return the figures of both: draw by draw if they come from one fit, and otherwise paired at random."""
    if share_draws([own, other]):
        pairing = Pairing([own, other])
        return [figures(pairing.curves(life)) for life in (own, other)]
    each = (figures(life.curves) for life in (own, other))
    return [draws[rng.permutation(np.arange(PAIRS) % len(draws))] for draws in each]


def _oldest(life: Lifetime) -> float:
    return np.inf if life.provenance.span is None else life.provenance.span[1]


def _by_common_age(own: Lifetime, other: Lifetime, rng: np.random.Generator) -> list[float]:
    """Beyond its data a life leans to the prior, which would favour the group that was watched less."""
    age = min(_oldest(own), _oldest(other))
    first, second = _paired(own, other, lambda curves: curves.failed(np.array([age])), rng)
    chance = np.mean(first < second) + np.mean(first == second) / 2
    return [age, float(np.median(first)), float(np.median(second)), float(chance)]


def _ratios(own: Array, other: Array) -> pd.DataFrame:
    with limits_allowed():
        ratios = np.where(own == other, 1.0, own / other)
    table = interval_table(dict(zip(LIVES, ratios.T, strict=True))).rename(columns={"median": "ratio"})
    return table.assign(probability=np.mean(ratios > 1, axis=0) + np.mean(ratios == 1, axis=0) / 2)


def _counts(life: Lifetime) -> dict[str, int]:
    if life.provenance.observed is None:
        return {}
    data, _ = life.provenance.observed()
    return {"units": data.n_units, "failures": data.n_failures} if data else {}


def _split(data: LifeData, by: str) -> dict[str, LifeData]:
    """Return each group's lives, in alphabetical order."""
    for said in spelling_warnings(data.columns, [by]):
        raise DataError(said)
    groups = {str(name).strip(): each for name, each in data.by(by).items()}
    return dict(sorted(groups.items()))


def _named(first: Group | Mapping[Any, Group], second: Group | None, by: str | None) -> Mapping[str, Group]:
    if by is not None and second is None:
        return _split(require_data(first), by)
    if isinstance(first, Mapping) and second is None:
        return {str(name): each for name, each in first.items()}
    if second is None or by is not None or isinstance(first, Mapping):
        raise DataError("Give two sets of lives, or one with the column of its groups as by (--by).")
    return {"A": first, "B": second}


def versus(
    first: Group | Mapping[Any, Group],
    second: Group | None = None,
    *,
    by: str | None = None,
    against: str | None = None,
    family: str | None = None,
    priors: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Versus:
    """Compare the lives of suppliers, designs or sites. Each is fitted on its own, with its own shape.

    Parameters
    ----------
    first, second : LifeData, Fit, Comparison or Lifetime
        They are called A and B. Or give only `first`, as a dict of these by name, or as data with `by`.
    by : str, optional
        The column of groups.
    against : str, optional
        The group that the others are set against; by default the first, which with `by` is alphabetical.
    family : str, optional
        By default, the average over distributions that `compare` gives.
    priors : dict, optional
        The same for every group.
    seed : int, optional

    Returns
    -------
    Versus
        With a `table` and a `conclusion`. ``br.plot.probability`` draws it.

    Examples
    --------
    >>> import bayesrel as br
    >>> a, b = br.LifeData([410, 520, 580, 655, 700]), br.LifeData([800, 990, 1150, 1300], [1400])
    >>> round(float(br.versus(a, b, family="weibull", seed=1).table.loc[("B", "median life"), "ratio"]))
    2
    """
    named, seed = _named(first, second, by), checked_seed(seed)
    if not 2 <= len(named) <= MAX_GROUPS:
        raise DataError(
            f"versus takes 2 to {MAX_GROUPS} groups, and there are {len(named):,}. For many, use fleet."
        )
    if against is not None and str(against) not in named:
        raise unknown("group", str(against), named)
    seeds = dict(zip(named, part_seeds(seed, len(named)), strict=True))
    order = sorted(named, key=lambda name: name != str(against))
    lives = {name: _life_of(name, named[name], family, priors, seeds[name]) for name in order}
    if len(units := {life.unit for life in lives.values()} - {None}) > 1:
        raise DataError(f"The lives are in different units ({listed(sorted(map(str, units)))}). Convert one.")
    return Versus(lives, seed)


def _life_of(name: str, given: Group, family: str | None, priors: Any, seed: int) -> Lifetime:
    if isinstance(given, Lifetime | Comparison):
        return as_lifetime(given)
    try:
        data = require_data(given)
        return run(AnalysisSpec.checked(data, {"family": family, "priors": priors, "seed": seed}), data).life
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
