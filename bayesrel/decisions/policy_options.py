"""The options that policies share. A policy declares its own by adding to one of these."""

import math
from dataclasses import dataclass
from typing import Any, cast

from bayesrel.decisions.arguments import replacement_time
from bayesrel.decisions.limit import FailureLimit
from bayesrel.errors import DataError, non_negative, positive
from bayesrel.options import Flag, Options, option

# These bound or frame a choice; the other options set what each outcome is worth.
FRAMING = ("max_age", "limit", "current", "horizon", "service_span")


def _checked_limit(name: str, limit: Any) -> FailureLimit:
    if not isinstance(limit, FailureLimit):
        raise DataError(f"{name} must be a FailureLimit, such as br.FailureLimit(0.01), not {limit!r}.")
    return limit


def _parsed_limit(fraction: float | None, confidence: float | None) -> FailureLimit:
    if fraction is None:
        raise DataError("--confidence belongs to a --limit. Give both.")
    return FailureLimit(fraction) if confidence is None else FailureLimit(fraction, confidence)


@dataclass(frozen=True, kw_only=True)
class PolicyOptions(Options):
    """What every policy takes."""

    max_age: float | None = option("No unit is kept beyond this age.", positive, default=None, metavar="TIME")
    limit: FailureLimit | None = option(
        "The largest fraction that may fail before replacement.",
        _checked_limit,
        default=None,
        metavar="FRACTION",
        parse=_parsed_limit,
        companions=(Flag("confidence", "With which the limit must hold; 0.95 by default.", "FRACTION"),),
    )
    current: float | None = option(
        "The age or interval in use today, to compare with.", replacement_time, default=None, metavar="TIME"
    )
    # The search reads these too. With no annotation they are not options, until a subclass declares them.
    discount_rate = 0.0
    horizon = math.inf
    service_span = cast(float | None, None)


@dataclass(frozen=True, kw_only=True)
class CostOptions(PolicyOptions):
    planned_cost: float = option("The whole cost of a planned replacement.", positive)
    failure_cost: float = option("The whole cost of a failure.", positive, metavar="Y")


@dataclass(frozen=True, kw_only=True)
class LongRunOptions(CostOptions):
    discount_rate: float = option("Continuous, per unit of time.", non_negative, default=0.0)
    service_span: float | None = option(
        "Over which running to failure is valued, if the mean life is infinite.",
        positive,
        default=None,
        metavar="TIME",
    )
