"""ModelSpec: what the user asked for, as a plain record.

Fitting, comparing, leaving out, fleets, studies, loading and notebooks all build a model from one.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesrel.data.records import Records
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.registry import find_family
from bayesrel.options import declared, declared_by_any
from bayesrel.parameters import stated

if TYPE_CHECKING:
    from bayesrel.models.base import Model

# What `fit` and `compare` take besides a model's options; a misspelling of one ends up among those.
FIT_ARGUMENTS = ("priors", "engine", "chains", "draws", "seed", "progress", "tune", "target_accept", "cores")


@dataclass(frozen=True)
class ModelSpec:
    """A kind of model with its family, priors and options. It holds no data.

    Attributes
    ----------
    kind : subclass of Model
    family
        A Family, a tuple or dict of them, or the name of a model that has no life law.
    priors : dict
        As they were stated, in plain data.
    options
        An instance of ``kind.Options``.
    """

    kind: type[Model]
    family: Any
    priors: dict[str, Any]
    options: Any  # its class is the kind's own

    def __post_init__(self) -> None:
        """Take an alias for its parameter, unless another law or a formula's column may be what is meant."""
        laws, words = self.laws, re.findall(r"\w+", repr(self.options))
        shared = [pair for pair in (laws[0].aliases.items() if laws else ()) if pair[0] not in words]
        aliases = dict(pair for pair in shared if all(pair in law.aliases.items() for law in laws))
        object.__setattr__(self, "priors", unaliased(self.priors, aliases))

    def build(self, data: Records, priors: Mapping[str, Any] | None = None) -> Model:
        """Return the model of these data. An earlier model's `priors` keep its defaults as they were."""
        return self.kind(self, self.kind.usable(data), self.priors if priors is None else priors)

    @property
    def laws(self) -> list[Family]:
        """Every life law that the model uses."""
        return _laws_in(self.family)

    @property
    def family_names(self) -> Any:
        """The family with each law given by its name."""
        return _names_in(self.family)

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `fit` that ask for this model, or raise NotRecorded."""
        options = {k: v for k, v in self.options.given().items() if k in declared(self.kind.Options)}
        priors = stated.as_arguments(self.priors)
        return {"family": self.family_names} | ({"priors": priors} if priors else {}) | options

    def to_record(self) -> dict[str, Any]:
        """Return the record as JSON; `registry.from_record` reads it."""
        return {
            "kind": self.kind.kind,
            "family": self.family_names,
            "priors": {name: stated.to_record(prior) for name, prior in self.priors.items()},
            "options": self.options.given(),
        }


def choose(kinds: Sequence[type[Model]], family: Any, priors: Any, options: Mapping[str, Any]) -> ModelSpec:
    """Return the spec of the first of these kinds that the family and options ask for."""
    known = declared_by_any(kind.Options for kind in kinds)
    for name in options:
        if name not in known:
            raise unknown("option of a model:", name, known, FIT_ARGUMENTS)
    given = {name: value for name, value in options.items() if not _is_default(value, known[name].default)}
    kind = next(kind for kind in kinds if kind.selects(family, given))
    if isinstance(family, str) and kind.selects(None, given):
        # The name had no part in the choice, so it is a life law's, or a misspelling of any kind's.
        find_family(family, [name for each in kinds for name in each.forms])
    for name in given:
        if name not in declared(kind.Options):
            raise DataError(f"A {kind.kind.replace('_', ' ')} model does not take {name}. Leave it out.")
    for name, option in declared(kind.Options).items():
        if option.required and name not in given:
            raise DataError(f"A {kind.kind.replace('_', ' ')} model needs {name}. {option.flags[0].help}")
    checked = kind.Options(**given)
    return ModelSpec(kind, kind.checked_family(family, checked), stated.plain_priors(priors), checked)


def _is_default(value: Any, default: Any) -> bool:
    return value is None or (isinstance(value, str | int | float) and value == default)


def _laws_in(family: Any) -> list[Family]:
    if isinstance(family, Mapping):
        family = tuple(family.values())
    if isinstance(family, tuple):
        return [law for each in family for law in _laws_in(each)]
    return [family] if isinstance(family, Family) else []


def _names_in(family: Any) -> Any:
    if isinstance(family, Mapping):
        return {key: _names_in(each) for key, each in family.items()}
    if isinstance(family, tuple):
        return [_names_in(each) for each in family]
    return family.name if isinstance(family, Family) else family
