"""How much of an answer comes from the prior.

Raising the prior to a power near 1 moves any posterior mean by its covariance with the log-prior, so
one set of draws gives the sensitivity without a new fit (Kallioinen and others, 2024).
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayesrel.display import listed
from bayesrel.inference.posterior import Posterior
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.lifetime.intervals import quantiles
from bayesrel.models.base import Model
from bayesrel.models.draws import Draws
from bayesrel.notices import Notice
from bayesrel.parameters.priors import Prior, Tabulated

MAX_SHARE = 0.5
MAX_SHIFT = 0.6  # in posterior standard deviations


class Sensitivity(NamedTuple):
    """The prior's share of a quantity's precision, its pull on it, and whether that is too strong."""

    prior_share: float
    shift: float
    conflict: bool


def _quantities(model: Model, draws: Draws) -> Draws:
    with limits_allowed():
        quantities = model.unbounded(draws)
        if model.checked_lives and not model.needs:
            names, fractions = zip(*model.checked_lives, strict=True)
            lives = model.curves(draws).inverse_cumulative_hazard(-np.log1p(-np.array(fractions)))
            quantities |= dict(zip(names, np.log(lives.T), strict=True))
    return quantities


def sensitivity(posterior: Posterior) -> dict[str, Sensitivity]:
    """Return how much each quantity owes to the prior."""
    model, log_prior = posterior.model, posterior.log_prior - posterior.log_prior.mean()
    before: Draws = {}
    if model.has_known_priors:
        with limits_allowed():
            before = model.unbounded(model.prior_draws(1000, np.random.default_rng(0)))
    rows = {}
    for name, x in _quantities(model, posterior.draws).items():
        if not np.all(np.isfinite(x)) or np.ptp(x) == 0:
            continue
        # Normal scores keep a long tail, which no summary reports, from speaking for the whole.
        order, score = np.argsort(x), _normal_scores(x.size)
        share, shift = (1 - score**2) @ log_prior[order] / x.size, score @ log_prior[order] / x.size
        prior = before[name][np.isfinite(before[name])] if name in before else np.zeros(0)
        # Hard bounds do not respond to a power, so look also at what the data left unchanged.
        unchanged = (_middle_half(x) / _middle_half(prior)) ** 2 if prior.size > 20 else 0
        piled = _piled_at_a_bound(x, model.priors.get(name.removesuffix(" life")))
        share = float(np.clip(max(share, unchanged), 0, 1))
        # Groups that are all alike press their spread against 0, where its exact value changes nothing.
        harmless = name.endswith("_spread") and np.median(x) < np.log(0.1)
        rows[name] = Sensitivity(
            share, float(shift), bool((abs(shift) > MAX_SHIFT or piled) and not harmless)
        )
    return rows


@lru_cache(maxsize=4)
def _normal_scores(size: int) -> Array:
    return ndtri((np.arange(size) + 0.5) / size)


def _piled_at_a_bound(x: Array, prior: Prior | None) -> bool:
    """Tell whether the density climbs right up to an end of the prior; if flat, the ratio is 1/3."""
    if not isinstance(prior, Tabulated):
        return False
    gaps = (np.quantile(np.abs(x - end), [0.25, 0.75]) for end in (prior.start, prior.end) if end is not None)
    return any(near < 0.25 * far for near, far in gaps)


def _middle_half(x: Array) -> float:
    return float(np.ptp(quantiles(x, [0.25, 0.75])))


def sensitivity_warnings(rows: Mapping[str, Sensitivity]) -> list[str]:
    if "B50 life" in rows:  # which is the same quantity
        rows = {name: row for name, row in rows.items() if name != "median life"}
    conflicts = [name for name, row in rows.items() if row.conflict]
    driven = [name for name, row in rows.items() if row.prior_share > MAX_SHARE and not row.conflict]
    sentences: list[str] = []
    if driven:
        sentences.append(
            Notice(
                "prior",
                "minor",
                f"The prior says more than the data about {listed(driven)}; "
                "check that it states what you know, or gather more failures.",
            )
        )
    if conflicts:
        sentences.append(
            f"The prior pulls {listed(conflicts)} away from where the data point; "
            "check the prior and its unit, or try another distribution."
        )
    return sentences
