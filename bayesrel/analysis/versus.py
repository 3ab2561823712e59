"""`versus`: does one supplier, design or site last longer than another, and by how much?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.data.tags import spelling_warnings
from bayesrel.decisions.answer import Answer
from bayesrel.display import Figure, Minor, Section, listed, percent, rough, rounded_table
from bayesrel.errors import DataError, unknown
from bayesrel.inference.comparing import compare
from bayesrel.inference.fitting import fit
from bayesrel.inference.posterior import part_seeds
from bayesrel.inference.settings import checked_seed
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import headed, interval_table, quantiles
from bayesrel.lifetime.systems import Pairing, share_draws

LIVES = {"B10 life": 0.1, "median life": 0.5}
SURE, LIKELY = 0.95, 0.8
MAX_GROUPS = 6
PAIRS = 40_000


class Versus(Answer):
    """Lives of several groups, each against the first.

    Attributes
    ----------
    table : DataFrame
        By group and life (B10 and median): the `ratio` of its life to the reference's, the 90% interval from
        `lower` to `upper`, and the `probability` that it is the longer.
    groups : DataFrame
        Each group's units, failures, B10 life and median life.
    reference : str
    seed : int
    """

    report_title = "which lasts longer"

    def __init__(self, lives: Mapping[str, Lifetime], seed: int) -> None:
        self._named, self.seed = dict(lives), seed
        self.reference, *others = lives
        rng, draws = (
            np.random.default_rng(seed),
            {name: _b_lives(life.curves) for name, life in lives.items()},
        )
        rows = {name: _ratios(*_paired(lives[name], lives[self.reference], rng)) for name in others}
        self.table = pd.concat(rows, names=["group", "life"])
        counts = {
            name: _counts(life) | dict(zip(LIVES, quantiles(draws[name], 0.5), strict=True))
            for name, life in lives.items()
        }
        self.groups = pd.DataFrame.from_dict(counts, orient="index").rename_axis("group")
        super().__init__(list(lives.values()), [])

    @property
    def warnings(self) -> list[str]:
        found = [(name, said) for name, life in self._named.items() for said in life.warnings]
        return [
            type(said)(f"{name}: {said}")
            for name, said in sorted(found, key=lambda x: isinstance(x[1], Minor))
        ]

    @property
    def conclusion(self) -> str:
        return " ".join(self._verdict(name) for name in list(self._named)[1:])

    def _verdict(self, name: str) -> str:
        early, median = (self.table.loc[(name, life)] for life in LIVES)
        chance, other = median["probability"], self.reference
        if max(chance, 1 - chance) < LIKELY:
            opening = f"The data do not show whether {name} or {other} lasts longer"
        else:
            hedge = "" if max(chance, 1 - chance) >= SURE else "probably "
            opening = f"{name} {hedge}{'outlasts' if chance > 0.5 else 'does not last as long as'} {other}"
        ratio, lower, upper = (_multiple(median[key]) for key in ("ratio", "lower", "upper"))
        said = (
            f"{opening}: the median life of {name} is {ratio} times that of {other} (90% interval {lower} to "
            f"{upper}), and the chance that it is longer is {percent(chance)}."
        )
        if (early["probability"] > LIKELY and chance < LIKELY) or (
            early["probability"] < 1 - LIKELY < chance
        ):
            side = "later" if early["probability"] > 0.5 else "sooner"
            said += (
                f" But its early failures probably come {side}: its B10 life is "
                f"{_multiple(early['ratio'])} times that of {other}."
            )
        return said

    def lifetime(self) -> "Versus":
        return self

    def strata(self, most: int) -> list[Lifetime]:
        """Return each group's life under its own name, which is how plots of lives take this result."""
        return [Lifetime(life.curves, name, life.provenance) for name, life in self._named.items()][:most]

    def sections(self) -> list[Section]:
        ratios = rounded_table(headed(self.table.drop(columns="probability")))
        ratios["chance it is longer"] = self.table["probability"].map(percent)
        unit = self.lives[0].unit
        groups = self.groups.assign(
            **{life: [float(f"{x:.3g}") for x in self.groups[life]] for life in LIVES}
        )
        notes = [] if share_draws(self.lives) else ["Each has its own shape."]
        each = Section(f"Each group ({unit})" if unit else "Each group", (), groups, notes)
        return [
            Section(f"Life as a multiple of {self.reference}'s", (), ratios),
            replace(each, figures=[Figure("probability", self)]),
        ]


def _multiple(ratio: float) -> str:
    return f"{ratio:.2f}" if 0.1 <= ratio < 2 else rough(ratio, 2)


def _b_lives(curves: Curves) -> Array:
    return curves.inverse_cumulative_hazard(-np.log1p(-np.array(list(LIVES.values()))))


def _paired(own: Lifetime, other: Lifetime, rng: np.random.Generator) -> list[Array]:
    """Return the B-lives of both: draw by draw if they come from one fit, and otherwise paired at random."""
    if share_draws([own, other]):
        pairing = Pairing([own, other])
        return [_b_lives(pairing.curves(life)) for life in (own, other)]
    each = (_b_lives(life.curves) for life in (own, other))
    return [draws[rng.permutation(np.arange(PAIRS) % len(draws))] for draws in each]


def _ratios(own: Array, other: Array) -> pd.DataFrame:
    with limits_allowed():
        ratios = np.where(own == other, 1.0, own / other)
    table = interval_table(dict(zip(LIVES, ratios.T, strict=True))).rename(columns={"median": "ratio"})
    return table.assign(probability=np.mean(ratios > 1, axis=0) + np.mean(ratios == 1, axis=0) / 2)


def _counts(life: Lifetime) -> dict[str, int]:
    data = life.provenance.observed and life.provenance.observed()[0]
    return {"units": data.n_units, "failures": data.n_failures} if data else {}


def _split(data: LifeData, by: str) -> dict[str, LifeData]:
    if by not in data.columns:
        raise unknown("column for by:", by, data.columns.columns)
    names = data.columns[by].astype(object).map(lambda x: "" if pd.isna(x) else str(x).strip())
    if blank := int((names == "").sum()):
        raise DataError(
            f"The column {by!r} is blank on {blank:,} of the rows. Give each its group, or delete it."
        )
    for said in spelling_warnings(data.columns, [by]):
        raise DataError(said)
    groups = sorted(set(names))
    return {name: data.changed((names == name).to_numpy()) for name in groups}


def _named(first: Any, second: Any, by: str | None) -> dict[str, Any]:
    if by is not None and second is None:
        return _split(require_data(first), by)
    if isinstance(first, Mapping) and second is None:
        return {str(name): each for name, each in first.items()}
    if second is None or by is not None:
        raise DataError("Give two sets of lives, or one with the column of its groups as by (--by).")
    return {"A": first, "B": second}


def versus(
    first: Any,
    second: Any = None,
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


def _life_of(name: str, given: Any, family: str | None, priors: Any, seed: int) -> Lifetime:
    if hasattr(given, "lifetime"):
        return require_lifetime(given.lifetime(), name)
    try:
        if family is None:
            return compare(require_data(given), None, priors, seed=seed).average()
        return fit(require_data(given), family, priors, engine="auto", seed=seed)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
