"""What is done with each part of a fleet."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.analysis.choice import Choice
from bayesrel.analysis.recipe import Recipe, reason_for
from bayesrel.data.records import Records
from bayesrel.decisions.decision import Decision
from bayesrel.errors import DataError
from bayesrel.fleets.parts import Part
from bayesrel.fleets.pooling import Pooling
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.intervals import quantiles
from bayesrel.options import declared
from bayesrel.parameters.priors import between

LIVES = {"B10": 0.1, "B50": 0.5}
ENDS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


@dataclass(frozen=True)
class Assessment:
    """All parts take one seed, so a row owes nothing to the rest of the fleet but what it borrows."""

    recipe: Recipe
    choice: Choice | None
    at: dict[str, Any]
    unit: str | None
    reading_warnings: tuple[str, ...]
    pooling: Pooling | None

    @property
    def decided(self) -> list[str]:
        return Decision.row_names(self.choice.policy, self.choice.given) if self.choice else []

    @property
    def columns(self) -> list[str]:
        """The columns that are known before any part is fitted."""
        estimated = [name + end for name in (*LIVES, *self.recipe.free) for end in ENDS]
        return ["units", "failures", *self.decided, *estimated]

    def __call__(self, part: Part) -> dict[str, Any]:
        row: dict[str, Any] = {"units": 0, "failures": 0}
        found, reason = [], ""
        try:
            data = self._unchecked_data(part)
            row = {"units": data.n_units, "failures": data.n_failures}
            _require_name(part)
            life, deciding, parameters = self._lives(data, part)
            row |= _estimates(_b_lives(life) | parameters)
            found = deciding.warnings
            if self.choice:
                decision = self.choice(deciding, **_own_options(part, self.choice))
                if self.pooling:
                    decision = decision.unless_a_gamble()
                found = decision.warnings
                row |= decision.to_row(self.decided)
        except MemoryError:
            raise  # says nothing about the part, so it must not be recorded as its result
        except Exception as error:
            reason = reason_for(error)
        if self.pooling and part.borrowed is None and not reason:
            found = [_why_alone(part), *found]
        known = [row.pop(name, None) for name in self.columns]
        numbers = [np.nan if value is None else float(value) for value in known]
        return {"numbers": numbers, "more": row, "warnings": " ".join(found), "reason": reason}

    def _lives(self, data: Records, part: Part) -> tuple[Lifetime, Lifetime, dict[str, Array]]:
        if self.pooling and part.borrowed is not None:
            return self.recipe.lives_of(self.pooling.fit(data, part.borrowed, part.seed), self.at)
        return self.recipe.assess(data, part.seed, self.at)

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


def _own_options(part: Part, choice: Choice) -> dict[str, Any]:
    options = {}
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
    return options


def _as_number(cell: Any) -> Any:
    """One bad cell makes a whole column text, which must not spoil the parts whose cells are numbers."""
    if isinstance(cell, str) and not re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell.strip()):  # 1.200 may be 1200
        with suppress(ValueError):
            if cell.count(":") == 1:
                return between(*map(float, cell.split(":")))
            return float(cell)
    return cell
