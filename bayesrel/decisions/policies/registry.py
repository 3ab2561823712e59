"""Every policy by name, for callers that are given one as text."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.age import age_replacement
from bayesrel.decisions.policies.block import block_replacement
from bayesrel.decisions.policies.finite_horizon import finite_horizon_replacement
from bayesrel.decisions.policies.one_cycle import one_cycle_replacement
from bayesrel.errors import DataError, unknown
from bayesrel.lifetime.base import Lifetime

POLICIES: dict[str, Callable[..., Decision]] = {
    "age": age_replacement,
    "block-minimal": partial(block_replacement, repair="minimal"),
    "block-renewal": partial(block_replacement, repair="renewal"),
    "finite-horizon": finite_horizon_replacement,
    "one-cycle": one_cycle_replacement,
}


def options_of(policy: str) -> list[str]:
    """Return the names that a policy takes beside the life and the two costs."""
    if not isinstance(policy, str) or policy not in POLICIES:
        raise unknown("policy", policy, POLICIES)
    return [name for name in list(inspect.signature(POLICIES[policy]).parameters)[3:] if name != "repair"]


def decide(life: Lifetime, policy: str, planned_cost: float, failure_cost: float, **options: Any) -> Decision:
    """Apply the named policy. An option that is None, or a discount rate of 0, counts as not given."""
    taken = options_of(policy)
    given = {k: v for k, v in options.items() if v is not None and not (k == "discount_rate" and v == 0)}
    for name in given:
        if name not in taken:
            others = ", ".join(other for other in POLICIES if name in options_of(other))
            advice = f"leave it out, or choose from: {others}" if others else f"it takes {', '.join(taken)}"
            raise DataError(f"The {policy} policy does not take {name}; {advice}.")
    if "horizon" in taken and "horizon" not in given:
        raise DataError(f"The {policy} policy needs a horizon: how long the position stays in use.")
    return POLICIES[policy](life, planned_cost, failure_cost, **given)
