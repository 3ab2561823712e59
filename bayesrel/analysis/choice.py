"""How a life is decided on: a policy with its options, checked once before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayesrel.data.records import Records
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import (
    POLICIES,
    check_names,
    checked_options,
    decide,
    find_policy,
    policy_options,
    usual_policy,
    without_defaults,
)
from bayesrel.decisions.policy import Policy
from bayesrel.decisions.ranking import Ranking, rank_policies, ranked
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.lifetime.base import Lifetime
from bayesrel.options import declared

__all__ = ["ALL", "POLICIES", "RANKING_COSTS", "RECORDED_COSTS", "Choice", "choice_of", "policy_options"]

ALL = "all"  # in place of a policy's name: rank them, and take the best
RANKING_COSTS = ("block_cost", "repair_cost")
RECORDED_COSTS = ("planned_cost", "failure_cost")


@dataclass(frozen=True)
class Choice:
    """A policy with its options.

    Attributes
    ----------
    name : str or None
        None for the policy that suits the life, and "all" for the best of a ranking.
    options : dict
    columns : dict
        In a fleet, the column from which each further option is read for each part.
    recorded_costs : bool
        The costs that are not given are the averages in the log.
    """

    name: str | None
    options: dict[str, Any]
    columns: dict[str, str] = field(default_factory=dict)
    recorded_costs: bool = False

    @property
    def policy(self) -> type[Policy]:
        """The policy whose options these are. Those that may be chosen in its place take the same."""
        return find_policy("age" if self.name in (None, ALL) else str(self.name))

    @property
    def given(self) -> dict[str, Any]:
        return self.options | self.columns

    @property
    def recorded(self) -> list[str]:
        """The names of the costs that are still to come from the log."""
        if not self.recorded_costs:
            return []
        takes = declared(self.policy.Options)
        return [name for name in RECORDED_COSTS if name in takes and name not in self.given]

    def with_costs_of(self, records: Records | None) -> "Choice":
        """Return the choice with the log's average costs filled in, if those were asked for."""
        if not self.recorded_costs:
            return self
        means = recorded_means(records)
        if missing := [name for name in self.recorded if name not in means]:
            raise DataError(f"{_needs(self.policy)} The records give no {missing[0]}.")
        costs = {name: means[name] for name in self.recorded}
        return replace(self, options=costs | self.options, recorded_costs=False)

    def ranking(self, life: Lifetime) -> Ranking | None:
        return rank_policies(life, **self.options) if self.name == ALL else None

    def __call__(self, life: Lifetime) -> Decision:
        if ranking := self.ranking(life):
            return ranking.decision
        return decide(life, self.name or usual_policy(life), **self.options)


def recorded_means(records: Records | None) -> dict[str, float]:
    if records is None or not records.mean_costs:
        raise DataError(
            "--recorded-costs needs a log of work orders with costs. Name their column with --cost."
        )
    return records.mean_costs


def choice_of(
    name: str | None, options: Mapping[str, Any], with_columns: bool = False, recorded_costs: bool = False
) -> Choice | None:
    """Return the choice to be made, or None if no cost is given."""
    policy = Choice(name, {}).policy
    given = without_defaults(options, policy)
    if not (given or recorded_costs) and name in (None, "age"):
        return None
    # Until they are read, any positive costs let the other options be checked.
    later = dict.fromkeys(Choice(name, given, {}, recorded_costs).recorded, 1.0)
    _check_costs(policy, given | later)
    if name == ALL:
        ranked(given | later)
        return Choice(name, given, {}, recorded_costs)
    check_names(policy, given | later)
    takes, needed = declared(policy.Options), policy.required_costs()
    checked, columns = {}, {}
    for key in sorted(given, key=lambda key: (key not in needed, list(takes).index(key))):
        option, value = takes[key], given[key]
        if with_columns and isinstance(value, str) and option.is_number:
            columns[key] = value
        else:
            checked[key] = option.check(key, value) if option.check else value
    if not columns:
        checked_options(policy, checked | later)
    return Choice(name, checked, columns, recorded_costs)


def _check_costs(policy: type[Policy], given: Mapping[str, Any]) -> None:
    needed = policy.required_costs()
    if not given.keys() & set(needed):
        unused = next(iter(given), "policy")
        raise DataError(f"{unused} has no use here without {listed(needed)}. {_needs(policy)}")
    if not given.keys() >= set(needed):
        both = f" Give both {listed(needed)}, or neither." if len(needed) == 2 else ""
        raise DataError(_needs(policy) + both)


def _needs(policy: type[Policy]) -> str:
    needed = policy.required_costs()
    flags = listed([f"--{name.replace('_', '-')}" for name in needed])
    return f"A decision needs {'both ' if len(needed) == 2 else ''}{flags}."
