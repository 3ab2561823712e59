"""From a cost per unit of running time to money a year."""

from dataclasses import dataclass
from typing import Any

from bayesrel.data.vocabulary import SECONDS, UNITS
from bayesrel.decisions.decision import Decision
from bayesrel.display import rough, with_unit
from bayesrel.errors import DataError, positive, whole

HOURS_IN_A_YEAR = 8784  # a leap year


@dataclass(frozen=True)
class Usage:
    """How much a part is used, and how its costs and units are named; see `write_report`."""

    hours_per_year: float | None = None
    use_per_year: float | None = None
    positions: int | None = None
    currency: str | None = None
    tag: str | None = None

    def __post_init__(self) -> None:
        if self.hours_per_year is not None and self.use_per_year is not None:
            raise DataError(
                "Give hours_per_year or use_per_year (--hours-per-year, --use-per-year), not both."
            )
        if (
            self.hours_per_year is not None
            and positive("hours_per_year", self.hours_per_year) > HOURS_IN_A_YEAR
        ):
            raise DataError(
                "hours_per_year is for one position, and a year has 8,760. Give the number of them as "
                "positions."
            )
        if self.use_per_year is not None:
            positive("use_per_year", self.use_per_year)
        if self.positions is not None:
            whole("positions", self.positions)

    def per_year(self, unit: str | None) -> float | None:
        """Return a position's use in a year, in the data's unit. Days or longer are calendar time."""
        seconds = SECONDS.get(UNITS.get(str(unit).casefold(), ""))
        if self.use_per_year is not None:
            return self.use_per_year
        if seconds and seconds >= SECONDS["days"]:
            return SECONDS["years"] / seconds
        if self.hours_per_year is None or unit is None:
            return self.hours_per_year
        if seconds is None:
            raise DataError(f"The lives are in {unit}, not hours. Give the {unit} a year as --use-per-year.")
        return self.hours_per_year * SECONDS["h"] / seconds

    def money(self, amount: float, digits: int = 2) -> str:
        figure = rough(amount, digits)
        if self.currency and not str(self.currency)[-1:].isalpha():  # a sign, such as $ or R$
            return f"{self.currency}{figure}"
        return with_unit(figure, self.currency)

    def basis(self, unit: str | None) -> str:
        """Say how much use a year's figures assume."""
        per_year = self.per_year(unit) or 0
        if self.hours_per_year is not None and per_year == self.hours_per_year:
            return f"{rough(per_year, 4)} h a year"
        if (
            self.use_per_year is None
            and SECONDS.get(UNITS.get(str(unit).casefold(), ""), 0) >= SECONDS["days"]
        ):
            return "calendar time, which needs no hours a year" if self.hours_per_year else "calendar time"
        return f"{with_unit(rough(per_year, 4), unit)} a year"


def yearly(decision: Decision, usage: Usage) -> dict[str, Any] | None:
    """Return a year's `cost` and `saving` over all positions, and what the saving is `against`."""
    per_year = usage.per_year(decision.unit)
    if per_year is None or decision.objective.key != "cost_rate":
        return None
    use = per_year * (usage.positions or 1)
    against, rate = "run_to_failure", decision.run_to_failure_loss
    if decision.current_loss is not None:
        against, rate = "current", decision.current_loss
    return {"cost": use * decision.loss, "saving": use * (rate - decision.loss), "against": against}
