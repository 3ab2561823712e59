"""The options of the models of wear, and the models that are compared when none is named."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.readings import Readings
from bayesrel.errors import switch
from bayesrel.lifetime.degradation.forms import FORMS
from bayesrel.lifetime.degradation.likelihood import PATH
from bayesrel.models.degradation.standardised import exact_start, falls_back
from bayesrel.options import Options, option

OF_PATHS = ("lognormal_rates", "process_noise")
SWITCHES = ("frailty", "curved", "levels_off", "random_start", *OF_PATHS)
MAX_FOR_CURVES = 20_000  # readings; beyond this a curved model takes minutes
MAX_FOR_NOISE = 200  # readings of one asset, which the filter takes one at a time
MIN_AGES = 4  # at which a course with a bend can be told from another
RULED_OUT = 3.0  # standard errors of the bend


@dataclass(frozen=True, kw_only=True)
class WearOptions(Options):
    formula: str | None = option("Conditions that speed up wear.", default=None, metavar="TEXT", type=str)
    frailty: bool = option(
        "With repairs or wear: each asset has a rate of its own.", switch, default=False, type=bool
    )
    curved: bool = option("With wear: the process runs on a power of age.", switch, default=False, type=bool)
    random_start: bool = option(
        "With wear: each asset has a start of its own.", switch, default=False, type=bool
    )
    levels_off: bool = option(
        "With wear: the process runs on a clock that slows to a halt.", switch, default=False, type=bool
    )
    lognormal_rates: bool = option(
        "With a path of wear: the assets' rates are lognormal.", switch, default=False, type=bool
    )
    process_noise: bool = option(
        "With a path of wear: it also wanders, as a Wiener process does.", switch, default=False, type=bool
    )
    in_average: bool = False  # it must then count every reading


def title_of(family: str, options: Mapping[str, Any]) -> str:
    return family + "".join(f"+{name}" for name in SWITCHES if options.get(name))


def usual_models(
    data: DegradationData, options: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Return the arguments of `fit` for each model to compare, and a warning of any that are left out."""
    is_short = data.n_rows <= MAX_FOR_CURVES
    stated = {name: options[name] for name in SWITCHES if options.get(name) is not None}
    models = _straight_paths(data) + _bent_paths(data) * is_short
    if not any(stated.get(name) for name in OF_PATHS):
        models += _processes(data, is_short)
    named = {_name(model | stated): model | stated for model in models}
    slow = (
        "With so many readings, curved wear is slow and was not tried; name power, running_in, levelling or "
        "paris to fit it."
    )
    return named, [] if is_short or stated.get("curved") else [slow]


def _may_start_apart(data: DegradationData) -> bool:
    """Say whether the assets' starts may differ although no reading shows it."""
    return exact_start(data) is None and bool(data.age.min() > 0) and data.n_assets > 1


def _straight_paths(data: DegradationData) -> list[dict[str, Any]]:
    starts = [{}, *[{"random_start": True}] * _may_start_apart(data)]
    rates = [{}, *[{"lognormal_rates": True}] * (data.n_assets > 2)]
    return [{"family": "linear", **start, **rate} for start in starts for rate in rates]


def _bent_paths(data: DegradationData) -> list[dict[str, Any]]:
    """Leave out what the readings are too few to show, and a bend to the side that they rule out."""
    found, models = data.readings, list[dict[str, Any]]([{"family": "power"}])
    if np.unique(found.age).size < MIN_AGES:
        return models
    bend, bent = bend_score(found), list[dict[str, Any]]()
    if bend < RULED_OUT:
        bent += [{"family": "running_in"}, {"family": "levelling"}]
    if bend > -RULED_OUT:
        bent.append({"family": "paris"})
        if _may_start_apart(data):
            bent.append({"family": "paris", "random_start": True})
    if not MIN_AGES < np.bincount(found.asset).max() <= MAX_FOR_NOISE:
        return models + bent
    wandering = bent if abs(bend) > RULED_OUT else [{"family": "linear"}]
    return models + bent + [model | {"process_noise": True} for model in wandering]


def bend_score(found: Readings) -> float:
    """Return the t statistic of the paths' bend, which is positive where wear speeds up."""
    place = np.cumsum(found.first) - 1
    first, last = found.take(found.first).take(place), found.take(found.last).take(place)
    inner = ~found.first & ~found.last
    share = (found.age - first.age)[inner] / (last.age - first.age)[inner]
    below = first.wear[inner] + share * (last.wear - first.wear)[inner] - found.wear[inner]
    counts = np.bincount(place[inner])
    means = np.bincount(place[inner], below)[counts > 0] / counts[counts > 0]
    if means.size < 3 or not means.std():
        return 0.0
    return float(means.mean() / means.std(ddof=1) * np.sqrt(means.size))


def _processes(data: DegradationData, is_short: bool) -> list[dict[str, Any]]:
    varied, models = {"frailty": True} if data.n_assets > 1 else {}, list[dict[str, Any]]()
    slows = is_short and bend_score(data.readings) < -RULED_OUT
    for family in ("wiener",) if falls_back(data) else ("wiener", "gamma_process"):
        models += [{"family": family}, {"family": family, **varied}]
        models += [{"family": family, **varied, "curved": True}] * is_short
        models += [{"family": family, **varied, "levels_off": True}] * slows
    return models


def _name(model: Mapping[str, Any]) -> str:
    family = model["family"]
    if FORMS[family].code != PATH:
        return title_of(family, model)
    # A path's rates always vary, and a curved straight one is the power path.
    if family in ("linear", "power") and model.get("curved"):
        family, model = "power", {**model, "curved": False}
    return title_of(family, {**model, "frailty": False})
