"""Failures by other causes than wear, such as cracks. They compete with it, and have a Weibull hazard.

The cumulative hazard is sudden_rate × age^sudden_shape, in the model's unit of time. An asset is at risk
from its first reading, since one that failed before it would not be in the data. If the first visit found
some that had, each position was also watched for one usual interval before it, at the average rate.
"""

from collections.abc import Mapping

import numpy as np

from bayesrel.data.degradationdata import DegradationData
from bayesrel.laws.maths import Array, Maths, Value
from bayesrel.lifetime.degradation.course import on_clock
from bayesrel.parameters.scalars import rounded

YOUNGEST = 1e-3  # a failure at the age of 0 is taken to have come by this one


def inputs_of(data: DegradationData, assets: Array, is_counted: Array, unit: float) -> dict[str, Array]:
    entry = rounded(data.readings.age[data.readings.first][assets] / unit)
    last = np.maximum(rounded(data.end_ages[assets] / unit), YOUNGEST)
    found, steps = data.found_failed[assets], (data.readings.age - data.readings.before)[~data.readings.first]
    interval = rounded(np.median(steps) / unit) if steps.size else 1.0
    return {
        "sudden.interval": interval * (is_counted & ~np.isnan(found)),
        "sudden.found": 1.0 * (is_counted & (found > 0)),
        "sudden.entry": np.where(is_counted, entry, last),
        "sudden.exit": last,
        "sudden.failed": 1.0 * (data.failed_suddenly[assets] & is_counted),
    }


def log_likelihood(m: Maths, values: Mapping[str, Value], inputs: Mapping[str, Value]) -> Value:
    """Return each asset's log-likelihood of running to its last age, and of any such failure there."""
    rate, shape, last = values["sudden_rate"], values["sudden_shape"], inputs["sudden.exit"]
    log_hazard = m.log(rate * shape) + (shape - 1) * m.log(last)
    exposure = on_clock(m, last, shape) - on_clock(m, inputs["sudden.entry"], shape)
    before = inputs["sudden.found"] * m.log(rate) - rate * inputs["sudden.interval"]  # to within a constant
    return inputs["sudden.failed"] * log_hazard - rate * exposure + before
