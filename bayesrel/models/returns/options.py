"""The options of the model of returns, and the models that are compared when none is named."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bayesrel.data.batches import are_returns, code_column, design_column, has_batches
from bayesrel.data.chart_check import ReturnsTable
from bayesrel.data.dates import checked_change
from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, positive, switch
from bayesrel.models.life.options import SampleOptions
from bayesrel.options import declared, option

FAMILIES = ("weibull", "lognormal", "bathtub")  # where few fail, the other usual laws are much like these
UNLIKE = 0.15  # the p-value below which batches may differ
EVEN_LAG = 0.4  # the spread of a lag that is much the same for every unit
MIN_GAIN = 1.0  # of a step, in the log-likelihood


def _delay(name: str, value: Any) -> Any:
    """Return a mean time, the rising shares by each month, or the name of a column of dates."""
    try:
        numbers = np.array(value.split(",") if isinstance(value, str) else value, float).ravel()
    except (TypeError, ValueError):
        return str(value)
    if numbers.size == 1:
        return positive(name, numbers[0])
    if not (numbers.size and numbers[0] > 0 and numbers[-1] <= 1 and np.all(np.diff(numbers) >= 0)):
        raise DataError(f"{name} must be a mean time, a column of dates, or rising shares such as 0.5,0.8,1.")
    return numbers.tolist()


@dataclass(frozen=True, kw_only=True)
class ReturnsOptions(SampleOptions):
    batches: bool = option(
        "Fit dated lives as returns, by month of shipment.", switch, default=False, type=bool
    )
    frailty: bool = option("Each asset or batch has a rate of its own.", switch, default=False, type=bool)
    change: str | None = option(
        "The date of a step in the rate of repairs, or between batches; or find.",
        checked_change,
        default=None,
        metavar="DATE",
        type=str,
    )
    design: str | None = option(
        "With returns: a column of designs.", default=None, metavar="COLUMN", type=str
    )
    report_delay: Any = option(
        "With returns: the mean time from failure to record; shares by month, as 0.5,0.8,1; or a column of "
        "dates.",
        _delay,
        default=None,
        metavar="TIME",
        type=str,
    )
    sales_lag: Any = option(
        "With returns: the same for the time from shipment to sale.",
        _delay,
        default=None,
        metavar="TIME",
        type=str,
    )
    lag_spread: float = option(
        "With a mean sales lag: its standard deviation over that mean (default 1).", positive, default=1.0
    )
    distance_limit: float | None = option(
        "With returns: the distance at which cover ends.", positive, default=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population != "single":
            raise DataError("Returns by batch are of a single population. Leave population out.")


OWN = tuple(name for name in declared(ReturnsOptions) if name not in declared(SampleOptions))


def usual_models(data: LifeData, options: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """Return the models of returns to compare; or None, for the usual life laws, if those will do."""
    given = {name for name, value in options.items() if value not in (None, False, "single")}
    if not given <= set(OWN) or not (given or are_returns(data)) or options.get("batches") is False:
        return None, []
    if not has_batches(data):
        return None, []  # and the model then says what it needs
    table, shared = ReturnsTable.of(data), dict[str, Any](batches=True)
    if "design" not in given and (design := design_column(data)):
        shared["design"] = design
    steps: list[dict[str, Any]] = [{}]
    if not {"change", "design"} & (given | shared.keys()) and table.step and table.step.gain > MIN_GAIN:
        steps.append({"change": "find"})
    if not given and len(shared) == len(steps) == 1 and table.p_alike > UNLIKE and not code_column(data):
        return None, []
    frailties = (
        [{}] if options.get("frailty") is not None or table.months.size < 3 else [{}, {"frailty": True}]
    )
    lags: list[dict[str, Any]] = [{}]
    if "sales_lag" in given and isinstance(_delay("sales_lag", options["sales_lag"]), float):
        lags += [{"lag_spread": EVEN_LAG}] * ("lag_spread" not in given)
    models = [
        {"family": name, **shared, **a, **b, **c}
        for name, a, b, c in product(FAMILIES, frailties, steps, lags)
    ]
    return {title_of(model["family"], {**options, **model}): model for model in models}, []


def title_of(family: str, options: Mapping[str, Any]) -> str:
    title = family + "".join(f"+{name}" for name in ("frailty", "change") if options.get(name))
    return title + "+even_lag" * (options.get("lag_spread") == EVEN_LAG)
