"""The Python that makes a result again, read back from the result itself."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from bayesrel.data.datasets import DATASETS
from bayesrel.data.lifedata import LifeData
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import POLICIES, options_of
from bayesrel.errors import DataError
from bayesrel.inference.averaging import OTHER_WEIGHT, USUAL
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.competing import mode_seeds
from bayesrel.inference.result import Fit
from bayesrel.laws.registry import BUILT_IN
from bayesrel.lifetime.base import Lifetime
from bayesrel.models.base import Model
from bayesrel.models.registry import build
from bayesrel.parameters.priors import IDENTITY, LOG, LOGIT, Between, Fixed, Normal, Prior, ranged
from bayesrel.report.literals import call, literal, plain, whole_if_exact

USUAL_OPTIONS = {"shape": "shared", "population": "single", "chains": 4, "draws": 1000}


class NotRecorded(Exception):
    """The result does not hold enough to be fitted again. The message says why."""


def name_of(result: Fit | Comparison) -> str:
    return "fit" if isinstance(result, Fit) else "comparison"


def own_families(result: Fit | Comparison) -> list[str]:
    """Return the names of the families that are the user's, and so unknown to a fresh Python."""
    fits = [result] if isinstance(result, Fit) else result.fits.values()
    return sorted({law.name for fit in fits for law in fit.model.families if law not in BUILT_IN})


def rows_of(data: LifeData) -> dict[str, Any]:
    """Return the arguments of `LifeData.from_intervals`, as plain values."""
    rows: dict[str, Any] = {"lower": whole_if_exact(data.lower), "upper": whole_if_exact(data.upper)}
    rows |= {"count": data.count.tolist()} if np.any(data.count != 1) else {}
    rows |= {"entry": whole_if_exact(data.entry)} if data.entry.any() else {}
    if np.isfinite(data.right_truncation).any():
        rows["right_truncation"] = whole_if_exact(data.right_truncation)
    if columns := {name: [plain(x) for x in column] for name, column in data.columns.items()}:
        rows["columns"] = columns
    return rows | ({"unit": data.unit} if data.unit else {})


def data_code(data: LifeData, most_rows: int) -> str | None:
    """Return an expression for the data, or None if they are too many to write out."""
    if data.count.size > most_rows:
        return None
    rows = rows_of(data)
    if data.source in DATASETS and rows == rows_of(DATASETS[data.source]()):
        return call("br.load_dataset", [literal(data.source)], {})
    return call("br.LifeData.from_intervals", [], rows)


def fit_code(result: Fit | Comparison) -> str:
    """Return an expression that fits `data` to the same draws, or raise NotRecorded."""
    fit = result if isinstance(result, Fit) else result.best
    settings = fit.posterior.settings
    named = _fit_arguments(result) if isinstance(result, Fit) else _compare_arguments(result)
    family = [literal(named.pop("family"))] if "family" in named else []
    named |= {name: getattr(settings, name) for name in ("engine", "chains", "draws", "seed")}
    given = {k: v for k, v in named.items() if v is not None and v != {} and v != USUAL_OPTIONS.get(k)}
    return call("br.fit" if isinstance(result, Fit) else "br.compare", ["data", *family], given)


def _fit_arguments(fit: Fit) -> dict[str, Any]:
    model, parts = fit.model, fit.posterior.parts
    names = [law.name for law in model.families]
    several: Any = dict(zip(parts, names, strict=True)) if parts else names
    priors = _priors_of_each({name: part.model for name, part in parts.items()}) if parts else _priors(model)
    arguments = {"family": names[0] if len(set(names)) == 1 else several, "priors": priors, **model.options}
    seeds = mode_seeds(fit.seed, max(len(parts), 2))
    if parts and [part.settings.seed for part in parts.values()] != seeds:
        raise NotRecorded("it is what is left of a fit with more failure modes")
    if not own_families(fit):
        _check_rebuilt(fit, arguments)
    return arguments


def _check_rebuilt(fit: Fit, arguments: dict[str, Any]) -> None:
    try:
        again = build(LifeData.from_intervals(**rows_of(fit.data)), **arguments)
    except DataError:
        raise NotRecorded("its data cannot be written as plain lists") from None
    if again.priors.keys() != fit.model.priors.keys():
        raise NotRecorded("it has the prior on time that the families of a comparison share")
    if again.priors != fit.model.priors or again.labels != fit.model.labels:
        raise NotRecorded("its data cannot be written as plain lists")
    if not np.array_equal(again.data.upper, fit.model.data.upper):
        raise NotRecorded("its tied failures were loosened for a comparison")


def _compare_arguments(comparison: Comparison) -> dict[str, Any]:
    if "probability" not in comparison.table:
        raise NotRecorded("it was saved with stacking weights")
    names = list(comparison.table.index)
    weights = comparison.table["prior_weight"].to_dict()
    weights = {name: x for name, x in weights.items() if x != USUAL.get(name, OTHER_WEIGHT)}
    priors = _priors_of_each({name: fit.model for name, fit in comparison.fits.items()})
    unfitted = set(names) - set(comparison.fits)
    if unfitted and (priors or unfitted - {law.name for law in BUILT_IN}):
        raise NotRecorded("nothing is kept of the families that could not be fitted")
    return {
        "families": None if set(names) == set(USUAL) else names,
        "priors": priors,
        "prior_weights": weights,
    }


def _priors_of_each(models: dict[str, Model]) -> dict[str, Any]:
    return {name: priors for name, model in models.items() if (priors := _priors(model))}


def _priors(model: Model) -> dict[str, Any]:
    return {name: _as_given(name, prior) for name, prior in model.priors.items() if not prior.default}


def _as_given(name: str, prior: Prior) -> float | Between:
    """Return the number or the range that gives exactly this prior."""
    if isinstance(prior, Fixed):
        return prior.value
    if not isinstance(prior, Normal):
        raise NotRecorded("a PyMC distribution given as a prior is kept only as a table")
    stated = prior.text.partition("%")[0]
    mass = float(f"{stated}e-2") if stated[0].isdigit() else 0.95
    reach = prior.width * float(ndtri((1 + mass) / 2))
    for link in (IDENTITY, LOG, LOGIT):
        with np.errstate(over="ignore"):
            ends = link.back(prior.centre + np.array([-reach, reach]))
        ends = np.where((link is IDENTITY) & (np.abs(ends) < 1e-14 * reach), 0, ends)
        for digits in range(1, 18):
            low, high = whole_if_exact(float(f"{end:.{digits}g}") for end in ends)
            span = Between(low, high, mass)
            if link.low < span.low < span.high < link.high and ranged(name, span, link) == prior:
                return span
    raise NotRecorded("the range of a prior cannot be recovered to its last digit")


def life_code(result: Fit | Comparison, life: Lifetime) -> str | None:
    """Return an expression for a life that came from the result, or None if it is not known how it did."""
    origin, recipe = life.provenance.origin, life.provenance.recipe
    if isinstance(result, Comparison) and life is result.average():
        return "comparison.average()"
    if isinstance(result, Comparison) and origin is result:
        return 'comparison.average(weights="stacking")'
    source = _part_code(result, origin) if isinstance(origin, Fit) else None
    if source is None or life is origin:
        return source
    return None if recipe is None else call(f"{source}.{recipe[0]}", [literal(recipe[1])], {})


def _part_code(result: Fit | Comparison, fit: Fit) -> str | None:
    if isinstance(result, Comparison):
        return next((f"comparison.fits[{literal(n)}]" for n, own in result.fits.items() if own is fit), None)
    whole, part = result.posterior, fit.posterior
    if part is whole:
        return "fit"
    if part.parts and all(whole.parts.get(name) is mode for name, mode in part.parts.items()):
        return call("fit.without", [literal(name) for name in whole.parts if name not in part.parts], {})
    return next((f"fit.modes[{literal(name)}]" for name, mode in whole.parts.items() if mode is part), None)


def terms_code(decision: Decision) -> tuple[str, str]:
    """Return the function that made a decision, and an expression for its arguments beside the life."""
    policy, terms = POLICIES[decision.policy], decision.rule.terms
    function, fixed = (policy.func, policy.keywords) if isinstance(policy, partial) else (policy, {})
    options: dict[str, Any] = {
        "horizon": decision.horizon,
        "discount_rate": terms.discount,
        "max_age": terms.max_age,
        "service_span": terms.service_span,
    }
    options |= {"limit": terms.limit, "current": decision.current}
    given = {name: value for name in options_of(decision.policy) if (value := options.get(name))}
    named = {"planned_cost": terms.planned, "failure_cost": terms.failure, **fixed, **given}
    shown = {k: whole_if_exact([v])[0] if isinstance(v, float) else v for k, v in named.items()}
    return f"br.{function.__name__}", literal(shown)


def imports(code: str) -> str:
    """Return the imports that this code needs."""
    used = [name for name in ("base64", "json", "math", "pathlib", "tempfile", "zlib") if f"{name}." in code]
    return "".join(f"import {name}\n" for name in used) + "\n" * bool(used) + "import bayesrel as br"
