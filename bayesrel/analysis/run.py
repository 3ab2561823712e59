"""The one path from records to an answer. Python, the command, TOML files, updates and fleets all take it."""

from collections.abc import Callable
from dataclasses import replace

from bayesrel.analysis.choice import Choice
from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.result import Analysis
from bayesrel.analysis.spec import RECORDED, AnalysisSpec, Conditions
from bayesrel.data.records import Records
from bayesrel.inference.comparison import Comparison, Fitted
from bayesrel.lifetime.base import Lifetime, as_lifetime


def run(
    spec: AnalysisSpec,
    records: Records,
    on_fit: Callable[[Fitted], None] | None = None,
    costs_from: Records | None = None,
) -> Analysis:
    """Fit the records and decide.

    `on_fit` is called between the two, so that it can save the fit. Recorded costs are those of the records,
    or of the log `costs_from` if they are its lives.
    """
    assert spec.models is not None
    choice = spec.policy and spec.policy.with_costs_of(costs_from or records)
    fit = spec.models.fit(records)
    record = spec.to_record()
    if choice and spec.policy:
        record[RECORDED] = {name: choice.options[name] for name in spec.policy.recorded}
    fit.lineage = replace(fit.lineage, spec=record)
    if on_fit is not None:
        on_fit(fit)
    return conclude(spec, fit, choice)


def conclude(spec: AnalysisSpec, fit: Lifetime | Comparison, choice: Choice | None) -> Analysis:
    """Decide on a finished fit or a known life. The `choice` is the spec's, with every cost filled in."""
    conditions, groups = spec.conditions, as_lifetime(fit).groups
    if choice and groups and not conditions.new_group and groups[0] not in conditions.at:
        return Analysis(fit, extras={"groups": _for_each_group(fit, conditions, choice)}, spec=spec)
    life = conditions.life_of(fit)
    if choice is None:
        return Analysis(fit, None, life, spec=spec)
    if ranking := choice.ranking(life):
        return Analysis(fit, ranking.decision, life, {"ranking": ranking}, spec)
    return Analysis(fit, choice(life), life, spec=spec)


def _for_each_group(fit: Lifetime | Comparison, conditions: Conditions, choice: Choice) -> GroupDecisions:
    pooled = Conditions(without=conditions.without).life_of(fit)
    assert pooled.groups is not None
    column, levels = pooled.groups
    lives = {level: pooled.under({**conditions.at, column: level}, False, ()) for level in levels}
    return GroupDecisions({level: choice(life) for level, life in lives.items()})
