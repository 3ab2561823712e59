"""Reasons to doubt a decision that hold for every policy."""

import math

import numpy as np

from bayesrel.decisions.objective import Objective, per_time
from bayesrel.decisions.policy import NEAR, Policy, Show
from bayesrel.display import duration, percent
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.base import Lifetime
from bayesrel.notices import notices_of

SPAN_FACTOR = 3.0  # by which a user's real span of service could easily differ from the one assumed
MATERIAL = 0.05  # a change in the share saved that a user should hear of


@notices_of("extrapolation")
def beyond_data(life: Lifetime, value: float, what: str) -> list[str]:
    """Warn of an age outside those that the data cover."""
    span = life.provenance.span
    if span is None or span[0] <= value <= span[1] * (1 + 1e-3) or math.isinf(value):
        return []
    low, high = (duration(end, life.unit) for end in span)
    side, cure = (f"beyond the oldest age in the data ({high})", "run some units for longer")
    if value < span[0]:
        side, cure = f"below the youngest age in the data ({low})", "watch for early failures"
    return [
        f"{what} ({duration(value, life.unit)}) is {side}, so it rests on the form of the distribution "
        f"and on the prior; {cure}."
    ]


@notices_of("extrapolation")
def unseen_old_age(life: Lifetime) -> list[str]:
    """Warn of running to failure when most units outlive the data."""
    span = life.provenance.span
    if span is None or life.curves.survival(np.array([span[1]])).mean() < 0.5:
        return []
    return [
        f"Most units outlive the oldest age in the data ({duration(span[1], life.unit)}), so wear-out may "
        "not have shown yet; decide again when units are older."
    ]


def mostly_unseen(life: Lifetime, oldest: float) -> list[str]:
    """Warn when more than one unit in 20 will run past the oldest age in the data."""
    span = life.provenance.span
    if span is None or oldest <= span[1] or life.curves.survival(np.array([span[1]])).mean() < 0.05:
        return []
    return beyond_data(life, oldest, "The age that units can reach")


def refuse_outlived(life: Lifetime, ages: Array) -> None:
    """Refuse a running unit that is older than any draw allows."""
    if np.all(life.curves.limit() <= ages.max(initial=0)):
        oldest = duration(ages.max(), life.unit)
        raise DataError(
            f"ages holds {oldest}, which no unit can reach under this life; check the unit of time."
        )


def at_bound(policy: Policy, time: float, show: Show) -> list[str]:
    if time != policy.cap or math.isinf(time) or (bound := policy.bound_name(time)) is None:
        return []
    noun, better = policy.objective.noun, policy.objective.better
    return [f"The time {show(time)} is set by {bound}, not by {noun}; relax that to find a {better} one."]


def span_effect(policy: Policy, show: Show) -> list[str]:
    """Warn when a much shorter or longer span of service would change the choice, or what it is worth."""
    span = policy.service_span
    if span is None or not policy.may_run_to_failure:
        return []
    rate, time = policy.best_finite
    baseline = policy.baseline.mean()
    advice = (
        "Check that span."
        if policy.options.service_span
        else "Give your own as service_span (--service-span)."
    )
    # Failures only add up, so a span longer or shorter by a factor moves their rate by at most that factor.
    heavy = policy.baseline[policy.heavy_tailed].sum() / policy.curves.size
    for other in (span / SPAN_FACTOR, span * SPAN_FACTOR):
        if not _change(rate, baseline, baseline + heavy * (span / other - 1), "", policy):
            continue
        then = policy.baseline_over(other)
        if change := _change(rate, baseline, then, show(time), policy):
            return [
                f"{policy.words.span_reason}, so {policy.words.baseline} is valued over {show(span)} of "
                f"service; over {show(other)} {change}. {advice}"
            ]
    return []


def _change(rate: float, baseline: float, other: float, time: str, policy: Policy) -> str | None:
    """Say what would differ under another baseline, if it is material; `rate` is the best finite time's."""
    if math.isinf(baseline + other):
        return None
    words, objective = policy.words, policy.objective
    saving, other_saving = (max(1 - rate / each, 0) for each in (baseline, other))
    if not saving and other_saving > MATERIAL:
        return f"{words.doing} at {time} would save {percent(other_saving)}"
    if saving > MATERIAL and not other_saving:
        return f"{words.baseline} would be {objective.better}"
    if abs(saving - other_saving) > MATERIAL:
        return f"the saving would be {percent(other_saving)}"
    if not saving and abs(other / baseline - 1) > 4 * MATERIAL:
        return f"its {objective.label} would be {objective.figure(other)}"
    return None


def steep_discount(policy: Policy, unit: str | None) -> list[str]:
    """Warn of a rate that is probably per year when lives are in hours."""
    discount = policy.options.discount_rate
    if not discount or policy.curves.failed(np.array([10 / discount])).mean() > 0.5:
        return []
    return [
        f"Costs are discounted to almost nothing before most units fail; check that discount_rate is "
        f"{per_time(unit)}, like the lives."
    ]


@notices_of("prior")
def few_draws(rates: Array, objective: Objective) -> list[str]:
    """Warn when the mean cost comes largely from the costliest 1% of draws."""
    if rates.size < 100 or not np.isfinite(rates).all():
        return []
    share = np.sort(rates)[-(rates.size // 100) :].sum() / rates.sum()
    if share < 0.2:
        return []
    return [
        f"A 1% chance of very short lives makes up {percent(share)} of the expected "
        f"{objective.noun}, so that "
        "is unstable; go by the interval, and rule out implausible lives with a firmer prior."
    ]


@notices_of("prior")
def prior_driven(
    log_prior: Array, times: Array, rates: Array, time: float, show: Show, objective: Objective
) -> list[str]:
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
    if not regret > NEAR / 2:  # the prior was only halved or doubled, so its whole effect is larger
        return []
    choice = f"the best time would be {show(other)}" if math.isfinite(other) else "run to failure would win"
    return [
        f"The prior drives this decision: with {word} its weight {choice}, and this choice would "
        f"{objective.verb.removesuffix('s')} {percent(regret)} more; check that the prior says what you "
        "know, or collect more failures."
    ]
