"""Analysis: a fit or comparison with the decisions made on it, as the command and the reports show it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from bayesrel.decisions.decision import Decision
from bayesrel.display import Result, Section, jsonable, number, percent
from bayesrel.inference.averaging import MINOR
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime

DEAR = 0.10  # the extra cost from which the choice of family matters
LIKELY = 0.2  # the probability from which a family's choice is worth a warning


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    result: Fit | Comparison | Lifetime
    decision: Decision | None = None
    life: Lifetime | None = None  # what was decided on, if not `result` or its average
    extras: Mapping[str, Any] = field(default_factory=dict)  # other results, by their JSON keys

    @property
    def fit(self) -> Fit | None:
        """The fit, or the most probable one of a comparison."""
        if isinstance(self.result, Comparison):
            return self.result.most_probable
        return self.result if isinstance(self.result, Fit) else None

    @property
    def names_a_family(self) -> bool:
        """Whether one family's fit is shown. Where nothing failed, a comparison favours none."""
        return self.fit is not None and not (isinstance(self.result, Comparison) and self.result.undecided)

    @property
    def derived_life(self) -> Lifetime | None:
        """The life at given conditions, or without some failure modes."""
        life = self.life or (self.decision.life if self.decision else None)
        own = self.result.average() if isinstance(self.result, Comparison) else self.result
        return None if life is own else life

    @cached_property
    def choices(self) -> pd.DataFrame | None:
        """The time that each plausible family would choose, and its cost under the average."""
        if self.decision is None or not isinstance(self.result, Comparison) or self.derived_life:
            return None
        policy, table = self.decision.rule, self.result.table
        plausible = table["plausible"] | (table["share"] >= MINOR)
        fits = {name: fit for name, fit in self.result.fits.items() if plausible[name]}
        times = [type(policy)(fit.curves, policy.terms).best_time for fit in fits.values()]
        costs = self.decision.cost_rate_at(times)
        own = {"time": times, "cost_rate": costs, "excess": costs / self.decision.cost_rate - 1}
        return pd.DataFrame(own, pd.Index(list(fits), name="family")).assign(share=table["share"])

    def _choices_section(self, choices: pd.DataFrame) -> Section:
        choices = choices[choices["share"] >= MINOR].sort_values("share", ascending=False, kind="stable")
        table = pd.DataFrame(
            {
                "share": choices["share"].map(percent),
                "replace at": [_time(t) for t in choices["time"]],
                "cost rate": choices["cost_rate"],
                "extra cost": [
                    percent(round(x, 4)) if math.isfinite(x) else "infinite" for x in choices["excess"]
                ],
            }
        )
        return Section(
            "What each likely family would choose", ["Costs are under the average of families."], table
        )

    def sections(self) -> list[Section]:
        """Return the data, the fit, the comparison, the decisions, the diagnostics and the priors."""
        fit, compared = self.fit, isinstance(self.result, Comparison)
        parts = self.result.sections() if fit is None else [*fit.data.sections(), *fit._fit_sections()]
        if isinstance(self.result, Comparison):
            average = self.result.average().life_section()
            own = [_titled(parts[1], f"Most probable family: {self.result.most_probable.family}")]
            parts[1:] = own if self.names_a_family else []
            parts += [self.result._comparison_section(), _titled(average, f"{average.title}, averaged")]
        if life := self.derived_life:
            parts.append(
                _titled(
                    section := life.life_section(), f"{section.title}: {life.title.removeprefix('Fit: ')}"
                )
            )
        parts += self.decision.sections() if self.decision else []
        if self.choices is not None and self.names_a_family:
            parts.append(self._choices_section(self.choices))
        parts += [section for extra in self.extras.values() for section in extra.sections()]
        if fit is not None and not self.names_a_family:
            parts.append(self._priors_of_all())
        elif fit is not None:
            last = [fit._trust_section(), fit._prior_section()]
            parts += [_titled(s, f"{s.title} of {fit.family}") if compared else s for s in last]
        return parts

    def _priors_of_all(self) -> Section:
        assert isinstance(self.result, Comparison)
        each = {name: fit.model.priors for name, fit in self.result.fits.items()}
        stated = [
            f"{name}.{key}: {p.text}" for name in each for key, p in each[name].items() if not p.default
        ]
        rest = (
            "By default each shape has its family's usual range, and the time scale is flat in the number of "
            "failures that these units should have had (Weibayes)."
        )
        return Section("Priors", [*stated, rest])

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        sources = [self.result, self.derived_life, self.decision, *self.extras.values()]
        found = [sentence for source in sources if source is not None for sentence in source.warnings]
        return list(dict.fromkeys(found + self._disagreement()))

    def _disagreement(self) -> list[str]:
        if self.choices is None or not self.names_a_family:
            return []
        likely = self.choices[self.choices["share"] >= LIKELY]
        if len(likely) < 2 or not likely["excess"].max() > DEAR:
            return []
        times = likely["time"]
        return [
            f"The likely families choose from {_time(times.min())} to "
            f"{_time(times.max())}, and the choice "
            "matters to the cost; if you know how the part fails, fit that family alone."
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        if isinstance(self.result, Fit | Comparison):
            facts = self.result.to_dict()
        else:
            facts = {"family": self.result.title, "life": self.result.life_summary()}
        if self.derived_life:
            facts["life"] = self.derived_life.life_summary()
        facts["decision"] = self.decision and self.decision.to_dict()
        if self.choices is not None:
            facts["choices"] = self.choices.to_dict("index")
        facts |= {key: extra.to_dict() for key, extra in self.extras.items()}
        return jsonable(facts | {"warnings": self.warnings})


class GroupDecisions(Result):
    """One decision for each group of a pooled fit."""

    def __init__(
        self, fit: Fit, conditions: Mapping[str, Any], decide: Callable[[Lifetime], Decision]
    ) -> None:
        column, levels = (
            fit.model.options["group"],
            next(v for d, v in fit.model.labels.values() if d == "group"),
        )
        rows, self._doubts = {}, {}  # type: ignore[var-annotated]
        for level in levels:
            decision = decide(fit.at({**conditions, column: level}))
            rows[level] = [decision.time, decision.cost_rate, decision.saving, decision.probability_of_saving]
            self._doubts[level] = [said for said in decision.warnings if said not in fit.warnings]
        self.table = pd.DataFrame(
            list(rows.values()),
            pd.Index(levels, name=column),
            ["time", "cost_rate", "saving", "probability_of_saving"],
        )

    @property
    def warnings(self) -> list[str]:
        return [
            f"{self.table.index.name} {level}: {said}"
            for level, each in self._doubts.items()
            for said in each
        ]

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self.table.to_dict("index"))

    def sections(self) -> list[Section]:
        table = self.table
        shown = {"replace at": table["time"].map(_time), "cost rate": table["cost_rate"]}
        shown |= {
            "saving": table["saving"].map(percent),
            "chance of saving": table["probability_of_saving"].map(percent),
        }
        return [Section("Decision for each group", table=pd.DataFrame(shown))]


def _time(time: float) -> str:
    return number(time) if math.isfinite(time) else "never"


def _titled(section: Section, title: str) -> Section:
    return Section(title, section.sentences, section.table, section.notes)
