"""Analysis: a fit with the decision made on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from bayesrel.analysis.acceleration import Acceleration, tested_levels
from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.key_figures import named_life_table
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.calls import Call
from bayesrel.data.records import Records
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.due import Due
from bayesrel.decisions.yearly import Usage, yearly
from bayesrel.display import Result, jsonable, rough, with_unit
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.inference.candidates import MINOR
from bayesrel.inference.comparison import Comparison, Fitted
from bayesrel.inference.degradation import FittedWear
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime, as_lifetime, life_summary
from bayesrel.notices import Notice, major_first

COSTLY = 0.10  # the extra loss from which the choice of family matters
CANDIDATE_DRAWS = 400  # on which each family makes its own choice
LIKELY = 0.2  # the probability from which a family's choice is worth a warning

Extra = Answer | Decision | GroupDecisions


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """What `analyse` returns. Printed, it is the command's answer.

    Attributes
    ----------
    fit : Fit or Comparison
        A comparison, unless one model was named.
    life : Lifetime
        The life that was decided on: the fit, the comparison's average, or either at the conditions given.
    decision : Decision or None
        None without costs, and where there is one for each group, in ``extras["groups"]``.
    due : Due or None
        The units in service, the most urgent first.
    notices : list of Notice
    spec : AnalysisSpec
    """

    fit: Lifetime | Comparison
    decision: Decision | None = None
    given_life: Lifetime | None = None
    extras: Mapping[str, Extra] = field(default_factory=dict)  # other results, by their JSON keys
    spec: AnalysisSpec = field(default_factory=AnalysisSpec)

    @property
    def is_fitted(self) -> bool:
        """False for a known life or a system, which has no data."""
        return isinstance(self.fit, Fitted)

    @property
    def fitted(self) -> Fitted:
        if not isinstance(self.fit, Fitted):
            raise DataError("This needs a fit or a comparison, not a known distribution or a system.")
        return self.fit

    @property
    def data(self) -> Records:
        return self.fitted.data

    @property
    def usage(self) -> Usage:
        return self.spec.usage

    @property
    def life(self) -> Lifetime:
        if self.given_life is not None:
            return self.given_life
        return self.decision.life if self.decision else as_lifetime(self.fit)

    @property
    def derived_life(self) -> Lifetime | None:
        """The life, if it is not the fit's own but one at given conditions, or without some modes."""
        return None if self.life is as_lifetime(self.fit) else self.life

    def save(self, path: PathLike) -> None:
        """Write the fit with its spec, which `update` then uses again."""
        self.fitted.save(path)

    @cached_property
    def due(self) -> Due | None:
        return self.decision.due(self.usage.tag) if self.decision else None

    @cached_property
    def acceleration(self) -> Acceleration | None:
        """The acceleration factors, where the life was asked for at a stress."""
        fit, step = self.life.provenance.origin, self.life.provenance.step
        if not (isinstance(fit, FittedLife) and isinstance(step, Call) and step.name == "at"):
            return None
        levels = tested_levels(fit)
        if levels is None:
            return None
        found = Acceleration(fit, step.arguments[0], levels)
        return found if found.stress else None

    @cached_property
    def choices(self) -> pd.DataFrame | None:
        """The time that each plausible family would choose, and its loss under the average."""
        decision, comparison = self.decision, self.fit
        if not isinstance(comparison, Comparison) or decision is None:
            return None
        if self.derived_life or decision.rule.is_simulated:
            return None
        shares = comparison.table["share"]
        is_plausible = comparison.table["plausible"] | (shares >= MINOR)
        names = [name for name in comparison.fits if is_plausible[name]]
        each = (comparison.fits[name].curves_for(decision.rule.repair) for name in names)
        times = [decision.time_under(curves.even_sample(CANDIDATE_DRAWS)) for curves in each]
        losses = decision.loss_at(times)
        columns = {"time": times, decision.objective.key: losses, "excess": losses / decision.loss - 1}
        columns["share"] = shares[names].tolist()
        return pd.DataFrame(columns, pd.Index(names, name="family"))

    @property
    def shown_choices(self) -> pd.DataFrame | None:
        """The choices of the families that count. Where the data favour none, there are none to show."""
        if self.choices is None or (isinstance(self.fit, Comparison) and self.fit.undecided):
            return None
        counted = self.choices[self.choices["share"] >= MINOR]
        return counted.sort_values("share", ascending=False, kind="stable")

    @property
    def warnings(self) -> list[str]:
        return list(self._notices)

    @cached_property
    def _notices(self) -> list[Notice]:
        sources = [self.fit, self.derived_life, self.decision, *self.extras.values()]
        found = [notice for source in sources if source is not None for notice in source.notices]
        return major_first(found + self._disagreement())

    def _disagreement(self) -> list[Notice]:
        """Warn where likely models choose differently, and the difference costs much."""
        choices, decision, comparison = self.shown_choices, self.decision, self.fit
        if choices is None or decision is None or not isinstance(comparison, Comparison):
            return []
        likely = choices[choices["share"] >= LIKELY]
        if len(likely) < 2 or not likely["excess"].max() > COSTLY:
            return []
        earliest = rough_time(likely["time"].min(), decision.unit)
        latest = rough_time(likely["time"].max(), decision.unit)
        said = (
            f"The likely {comparison.plural} choose from {earliest} to {latest}, and the choice matters to "
            f"the {decision.objective.noun}; if you know how the part fails, fit that {comparison.noun} "
            "alone."
        )
        return [Notice("comparison", "major", said)]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        facts = self.fit.to_dict()
        if self.derived_life and not self.derived_life.needs:
            facts["life"] = life_summary(self.derived_life.curves)
        facts["decision"] = self.decision and self.decision.to_dict()
        facts["yearly"] = self.decision and yearly(self.decision, self.usage)
        facts["due"] = self.due and self.due.to_dict()
        if self.acceleration:
            facts["acceleration"] = self.acceleration.to_dict()
        if self.choices is not None:
            facts["choices"] = self.choices.to_dict("index")
        facts |= {key: extra.to_dict() for key, extra in self.extras.items()}
        facts |= {"warnings": self.warnings, "notices": [notice.to_dict() for notice in self.notices]}
        return jsonable(facts)

    def main_table(self) -> pd.DataFrame:
        """Return the table that ``--export`` writes: that of the last thing asked, or a dated schedule."""
        if isinstance(self.life, FittedWear) and self.life.data.dates and not self.extras:
            if self.due is not None:
                return self.due.table.drop(columns="count")
            if self.decision is None:
                return self.life.assets()
        if asked := next(iter(self.extras.values()), self.decision):
            return asked.main_table()
        if isinstance(self.fit, Comparison):
            return self.fit.table
        table = self.fit.summary() if isinstance(self.fit, Fit) else named_life_table(self.fit)
        return table.rename_axis("quantity")


def rough_time(time: float, unit: str | None) -> str:
    return with_unit(rough(time, 2), unit) if math.isfinite(time) else "never"
