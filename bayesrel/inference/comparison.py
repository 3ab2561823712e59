"""Which law to believe: families with their probabilities and predictive scores, and their average."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, Section, jsonable, listed, percent, plural
from bayesrel.errors import DataError, unknown
from bayesrel.files import PathLike
from bayesrel.inference import predictive_scores
from bayesrel.inference.averaging import MINOR, Candidates, Fitted, mixture
from bayesrel.inference.fitting import checked_settings
from bayesrel.inference.loo import MOST_K, LeftOut, distinct_rows, leave_out
from bayesrel.inference.result import Fit
from bayesrel.inference.sensitivity import sensitivity_warnings
from bayesrel.laws.family import Family
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.models.life.ties import log_widths

LEAST_DRAWS = 100
HEAVY = 0.25  # the share from which a family's own warnings bear on the average
WEIGHTS = ("probability", "stacking")


class Comparison(Result):
    """Families fitted to the same data. Get one from `compare` or `load`.

    Attributes
    ----------
    table : DataFrame
        A row for each family, the highest elpd first. `probability` is the chance that the family is the
        true one: its `prior_weight` times its marginal likelihood, scaled to add to 1. `share` is what
        `average` takes of it. `elpd` is the log predictive density of units left out one at a time, with
        its standard error `se`; `elpd_diff` and `se_diff` are against the highest, and `plausible` marks the
        families that they do not rule out. `weight` is the stacking weight. `pareto_k` is the worst before
        `refits` units were refitted exactly. `reason` says why a family has no fit.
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
        self._averages: dict[str, Lifetime] = {}

    @property
    def best(self) -> Fit:
        """The fit that predicts best."""
        return next(iter(self.fits.values()))

    @property
    def most_probable(self) -> Fit:
        """The fit with the largest share of the average."""
        return self.fits[str(self.table["share"].idxmax())]

    @property
    def _own_weights(self) -> str:
        """A comparison in format 1 has no probabilities, and keeps the answer that it had."""
        return "probability" if "probability" in self.table else "stacking"

    @property
    def undecided(self) -> bool:
        """With no failures, the data favour no family."""
        return not self.data.n_failures and len(self.fits) > 1

    def average(self, weights: str | None = None) -> Lifetime:
        """Return the Lifetime whose draws come from all the families.

        Parameters
        ----------
        weights : {"probability", "stacking"}, optional
            By default each family counts by its posterior probability. Stacking predicts single lives well,
            but on few failures it jumps to one stiff family, and its intervals are then too narrow.

        Examples
        --------
        >>> import bayesrel as br
        >>> comparison = br.compare(br.load_dataset("drills"), ["loglogistic", "alpha"], seed=1)
        >>> round(comparison.average().tolerance_limit(), -1)
        80.0
        """
        weights = self._own_weights if weights is None else weights
        if weights not in WEIGHTS:
            raise unknown("weights", weights, WEIGHTS)
        if weights not in (self._own_weights, "stacking"):
            raise DataError("This comparison was saved without probabilities. Call br.compare on its .data.")
        if weights not in self._averages:
            self._averages[weights] = self._mixed(weights)
        return self._averages[weights]

    def _mixed(self, weights: str) -> Lifetime:
        own = weights == self._own_weights
        shares = self.table["share"] if own else predictive_scores.stacking_shares(self.table)
        posteriors = {name: fit.posterior for name, fit in self.fits.items()}
        curves, log_prior = mixture(posteriors, shares, stratified=weights == "probability")
        evidence = Provenance(
            self.data.unit,
            self.data.age_span,
            lambda: self._warnings(shares) + self._stacking_warnings(weights),
            log_prior,
            self,
            suspensions=self.data.running,
        )
        title = "Average of families" if self.undecided else f"Average of families: {_mix(shares)}"
        return Lifetime(curves, title, evidence, self.best.chains)

    def _stacking_warnings(self, weights: str) -> list[str]:
        if weights == self._own_weights or self.data.n_failures >= 10:
            return []
        return [
            f"With {plural(self.data.n_failures, 'failure')} stacking weights are largely chance, and their "
            "intervals too narrow; use the default weights."
        ]

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt: the comparison's own, and those of the families with much weight."""
        return self._warnings(self.table["share"])

    def _warnings(self, shares: pd.Series) -> list[str]:
        lead = self.fits[str(shares.idxmax())]
        heavy = [fit for name, fit in self.fits.items() if shares[name] >= HEAVY or fit is lead]
        found = [*lead._data_doubts(), *self._cautions, *lead._model_doubts]
        found += [f"{name}: {p}" for name, fit in self.fits.items() for p in fit.diagnostics.problems]
        if self.undecided:
            return found
        if not any(fit.check().ok for fit in heavy):
            found.append(
                f"Even the best family, {lead.family}, misfits these data (predictive p-value "
                f"{lead.check()._p_value()}); look for mixed batches, conditions or failure modes."
            )
        return found + [f"{fit.family}: {sentence}" for fit in heavy for sentence in _prior_doubts(fit)]

    def save(self, path: PathLike) -> None:
        """Write every fit and the table to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.storage import save_comparison

        save_comparison(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints: the best family's fit, the table, and the life of the average."""
        facts = self.best.to_dict()
        facts["most_probable"] = self.most_probable.family
        if self.undecided:
            facts |= {"family": None, "most_probable": None, "parameters": {}}
        facts["diagnostics"]["ok"] = all(fit.diagnostics.ok for fit in self.fits.values())
        facts |= {"comparison": self.table.to_dict("index"), "life": self.average().life_summary()}
        return jsonable(facts | {"warnings": self.warnings})

    @cached_property
    def by_share(self) -> pd.DataFrame:
        return self.table.loc[list(self.fits)].sort_values("share", ascending=False, kind="stable")

    def _comparison_section(self) -> Section:
        title, table = "Comparison of families", self.by_share
        notes = [f"{name} could not be fitted: {why}" for name, why in self.table["reason"].items() if why]
        if self.undecided:
            said = "Nothing failed, so the data favour no family: each counts by its prior weight."
            return Section(title, [said], notes=notes)
        columns = {"elpd": "elpd", "elpd_diff": "against best", "se_diff": "its error", "weight": "stacking"}
        shown = table[list(columns)].round({"elpd": 1, "elpd_diff": 1, "se_diff": 1, "weight": 2})
        share = "probability" if self._own_weights == "probability" else "share"
        shown = pd.concat([table["share"].round(3).rename(share), shown.rename(columns=columns)], axis=1)
        if refits := int(table["refits"].sum()):
            notes.append(
                f"For the elpd, importance sampling was replaced by {plural(refits, 'exact refit')} "
                f"(Pareto k above {MOST_K}, or a unit that bounds the law's range)."
            )
        opening = (
            f"The average takes each family by its {share}. A higher elpd predicts a unit left out better."
        )
        return Section(title, [opening], shown, notes)

    def sections(self) -> list[Section]:
        return [*self.data.sections(), self._comparison_section(), self.average().life_section()]


def _prior_doubts(fit: Fit) -> list[str]:
    """Spare parameters are often left to their default priors, which matters only if a life is too."""
    if len(fit.parameters) <= 2:
        return fit._prior_doubts
    stated = [name for name, prior in fit.model.priors.items() if not prior.default]
    defaults = [name for name in fit.parameters if name not in stated]
    return sensitivity_warnings(fit.prior_sensitivity().drop(defaults, errors="ignore"))


def _mix(shares: pd.Series) -> str:
    ordered = shares.sort_values(ascending=False, kind="stable")
    main = [f"{name} {percent(share)}" for name, share in ordered.items() if share >= MINOR]
    rest = ordered[ordered < MINOR].sum()
    return listed([*main, f"others {percent(rest)}"] if rest >= 0.005 else main)


def compare(
    data: LifeData,
    families: Sequence[str | Family] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    prior_weights: Mapping[str, float] | None = None,
    engine: str = "quadrature",
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Fit several families, and find the probability that each is the true one.

    Parameters
    ----------
    data : LifeData
    families : list of str or Family, optional
        By default weibull, lognormal, bathtub, gamma, loglogistic, alpha, epsilon, hypoexponential, tsl and
        exponential.
    priors : dict, optional
        For a family's name, its priors as for `fit`. A prior on a B-life applies to every family. By default
        all share one vague prior on the median life.
    prior_weights : dict, optional
        For a family's name, the odds that it is right before the data are seen. The others keep their
        defaults, which run from 4 for the Weibull down, and are 1 for a family that is not listed above.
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
    candidates = Candidates.checked(families, priors, prior_weights)
    if settings.chains * settings.draws < LEAST_DRAWS:
        raise DataError(f"A comparison needs at least {LEAST_DRAWS} draws in all. Give more draws.")
    fitted = candidates.solve(require_data(data), settings)
    fits = {name: Fit(data, posterior) for name, posterior in fitted.posteriors.items()}
    rows, counts = distinct_rows(fitted.data)
    scores = {name: leave_out(posterior, rows, counts) for name, posterior in fitted.posteriors.items()}
    table = _table(
        fitted, fits, predictive_scores.score_table(scores, counts, log_widths(data, fitted.data)[rows])
    )
    return Comparison(data, fits, table, _cautions(fitted, scores))


def _table(fitted: Fitted, fits: Mapping[str, Fit], scores: pd.DataFrame) -> pd.DataFrame:
    # With no failures the order of the scores is noise.
    order = list(scores.index if fitted.data.n_failures else (-fitted.probabilities).sort_values().index)
    names = [name for name in order if name in fits] + list(fitted.reasons)
    table = scores.reindex(pd.Index(names, name="family")).fillna({"weight": 0, "refits": 0})
    evidence = [fits[name].log_marginal_likelihood if name in fits else None for name in names]
    return table.astype({"refits": int}).assign(
        log_marginal_likelihood=np.array(evidence, float),
        plausible=predictive_scores.plausible(table),
        share=fitted.probabilities,
        reason=[fitted.reasons.get(name, "") for name in names],
        prior_weight=pd.Series(fitted.prior_weights),
        probability=fitted.probabilities,
    )


def _cautions(fitted: Fitted, scores: Mapping[str, LeftOut]) -> list[str]:
    unfitted = [
        f"{name} could not be fitted, and has no weight: {why}" for name, why in fitted.reasons.items()
    ]
    # The average does not rest on elpd, so only a family that a reader might choose by it needs the warning.
    chosen = {name: score for name, score in scores.items() if fitted.probabilities[name] >= MINOR}
    return (
        fitted.cautions
        + unfitted
        + predictive_scores.doubtful_scores(chosen if fitted.data.n_failures else {})
    )
