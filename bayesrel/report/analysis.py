"""Analysis: a result with the decisions made on it, as the command and the reports show it.

The result is a Fit, a Comparison or any other Lifetime. Each says for itself what there is to show.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from bayesrel.analysis.acceleration import Acceleration, tested_levels
from bayesrel.calls import Call
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.due import Due
from bayesrel.decisions.wording import replace_at
from bayesrel.decisions.yearly import Usage, yearly
from bayesrel.display import MAX_ROWS, Minor, Result, Section, jsonable, percent, rough, with_unit
from bayesrel.inference.candidates import MINOR
from bayesrel.lifetime.base import Lifetime, warnings_of

DEAR = 0.10  # the extra loss from which the choice of family matters
RIVAL_DRAWS = 400  # on which each family makes its own choice
LIKELY = 0.2  # the probability from which a family's choice is worth a warning


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    result: Any
    decision: Decision | None = None
    given_life: Lifetime | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)  # other results, by their JSON keys
    usage: Usage = field(default_factory=Usage)

    @property
    def data(self) -> Any:
        return self.result.data

    @property
    def life(self) -> Lifetime:
        """The life that was asked about; it may still need its conditions."""
        return self.given_life or (self.decision.life if self.decision else self.result.lifetime())

    @property
    def derived_life(self) -> Lifetime | None:
        """That life, if it is not the result's own but one at given conditions, or without some modes."""
        return None if self.life is self.result.lifetime() else self.life

    @cached_property
    def due(self) -> Due | None:
        return self.decision.due(self.usage.tag) if self.decision else None

    @cached_property
    def acceleration(self) -> Acceleration | None:
        """The acceleration factors, where the life was asked for at a stress."""
        fit, step = self.life.provenance.origin, self.life.provenance.step
        if not isinstance(step, Call) or step.name != "at" or (levels := tested_levels(fit)) is None:
            return None
        found = Acceleration(fit, step.arguments[0], levels)
        return found if found.stress else None

    @cached_property
    def choices(self) -> pd.DataFrame | None:
        """The time that each plausible family would choose, and its loss under the average."""
        rivals = self.result.rivals()
        if self.decision is None or not rivals or self.derived_life or self.decision.rule.is_simulated:
            return None
        each = (life.curves_for(self.decision.rule.repair) for life, _ in rivals.values())
        times = [self.decision.time_under(curves.even_sample(RIVAL_DRAWS)) for curves in each]
        losses = self.decision.loss_at(times)
        columns = {
            "time": times,
            self.decision.objective.key: losses,
            "excess": losses / self.decision.loss - 1,
        }
        columns["share"] = [share for _, share in rivals.values()]
        return pd.DataFrame(columns, pd.Index(list(rivals), name="family"))

    @property
    def shown_choices(self) -> pd.DataFrame | None:
        """The choices of the families that count. Where the data favour none, there are none to show."""
        if self.choices is None or self.result.shown_fit is None:
            return None
        return self.choices[self.choices["share"] >= MINOR].sort_values(
            "share", ascending=False, kind="stable"
        )

    def _choice_sections(self) -> list[Section]:
        if (choices := self.shown_choices) is None or self.decision is None:
            return []
        objective, model = self.decision.objective, self.result.leading_fit.model
        columns = {
            "share": choices["share"].map(percent),
            self.decision.rule.words.when: choices["time"].map(replace_at),
            objective.label: choices[objective.key],
            f"extra {objective.noun}": choices["excess"].map(_excess),
        }
        sentence = f"Each {objective.noun} is under the average of {model.plural}."
        return [
            Section(
                f"What each likely {model.noun} would choose",
                [sentence],
                pd.DataFrame(columns).rename_axis(model.noun),
            )
        ]

    def _derived_sections(self) -> list[Section]:
        if (life := self.derived_life) is None or life.needs:
            return []
        section = life.life_section()
        title = f"{section.title}: {life.title.removeprefix('Fit: ')}"
        return [replace(section, title=title, figures=life.life_figures()[:2])]

    def sections(self) -> list[Section]:
        """Return the data and the fit, the decisions, then the diagnostics and the priors."""
        sections = self.result.opening_sections() + self._derived_sections()
        if self.acceleration:
            sections += self.acceleration.sections()
        if self.decision:
            sections += self.decision.sections() + self._choice_sections()
        if self.due and not self.life.outlooks:  # whose schedule the decision shows
            sections.append(self.due.section(MAX_ROWS))
        sections += [section for extra in self.extras.values() for section in extra.sections()]
        return sections + self.result.closing_sections()

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        sources = [self.result, self.derived_life, self.decision, *self.extras.values()]
        found = warnings_of(source for source in sources if source is not None) + self._disagreement()
        return sorted(found, key=lambda said: isinstance(said, Minor))

    def _disagreement(self) -> list[str]:
        if (choices := self.shown_choices) is None or self.decision is None:
            return []
        likely = choices[choices["share"] >= LIKELY]
        if len(likely) < 2 or not likely["excess"].max() > DEAR:
            return []
        earliest, latest = (
            _time(x, self.decision.unit) for x in (likely["time"].min(), likely["time"].max())
        )
        model = self.result.leading_fit.model
        return [
            f"The likely {model.plural} choose from {earliest} to {latest}, and the choice matters to the "
            f"{self.decision.objective.noun}; if you know how the part fails, fit that {model.noun} alone."
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        facts = self.result.to_dict()
        if self.derived_life and not self.derived_life.needs:
            facts["life"] = self.derived_life.life_summary()
        facts["decision"] = self.decision and self.decision.to_dict()
        facts["yearly"] = self.decision and yearly(self.decision, self.usage)
        facts["due"] = self.due and self.due.to_dict()
        if self.acceleration:
            facts["acceleration"] = self.acceleration.to_dict()
        if self.choices is not None:
            facts["choices"] = self.choices.to_dict("index")
        facts |= {key: extra.to_dict() for key, extra in self.extras.items()}
        return jsonable(facts | {"warnings": self.warnings})

    def main_table(self) -> pd.DataFrame:
        """Return the table that ``--export`` writes: that of the last thing asked."""
        return next(iter(self.extras.values()), self.decision or self.result).main_table()


def _time(time: float, unit: str | None) -> str:
    return with_unit(rough(time, 2), unit) if math.isfinite(time) else "never"


def _excess(share: float) -> str:
    return percent(round(share, 4)) if math.isfinite(share) else "infinite"


class GroupDecisions(Result):
    """One decision for each group of a pooled life."""

    def __init__(self, decisions: Mapping[Any, Decision]) -> None:
        self.decisions = dict(decisions)
        first = next(iter(decisions.values()))
        pooled = first.life.provenance.origin
        column = pooled.groups[0] if getattr(pooled, "groups", None) else "group"
        common = pooled.warnings if pooled else []
        self.objective, self.unit = first.objective, first.unit
        names = ["time", first.objective.key, "saving", "probability_of_saving"]
        rows = [decision.to_row(names) for decision in decisions.values()]
        self.table = pd.DataFrame(rows, pd.Index(list(decisions), name=column))
        self._warnings = [
            f"{column} {level}: {said}"
            for level, decision in decisions.items()
            for said in decision.warnings
            if said not in common
        ]

    @property
    def conclusion(self) -> str:
        first, last = (_time(x, self.unit) for x in (self.table["time"].min(), self.table["time"].max()))
        if first == last:
            return (
                "No group gains by planned work."
                if first == "never"
                else f"The best time is about {first} in every group."
            )
        return f"The best time runs from {first} to {last}, by {self.table.index.name}."

    @property
    def warnings(self) -> list[str]:
        return self._warnings

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self.table.to_dict("index"))

    def main_table(self) -> pd.DataFrame:
        return self.table

    def sections(self) -> list[Section]:
        columns = {
            "replace at": self.table["time"].map(replace_at),
            self.objective.label: self.table[self.objective.key],
            "saving": self.table["saving"].map(percent),
            "chance of saving": self.table["probability_of_saving"].map(percent),
        }
        return [Section("Decision for each group", table=pd.DataFrame(columns))]
