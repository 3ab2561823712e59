"""AnalysisSpec: all that was asked of an analysis, as a value that a saved file can hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from bayesrel.analysis.choice import RANKING_COSTS, Choice, choice_of, policy_options
from bayesrel.analysis.models import Models
from bayesrel.analysis.plain import from_plain, to_plain
from bayesrel.data.records import Reading, Records
from bayesrel.decisions.yearly import Usage
from bayesrel.errors import DataError, switch, unknown
from bayesrel.inference.settings import Settings, checked_settings
from bayesrel.lifetime.base import Lifetime, as_lifetime
from bayesrel.models.registry import model_options

SAMPLING = {"engine": "auto", "chains": 4, "draws": 1000}  # with their defaults
SAMPLING |= dict.fromkeys(("seed", "progress", "tune", "target_accept", "cores"))
RECORDED = "recorded_costs"  # in a saved record, the costs that the log then gave
CONDITIONS = ("at", "new_group", "without")
USAGE = tuple(each.name for each in fields(Usage))


@dataclass(frozen=True)
class Conditions:
    """Which life is asked about: at given conditions, in a new group, or without some failure modes."""

    at: dict[str, Any] = field(default_factory=dict)
    new_group: bool = False
    without: tuple[str, ...] = ()

    @classmethod
    def checked(cls, at: Any = None, new_group: Any = False, without: Any = ()) -> Self:
        if not isinstance(at, Mapping | None):
            raise DataError(f'at must be a dict, such as {{"temp_c": 130}}, not {at!r}.')
        modes = (without,) if isinstance(without, str) else tuple(without or ())
        return cls(dict(at or {}), switch("new_group", new_group), modes)

    def life_of(self, result: object) -> Lifetime:
        return as_lifetime(result).under(self.at, self.new_group, self.without)


@dataclass(frozen=True)
class FleetOptions:
    """The column of part numbers, and whether they learn from each other: True, or a column of classes."""

    by: str
    pool: bool | str = False


@dataclass(frozen=True)
class AnalysisSpec:
    """How records are read, fitted and decided on. It holds no data.

    Attributes
    ----------
    reading : Reading or None
    models : Models or None
        None where a finished fit or a known life is decided on.
    conditions : Conditions
    policy : Choice or None
    usage : Usage
    fleet : FleetOptions or None
    """

    reading: Reading | None = None
    models: Models | None = None
    conditions: Conditions = field(default_factory=Conditions)
    policy: Choice | None = None
    usage: Usage = field(default_factory=Usage)
    fleet: FleetOptions | None = None

    @classmethod
    def checked(
        cls, records: Records, arguments: Mapping[str, Any], fleet: FleetOptions | None = None
    ) -> Self:
        """Return the spec that the arguments of `analyse` ask for. All that can be checked unfitted is."""
        given = {name: value for name, value in arguments.items() if value is not None}
        sampling = {name: given.pop(name, default) for name, default in SAMPLING.items()}
        options = {name: given.pop(name) for name in model_options() if name in given}
        family, priors, weights = (given.pop(name, None) for name in ("family", "priors", "prior_weights"))
        if not family and not options and not priors and weights is None:
            family = records.default_family
        models = Models.checked(family, priors, options, checked_settings(**sampling), weights)
        return cls.deciding(records, given, fleet, models)

    @classmethod
    def deciding(
        cls,
        records: Records | None,
        arguments: Mapping[str, Any],
        fleet: FleetOptions | None = None,
        models: Models | None = None,
    ) -> Self:
        """Return the spec of the arguments that follow the fit: conditions, policy, costs and usage."""
        given = {name: value for name, value in arguments.items() if value is not None}
        conditions = Conditions.checked(**{name: given.pop(name) for name in CONDITIONS if name in given})
        usage = Usage(**{name: given.pop(name) for name in USAGE if name in given})
        name, recorded = (
            given.pop("policy", None),
            switch("recorded_costs", given.pop("recorded_costs", False)),
        )
        _check_names(given)
        policy = choice_of(name, given, fleet is not None, recorded)
        if records is not None:
            _check_usage(usage, records)
        return cls(records.reading if records else None, models, conditions, policy, usage, fleet)

    @property
    def seed(self) -> int | None:
        return self.models.settings.seed if self.models else None

    def deciding_arguments(self) -> dict[str, Any]:
        """Undo `deciding`, leaving out what is at its default."""
        arguments = asdict(self.usage) | {name: x for name, x in vars(self.conditions).items() if x}
        if self.policy is not None:
            arguments |= self.policy.given
            arguments |= {"policy": self.policy.name, "recorded_costs": self.policy.recorded_costs or None}
        return {name: value for name, value in arguments.items() if value is not None}

    def to_record(self) -> dict[str, Any]:
        """Return the spec as strict JSON."""
        record: dict[str, Any] = {name: part and dict(vars(part)) for name, part in vars(self).items()}
        if self.models is not None:
            record["models"]["settings"] = asdict(self.models.settings) | {"progress": None}
        return to_plain(record)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Undo `to_record`."""
        parts = from_plain(dict(record))
        if parts["models"]:
            parts["models"]["settings"] = Settings(**parts["models"]["settings"])
        return cls(
            parts["reading"] and Reading.from_record(parts["reading"]),
            parts["models"] and Models(**parts["models"]),
            Conditions.checked(**parts["conditions"]),
            parts["policy"] and Choice(**parts["policy"]),
            Usage(**parts["usage"]),
            parts["fleet"] and FleetOptions(**parts["fleet"]),
        )


def _check_names(options: Mapping[str, Any]) -> None:
    known = [*policy_options(), *RANKING_COSTS]
    for name in options:
        if name not in known:
            others = ["family", "priors", "policy", *SAMPLING, *CONDITIONS, *USAGE, *model_options()]
            raise unknown("option", name, known, others)


def _check_usage(usage: Usage, records: Records) -> None:
    """Refuse hours a year for lives in km, and a column of tags that is not there."""
    usage.per_year(records.unit)
    if usage.tag is not None:
        records.in_service(slice(None), True, usage.tag)
