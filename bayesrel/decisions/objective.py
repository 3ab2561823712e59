"""What a policy minimises, and the names and words that follow from it."""

from dataclasses import dataclass

from bayesrel.display import number, singular


def per_time(unit: str | None) -> str:
    """Name the unit of a rate: per hour, per km."""
    if not unit:
        return "per unit of time"
    return f"per {singular(unit)}"


@dataclass(frozen=True)
class Objective:
    """A loss that accrues over time.

    Attributes
    ----------
    key : str
        Its name as an attribute of a Decision, a JSON key and a column.
    noun, article, verb, better : str
        As in "a cost", "costs more" and "cheaper".
    is_share : bool
        It is a share of the time, and shown as a percentage; otherwise it is an amount per unit of time.
    run_to_failure_key : str, optional
        By default ``run_to_failure_KEY``.
    """

    key: str
    noun: str
    article: str = "a"
    verb: str = "loses"
    better: str = "better"
    is_share: bool = False
    run_to_failure_key: str | None = None

    @property
    def names(self) -> dict[str, str]:
        """Its own name for each member of a Decision that holds for any objective."""
        return {
            "loss": self.key,
            "loss_interval": f"{self.key}_interval",
            "run_to_failure_loss": self.run_to_failure_key or f"run_to_failure_{self.key}",
            "plug_in_loss": f"plug_in_{self.key}",
            "current_loss": f"current_{self.key}",
            "loss_at": f"{self.key}_at",
        }

    @property
    def label(self) -> str:
        """The heading of a column that has no room for a unit."""
        return self.key.replace("_", " ")

    def heading(self, unit: str | None) -> str:
        return self.noun if self.is_share else f"{self.noun} {per_time(unit)}"

    def figure(self, value: float, digits: int = 4) -> str:
        return f"{number(100 * value, digits)}%" if self.is_share else number(value, digits)

    def amount(self, value: float, unit: str | None, digits: int = 4) -> str:
        figure = self.figure(value, digits)
        return figure if self.is_share else f"{figure} {per_time(unit)}"


COST = Objective(
    "cost_rate", "cost", verb="costs", better="cheaper", run_to_failure_key="run_to_failure_rate"
)
UNAVAILABILITY = Objective("unavailability", "unavailability", article="an", is_share=True)
