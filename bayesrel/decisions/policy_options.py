"""The options that policies share. A policy declares its own by adding to one of these."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from bayesrel.decisions.arguments import replacement_time
from bayesrel.decisions.limit import FailureLimit
from bayesrel.errors import DataError, non_negative, positive
from bayesrel.options import Flag, Options, option
from bayesrel.parameters.priors import Between

# These bound or frame a choice; the other options set what each outcome is worth.
FRAMING = ("max_age", "limit", "current", "horizon", "service_span", "interval", "replacement_level")


def _checked_limit(name: str, limit: Any) -> FailureLimit:
    if not isinstance(limit, FailureLimit):
        raise DataError(f"{name} must be a FailureLimit, such as br.FailureLimit(0.01), not {limit!r}.")
    return limit


def _parsed_limit(fraction: float | None, confidence: float | None) -> FailureLimit:
    if fraction is None:
        raise DataError("--confidence belongs to a --limit. Give both.")
    return FailureLimit(fraction) if confidence is None else FailureLimit(fraction, confidence)


def cost(name: str, value: Any) -> Any:
    """Return a cost above 0, or a range of costs."""
    if isinstance(value, Between):
        positive(name, value.low)
        return value
    return positive(name, value)


def cost_or_zero(name: str, value: Any) -> Any:
    if isinstance(value, Between):
        non_negative(name, value.low)
        return value
    return non_negative(name, value)


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    """What every policy takes. A cost that is given as a range becomes its middle, and `ranges` keeps it."""

    current: float | None = option(
        "The age or interval in use today, to compare with.", replacement_time, default=None, metavar="TIME"
    )
    # The search reads these too. With no annotation they are not options, until a subclass declares them.
    discount_rate = planned_downtime = failure_downtime = downtime_cost = 0.0
    horizon = math.inf
    service_span = max_age = cast(float | None, None)
    limit = cast(FailureLimit | None, None)
    ranges = cast(dict[str, Between], None)
    if TYPE_CHECKING:  # every policy that is priced by its events declares these
        planned_cost = failure_cost = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        ranges = {name: value for name, value in vars(self).items() if isinstance(value, Between)}
        object.__setattr__(self, "ranges", ranges)
        for name, span in ranges.items():
            object.__setattr__(self, name, (span.low + span.high) / 2)


@dataclass(frozen=True, kw_only=True)
class PolicyOptions(SearchOptions):
    """What every policy of replacement takes."""

    max_age: float | None = option("No unit is kept beyond this age.", positive, default=None, metavar="TIME")
    limit: FailureLimit | None = option(
        "The largest fraction that may fail before replacement.",
        _checked_limit,
        default=None,
        metavar="FRACTION",
        parse=_parsed_limit,
        companions=(Flag("confidence", "With which the limit must hold; 0.95 by default.", "FRACTION"),),
    )


@dataclass(frozen=True, kw_only=True)
class CostOptions(PolicyOptions):
    planned_cost: float = option("The whole cost of a planned replacement.", cost)
    failure_cost: float = option("The whole cost of a failure.", cost, metavar="Y")


_PLANNED_DOWNTIME, _FAILURE_DOWNTIME = (
    "The time that a planned replacement takes.",
    "The time lost to a failure.",
)


@dataclass(frozen=True, kw_only=True)
class DowntimeOptions(SearchOptions):
    planned_downtime: float = option(_PLANNED_DOWNTIME, non_negative, default=0.0, metavar="TIME")
    failure_downtime: float = option(_FAILURE_DOWNTIME, non_negative, default=0.0, metavar="TIME")
    downtime_cost: float = option("The cost of each unit of time down.", cost_or_zero, default=0.0)


@dataclass(frozen=True, kw_only=True)
class SpanOptions(PolicyOptions):
    service_span: float | None = option(
        "Over which running to failure is valued, if the mean life is infinite.",
        positive,
        default=None,
        metavar="TIME",
    )


@dataclass(frozen=True, kw_only=True)
class LongRunOptions(DowntimeOptions, SpanOptions, CostOptions):
    discount_rate: float = option("Continuous, per unit of time.", non_negative, default=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.downtime_cost and not self.planned_downtime + self.failure_downtime:
            raise DataError(
                "downtime_cost needs the time that is lost: give failure_downtime, or planned_downtime."
            )


@dataclass(frozen=True, kw_only=True)
class AvailabilityOptions(SpanOptions):
    """With only downtime costing anything, and that 1, the cost rate is the share of the time down."""

    planned_downtime: float = option(_PLANNED_DOWNTIME, positive, metavar="TIME")
    failure_downtime: float = option(_FAILURE_DOWNTIME, positive, metavar="TIME")
    planned_cost = failure_cost = 0.0
    downtime_cost = 1.0
