"""The options of the models of wear, and the models that are compared when none is named."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesrel.data.degradationdata import DegradationData
from bayesrel.errors import switch
from bayesrel.models.degradation.standardised import exact_start, falls_back
from bayesrel.options import Options, option

MAX_FOR_CURVES = 20_000  # readings; beyond this a curved model takes minutes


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
    in_average: bool = False  # it must then count every reading


def title_of(family: str, options: Mapping[str, Any]) -> str:
    return family + "".join(f"+{name}" for name in ("frailty", "curved", "random_start") if options.get(name))


def usual_models(
    data: DegradationData, options: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Return the arguments of `fit` for each model to compare, and a warning of any that are left out."""
    is_short = data.n_rows <= MAX_FOR_CURVES
    models: list[dict[str, Any]] = [{"family": "linear"}, *[{"family": "power"}] * is_short]
    if exact_start(data) is None and data.age.min() > 0 and data.n_assets > 1:
        models.append({"family": "linear", "random_start": True})
    varied = {"frailty": True} if data.n_assets > 1 else {}
    for family in ("wiener",) if falls_back(data) else ("wiener", "gamma_process"):
        models += [{"family": family}, {"family": family, **varied}]
        models += [{"family": family, **varied, "curved": True}] * is_short
    stated = {
        name: options[name] for name in ("frailty", "curved", "random_start") if options.get(name) is not None
    }
    named = {_name(model | stated): model | stated for model in models}
    slow = (
        "With so many readings, curved wear is slow and was not tried; name power, or give curved, to fit it."
    )
    return named, [] if is_short or stated.get("curved") else [slow]


def _name(model: Mapping[str, Any]) -> str:
    if model["family"] not in ("linear", "power"):
        return title_of(model["family"], model)
    # A path's rates always vary, and a curved one is the power path.
    return title_of(
        "power" if model.get("curved") else model["family"], {"random_start": model.get("random_start")}
    )
