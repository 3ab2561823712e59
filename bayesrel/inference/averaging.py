"""Averaging over families, each weighted by the probability that it is the true one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesrel.data.lifedata import LifeData
from bayesrel.errors import DataError, non_negative, unknown
from bayesrel.inference.posterior import Posterior, Settings, log_evidence_of, solve
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.curves import PooledCurves
from bayesrel.models.life import ties
from bayesrel.models.life.candidate import Candidate
from bayesrel.models.life.standardised import typical_age
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Prior, shared_out

# The families of the default average, and the odds that each is right before any data are seen. The last
# four have little or no freedom of shape: on a few failures they would win by stiffness alone, and narrow
# the intervals, so they must earn their weight from the data.
USUAL = {
    "weibull": 4.0,
    "lognormal": 2.0,
    "bathtub": 1.5,
    "gamma": 1.0,
    "loglogistic": 1.0,
    "alpha": 0.5,
    "epsilon": 0.2,
    "hypoexponential": 0.2,
    "tsl": 0.2,
    "exponential": 0.2,
}
OTHER_WEIGHT = 1.0  # of any other family
MINOR = 0.05  # a smaller share of the average can hardly move even a 95% bound


@dataclass(frozen=True)
class Candidates:
    """The families to average over, each with the user's priors and its prior weight."""

    laws: dict[str, Family]
    priors: dict[str, dict[str, Prior]]
    weights: dict[str, float]

    @classmethod
    def checked(
        cls,
        families: Sequence[str | Family] | None,
        priors: Mapping[str, Any] | None,
        prior_weights: Mapping[str, float] | None = None,
    ) -> Self:
        """Refuse what is the user's slip, and so no reason to drop one family and go on."""
        if isinstance(families, str | Family):
            families = [families]
        laws = {law.name: law for law in map(find_family, USUAL if families is None else families)}
        if not laws:
            raise DataError("families is empty. Name at least one.")
        return cls(laws, _priors_of(laws, priors), _weights_of(laws, prior_weights))

    def solve(self, data: LifeData, settings: Settings) -> "Fitted":
        """Fit every family to the same observations."""
        ties.refuse_if_all_tied(data, "fit one family with its shape fixed")
        ends = {end for law in self.laws.values() for end in ties.spiking_ends(law)}
        common, cautions = ties.loosen(data, sorted(ends))
        posteriors, reasons = {}, {}
        for name, law in self.laws.items():
            try:
                posteriors[name] = solve(
                    Candidate(common, law, self._with_time_prior(name, common)), settings
                )
            except DataError as error:
                reasons[name] = str(error)
        if not any(self.weights[name] for name in posteriors):
            raise DataError(next(iter(reasons.values())))
        return Fitted(common, posteriors, self.weights, reasons, cautions + self._unequal_time_priors())

    def _with_time_prior(self, name: str, data: LifeData) -> dict[str, Prior]:
        """Evidence is comparable only if all families have one prior on the same quantity of time.

        That is the median life; with no failures, every family already has the Weibayes prior.
        """
        given = self.priors[name]
        if family_priors.sets_time(self.laws[name], given) or not data.n_failures:
            return given
        return given | family_priors.on_median(typical_age(data))

    def _unequal_time_priors(self) -> list[str]:
        stated = {
            name: {
                key: prior for key, prior in given.items() if family_priors.sets_time(self.laws[name], [key])
            }
            for name, given in self.priors.items()
        }
        first, *others = stated.values()
        if all(other == first for other in others):
            return []
        name, key = next((name, key) for name, priors in stated.items() for key in priors)
        return [
            f"The prior on {name}.{key} does not bind the other families, so it moves their probabilities as "
            "well as its own estimate; state it for all of them, as a range for a B-life such as B50."
        ]


def _priors_of(laws: Mapping[str, Family], priors: Any) -> dict[str, dict[str, Prior]]:
    own, shared = shared_out(priors, laws)
    for name in (name for name in shared if family_priors.b_life(name) is None):
        if "." in name:
            raise unknown("family in priors:", name.partition(".")[0], laws)
        raise DataError(
            f"Say which family the prior on {name} is for, as in weibull.{name}, or give one family."
        )
    return {name: family_priors.stated(law, shared | own[name]) for name, law in laws.items()}


def _weights_of(laws: Mapping[str, Family], given: Any) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError('prior_weights must be a dict, such as {"weibull": 1, "lognormal": 3}.')
    weights = {name: USUAL.get(name, OTHER_WEIGHT) for name in laws}
    for name, weight in (given or {}).items():
        if name not in laws:
            raise unknown("family in prior_weights:", name, laws)
        weights[name] = non_negative(f"The prior weight of {name}", weight)
    if not any(weights.values()):
        raise DataError("prior_weights are all 0. Give at least one family some weight.")
    return weights


@dataclass(frozen=True)
class Fitted:
    """The candidates after fitting."""

    data: LifeData  # as every likelihood took it
    posteriors: dict[str, Posterior]
    prior_weights: dict[str, float]
    reasons: dict[str, str]  # why a family has no posterior
    cautions: list[str]

    @cached_property
    def probabilities(self) -> pd.Series:
        """Return each family's posterior probability: its prior weight times its marginal likelihood."""
        names = [name for name in self.posteriors if self.prior_weights[name]]
        logs = [np.log(self.prior_weights[name]) + log_evidence_of(self.posteriors[name]) for name in names]
        # Rounding drops the last digits, which depend on the unit of time.
        chances = softmax(np.round(np.subtract(logs, max(logs)), 8))
        return pd.Series(chances, names).reindex(list(self.prior_weights), fill_value=0.0)


def mixture(
    posteriors: Mapping[str, Posterior], shares: pd.Series, stratified: bool = True
) -> tuple[PooledCurves, Array]:
    """Return as many draws as one posterior has, from each by its share, and their centred log-priors.

    Stratifying steadies the bounds.
    """
    first = next(iter(posteriors.values()))
    size = first.log_prior.size
    counts = np.diff(np.round(np.cumsum(np.append(0, shares[list(posteriors)])) * size)).astype(int)
    parts, log_priors = [], []
    for posterior, count in zip(posteriors.values(), counts, strict=True):
        if not count:
            continue
        curves = posterior.model.curves(posterior.draws)
        index = curves.representatives(count) if stratified else np.arange(count) * size // count
        parts.append(curves.take(index))
        log_priors.append(posterior.log_prior[index] - posterior.log_prior[index].mean())
    owner = np.repeat(np.arange(len(parts)), [part.size for part in parts])
    owner = np.random.default_rng(first.settings.seed).permutation(owner)
    log_prior = np.empty(size)
    log_prior[np.argsort(owner, kind="stable")] = np.concatenate(log_priors)
    return PooledCurves(parts, owner), log_prior
