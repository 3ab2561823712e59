"""The models of a comparison: what the user asked for, and their fits to the same observations."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesrel.data.records import Records
from bayesrel.display import number
from bayesrel.errors import DataError, UnsuitedFamily, non_negative, unknown
from bayesrel.inference.posterior import Posterior, log_evidence_of, solve
from bayesrel.inference.settings import Settings
from bayesrel.laws.family import Family
from bayesrel.models.registry import specify
from bayesrel.models.spec import ModelSpec
from bayesrel.notices import Notice
from bayesrel.parameters.family_priors import b_life, sets_time
from bayesrel.parameters.priors import shared_out
from bayesrel.parameters.stated import plain_priors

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
OTHER_WEIGHT = 1.0  # of any other model
# Each further parameter of a model with options costs a compilation, so only the customary three are tried.
USUAL_WITH_OPTIONS = ("weibull", "lognormal", "loglogistic")
MINOR = 0.05  # a smaller share of the average can hardly move even a 95% bound
MAX_EVIDENCE_ERROR = 0.25  # in the logarithm; a larger one moves the odds by more than a quarter


@dataclass(frozen=True)
class Candidates:
    """The models to average over, each with its prior weight."""

    specs: dict[str, ModelSpec]
    weights: dict[str, float]

    @classmethod
    def checked(cls, families: Any, priors: Any, prior_weights: Any = None, **options: Any) -> Self:
        """Refuse what is the user's slip, and so no reason to drop one model and go on."""
        specs = _specs(families, options)
        if not specs:
            raise DataError("families is empty. Name at least one.")
        check_same_mode(specs.values())
        own, shared = shared_out(plain_priors(priors), specs)
        _check_shared(shared, specs)
        specs = {name: replace(spec, priors=shared | own[name] | spec.priors) for name, spec in specs.items()}
        for spec in specs.values():
            with suppress(UnsuitedFamily):
                spec.kind.known_parameters(spec)
        return cls(specs, _weights_of(specs, prior_weights))

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `compare` that ask for these models, or raise NotRecorded."""
        each = {name: spec.arguments() for name, spec in self.specs.items()}
        priors = {name: own.pop("priors") for name, own in each.items() if "priors" in own}
        weights = {name: x for name, x in self.weights.items() if x != USUAL.get(name, OTHER_WEIGHT)}
        options = {key: value for key, value in next(iter(each.values())).items() if key != "family"}
        if any(own != {"family": name, **options} for name, own in each.items()):
            named: dict[str, Any] = {"families": each}
        elif set(each) == set(USUAL_WITH_OPTIONS if options else USUAL):
            named = options
        else:
            named = {"families": list(each), **options}
        return named | {key: x for key, x in (("priors", priors), ("prior_weights", weights)) if x}

    def solve(self, data: Records, settings: Settings) -> "FittedCandidates":
        """Fit every model to the same observations."""
        common, specs, notes = data, {}, []
        for name, spec in self.specs.items():
            specs[name], common, own_notes = spec.kind.for_average(spec, spec.kind.usable(common))
            notes += own_notes
        posteriors, reasons = {}, {}
        for name, spec in specs.items():
            try:
                posteriors[name] = solve(spec.build(common), settings)
            except DataError as error:
                reasons[name] = str(error)
        if not any(self.weights[name] for name in posteriors):
            raise DataError(next(iter(reasons.values())))
        return FittedCandidates(
            common, posteriors, self.weights, reasons, notes + self._unequal_time_priors()
        )

    def _unequal_time_priors(self) -> list[str]:
        stated = {
            name: {
                key: p for key, p in spec.priors.items() if any(sets_time(law, [key]) for law in spec.laws)
            }
            for name, spec in self.specs.items()
        }
        first, *others = stated.values()
        if all(other == first for other in others):
            return []
        name, key = next((name, key) for name, priors in stated.items() for key in priors)
        return [
            f"The prior on {name}.{key} does not bind the other distributions, so it moves their "
            "probabilities as "
            "well as its own estimate; state it for all of them, as a range for a B-life such as B50."
        ]


def check_same_mode(specs: Iterable[ModelSpec]) -> None:
    if len({spec.options.given().get("mode") for spec in specs}) > 1:
        raise DataError("A model with mode also scores how each unit failed, so all must have the same mode.")


def _specs(families: Any, options: Mapping[str, Any]) -> dict[str, ModelSpec]:
    """Return each model by its name: its family's, or its key in a dict of arguments of `fit`."""
    if isinstance(families, Mapping):
        return {str(name): _spec_of(str(name), own, options) for name, own in families.items()}
    if families is None:
        families = USUAL_WITH_OPTIONS if specify("weibull", **options).options.given() else USUAL
    if isinstance(families, str | Family | type):
        families = [families]
    specs = [specify(family, **options) for family in families]
    return {_name_of(spec): spec for spec in specs}


def _spec_of(name: str, own: Any, options: Mapping[str, Any]) -> ModelSpec:
    if not isinstance(own, Mapping) or "family" not in own:
        raise DataError(
            f'The model {name!r} must be a dict of arguments of fit, such as {{"family": "weibull"}}. '
            "A family for each failure mode goes under that key."
        )
    return specify(**{**options, **own})


def _name_of(spec: ModelSpec) -> str:
    names = spec.family_names
    return names if isinstance(names, str) else "-".join(law.name for law in spec.laws)


def _check_shared(shared: Mapping[str, Any], specs: Mapping[str, ModelSpec]) -> None:
    """A prior for all must mean the same in each: a B-life, or something that the options bring."""
    of_a_family = {name for spec in specs.values() for law in spec.laws for name in law.parameter_names}
    has_options = any(spec.options.given() for spec in specs.values())
    for name in shared:
        if any(name in spec.kind.shared_priors for spec in specs.values()):
            continue
        if b_life(name) or (has_options and name not in of_a_family):
            continue
        if "." in name:
            raise unknown("family in priors:", name.partition(".")[0], specs)
        raise DataError(
            f"Say which distribution the prior on {name} is for, as in weibull.{name}, or give one family."
        )


def _weights_of(specs: Mapping[str, ModelSpec], given: Any) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError('prior_weights must be a dict, such as {"weibull": 1, "lognormal": 3}.')
    weights = {name: USUAL.get(name, OTHER_WEIGHT) for name in specs}
    for name, weight in (given or {}).items():
        if name not in specs:
            raise unknown("family in prior_weights:", name, specs)
        weights[name] = non_negative(f"The prior weight of {name}", weight)
    if not any(weights.values()):
        raise DataError("prior_weights are all 0. Give at least one family some weight.")
    return weights


@dataclass(frozen=True)
class FittedCandidates:
    """The candidates after fitting."""

    data: Records  # as every likelihood was given it
    posteriors: dict[str, Posterior]
    prior_weights: dict[str, float]
    reasons: dict[str, str]  # why a model has no posterior
    notes: list[str]

    @cached_property
    def _evidence(self) -> dict[str, tuple[float, float]]:
        return {name: log_evidence_of(p) for name, p in self.posteriors.items() if self.prior_weights[name]}

    @cached_property
    def probabilities(self) -> pd.Series:
        """Each model's posterior probability: its prior weight times its marginal likelihood."""
        logs = {}
        for name, (log_evidence, _) in self._evidence.items():
            model = self.posteriors[name].model
            widths = model.log_widths(self.data) @ model.unit_counts
            logs[name] = np.log(self.prior_weights[name]) + log_evidence - widths
        relative = np.array(list(logs.values())) - max(logs.values())
        chances = softmax(np.round(relative, 8))  # the last digits depend on the unit of time
        return pd.Series(chances, list(logs)).reindex(list(self.prior_weights), fill_value=0.0)

    @property
    def warnings(self) -> list[str]:
        unfitted = []
        for name, why in self.reasons.items():
            # Without the model that was likeliest beforehand, the answer may well differ.
            is_likeliest = self.prior_weights[name] == max(self.prior_weights.values())
            said = f"{name} could not be fitted, and has no weight: {why}"
            unfitted.append(Notice("comparison", "major" if is_likeliest else "minor", said))
        rough = [
            f"The probability of {name} is rough (its logarithm is known to about {number(error, 1)}); "
            "give more draws, or go by the elpd."
            for name, (_, error) in self._evidence.items()
            if not error <= MAX_EVIDENCE_ERROR
        ]
        return [*self.notes, *unfitted, *rough]
