"""A policy's loss rate under every draw, also where it chose its time on only a sample of them."""

import math
from dataclasses import replace

import numpy as np

from bayesrel.decisions.policy import Policy
from bayesrel.laws.maths import Array
from bayesrel.lifetime.curves import Curves


def rates_of_every_draw(policy: Policy, curves: Curves, times: Array) -> Array:
    """Return the rates as (draws, times), for the curves that the policy was given."""
    if policy.curves.size == curves.size:
        return policy.rates(times)
    parts = np.array_split(np.arange(curves.size), math.ceil(curves.size / policy.curves.size))
    columns = []
    for time in times:
        # Each part must price the same choice, and not the best one for its own draws.
        options = policy.settled_at(time)
        if policy.service_span is not None:
            options = replace(options, service_span=policy.service_span)  # type: ignore[call-arg]
        rates = [type(policy)(curves.take(part), options).rates(np.array([time])) for part in parts]
        columns.append(np.concatenate(rates))
    return np.hstack(columns)
