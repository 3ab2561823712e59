"""The options of the models of lives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from bayesrel.errors import DataError, unknown
from bayesrel.models.life.schedule import checked_steps, parsed_columns
from bayesrel.options import Options, option


def _one_of(words: str, choices: Sequence[str]) -> Callable[[str, Any], str]:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise unknown(words, value, choices)
        return value

    return check


def _text(help: str, metavar: str = "TEXT") -> Any:
    return option(help, default=None, metavar=metavar, type=str)


@dataclass(frozen=True, kw_only=True)
class SampleOptions(Options):
    population: str = option(
        "single (default), limited or mixture.",
        _one_of("population", ("single", "limited", "mixture")),
        default="single",
        metavar="KIND",
        type=str,
    )
    in_average: bool = False  # the default prior on time is then one that all families share


@dataclass(frozen=True, kw_only=True)
class RegressionOptions(SampleOptions):
    formula: str | None = _text("Conditions that stretch life, such as 'arrhenius(temp_c)'.")
    shape_formula: str | None = _text("Conditions that change the shape.")
    hazard_formula: str | None = _text("Conditions that multiply the hazard at every age.")
    fraction_formula: str | None = _text("Conditions that change a limited or mixed population's fraction.")
    group: str | None = _text("A column of part numbers, sites or batches to pool.", "COLUMN")
    shape: str = option(
        "Of the groups: shared (default) or pooled.",
        _one_of("way to treat the groups' shape:", ("shared", "pooled")),
        default="shared",
        metavar="HOW",
        type=str,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shape == "pooled" and self.group is None:
            raise DataError("Pooled shapes need a group column. Give group as well.")
        if self.fraction_formula is not None and self.population == "single":
            raise DataError("fraction_formula needs a fraction. Give population as limited or mixture.")

    @property
    def formulas(self) -> dict[str, str | None]:
        """Each formula, by the target of its predictor."""
        return {
            "time": self.formula,
            "hazard": self.hazard_formula,
            "shape": self.shape_formula,
            "fraction": self.fraction_formula,
        }


@dataclass(frozen=True, kw_only=True)
class StepOptions(RegressionOptions):
    steps: dict[str, list[Any]] | None = option(
        "A column of the schedule of stress, as start=0,96 or volts=2.25,2.44; repeat for each.",
        checked_steps,
        default=None,
        metavar="NAME=LIST",
        type=list[str],
        parse=partial(parsed_columns, "--steps"),
    )


@dataclass(frozen=True, kw_only=True)
class ModeOptions(StepOptions):
    mode: str | None = _text("A column of competing failure modes.", "COLUMN")
