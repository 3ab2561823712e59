"""Reasons to doubt a decision that hold for every policy."""

import math
from collections.abc import Callable

import numpy as np

from bayesrel.decisions.policy import Policy
from bayesrel.display import duration, percent
from bayesrel.laws.maths import limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Array

Show = Callable[[float], str]
NEAR = 0.01  # a cost within this share of the least is as good as the least


def beyond_data(life: Lifetime, value: float, what: str) -> list[str]:
    """Warn of an age outside those that the data cover."""
    span = life._evidence.span
    if span is None or span[0] <= value <= span[1] or math.isinf(value):
        return []
    low, high = (duration(end, life.unit) for end in span)
    side, cure = (f"beyond the oldest age in the data ({high})", "run some units for longer")
    if value < span[0]:
        side, cure = f"below the youngest age in the data ({low})", "watch for early failures"
    return [
        f"{what} ({duration(value, life.unit)}) is {side}, so it rests on the form of the law "
        f"and on the prior; {cure}."
    ]


def unseen_old_age(life: Lifetime) -> list[str]:
    """Warn of running to failure when most units outlive the data."""
    span = life._evidence.span
    if span is None or life._curves.survival(np.array([span[1]])).mean() < 0.5:
        return []
    return [
        f"Most units outlive the oldest age in the data ({duration(span[1], life.unit)}), so wear-out may "
        "not have shown yet; decide again when units are older."
    ]


def at_bound(policy: Policy, time: float, show: Show) -> list[str]:
    if time != policy.cap or math.isinf(time):
        return []
    bound = "max_age" if time == policy.terms.max_age else f"the limit ({policy.terms.limit})"
    return [f"The time {show(time)} is set by {bound}, not by cost; relax that to find a cheaper one."]


def few_draws(rates: Array) -> list[str]:
    """Warn when the mean cost comes largely from the dearest 1% of draws."""
    if rates.size < 100 or not np.isfinite(rates).all():
        return []
    share = np.sort(rates)[-(rates.size // 100) :].sum() / rates.sum()
    if share < 0.2:
        return []
    return [
        f"The dearest 1% of draws make up {percent(share)} of the expected cost, so it is unstable; "
        "go by the interval, and rule out implausible lives with a firmer prior."
    ]


def prior_driven(log_prior: Array, times: Array, rates: Array, time: float, show: Show) -> list[str]:
    """Warn when halving or doubling the prior's weight makes another time clearly cheaper."""
    worst = (0.0, "", time)
    for power, word in ((0.5, "half"), (2.0, "twice")):
        logs = (power - 1) * np.ravel(log_prior)
        weights = np.exp(logs - logs.max())
        weights = np.minimum(weights, weights.mean() * math.sqrt(weights.size))  # no one draw may rule
        with limits_allowed():
            means = np.nan_to_num(weights @ rates, nan=np.inf, posinf=np.inf)
            regret = means[times == time][0] / means.min() - 1
        worst = max(worst, (regret, word, times[means.argmin()]))
    regret, word, other = worst
    if not regret > NEAR:
        return []
    choice = f"the best time would be {show(other)}" if math.isfinite(other) else "run to failure would win"
    return [
        f"The prior drives this decision: with {word} its weight {choice}, and this choice would cost "
        f"{percent(regret)} more; check that the prior says what you know, or collect more failures."
    ]
