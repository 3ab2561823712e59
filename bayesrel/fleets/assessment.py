"""What is done with each part of a fleet."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel.analysis.choice import Choice
from bayesrel.analysis.recipe import reason_for
from bayesrel.analysis.run import conclude
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.data.records import AssetRecords, Records
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.due import Due
from bayesrel.decisions.gamble import unless_a_gamble
from bayesrel.errors import DataError
from bayesrel.fleets.fitting import PartFit, PartFitter
from bayesrel.fleets.parts import Part
from bayesrel.fleets.pooling import Pooling
from bayesrel.inference.comparison import Fitted
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, as_lifetime
from bayesrel.lifetime.intervals import quantiles
from bayesrel.options import declared
from bayesrel.parameters.priors import between

LIVES = {"B10": 0.1, "B50": 0.5}
PREVIOUS_TIME = "previous_time"
ENDS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


@dataclass(frozen=True)
class Assessment:
    """All parts take one seed, so a row owes nothing to the rest of the fleet but what it borrows."""

    spec: AnalysisSpec
    fitter: PartFitter
    reading_warnings: tuple[str, ...]
    pooling: Pooling | None

    @property
    def decided(self) -> list[str]:
        choice = self.spec.policy
        if choice is None:
            return []
        return Decision.row_names(choice.policy, choice.given | dict.fromkeys(choice.recorded))

    @property
    def columns(self) -> list[str]:
        """The columns that are known before any part is fitted."""
        estimated = [name + end for name in (*LIVES, *self.fitter.free) for end in ENDS]
        return ["units", "failures", *self.decided, *estimated]

    def __call__(self, part: Part) -> dict[str, Any]:
        """Return a part's row, as JSON. If its work fails, the row has what was found so far, and why."""
        figures: dict[str, Any] = {"units": 0, "failures": 0}
        row: dict[str, Any] = {"warnings": [], "reason": ""}
        try:
            self._assess(part, figures, row)
        except MemoryError:
            raise  # says nothing about the part, so it must not be recorded as its result
        except Exception as error:
            row["reason"] = reason_for(error)
        if self.pooling and part.borrowed is None and not row["reason"]:
            row["warnings"] = [_why_alone(part), *row["warnings"]]
        known = [figures.pop(name, None) for name in self.columns]
        numbers = [np.nan if value is None else float(value) for value in known]
        return row | {"numbers": numbers, "more": figures, "warnings": " ".join(row["warnings"])}

    def _assess(self, part: Part, figures: dict[str, Any], row: dict[str, Any]) -> None:
        data = self._unchecked_data(part)
        figures |= {"units": data.n_units, "failures": data.n_failures}
        _require_name(part)
        fit = self._fit(data, part)
        spec = _with_new_group(self.spec, fit.full)
        figures |= _estimates(_b_lives(spec.conditions.life_of(fit.full)) | fit.parameters)
        try:
            choice = spec.policy and _own_choice(part, spec.policy)
            analysis = conclude(spec, fit.thinned, choice)
        except DataError:
            row["warnings"] = spec.conditions.life_of(fit.thinned).warnings
            raise
        decision = analysis.decision
        if decision is None:
            row["warnings"] = analysis.life.warnings
            return
        if self.pooling:
            decision = unless_a_gamble(decision)
        figures |= decision.to_row(self.decided)
        if PREVIOUS_TIME in part.values:
            figures["excess"] = max(decision.loss_at(part.values[PREVIOUS_TIME]) / decision.loss - 1, 0.0)
        row["warnings"] = decision.warnings
        if isinstance(data, AssetRecords):
            row |= {"policy": decision.policy, "overdue": _overdue(analysis.due)}

    def _fit(self, data: Records, part: Part) -> PartFit:
        at = self.spec.conditions.at
        if self.pooling and part.borrowed is not None:
            return self.fitter.thinned(self.pooling.fit(data, part.borrowed, part.seed), at)
        return self.fitter.fit(data, part.seed, at)

    def evidence(self, part: Part) -> dict[str, Any] | None:
        """Return what a part says of its shape. If it cannot be fitted, the second pass says why."""
        assert self.pooling is not None
        try:
            return self.pooling.evidence(self.data_of(part))
        except MemoryError:
            raise
        except Exception:
            return None

    def data_of(self, part: Part) -> Records:
        _require_name(part)
        return self._unchecked_data(part)

    def _unchecked_data(self, part: Part) -> Records:
        data = part.kind.from_arguments(**part.arguments, columns=part.columns)
        return data.described(None, warnings=self.reading_warnings)


def _with_new_group(spec: AnalysisSpec, fit: Fitted) -> AnalysisSpec:
    """A row holds one decision, so where the conditions name no group, the life is a new group's."""
    groups = as_lifetime(fit).groups
    if groups is None or groups[0] in spec.conditions.at:
        return spec
    return replace(spec, conditions=replace(spec.conditions, new_group=True))


def _overdue(due: Due | None) -> list[list[Any]]:
    """Return the tag, age, count and due age of each asset that is overdue."""
    if due is None:
        return []
    late = due.table[due.table["left"] <= 0]
    rows = zip(late.index, late["age"], late["count"], late["age"] + late["left"], strict=True)
    return [[str(tag), float(age), int(count), float(time)] for tag, age, count, time in rows]


def _require_name(part: Part) -> None:
    if not part.named:
        raise DataError("These units have no part number. Fill it in.")


def class_of(cells: list[Any]) -> str | None:
    """Return a part's class, from its distinct cells in that column; None unless they name one."""
    names = {f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in cells}
    return names.pop() if len(names) == 1 else None


def _why_alone(part: Part) -> str:
    cells = part.cells.get("pool")
    if cells is None or class_of(cells):
        others = "No other part" if cells is None else "No other part of its class"
        return f"{others} has failed, so it was fitted on its own; pool it with more parts that are like it."
    found = f"has both {cells[0]!r} and {cells[1]!r} as its class" if cells else "has no class"
    return f"This part {found}, so it was fitted on its own; give it one class."


def _b_lives(life: Lifetime) -> dict[str, Array]:
    hazards = -np.log1p(-np.array(list(LIVES.values())))
    return dict(zip(LIVES, life.curves.inverse_cumulative_hazard(hazards).T, strict=True))


def _estimates(draws: Mapping[str, Any]) -> dict[str, float]:
    table = quantiles(np.column_stack(list(draws.values())), list(ENDS.values()))
    return dict(zip((name + end for name in draws for end in ENDS), table.T.ravel().tolist(), strict=True))


def _own_choice(part: Part, choice: Choice) -> Choice:
    """Return the choice with the part's own costs and options filled in."""
    options = dict(choice.options)
    for name in choice.recorded:
        if name not in part.values:
            raise DataError(f"The log has no {name} for this part. Give one, as a number or a column.")
        options[name] = part.values[name]
    for name, column in choice.columns.items():
        values = list(dict.fromkeys(map(_as_number, part.cells[name])))
        if len(values) > 1:
            raise DataError(
                f"{name} needs one value for this part, but the column {column!r} has both "
                f"{values[0]!r} and {values[1]!r}."
            )
        if not values and declared(choice.policy.Options)[name].required:
            raise DataError(f"{name} is missing: the column {column!r} is blank for this part.")
        options[name] = values[0] if values else None
    return Choice(choice.name, options)


def _as_number(cell: Any) -> Any:
    """One bad cell makes a whole column text, which must not spoil the parts whose cells are numbers."""
    if isinstance(cell, str) and not re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell.strip()):  # 1.200 may be 1200
        with suppress(ValueError):
            if cell.count(":") == 1:
                return between(*map(float, cell.split(":")))
            return float(cell)
    return cell
