"""The options of the models of repairs, and the models that are compared when none is named."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesrel.data.dates import checked_change
from bayesrel.data.repairdata import RepairData
from bayesrel.errors import switch
from bayesrel.lifetime.repairs.forms import FORMS
from bayesrel.models.repairs.change import is_dated, likeliest_change
from bayesrel.models.repairs.model_warnings import has_many_ties
from bayesrel.models.repairs.short_gaps import find_rework
from bayesrel.options import Options, option

MIN_ASSETS = 3  # among which a spread of rates is looked for
# Beyond these sizes a model takes minutes, so it is fitted only if it is named.
MAX_FOR_KIJIMA = 20_000  # events
MAX_WITH_FRAILTY = {"kijima1": 1000, "kijima2": 5000}  # events
MAX_FOR_FRAILTY = 2000  # assets
STEPPED = ("constant_rate", "renewal", "power_law")  # the forms that are also tried with a change
MIN_GAIN = 1.5  # in the log-likelihood; a step with less would have no weight


@dataclass(frozen=True, kw_only=True)
class RepairOptions(Options):
    formula: str | None = option(
        "Conditions that multiply the failure rate.", default=None, metavar="TEXT", type=str
    )
    frailty: bool = option(
        "With repairs: each asset has a rate of its own.", switch, default=False, type=bool
    )
    change: str | None = option(
        "With repairs: the date of a step in every asset's rate, or find.",
        checked_change,
        default=None,
        metavar="DATE",
        type=str,
    )
    rework: bool = option(
        "With repairs: a share of the jobs may cause a failure soon after.", switch, default=False, type=bool
    )
    in_average: bool = False  # it then counts only what every other model can


def usual_models(data: RepairData, options: Mapping[str, Any]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Return the arguments of `fit` for each model to compare, and a warning of any that are left out."""
    models, said = _processes(data, options)
    if not data.n_failures or not data.exposure > 0:
        return models, said
    if options.get("change") is None and is_dated(data):
        models |= _with_a_change(data, models)
    if options.get("rework") is None and not has_many_ties(data) and find_rework(data):
        models = {name: model | {"rework": True} for name, model in models.items()}
    return models, said


def _with_a_change(data: RepairData, models: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return those of the models that a step in the calendar might improve, each with one."""
    found = {with_age: likeliest_change(data, with_age) for with_age in (False, True)}
    gains = {name: each.gain for name in STEPPED if (each := found[name == "power_law"])}
    return {
        f"{name}+change": model | {"change": "find"}
        for name, model in models.items()
        if gains.get(model["family"], 0) > MIN_GAIN
    }


def _processes(data: RepairData, options: Mapping[str, Any]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    events, said = data.n_failures + data.n_preventive, []
    forms = [form for form in FORMS.values() if not form.has_q or events <= MAX_FOR_KIJIMA]
    if len(forms) < len(FORMS):
        said.append(
            "With so many events, kijima1 and kijima2 are slow and were not tried; name them to fit them."
        )
    if has_many_ties(data):
        forms = [form for form in forms if form.repair == "minimal"]
    if options.get("formula"):  # each further parameter may cost a compilation
        forms = [FORMS[name] for name in ("power_law", "renewal", "kijima2") if FORMS[name] in forms]
    if options.get("frailty") is not None:
        return {
            form.name + "+frailty" * bool(options["frailty"]): {"family": form.name} for form in forms
        }, said
    models: dict[str, dict[str, Any]] = {form.name: {"family": form.name} for form in forms}
    if data.n_assets > MAX_FOR_FRAILTY:
        said.append("With so many assets, no rates of their own were tried; ask for them with frailty.")
    elif data.n_assets >= MIN_ASSETS:
        for form in forms:
            if form.has_q and (events > MAX_WITH_FRAILTY[form.name] or options.get("formula")):
                continue
            models[f"{form.name}+frailty"] = {"family": form.name, "frailty": True}
    return models, said
