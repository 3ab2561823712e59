"""Which law to believe: families with their probabilities and predictive scores, and their average."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import pandas as pd

from bayesrel.calls import Call, Item
from bayesrel.data.records import Records
from bayesrel.display import Result, jsonable, listed, percent
from bayesrel.errors import DataError, unknown
from bayesrel.files import PathLike
from bayesrel.inference import predictive_scores
from bayesrel.inference.averaging import Average
from bayesrel.inference.candidates import MINOR
from bayesrel.inference.fitted_life import Lineage
from bayesrel.inference.result import Fit
from bayesrel.inference.results import average_class
from bayesrel.inference.sensitivity import sensitivity, sensitivity_warnings
from bayesrel.notices import Notice, coded, prefixed

HEAVY = 0.25  # the share from which a family's own warnings bear on the average
NO_WEIGHT = 0.01  # with a smaller share, even a doubtful computation cannot move the answer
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
    data : LifeData or RepairData

    Examples
    --------
    >>> import bayesrel as br
    >>> comparison = br.compare(br.load_dataset("drills"), ["weibull", "alpha"], seed=1)
    >>> list(comparison.table.index), comparison.average().quantile(0.1).shape
    (['alpha', 'weibull'], (4, 1000))
    """

    def __init__(
        self,
        data: Records,
        fits: dict[str, Fit],
        table: pd.DataFrame,
        warnings: Sequence[str] = (),
        *,
        cautions: Sequence[str] = (),  # another name for `warnings`
    ) -> None:
        self.data, self.table = data, table
        self.fits = {name: fits[name] for name in table.index if name in fits}
        self.lineage = Lineage()
        self._own_warnings = coded("comparison", [*warnings, *cautions])
        self._averages: dict[str, Average] = {}
        for name, fit in self.fits.items():
            fit.lineage = Lineage(self, Item("fits", name))

    @property
    def noun(self) -> str:
        """What is compared: a family or a model."""
        return self.best.model.noun

    @property
    def plural(self) -> str:
        return self.best.model.plural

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
        """A comparison of finished fits has no probabilities, nor has one that was saved in format 1."""
        return "probability" if "probability" in self.table else "stacking"

    @property
    def undecided(self) -> bool:
        """With no failures, the data favour no family."""
        return not self.data.tells_models_apart and len(self.fits) > 1

    def average(self, weights: str | None = None) -> Average:
        """Return the Lifetime whose draws come from all the families.

        Like a fit, it has `at`, `new_group` and `without` where the models have conditions, groups or modes.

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
            raise DataError(
                "This comparison is of finished fits, or was saved without probabilities. For those, call "
                "br.compare on its .data."
            )
        if weights not in self._averages:
            self._averages[weights] = self._mixed(weights)
        return self._averages[weights]

    def _mixed(self, weights: str) -> Average:
        own = weights == self._own_weights
        shares = self.table["share"] if own else predictive_scores.stacking_shares(self.table)
        title = f"Average of {self.plural}" + ("" if self.undecided else f": {_mix(shares)}")
        warnings = partial(self._warnings_under, weights)
        average = average_class(self.data)(
            self.fits, shares, title, warnings, stratified=weights == "probability"
        )
        average.lineage = Lineage(self, Call("average", (), {} if own else {"weights": weights}))
        return average

    def _warnings_under(self, weights: str) -> list[str]:
        if weights == self._own_weights:
            return self.warnings
        few = predictive_scores.stacking_warnings(self.data, "use the default weights")
        return self._warnings(predictive_scores.stacking_shares(self.table), few)

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt: the comparison's own, and those of the families with much weight."""
        return list(self._usual_warnings)

    @cached_property
    def _usual_warnings(self) -> list[str]:
        return self._warnings(self.table["share"], self.average().disagreements())

    def _warnings(self, shares: pd.Series, last: Iterable[str] = ()) -> list[str]:
        leader = str(shares.idxmax())
        lead = self.fits[leader]
        heavy = {name: fit for name, fit in self.fits.items() if shares[name] >= HEAVY or name == leader}
        found = self.data.notices
        for name, fit in self.fits.items():
            if shares[name] >= NO_WEIGHT:
                found += prefixed(name, fit.diagnostics.notices)
        if not self.undecided and not any(fit.check().ok for fit in heavy.values()):
            found += coded("misfit", [self._misfit(leader)])
        for name, fit in self.fits.items():
            if not fit.model.has_known_priors:  # the user's own model
                found += prefixed(name, coded("model", fit.model.notes))
        found += [notice for notice in lead.notices if notice.code in ("model", "thin_data")]
        found += self._own_warnings
        if not self.undecided:
            for name, fit in heavy.items():
                found += prefixed(name, _prior_notices(fit))
        return list(dict.fromkeys([*found, *coded("comparison", last)]))

    def _misfit(self, name: str) -> str:
        check = self.fits[name].check()
        return (
            f"Even the best {self.noun}, {name}, misfits these data (predictive p-value "
            f"{check.least_p_value}); {check.advice}."
        )

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the average against the data, and return the axes."""
        return self.average().plot(ax=ax)

    def save(self, path: PathLike) -> None:
        """Write every fit and the table to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.saving import save_comparison

        posteriors = {name: fit.posterior for name, fit in self.fits.items()}
        save_comparison(
            self.data, posteriors, self.table, self._own_warnings, self.best.versions, self.lineage.spec, path
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints: the best family's fit, the table, and the life of the average."""
        facts = self.best.to_dict()
        facts["most_probable"] = str(self.table["share"].idxmax())
        if self.undecided:
            facts |= {"family": None, "most_probable": None, "parameters": {}}
        facts["diagnostics"]["ok"] = all(fit.diagnostics.ok for fit in self.fits.values())
        facts["comparison"] = self.table.to_dict("index")
        facts |= {key: value for key, value in self.average().to_dict().items() if key != "family"}
        return jsonable(facts | {"warnings": self.warnings})

    @cached_property
    def by_share(self) -> pd.DataFrame:
        return self.table.loc[list(self.fits)].sort_values("share", ascending=False, kind="stable")


Fitted = Fit | Comparison


def leading_fit(result: Fitted) -> Fit:
    """Return the fit whose seed, engine and versions stand for the result."""
    return result.most_probable if isinstance(result, Comparison) else result


def favoured_fit(result: Fitted) -> Fit | None:
    """Return the fit whose parameters and checks are shown. Where nothing failed, a comparison has none."""
    if isinstance(result, Comparison) and result.undecided:
        return None
    return leading_fit(result)


def _prior_notices(fit: Fit) -> list[Notice]:
    """Spare parameters are often left to their default priors, which matters only if a life is too."""
    if not fit.model.has_known_priors:
        return [notice for notice in fit.notices if notice.code == "prior"]
    rows = sensitivity(fit.posterior)
    if len(fit.posterior.draws) > 2 and not fit.needs:
        stated = [name for name, prior in fit.model.priors.items() if not prior.default]
        rows = {name: row for name, row in rows.items() if name in stated or name not in fit.posterior.draws}
    return coded("prior", sensitivity_warnings(rows))


def _mix(shares: pd.Series) -> str:
    ordered = shares.sort_values(ascending=False, kind="stable")
    main = [f"{name} {percent(share)}" for name, share in ordered.items() if share >= MINOR]
    rest = ordered[ordered < MINOR].sum()
    return listed([*main, f"others {percent(rest)}"] if rest >= 0.005 else main)
