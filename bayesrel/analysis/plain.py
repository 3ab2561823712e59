"""The values of a spec to and from strict JSON. One that JSON lacks is a dict with the one key "$"."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.calls import Call
from bayesrel.decisions.limit import FailureLimit
from bayesrel.laws.family import Family
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.parametric import known
from bayesrel.parameters import stated
from bayesrel.parameters.priors import Between, Distribution, Prior


def to_plain(value: Any) -> Any:
    if isinstance(value, Between | Distribution | Prior):
        return {"$": ["prior", to_plain(stated.to_record(value))]}
    if isinstance(value, FailureLimit):
        return {"$": ["limit", asdict(value)]}
    if isinstance(value, Lifetime):
        return {"$": ["life", _life_record(value)]}
    if isinstance(value, Family | type):
        return find_family(value).name
    if isinstance(value, Mapping | pd.DataFrame):
        return {str(key): to_plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return to_plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [to_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": ["number", str(value)]}
    return value if isinstance(value, str | int | float | None) else str(value)


def _life_record(life: Lifetime) -> dict[str, Any] | None:
    """A known distribution is kept. A fitted life is not, and must be given again."""
    made = life.provenance.step
    if life.provenance.origin is not None or not isinstance(made, Call):
        return None
    return to_plain({"family": made.arguments[0], "parameters": made.named})


def from_plain(value: Any) -> Any:
    if isinstance(value, list):
        return [from_plain(each) for each in value]
    if not isinstance(value, dict):
        return value
    if value.keys() != {"$"}:
        return {key: from_plain(each) for key, each in value.items()}
    kind, record = from_plain(value["$"])
    if kind == "prior":
        return stated.from_record(record)
    if kind == "limit":
        return FailureLimit(**record)
    if kind == "life":
        return record and known(record["family"], **record["parameters"])
    return float(record)
