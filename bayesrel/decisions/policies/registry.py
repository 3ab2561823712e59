"""Every policy by name."""

from collections.abc import Mapping
from typing import Any

from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.age import AgeAvailabilityPolicy, AgePolicy
from bayesrel.decisions.policies.block import (
    MinimalRepairAvailabilityPolicy,
    MinimalRepairPolicy,
    RenewalAvailabilityPolicy,
    RenewalPolicy,
)
from bayesrel.decisions.policies.condition import ConditionPolicy
from bayesrel.decisions.policies.delay_time import DelayTimePolicy
from bayesrel.decisions.policies.failure_finding import FailureFindingPolicy, PfdLimitPolicy
from bayesrel.decisions.policies.finite_horizon import FiniteHorizonPolicy
from bayesrel.decisions.policies.one_cycle import OneCyclePolicy
from bayesrel.decisions.policies.overhaul import OverhaulPolicy
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.policy_options import SearchOptions
from bayesrel.errors import DataError, unknown
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.repairs.process import RepairProcess
from bayesrel.options import Option, declared, declared_by_any
from bayesrel.parameters.priors import Between

REGISTERED: list[type[Policy]] = [
    AgePolicy,
    RenewalPolicy,
    MinimalRepairPolicy,
    OneCyclePolicy,
    FiniteHorizonPolicy,
    OverhaulPolicy,
    ConditionPolicy,
    FailureFindingPolicy,
    PfdLimitPolicy,
    DelayTimePolicy,
    AgeAvailabilityPolicy,
    MinimalRepairAvailabilityPolicy,
    RenewalAvailabilityPolicy,
]
POLICIES = {policy.name: policy for policy in REGISTERED}


def find_policy(name: str) -> type[Policy]:
    if not isinstance(name, str) or name not in POLICIES:
        raise unknown("policy", name, POLICIES)
    return POLICIES[name]


def usual_policy(life: Lifetime) -> str:
    """Return the name of the policy that applies if none is named."""
    return life.usual_policy if isinstance(life, RepairProcess) else "age"


def policy_options() -> dict[str, Option]:
    """Return every option that some policy declares."""
    return declared_by_any(policy.Options for policy in POLICIES.values())


def without_defaults(options: Mapping[str, Any], policy: type[Policy] | None = None) -> dict[str, Any]:
    """Return the options that count as given: neither None, nor a number that is their default."""
    defaults = {name: each.default for name, each in policy_options().items()}
    defaults |= {name: each.default for name, each in declared(policy.Options).items()} if policy else {}
    given = {name: value for name, value in options.items() if value is not None}
    return {k: v for k, v in given.items() if not (isinstance(v, int | float) and v == defaults.get(k))}


def check_names(policy: type[Policy], given: Mapping[str, Any]) -> None:
    """Refuse options that the policy does not take, and the lack of one that it needs."""
    own = declared(policy.Options)
    for name in (name for name in given if name not in own):
        others = ", ".join(other.name for other in POLICIES.values() if name in declared(other.Options))
        advice = f"leave it out, or choose from: {others}" if others else f"it takes {', '.join(own)}"
        raise DataError(f"The {policy.name} policy does not take {name}; {advice}.")
    for name, option in own.items():
        if option.required and name not in given:
            meaning = option.flags[0].help
            raise DataError(f"The {policy.name} policy needs a {name}: {meaning[0].lower()}{meaning[1:]}")


def checked_options(policy: type[Policy], options: Mapping[str, Any]) -> SearchOptions:
    given = without_defaults(options, policy)
    check_names(policy, given)
    return policy.Options(**given)


def decide(
    life: Lifetime,
    policy: str,
    planned_cost: float | Between | None = None,
    failure_cost: float | Between | None = None,
    **options: Any,
) -> Decision:
    """Apply a policy that is given by its name, as the command line does.

    Parameters
    ----------
    life : Lifetime
    policy : str
        "age", "block-minimal", "block-renewal", "finite-horizon", "one-cycle", "overhaul", "condition",
        "failure-finding", "pfd-limit", "delay-time", "availability", or a block policy with "-availability".
    planned_cost, failure_cost, **options
        As for the policy's own function. One that is None counts as not given.

    Returns
    -------
    Decision

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.decide(br.known("weibull", shape=2.5, scale=1000), "block-renewal", 1, 5).time)
    478
    """
    kind = find_policy(policy)
    costs = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    return Decision(life, kind, checked_options(kind, costs | options))
