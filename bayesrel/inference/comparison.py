"""Which law to believe: families ranked by how well they predict, and their weighted average."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, Section, jsonable, listed, number, percent, plural
from bayesrel.errors import DataError, unknown
from bayesrel.files import PathLike
from bayesrel.inference.fitting import checked_settings
from bayesrel.inference.leave_out import MOST_K, LeftOut, distinct_rows, leave_out
from bayesrel.inference.models import ties
from bayesrel.inference.models.law_priors import b_life, complete
from bayesrel.inference.models.single import Single
from bayesrel.inference.posterior import Settings, solve
from bayesrel.inference.priors import shared_out
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Evidence, Lifetime
from bayesrel.lifetime.curves import Array, PooledCurves

USUAL = "alpha epsilon tsl hypoexponential weibull gamma loglogistic lognormal exponential"
CLOSE = 4.0  # a smaller difference in elpd does not tell two families apart
FAR = 12.0  # a larger one does, even if one outlier makes its standard error huge
LEAST_DRAWS = 100
HEAVY = 0.1  # the weight from which a family's own warnings bear on the average


class Comparison(Result):
    """Families fitted to the same data. Get one from `compare` or `load`.

    Attributes
    ----------
    table : DataFrame
        A row for each family, best first. `elpd` is the log predictive density of units left out one at
        a time, with its standard error `se`; `elpd_diff` and `se_diff` are against the best. `weight`
        is the stacking weight. `pareto_k` is the worst before `refits` units were refitted exactly.
        `plausible` marks the families that the data do not rule out; `share` is the weight among those
        alone, which `average` uses. `reason` says why a family has no fit.
    fits : dict of Fit
    data : LifeData

    Examples
    --------
    >>> import bayesrel as br
    >>> comparison = br.compare(br.load_dataset("drills"), ["weibull", "alpha"], seed=1)
    >>> list(comparison.table.index), comparison.average().quantile(0.1).shape
    (['alpha', 'weibull'], (4, 1000))
    """

    def __init__(
        self, data: LifeData, fits: dict[str, Fit], table: pd.DataFrame, cautions: list[str]
    ) -> None:
        self.data, self.table, self._cautions = data, table, cautions
        self.fits = {name: fits[name] for name in table.index if name in fits}

    @property
    def best(self) -> Fit:
        """The fit that predicts best."""
        return next(iter(self.fits.values()))

    def average(self) -> Lifetime:
        """Return the Lifetime whose draws come from the plausible families, by their stacking weights."""
        return self._average

    @cached_property
    def _average(self) -> Lifetime:
        size, weights = self.best._curves.size, self.table["share"][list(self.fits)]
        counts = np.diff(np.round(np.cumsum(np.append(0, weights)) * size)).astype(int)
        shares = [
            (fit, np.arange(n) * size // n) for fit, n in zip(self.fits.values(), counts, strict=True) if n
        ]
        owner = np.repeat(np.arange(len(shares)), [index.size for _, index in shares])
        owner = np.random.default_rng(self.best.seed).permutation(owner)
        log_prior = np.empty(size)
        for i, (fit, index) in enumerate(shares):
            log_prior[owner == i] = fit._posterior.log_prior[index] - fit._posterior.log_prior[index].mean()
        curves = PooledCurves([fit._curves.take(index) for fit, index in shares], owner)
        evidence = Evidence(self.data.unit, self.data._span, lambda: self.warnings, log_prior, self)
        return Lifetime(curves, f"Average of families: {self._mix()}", evidence, self.best._chains)

    def _mix(self) -> str:
        weights = self.table["share"].sort_values(ascending=False, kind="stable")
        return listed([f"{name} {percent(weight)}" for name, weight in weights.items() if weight >= 0.005])

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt: the comparison's own, and those of the families with much weight."""
        heavy = [
            fit for name, fit in self.fits.items() if self.table["share"][name] >= HEAVY or fit is self.best
        ]
        found = [*self.best._data_doubts(), *self._cautions, *self.best._model_doubts]
        found += [f"{name}: {p}" for name, fit in self.fits.items() for p in fit.diagnostics.problems]
        if not self.best.check().ok:
            found.append(
                f"Even the best family, {self.best.family}, misfits these data (predictive p-value "
                f"{self.best.check()._p_value()}); look for mixed batches, conditions or failure modes."
            )
        return found + [f"{fit.family}: {sentence}" for fit in heavy for sentence in fit._prior_doubts]

    def save(self, path: PathLike) -> None:
        """Write every fit and the table to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.storage import save_comparison

        save_comparison(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints: the best family's fit, the table, and the life of the average."""
        facts = self.best.to_dict()
        facts["diagnostics"]["ok"] = all(fit.diagnostics.ok for fit in self.fits.values())
        facts |= {"comparison": self.table.to_dict("index"), "life": self.average()._life_facts()}
        return jsonable(facts | {"warnings": self.warnings})

    def _comparison_section(self) -> Section:
        table = self.table.loc[list(self.fits)]
        columns = {"elpd": "elpd", "elpd_diff": "against best", "se_diff": "its error", "weight": "weight"}
        shown = table[list(columns)].round({"elpd": 1, "elpd_diff": 1, "se_diff": 1, "weight": 2})
        shown = shown.rename(columns=columns).assign(plausible=table["plausible"])
        notes = [f"{name} could not be fitted: {why}" for name, why in self.table["reason"].items() if why]
        if refits := int(table["refits"].sum()):
            notes.append(
                f"Importance sampling was replaced by {plural(refits, 'exact refit')} "
                f"(Pareto k above {MOST_K}, or a unit that bounds the law's range)."
            )
        opening = f"A higher elpd predicts a unit left out better. The average takes {self._mix()}."
        return Section("Comparison of families", [opening], shown, notes)

    def _sections(self) -> list[Section]:
        return [*self.data._sections(), self._comparison_section(), self.average()._life_section()]


def compare(
    data: LifeData,
    families: Sequence[str | Family] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    engine: str = "quadrature",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Fit several families, and weigh them by how well they predict each unit from the others.

    Parameters
    ----------
    data : LifeData
    families : list of str or Family, optional
        By default alpha, epsilon, tsl, hypoexponential, weibull, gamma, loglogistic, lognormal and
        exponential.
    priors : dict, optional
        For a family's name, its priors as for `fit`. A prior on a B-life applies to every family.
    engine, chains, draws, seed, progress
        As for `fit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> comparison = br.compare(br.load_dataset("drills"), seed=1)
    >>> list(comparison.table.index[:2])
    ['alpha', 'loglogistic']
    """
    settings = checked_settings(engine, chains, draws, seed, progress)
    asked = (
        USUAL.split() if families is None else [families] if isinstance(families, str | Family) else families
    )
    laws = {law.name: law for law in map(find_family, asked)}
    own, shared = shared_out(priors, laws)
    for name in (name for name in shared if b_life(name) is None):
        if "." in name:
            raise unknown("family in priors:", name.partition(".")[0], laws)
        raise DataError(
            f"Say which family the prior on {name} is for, as in weibull.{name}, or give one family."
        )
    _check_input(require_data(data), settings, laws, {name: shared | own[name] for name in laws})
    # Every family must score the same observations, so ties that trouble one are loosened for all.
    walls = {p.wall for law in laws.values() for p in law.parameters if p.wall}
    common, cautions = ties.loosen(data, sorted(walls))
    rows, counts = distinct_rows(common)
    fits, scores, reasons = {}, {}, {}
    for name, law in laws.items():
        try:
            fits[name] = Fit(data, solve(Single(common, law, shared | own[name]), settings))
            scores[name] = leave_out(fits[name]._posterior, rows, counts)
        except DataError as error:
            reasons[name] = str(error)
    if not scores:
        raise DataError(next(iter(reasons.values()), "families is empty. Name at least one."))
    table = _table(scores, counts, fits, reasons)
    return Comparison(data, fits, table, cautions + _cautions(data, scores, reasons))


def _check_input(
    data: LifeData, settings: Settings, laws: Mapping[str, Family], priors: Mapping[str, Any]
) -> None:
    """Refuse what is the user's slip, and so no reason to drop one family and go on."""
    if settings.chains * settings.draws < LEAST_DRAWS:
        raise DataError(f"A comparison needs at least {LEAST_DRAWS} draws in all. Give more draws.")
    ties.refuse_if_all_tied(data, "fit one family with its shape fixed")
    for name, law in laws.items():
        complete(law, priors[name], 1.0)


def _table(
    scores: Mapping[str, LeftOut], counts: Array, fits: Mapping[str, Fit], reasons: Mapping[str, str]
) -> pd.DataFrame:
    def error(values: Array) -> Array:
        return np.sqrt((values - (values @ counts / counts.sum())[:, None]) ** 2 @ counts)

    elpd = np.stack([score.elpd for score in scores.values()])
    behind = elpd - elpd[np.argmax(elpd @ counts)]
    columns = {
        "elpd": elpd @ counts,
        "se": error(elpd),
        "elpd_diff": behind @ counts,
        "se_diff": error(behind),
        "p_loo": [(score.fitted - score.elpd) @ counts for score in scores.values()],
        "weight": _stacking_weights(elpd, counts),
        "pareto_k": [score.pareto_k for score in scores.values()],
        "refits": [score.refits for score in scores.values()],
        "log_marginal_likelihood": np.array([fits[name].log_marginal_likelihood for name in scores], float),
    }
    table = pd.DataFrame(columns, index=list(scores)).sort_values("elpd", ascending=False, kind="stable")
    table = table.reindex(pd.Index([*table.index, *reasons], name="family")).fillna(
        {"weight": 0, "refits": 0}
    )
    plausible = -table["elpd_diff"] <= np.clip(2 * table["se_diff"], CLOSE, FAR)
    # Stacking may use a hopeless family to patch a few outliers, but its draws could not be the truth.
    share = table["weight"] * plausible + 1e-12 * (table["elpd_diff"] == 0)
    why = [reasons.get(name, "") for name in table.index]
    return table.astype({"refits": int}).assign(plausible=plausible, share=share / share.sum(), reason=why)


def _stacking_weights(elpd: Array, counts: Array) -> Array:
    """Return the mixture of the families' predictions that best predicts the units left out."""
    density, share = np.exp(np.round(elpd - elpd.max(axis=0), 9)), counts / counts.sum()

    def loss(weights: Array) -> tuple[float, Array]:
        # Adding the sum makes it 1 at the optimum, with no constraint.
        mixed = weights @ density + 1e-100
        return weights.sum() - np.log(mixed) @ share, 1 - density @ (share / mixed)

    start, bounds = np.full(len(elpd), 1 / len(elpd)), [(1e-12, 2)] * len(elpd)
    weights = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-9}).x
    weights = np.where(weights < 1e-6, 0, weights)
    return weights / weights.sum()


def _cautions(data: LifeData, scores: Mapping[str, LeftOut], reasons: Mapping[str, str]) -> list[str]:
    found = [f"{name} could not be fitted, and has no weight: {why}" for name, why in reasons.items()]
    for name, score in scores.items():
        if score.doubtful:
            found.append(
                f"The elpd of {name} is doubtful: {plural(score.doubtful, 'unit')} "
                "could not be left out reliably "
                f"(largest Pareto k {number(score.pareto_k, 2)}); do not choose a family on it."
            )
    if data.n_failures < 10 and len(scores) > 1:
        found.append(
            f"With {plural(data.n_failures, 'failure')} the families' weights are largely chance; "
            "see whether the plausible families agree, or choose one from how the part fails."
        )
    return found
