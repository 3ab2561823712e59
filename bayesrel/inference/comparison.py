"""Which law to believe: families with their probabilities and predictive scores, and their average."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from bayesrel.calls import Call, Item, NotRecorded
from bayesrel.display import Figure, Result, Section, jsonable, listed, percent, plural
from bayesrel.errors import DataError, unknown
from bayesrel.files import PathLike
from bayesrel.inference import predictive_scores
from bayesrel.inference.averaging import Average
from bayesrel.inference.candidates import MINOR, Candidates
from bayesrel.inference.loo import MAX_K
from bayesrel.inference.result import Fit
from bayesrel.inference.sensitivity import sensitivity, sensitivity_warnings
from bayesrel.laws.registry import BUILT_IN
from bayesrel.lifetime.base import Lifetime
from bayesrel.models.registry import specify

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

    variable = "comparison"  # its name in generated code

    def __init__(
        self,
        data: Any,
        fits: dict[str, Fit],
        table: pd.DataFrame,
        warnings: Sequence[str] = (),
        *,
        cautions: Sequence[str] = (),  # another name for `warnings`
    ) -> None:
        self.data, self.table = data, table
        self.fits = {name: fits[name] for name in table.index if name in fits}
        self._own_warnings = [*warnings, *cautions]
        self._averages: dict[str, Average] = {}
        for name, fit in self.fits.items():
            fit.origin, fit.step = self, Item("fits", name)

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
        warnings = partial(self._warnings, shares, self._stacking_warnings(weights))
        average = self.best.average_class(
            self.fits, shares, title, warnings, stratified=weights == "probability"
        )
        average.origin, average.step = self, Call("average", (), {} if own else {"weights": weights})
        return average

    def _stacking_warnings(self, weights: str) -> list[str]:
        if weights == self._own_weights:
            return []
        return predictive_scores.stacking_warnings(self.data, "use the default weights")

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt: the comparison's own, and those of the families with much weight."""
        return self._warnings(self.table["share"])

    def _warnings(self, shares: pd.Series, last: Iterable[str] = ()) -> list[str]:
        leader = str(shares.idxmax())
        lead = self.fits[leader]
        counted = {name: fit for name, fit in self.fits.items() if shares[name] >= NO_WEIGHT}
        found = [
            *self.data.warnings,
            *(f"{k}: {p}" for k, fit in counted.items() for p in fit.diagnostics.problems),
        ]
        heavy = {name: fit for name, fit in self.fits.items() if shares[name] >= HEAVY or name == leader}
        if not self.undecided and not any(fit.check().ok for fit in heavy.values()):
            found.append(
                f"Even the best {self.noun}, {leader}, misfits these data (predictive p-value "
                f"{lead.check().least_p_value}); {lead.check().advice}."
            )
        own_models = {name: fit for name, fit in self.fits.items() if not fit.model.has_known_priors}
        found += [f"{name}: {note}" for name, fit in own_models.items() for note in fit.model.notes]
        found += [*lead.model_warnings, *lead.data_warnings, *self._own_warnings]
        if not self.undecided:
            found += [
                type(said)(f"{name}: {said}") for name, fit in heavy.items() for said in _prior_warnings(fit)
            ]
        return list(dict.fromkeys([*found, *last]))

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the average against the data, and return the axes."""
        return self.average().plot(ax=ax)

    def save(self, path: PathLike) -> None:
        """Write every fit and the table to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.saving import save_comparison

        posteriors = {name: fit.posterior for name, fit in self.fits.items()}
        save_comparison(self.data, posteriors, self.table, self._own_warnings, self.best.versions, path)

    def call(self, data: Any) -> Call:
        """Return the call that gives this comparison again from its data, or raise NotRecorded."""
        if "probability" not in self.table:
            raise NotRecorded("it was made of finished fits, or saved with stacking weights")
        specs = {name: fit.model.spec for name, fit in self.fits.items()}
        unfitted = [name for name in self.table.index if name not in specs]
        is_plain = all(spec.arguments().keys() == {"family"} for spec in specs.values())
        if unfitted and not (is_plain and set(unfitted) <= {law.name for law in BUILT_IN}):
            raise NotRecorded("nothing is kept of the families that could not be fitted")
        specs |= {name: specify(name) for name in unfitted}
        settings = self.best.posterior.settings
        if len({fit.engine for fit in self.fits.values()}) > 1:
            settings = replace(settings, engine="auto")
        arguments = Candidates(specs, self.table["prior_weight"].to_dict()).arguments()
        return Call("compare", (), arguments | settings.arguments())

    def lifetime(self) -> Average:
        return self.average()

    @property
    def leading_fit(self) -> Fit:
        return self.most_probable

    @property
    def shown_fit(self) -> Fit | None:
        """The fit whose parameters and checks a report shows. Where nothing failed, none is favoured."""
        return None if self.undecided else self.most_probable

    def rivals(self) -> dict[str, tuple[Lifetime, float]]:
        shares = self.table["share"]
        plausible = self.table["plausible"] | (shares >= MINOR)
        return {name: (fit, shares[name]) for name, fit in self.fits.items() if plausible[name]}

    def key_parameters(self) -> pd.DataFrame:
        """Return the Weibull's parameters, which engineers look for whichever distribution leads."""
        weibull = self.fits.get("weibull")
        if weibull is None or self.undecided:
            return self.average().key_parameters()
        return weibull.key_parameters().rename(lambda name: f"Weibull {name}")

    def main_table(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints: the best family's fit, the table, and the life of the average."""
        facts = self.best.to_dict()
        facts["most_probable"] = str(self.table["share"].idxmax())
        if self.undecided:
            facts |= {"family": None, "most_probable": None, "parameters": {}}
        facts["diagnostics"]["ok"] = all(fit.diagnostics.ok for fit in self.fits.values())
        facts |= {"comparison": self.table.to_dict("index"), **self.average().life_facts()}
        return jsonable(facts | {"warnings": self.warnings})

    @cached_property
    def by_share(self) -> pd.DataFrame:
        return self.table.loc[list(self.fits)].sort_values("share", ascending=False, kind="stable")

    def _comparison_section(self) -> Section:
        title, table = f"Comparison of {self.plural}", self.by_share
        notes = [f"{name} could not be fitted: {why}" for name, why in self.table["reason"].items() if why]
        if self.undecided:
            said = "Nothing failed, so the data favour no distribution: each counts by its prior weight."
            return Section(title, [said], notes=notes)
        columns = {"elpd": "elpd", "elpd_diff": "against best", "se_diff": "its error", "weight": "stacking"}
        shown = table[list(columns)].round({"elpd": 1, "elpd_diff": 1, "se_diff": 1, "weight": 2})
        share = "probability" if self._own_weights == "probability" else "share"
        shown = pd.concat([table["share"].round(3).rename(share), shown.rename(columns=columns)], axis=1)
        if refits := int(table["refits"].sum()):
            notes.append(
                f"For the elpd, importance sampling was replaced by {plural(refits, 'exact refit')} "
                f"(Pareto k above {MAX_K}, or a unit that bounds the distribution's range)."
            )
        scored = f"{'an' if self.data.noun[0] in 'aeio' else 'a'} {self.data.noun} left out"
        if self.best.model.predicts_forward:
            scored = "the later failures from the earlier ones"
        opening = (
            f"The average takes each {self.noun} by its {share}. A higher elpd predicts {scored} better."
        )
        return Section(title, [opening], shown.rename_axis(self.noun), notes, [Figure("comparison", self)])

    def _average_sections(self) -> list[Section]:
        return self.average().life_sections(self)

    def opening_sections(self) -> list[Section]:
        sections = self.data.sections()
        if fit := self.shown_fit:
            own = fit.parameter_section()
            sections.append(
                replace(own, title=f"Most probable {self.noun}: {fit.family}", figures=fit.own_figures())
            )
        averaged = [replace(each, title=f"{each.title}, averaged") for each in self._average_sections()]
        return [*sections, self._comparison_section(), *averaged]

    def closing_sections(self) -> list[Section]:
        if fit := self.shown_fit:
            return [replace(each, title=f"{each.title} of {fit.family}") for each in fit.closing_sections()]
        stated = [
            f"{name}.{key}: {prior.text}"
            for name, fit in self.fits.items()
            for key, prior in fit.model.priors.items()
            if not prior.default
        ]
        rest = (
            "By default each shape has its distribution's usual range, and the time scale is flat in the "
            "number of "
            "failures that these units should have had (Weibayes)."
        )
        return [Section("Priors", [*stated, rest])]

    def sections(self) -> list[Section]:
        return [*self.data.sections(), self._comparison_section(), *self._average_sections()]


def _prior_warnings(fit: Fit) -> list[str]:
    """Spare parameters are often left to their default priors, which matters only if a life is too."""
    if len(fit.posterior.draws) <= 2 or fit.needs or not fit.model.priors:
        return fit.prior_warnings
    stated = [name for name, prior in fit.model.priors.items() if not prior.default]
    defaults = [name for name in fit.posterior.draws if name not in stated]
    return sensitivity_warnings(
        {k: row for k, row in sensitivity(fit.posterior).items() if k not in defaults}
    )


def _mix(shares: pd.Series) -> str:
    ordered = shares.sort_values(ascending=False, kind="stable")
    main = [f"{name} {percent(share)}" for name, share in ordered.items() if share >= MINOR]
    rest = ordered[ordered < MINOR].sum()
    return listed([*main, f"others {percent(rest)}"] if rest >= 0.005 else main)
