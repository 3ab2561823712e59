"""Priors as a user states them, made into plain data, and to and from JSON."""

import numbers
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bayesrel.calls import NotRecorded
from bayesrel.errors import DataError, real
from bayesrel.parameters.priors import (
    Between,
    Distribution,
    Fixed,
    Implied,
    Normal,
    Prior,
    Tabulated,
    Weibayes,
    is_default,
)

_RECORDS: dict[str, Any] = {
    kind.__name__.lower(): kind for kind in (Between, Fixed, Implied, Normal, Tabulated, Weibayes)
}


def plain_priors(priors: Any) -> dict[str, Any]:
    """Return a user's priors with each PyMC distribution tabulated. Nested dicts stay nested."""
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise DataError('priors must be a dict, such as {"shape": br.between(1.5, 3)}.')
    return {str(name): _plain(str(name), given) for name, given in priors.items()}


def _plain(name: str, given: Any) -> Any:
    if isinstance(given, Between | Distribution | Prior):
        return given
    if isinstance(given, Mapping):
        return plain_priors(given)
    if isinstance(given, numbers.Real):
        return real(name, given)
    if type(given).__module__.startswith("pytensor"):
        from bayesrel.parameters.tabulation import tabulate

        return tabulate(name, given)
    raise DataError(
        f"The prior for {name} must be br.between(low, high), a number to fix it at, or a PyMC "
        f"distribution such as pm.Gamma.dist(2, 1), not {given!r}."
    )


def as_arguments(priors: Mapping[str, Any]) -> dict[str, Any]:
    """Return plain priors as the ranges and numbers that a program would give, or raise NotRecorded."""
    arguments = {name: _as_argument(prior) for name, prior in priors.items() if not is_default(prior)}
    return {name: argument for name, argument in arguments.items() if argument != {}}


def _as_argument(prior: Any) -> Any:
    if isinstance(prior, Mapping):
        return as_arguments(prior)
    if isinstance(prior, Fixed):
        return prior.value
    if isinstance(prior, Distribution | Tabulated):
        raise NotRecorded("a PyMC distribution given as a prior is kept only as a table")
    if isinstance(prior, Normal):
        raise NotRecorded("its file does not hold the ranges of its priors as they were given")
    return prior


def to_record(prior: Any) -> dict[str, Any]:
    """Return a prior, stated or resolved, as JSON."""
    if isinstance(prior, float):
        return {"kind": "number", "value": prior}
    if isinstance(prior, Mapping):
        return {"kind": "dict", "entries": {name: to_record(each) for name, each in prior.items()}}
    if isinstance(prior, Distribution):
        return {"kind": "distribution", "tables": to_record(prior.tables)}
    return {"kind": type(prior).__name__.lower(), **asdict(prior)}


def from_record(record: Mapping[str, Any]) -> Any:
    """Undo `to_record`."""
    kind = record["kind"]
    if kind == "number":
        return record["value"]
    if kind == "dict":
        return {name: from_record(each) for name, each in record["entries"].items()}
    if kind == "distribution":
        return Distribution(from_record(record["tables"]))
    fields = {key: value for key, value in record.items() if key != "kind"}
    return _RECORDS[kind](**{key: tuple(x) if isinstance(x, list) else x for key, x in fields.items()})
