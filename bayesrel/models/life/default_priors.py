"""A family's priors completed from the data, and the data as its likelihood can take them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData
from bayesrel.display import duration, listed
from bayesrel.errors import DataError
from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Values
from bayesrel.laws.maths import LOG_2, Array, Maths, Value
from bayesrel.models.life import ties
from bayesrel.models.life.standardised import typical_age
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Fixed, Prior, Weibayes

BELOW_ENTRY = 3  # the median life is hardly believed to be more than this many times below the entry ages


def prepared(
    data: LifeData,
    family: Family,
    given: Mapping[str, Any],
    cells: Array | None,
    in_average: bool,
    weibayes: bool = False,
) -> tuple[dict[str, Prior], LifeData, list[str]]:
    """Return the full priors, the data with any ties loosened, and notes on both.

    Evidence is comparable only if all families have one prior on the same quantity of time. So `in_average`
    the default is on the median life; with no failures, `weibayes` is already the same for every family.
    """
    time_is_free = not family_priors.sets_time(family, given)
    on_failures = time_is_free and weibayes and not data.n_failures
    typical = typical_age(data)
    if time_is_free and in_average and not on_failures:
        given = {**given, **family_priors.on_median(typical)}
    priors = family_priors.complete(family, given, typical)
    if on_failures:
        priors[family.scale_parameter.name] = Weibayes()
    fixed = {name: prior.value for name, prior in priors.items() if isinstance(prior, Fixed)}
    shapes = [name for name in family.parameter_names if name not in (*fixed, family.scale_parameter.name)]
    if shapes:
        ties.refuse_if_all_tied(data, f"fix {listed(shapes)} in the priors")
    _refuse_late_start(data, family, fixed)
    loosened, notes = ties.loosen(data, ties.singular_ends(family, fixed), cells)
    return priors, loosened, notes + family_priors.prior_warnings(priors)


def _refuse_late_start(data: LifeData, family: Family, fixed: Mapping[str, float]) -> None:
    """Refuse a given lower end of the support that is not below every failure."""
    for p in family.parameters:
        if p.given is None:
            continue
        first = data.upper[data.count > 0].min()
        lowest, _ = family.support_at(dict.fromkeys(family.parameter_names) | dict(fixed))
        if lowest == fixed[p.name] and lowest >= first:
            raise DataError(f"{p.name} must be below the first failure, at {duration(first, data.unit)}.")


def in_average(spec: ModelSpec) -> ModelSpec:
    """Return the spec with the default prior on time that all families share."""
    return replace(spec, options=replace(spec.options, in_average=True))


def loosened_for_all(spec: ModelSpec, data: LifeData, cells: Array | None) -> tuple[LifeData, list[str]]:
    """Loosen the ties that this model would, so that the others in its average see the same observations."""
    ties.refuse_if_all_tied(data, "fit one family with its shape fixed")
    return ties.loosen(data, sorted({end for law in spec.laws for end in ties.singular_ends(law)}), cells)


def least_median(data: LifeData, family: Family, priors: Mapping[str, Prior]) -> float:
    """Return the age for `entry_log_factor`; 0 if many units were watched from new, or time has a prior."""
    if not data.entry.any() or family_priors.sets_time(
        family, [k for k, p in priors.items() if not p.default]
    ):
        return 0.0
    return float(np.quantile(data.entry, 0.25, weights=data.count, method="inverted_cdf")) / BELOW_ENTRY


def entry_log_factor(m: Maths, family: Family, values: Values, least: Value) -> Value:
    """Return the log of a factor of the prior, which holds that the units watched are no freak survivors.

    Data with late entry cannot rule out a heavy-tailed law under which nearly all units died before they
    were watched. In an average, such draws would rule every expected cost. The factor,
    exp(-(least / median)²), is the same in every family.
    """
    median = evaluate.inverse_cumulative_hazard(m, family, np.float64(LOG_2), values)
    return -((least / median) ** 2)
