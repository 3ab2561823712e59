"""The parameters that a model of returns has besides those of its law, and what is said of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.batches import Batches, month_name
from bayesrel.data.chart_check import Step
from bayesrel.display import number
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.forms import CHANGE, FRAILTY
from bayesrel.models.returns.likelihood import SPREAD, USAGE
from bayesrel.models.returns.options import ReturnsOptions
from bayesrel.parameters.priors import LOG, Between, ranged, resolve
from bayesrel.parameters.scalars import Scalars

# The 95% ranges of the default priors. Usage is in limits on distance over the oldest age.
RANGES = {
    FRAILTY: (0.01, 1),
    CHANGE: (0.2, 5),
    USAGE: (0.1, 10),
    SPREAD: (0.2, 1.2),
    "factor": (0.1, 10),
    "power": (0.5, 2),
}


def own_names(options: ReturnsOptions, batches: Batches) -> list[str]:
    names = [f"{design}.{name}" for design in batches.designs[1:] for name in ("factor", "power")]
    names += [USAGE, SPREAD] * bool(options.distance_limit)
    return names + [CHANGE] * bool(options.change) + [FRAILTY] * options.frailty


def scalars_of(names: list[str], given: Mapping[str, Any], usual_usage: float) -> Scalars:
    priors = {}
    for name in names:
        low, high = np.array(RANGES[name.rpartition(".")[2]]) * (usual_usage if name == USAGE else 1)
        priors[name] = resolve(
            name, given.get(name, ranged(name, Between(low, high), LOG, default=True)), LOG
        )
    return Scalars(priors, dict.fromkeys(names, LOG), {USAGE: usual_usage})


def explanation(options: ReturnsOptions, batches: Batches, step: Step | None) -> list[str]:
    said = []
    if len(batches.designs) > 1:
        said.append(
            f"The life is that of the newest design, {batches.designs[0]}. An earlier one's cumulative "
            "hazard is its factor times as high at the usual age, and rises as that to its power."
        )
    if step:
        said.append(
            f"From {month_name(step.month)} the batches' hazard is multiplied by {CHANGE}, and the life is "
            "theirs."
        )
    if options.frailty:
        said.append(f"Each batch's hazard has a factor of its own, with mean 1 and the variance {FRAILTY}.")
    if options.distance_limit:
        said.append(
            f"Cover ends at a distance of {number(options.distance_limit)}. Among units that fail, the "
            f"distance in a unit of time is lognormal, with the median {USAGE} and the log-spread {SPREAD}."
        )
    if options.sales_lag is not None:
        said.append("The life counts from the sale, which comes some time after the shipment.")
    if options.report_delay is not None:
        said.append("Recent failures are taken as not all reported yet.")
    return said


def step_warnings(step: Step, factors: Array) -> list[str]:
    """Name a step that was found, unless it is slight. One whose date was stated is no news."""
    low, middle, high = np.quantile(factors, [0.05, 0.5, 0.95])
    if np.isinf(step.gain) or low < 1 < high:
        return []
    return [
        f"The batches from about {month_name(step.month)} on fail {number(middle, 2)} times as often as the "
        f"earlier ones ({number(low, 2)} to {number(high, 2)}), and are forecast so; if you know of a "
        "change, give its date with --change."
    ]
