"""Models: what an analysis fits, as the user asked for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.repairdata import RepairData
from bayesrel.errors import DataError
from bayesrel.inference.candidates import OTHER_WEIGHT, USUAL, Candidates
from bayesrel.inference.comparing import check_draws, compared
from bayesrel.inference.comparison import Comparison, Fitted, leading_fit
from bayesrel.inference.fitting import fitted
from bayesrel.inference.settings import Settings
from bayesrel.laws.family import Family
from bayesrel.laws.registry import families, find_family
from bayesrel.models.life.external import NOT_REFITTED
from bayesrel.models.registry import specify, usual_models
from bayesrel.models.spec import ModelSpec
from bayesrel.options import declared
from bayesrel.parameters.stated import plain_priors

AVERAGE = "average"  # in place of a family: the average over the usual life distributions


@dataclass(frozen=True)
class Models:
    """One model, or several to compare and average.

    Attributes
    ----------
    family
        As for `fit` or `compare`. None stands for the usual models of the kind of records.
    priors, options, prior_weights : dict
    settings : Settings
    in_average : bool
        The one model was a member of a comparison, and keeps the priors and rows that it had there.
    """

    family: Any
    priors: dict[str, Any]
    options: dict[str, Any]
    settings: Settings
    prior_weights: Mapping[str, float] | None = None
    in_average: bool = False

    @classmethod
    def checked(
        cls,
        family: Any,
        priors: Any,
        options: Mapping[str, Any],
        settings: Settings,
        prior_weights: Mapping[str, float] | None = None,
    ) -> Self:
        if isinstance(family, list | tuple) and len(family) <= 1:
            family = next(iter(family), None)
        if isinstance(family, type):
            family = find_family(family)
        given = {name: value for name, value in options.items() if value is not None}
        return cls(family, plain_priors(priors), given, settings, prior_weights)

    @classmethod
    def of(cls, result: Fitted) -> Self:
        """Return the models that give this result again, on its own data or on others."""
        if not all(fit.model.has_known_priors for fit in result.fits.values()):
            raise DataError(NOT_REFITTED)
        settings = replace(leading_fit(result).posterior.settings, progress=None)
        if not isinstance(result, Comparison):
            spec = result.model.spec
            in_average = getattr(spec.options, "in_average", False)
            return cls(spec.family, spec.priors, _stated_options(spec), settings, None, in_average)
        specs = {name: fit.model.spec for name, fit in result.fits.items()}
        each = {k: {"family": x.family, "priors": x.priors, **_stated_options(x)} for k, x in specs.items()}
        known = result.table.get("prior_weight", USUAL)
        weights = {name: float(known.get(name, OTHER_WEIGHT)) for name in specs}
        return cls(each, {}, {}, replace(settings, engine="auto"), weights)

    @property
    def is_one(self) -> bool:
        """Whether the family names one model: alone, by failure mode, or as the two parts of a mixture."""
        family = self.family
        if isinstance(family, Mapping):
            return not any(isinstance(each, Mapping) for each in family.values())
        if isinstance(family, list | tuple):
            return len(family) == 2 and self.options.get("population") == "mixture"
        return family not in (None, AVERAGE)

    @property
    def takes_lives(self) -> bool:
        """Whether they are life distributions, so that a log or readings must first become lives."""
        if self.family is None:
            return "mode" in self.options
        return self.family == AVERAGE or _names_a_law(self.family)

    def records_for(self, records: Records, by: str | None = None) -> Records:
        """Return the records in the form that these models take, to be fitted whole or `by` a column."""
        start = self.priors.get("start")
        if isinstance(records, DegradationData) and records.dates and isinstance(start, float):
            notes: list[str] = []
            records = records.with_new_level(start, notes.append).described_like(records, *notes)
        return lives_by(records, by) if self.takes_lives else _as_systems(records, by)

    def fit(self, records: Records) -> Fitted:
        """Fit the one model, or compare the several."""
        data = self.records_for(records)
        if self.is_one:
            return fitted(data, self._one(), self.settings)
        check_draws(self.settings)
        candidates, untried = self.candidates(data)
        return compared(data, candidates, self.settings, untried)

    def _one(self) -> ModelSpec:
        if self.prior_weights is not None:
            raise DataError("prior_weights is for several families. Name more, or leave it out.")
        spec = specify(self.family, self.priors, **self.options)
        return replace(spec, options=replace(spec.options, in_average=True)) if self.in_average else spec

    def candidates(self, data: Records) -> tuple[Candidates, list[str]]:
        """Return the models to compare on these data, and a warning of any that are left out."""
        models, untried = self.family, list[str]()
        if models in (None, AVERAGE):
            models, untried = usual_models(data, self.options)
        return Candidates.checked(models, self.priors, self.prior_weights, **self.options), untried


def lives_by(records: Records, by: str | None) -> LifeData:
    """Return the lives in records. A log that is grouped by what its orders renew has a life for each."""
    if isinstance(records, RepairData) and records.part is None and by is not None:
        return records.lives(records.column_of_events(by))
    lives = records.lives()
    if isinstance(records, RepairData) and by is not None:
        _refuse_outcomes(lives, by)
    return lives


def _as_systems(records: Records, by: str | None) -> Records:
    """Where a log is grouped by the system that each order is on, the systems take the place of the parts."""
    if not isinstance(records, RepairData) or records.part is None or by is None:
        return records
    system = records.column_of_events(by)
    if system in (None, records.part):
        return records
    data = records.from_arguments(**records.arguments() | {"part": None, "dates": records.dates})
    warning = (
        f"Planned work on any one {records.part!r} counts as an overhaul of its whole {system!r}; if it is "
        f"not, group by {records.part!r}."
    )
    said = [*[warning] * records.renews_parts, *records.reading_warnings]
    return data.described_like(records).described(records.source, records.notes, said, records.path)


def _refuse_outcomes(lives: LifeData, by: str) -> None:
    """A group that can hold no running part would seem short-lived."""
    is_running = np.isinf(lives.upper) & ~lives.removed
    for name, values in lives.label_columns(by).items():
        if is_running.any() and values[is_running].isna().all():
            raise DataError(
                f"{name!r} is known only from the order that ends a life, so the parts still running would "
                "be in no group. Leave it out of by; or if it names what each order renews, give it as "
                "--part."
            )


def _stated_options(spec: ModelSpec) -> dict[str, Any]:
    return {
        name: value for name, value in spec.options.given().items() if name in declared(spec.kind.Options)
    }


def _names_a_law(family: Any) -> bool:
    if isinstance(family, Mapping):
        family = [each.get("family") if isinstance(each, Mapping) else each for each in family.values()]
    if isinstance(family, list | tuple):
        return any(map(_names_a_law, family))
    if isinstance(family, str):
        return family.strip().lower().replace("-", "_") in families()
    return isinstance(family, Family | type)
