"""How each of many lives is decided on, checked once before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import check_names, decide, find_policy, without_defaults
from bayesrel.decisions.policy import Policy
from bayesrel.errors import DataError
from bayesrel.lifetime.base import Lifetime
from bayesrel.options import declared


@dataclass(frozen=True)
class Choice:
    """A policy with its options. In a fleet, those in `columns` are read for each part."""

    policy: type[Policy]
    options: dict[str, Any]
    columns: dict[str, str]

    @property
    def given(self) -> dict[str, Any]:
        return self.options | self.columns

    def __call__(self, life: Lifetime, **own: Any) -> Decision:
        return decide(life, self.policy.name, **self.options, **own)


def choice_of(name: str, options: Mapping[str, Any], with_columns: bool = False) -> Choice | None:
    """Return the choice to be made, or None if nothing is at stake."""
    policy, given = find_policy(name), without_defaults(options, find_policy(name))
    takes = declared(policy.Options)
    needed = policy.required_costs()
    if not given.keys() & set(needed):
        unused = list(given) if name == "age" else [*given, "policy"]
        if unused:
            raise DataError(f"{unused[0]} has no use here without {' and '.join(needed)}.")
        return None
    if len(needed) == 2 and not given.keys() >= set(needed):
        raise DataError(f"Give both {' and '.join(needed)}, or neither.")
    check_names(policy, given)
    checked, columns = {}, {}
    for key in sorted(given, key=lambda key: (key not in needed, list(takes).index(key))):
        option, value = takes[key], given[key]
        if with_columns and isinstance(value, str) and option.is_number:
            columns[key] = value
        else:
            checked[key] = option.check(key, value) if option.check else value
    return Choice(policy, checked, columns)
