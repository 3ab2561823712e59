"""Running a saved analysis again: the new records, the spec, and how each differs from the saved one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayesrel.analysis.choice import ALL, RANKING_COSTS, Choice, policy_options
from bayesrel.analysis.models import Models, lives_by
from bayesrel.analysis.plain import to_plain
from bayesrel.analysis.run import conclude
from bayesrel.analysis.spec import RECORDED, USAGE, AnalysisSpec
from bayesrel.data.appending import appended
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.rereading import extent_notices, reading_notices
from bayesrel.data.warranty_period import within_warranty
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import find_policy
from bayesrel.display import listed, stated_value
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Fitted
from bayesrel.notices import Notice
from bayesrel.options import declared

MOVED_COST = 0.1


def saved_spec(result: Fitted) -> AnalysisSpec:
    """Return the spec that made a result. One from `fit`, `compare` or an old file has only its models."""
    if result.lineage.spec is not None:
        return AnalysisSpec.from_record(result.lineage.spec)
    return AnalysisSpec(result.data.reading, Models.of(result))


def recorded_costs(result: Fitted) -> dict[str, float]:
    """Return the costs that a result's analysis took from its log."""
    return dict((result.lineage.spec or {}).get(RECORDED, {}))


def saved_decision(result: Fitted) -> Decision | None:
    """Return the advice that was given with a result, under the costs that it had then."""
    spec = saved_spec(result)
    if spec.policy is None or None in spec.policy.options.values():  # a fitted delay is not saved
        return None
    choice = Choice(spec.policy.name, recorded_costs(result) | spec.policy.options)
    return conclude(spec, result, choice).decision


def cost_notices(previous: Fitted, now: Fitted) -> list[Notice]:
    """Name the recorded costs that have moved by over a tenth."""
    before, after = recorded_costs(previous), recorded_costs(now)
    moved = [name for name in before if name in after and abs(after[name] / before[name] - 1) > MOVED_COST]
    return _change_notices({name: before[name] for name in moved}, after)


def new_records(old: Records, new: Records, append: bool) -> tuple[Records, list[Notice]]:
    """Return the records to fit, prepared as the old ones were, with notices of how the two differ."""
    data = lives_by(new, old.part) if isinstance(old, LifeData) else new
    if type(data) is not type(old):
        raise DataError(
            f"The saved fit is of {type(old).__name__}, and the new data are {type(data).__name__}. Read "
            "them with the same kind (--kind)."
        )
    if None not in (data.unit, old.unit) and data.unit != old.unit:
        raise DataError(f"The saved fit is in {old.unit}, and the new data are in {data.unit}.")
    notices = reading_notices(old, data)
    if isinstance(data, LifeData) and old.reading and old.reading.warranty is not None:
        data = within_warranty(data, old.reading.warranty)
    if append:
        data, repeated = appended(old, data)
        return data, notices + repeated
    return data, notices + extent_notices(old, data)


def new_spec(
    saved: AnalysisSpec, records: Records, arguments: Mapping[str, Any]
) -> tuple[AnalysisSpec, list[Notice]]:
    """Return the saved spec with these arguments in place of its own, and a notice that names each change."""
    given = {name: value for name, value in arguments.items() if value is not None}
    before = saved.deciding_arguments()
    kept = _still_taken(before, given.get("policy"))
    if "hours_per_year" in given or "use_per_year" in given:
        kept = {name: value for name, value in kept.items() if not name.endswith("_per_year")}
    spec = AnalysisSpec.deciding(records, kept | given, saved.fleet, saved.models)
    return replace(spec, reading=records.reading), _change_notices(before, spec.deciding_arguments())


def _still_taken(arguments: Mapping[str, Any], policy: str | None) -> dict[str, Any]:
    """Leave out the saved options that a newly named policy does not take."""
    if policy in (None, ALL):
        return dict(arguments)
    unused = {*policy_options(), *RANKING_COSTS} - declared(find_policy(str(policy)).Options).keys()
    return {name: value for name, value in arguments.items() if name not in unused}


def _change_notices(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[Notice]:
    changes = [
        f"{name} was {stated_value(value)} and is now {stated_value(now.get(name))}"
        for name, value in before.items()
        if name not in USAGE and _comparable(value) != _comparable(now.get(name))
    ]
    if not changes:
        return []
    said = f"This differs from the saved analysis: {listed(changes)}; check that this is meant."
    return [Notice("update", "major", said)]


def _comparable(value: Any) -> Any:
    """The command gives a condition as text, where Python may have given a number."""
    if isinstance(value, Mapping):
        return {key: stated_value(each) for key, each in value.items()}
    return to_plain(value)
