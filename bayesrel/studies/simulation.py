"""`study`: how well each method estimates and decides, over many simulated life tests."""

import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from bayesrel.analysis.choice import choice_of
from bayesrel.analysis.recipe import AVERAGE, recipe_of, split_options
from bayesrel.data.records import Records
from bayesrel.display import number
from bayesrel.errors import DataError, ReliabilityWarning, positive, whole
from bayesrel.files import PathLike
from bayesrel.laws.family import Family
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.models.registry import specify
from bayesrel.parameters.family_priors import b_life
from bayesrel.studies.estimators import Estimator
from bayesrel.studies.factors import as_list, censoring_levels, checked_methods, prior_levels
from bayesrel.studies.function_facts import facts_of
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.methods import LIVES
from bayesrel.studies.schemes import PeriodicInspection, Scheme
from bayesrel.studies.scores import FACTORS, Outcomes, crossed, summarise
from bayesrel.studies.trial import Design, Trial
from bayesrel.studies.truth import truth_of
from bayesrel.workers.checkpoint import Checkpoint, fingerprint
from bayesrel.workers.runner import Runner

MAX_UNITS = 1_000_000
MAX_FITS = 10_000_000
LARGE_TEST = 500  # units: enough that a model which cannot be built on them is at fault, and not the sample

MAX_SAMPLES = 1_000_000
MAX_SIZE = 1_000_000  # units in one sample


def study(
    truth: Lifetime | Sequence[Lifetime] | Mapping[str, Lifetime] | Callable[..., Lifetime],
    sizes: int | Iterable[int],
    *,
    family: str | Family | type | None = None,
    conditions: Any = None,
    at: Mapping[str, Any] | None = None,
    censoring: float | Iterable[float] | None = None,
    stop_after: int | None = None,
    stop_time: float | None = None,
    staggered: bool = False,
    inspect_every: float | None = None,
    observe: Scheme | None = None,
    lives: str | Iterable[str] = LIVES,
    methods: str | Iterable[str | Estimator] | Mapping[str, str | Estimator] | None = None,
    samples: int = 1000,
    priors: Mapping[str, Any] | Sequence[Any] | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    policy: str = "age",
    engine: str = "auto",
    draws: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Simulate life tests, and measure how well each method estimates and decides.

    A fit that fails is counted in `failed`. It is a miss in every coverage, and its decision is to run to
    failure. Bias, RMSE and width are over the other samples.

    Parameters
    ----------
    truth : Lifetime or list of Lifetime
        Known parameters, or a posterior, of which each sample takes one draw as its truth. The draws of a
        list are pooled, so that the truths can come from several families. With `conditions`, a fit that
        depends on them, or a function from them to a Lifetime. With `mode`, a fit with modes, or a dict from
        each mode to its truth.
    sizes : int or list of int
        The numbers of units on test.
    family : str or Family, optional
        The family to fit, or "average" for the average that `compare` gives; the other methods then fit the
        Weibull. By default the truth's family, or the average if the truth is not of one family.
    conditions : dict of lists or DataFrame, optional
        The test's settings, whose rows the units take in turn, such as ``{"temp_c": [150, 170, 190]}``.
    at : dict, optional
        The conditions at which life is estimated and decided on.
    censoring : float or list of float, optional
        The share of units still running when the test stops. The number of failures is rounded up. A list
        gives the result the dimension `censoring`.
    stop_after : int, optional
        Stop at this failure instead.
    stop_time : float, optional
        Stop at this age, if the test has not stopped before.
    staggered : bool
        Units enter service evenly over time, as in the field, so their ages differ. `censoring` is then the
        share expected to be running, and `stop_time` the greatest age.
    inspect_every : float, optional
        Failures are found only at inspections this far apart, and at one when the test stops.
    observe : callable, optional
        ``(lives, rng)``: your own scheme, which returns the LifeData that these true lives would leave. A
        test that waits for some number of failures stops when that many have been found.
    lives : list of str
        The B-lives to estimate. B10 is always among them.
    methods : list, or dict from a label to each
        "posterior"; "mle" and "profile", maximum likelihood with Wald or profile intervals; "rank", Weibull
        median-rank regression; or a function of the data. That may return a Lifetime, an estimate from
        `classical`, or figures by name: ``{"B10": 41.5}``, or ``{"B10": (41.5, 30, 55)}`` with a 90%
        interval. By default the first two, or for a model with options the posterior alone.
    samples : int
        The number of tests simulated at each size.
    priors : dict, optional
        As for `fit`. A fixed value holds for maximum likelihood too. Several named sets, such as
        ``{"vague": None, "informed": {"shape": br.between(2, 3)}}``, give the result the dimension `prior`.
    planned_cost, failure_cost : float, optional
        With these, each sample's decision is priced under its truth.
    policy : {"age", "block-minimal", "block-renewal", "finite-horizon", "one-cycle"}
    engine : {"auto", "quadrature", "nuts"}
    draws : int
        The draws of each posterior; with NUTS, of each of its four chains.
    seed : int, optional
        By default a random one, kept in ``attrs["seed"]``.
    workers, client, checkpoint, progress
        As for `fleet`. A checkpoint also serves the same study with more samples.
    **options
        For the model, as for `fit`: `formula`, `group`, `mode`, `population` and the rest. For the policy:
        `discount_rate`, `max_age`, `service_span` or `horizon`.

    Returns
    -------
    xarray.Dataset
        Over size, estimator and quantity: `bias`, `median_bias`, `rmse`, `coverage` and `width` (of 90%
        intervals), relative to the truth. Over size and estimator: `failed`, `bound_coverage` (of the 95%
        lower bound on B10), `excess_cost` and `excess_cost_99`. ``NAME_error`` is the Monte Carlo error of
        each. `sample_estimate`, `sample_lower` and `sample_upper` hold every sample's own.

    Examples
    --------
    >>> import bayesrel as br
    >>> truth = br.known("weibull", shape=2.5, scale=1000)
    >>> result = br.study(truth, [5, 20], samples=20, planned_cost=1, failure_cost=5, seed=1)
    >>> cost = result["excess_cost"].sel(estimator="posterior")
    >>> bool(cost.sel(size=20) < cost.sel(size=5))
    True
    """
    of_model, of_policy = split_options(options)
    family, of_model = _model_of(truth, family, of_model, conditions)
    at, checked = dict(at or {}), specify("weibull" if family in (None, AVERAGE) else family, **of_model)
    laws, life = truth_of(truth, conditions, at, checked.options.given())
    if family is None:
        family = life.curves.family if isinstance(life.curves, FamilyCurves) else AVERAGE
    shares, prior_sets = censoring_levels(censoring), prior_levels(priors, "mode" in of_model)
    recipes = [recipe_of(family, each, engine, draws, **of_model) for each in _each(prior_sets, priors)]
    choice = choice_of(policy, of_policy | {"planned_cost": planned_cost, "failure_cost": failure_cost})
    scheme = _scheme(inspect_every, observe)
    levels: list[Any] = shares or [censoring]
    plans = [LifeTest.checked(share, stop_after, stop_time, staggered, scheme) for share in levels]
    sizes, lives = _sizes(sizes), _lives(lives)
    if not isinstance(methods, str | Mapping | None):
        methods = as_list("methods", methods)
    trials = [
        Trial(laws, sizes, plan, checked_methods(methods, recipe), recipe, choice, lives, at)
        for plan, recipe in product(plans, recipes)
    ]
    runner, samples = Runner(workers, client, progress), whole("samples", samples, 2, MAX_SAMPLES)
    _check_design(trials, samples)
    factors = {
        name: list(levels) for name, levels in zip(FACTORS, (shares, prior_sets), strict=True) if levels
    }
    design = Design(factors, [replace(trial, at=_checked_at(trial)) for trial in trials])
    return _run(design, life, samples, runner, Checkpoint(checkpoint, _fingerprint(design), seed))


def _run(design: Design, truth: Lifetime, samples: int, runner: Runner, record: Checkpoint) -> xr.Dataset:
    outcomes = [Outcomes(trial, samples) for trial in design.trials]

    def keep(index: int, results: list[dict[str, Any]]) -> None:
        for each, result in zip(outcomes, results, strict=True):
            each.keep(index, result)

    runner.run(design, lambda index: (record.seed, index), samples, keep, record, "Samples")
    result = crossed([summarise(each) for each in outcomes], design.factors)
    result = result.assign_attrs(_described(design, truth), samples=samples, seed=record.seed)
    return result.assign_attrs(warnings="\n".join([*truth.warnings, *_failures(outcomes)]))


def _each(levels: Mapping[str, Any] | None, only: Any) -> list[Any]:
    return list(levels.values()) if levels else [only]


def _scheme(inspect_every: float | None, observe: Scheme | None) -> Scheme | None:
    if inspect_every is not None and observe is not None:
        raise DataError("Give inspect_every or observe, not both: each says how failures are found.")
    if inspect_every is not None:
        return PeriodicInspection(positive("inspect_every", inspect_every))
    if observe is not None and not callable(observe):
        raise DataError("observe must be a function (lives, rng) that returns a LifeData.")
    return observe


def _model_of(
    truth: Any, family: Any, options: dict[str, Any], conditions: Any
) -> tuple[Any, dict[str, Any]]:
    """Return the family and options to fit. With conditions or options, a fitted truth lends the rest."""
    fits = list(getattr(truth, "fits", {}).values())
    if not fits or (conditions is None and not options):
        return family, options
    own = max(fits, key=lambda fit: len(fit.needs)).model.spec
    lent = {name: value for name, value in own.options.given().items() if name != "in_average"}
    if (
        conditions is not None
        and "steps" in lent
        and not _follows_steps(lent["steps"], conditions, fits[0].data)
    ):
        del lent["steps"]
    if family is None:
        family = own.family if len(fits) == 1 else AVERAGE
    return family, lent | options


def _follows_steps(steps: Mapping[str, Any], conditions: Any, data: Records) -> bool:
    """Conditions that set a stress themselves ask for a test at constant stress."""
    return not any(name in conditions for name in steps if name not in data.columns)


def _checked_at(trial: Trial) -> dict[str, Any]:
    """Return the conditions that the fits need, once the model is known to suit a large simulated test."""
    recipe, options = trial.recipe, trial.recipe.spec.options.given()
    has_conditions = not trial.truth.conditions.columns.empty
    if not (has_conditions or "steps" in options):
        if any(name == "group" or name.endswith("formula") for name in options):
            raise DataError(
                "A formula or a group needs conditions: the settings that the units take in turn."
            )
        return {}  # the whole test is at the conditions that were asked for
    size = max(LARGE_TEST, len(trial.truth.conditions))
    lives, columns = trial.truth.draw(np.zeros(1, int), size, np.random.default_rng(0))
    data = LifeTest(stop_time=float(lives[np.isfinite(lives)].max())).observe(lives, columns=columns)
    if not recipe.spec.build(data).needs:
        raise DataError(
            "The fits would ignore the conditions. Give formula or group, or leave conditions out."
        )
    recipe.check_conditions([data], trial.at)
    return trial.at


def _lives(lives: Any) -> tuple[str, ...]:
    names = [str(name).upper() for name in as_list("lives", lives)]
    for name in (name for name in names if b_life(name) is None):
        raise DataError(f"Each of lives must be a B-life, such as B1 or B50, not {name!r}.")
    return tuple(sorted({*names, "B10"}, key=lambda name: float(name[1:])))


def _sizes(sizes: Any) -> tuple[int, ...]:
    return tuple(sorted({whole("Each of sizes", size, most=MAX_SIZE) for size in as_list("sizes", sizes)}))


def _check_design(trials: list[Trial], samples: int) -> None:
    trial = trials[0]
    if max(trial.sizes) > MAX_UNITS:
        raise DataError(f"sizes may be at most {MAX_UNITS:,} units.")
    if samples * len(trial.sizes) * len(trial.methods) * len(trials) > MAX_FITS:
        raise DataError(f"samples, sizes and methods make over {MAX_FITS:,} fits; ask for fewer.")
    oldest = trial.truth.curves.inverse_cumulative_hazard(np.array([25.0]))
    may_stop_itself = not isinstance(trial.plan.scheme, PeriodicInspection | None)
    if math.isinf(trial.plan.stop_time) and np.isinf(oldest).any() and not may_stop_itself:
        raise DataError("Under this truth some units never fail, so the test needs a stop_time.")
    if trial.choice:
        for name in ("limit", "current"):
            if name in trial.choice.options:
                raise DataError(f"A study compares each decision with the cheapest, so it takes no {name}.")
        trial.best(
            trial.truth.curves.thinned(1)
        )  # so that a bad cost or option is not counted as a failed fit


def _fingerprint(design: Design) -> str:
    trial = design.trials[0]
    hazards = np.array([0.001, 0.02, 0.1, 0.7, 3.0])
    lives = np.stack([curves.inverse_cumulative_hazard(hazards) for curves in trial.truth.all_curves])
    # Single precision lets a study resume on a machine whose last digits differ.
    shown = np.frexp(lives)[0].astype(np.float32), np.frexp(lives)[1]
    conditions = trial.truth.conditions.to_dict("list"), trial.at
    shared = trial.sizes, facts_of(trial.methods), facts_of(trial.plan.scheme), trial.choice, conditions
    cells = [(replace(each.plan, scheme=None), each.quantities, each.recipe.facts) for each in design.trials]
    return fingerprint("study", *shown, shared, design.factors, cells)


def _described(design: Design, truth: Lifetime) -> dict[str, str]:
    """Return the design in words, which netCDF can hold."""
    recipe, choice = design.trials[0].recipe, design.trials[0].choice
    plans = dict.fromkeys(trial.plan.words(truth.unit) for trial in design.trials)
    priors = recipe.prior_words
    if "prior" in design.factors:
        named = zip(design.factors["prior"], design.trials, strict=False)  # the priors vary fastest
        priors = ". ".join(f"{name}: {trial.recipe.prior_words}" for name, trial in named)
    words = {
        "truth": truth.title,
        "family": recipe.name,
        "plan": "; or ".join(plans),
        "priors": priors,
        "engine": recipe.engine,
    }
    if options := recipe.spec.options.given():
        words["model"] = ", ".join(f"{name} {value}" for name, value in options.items())
    if choice:
        terms = (f"{k} {number(float(v))}" for k, v in choice.options.items() if isinstance(v, numbers.Real))
        words["decision"] = f"{choice.policy.name} policy with {', '.join(terms)}"
    return words


def _failures(outcomes: list[Outcomes]) -> list[str]:
    """Say how often and why each method failed, and warn of one that never worked in some cell."""
    sentences = []
    for place, method in enumerate(outcomes[0].trial.methods):
        failed = np.hstack([each.failed[..., place] for each in outcomes])
        if failed.any():
            _, reason = min(each.first_reasons[method] for each in outcomes if method in each.first_reasons)
            sentences.append(
                f"The {method} method had no usable fit in {failed.sum():,} of {failed.size:,} samples. "
                f"In the first: {reason}"
            )
        if failed.all(axis=0).any():
            warnings.warn(sentences[-1], ReliabilityWarning, stacklevel=4)
    return sentences
