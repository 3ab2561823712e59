"""The call that gives a fit or a comparison again."""

from dataclasses import replace

from bayesrel.calls import Call, NotRecorded
from bayesrel.data.records import Records
from bayesrel.errors import DataError
from bayesrel.inference.candidates import Candidates
from bayesrel.inference.comparison import Comparison, Fitted
from bayesrel.inference.posterior import part_seeds
from bayesrel.inference.result import Fit
from bayesrel.laws.registry import BUILT_IN
from bayesrel.models.registry import specify

OF_DATES = {"change", "batches"}  # the options of models that need the records' dates


def variable_of(result: Fitted) -> str:
    """Return the name that a result has in generated code."""
    return "comparison" if isinstance(result, Comparison) else "fit"


def fitting_call(result: Fitted, data: Records) -> Call:
    """Return the call that gives these draws again from a copy of the `data`, or raise NotRecorded."""
    if isinstance(result, Comparison):
        return _comparison_call(result, data)
    return _fit_call(result, data)


def _fit_call(fit: Fit, data: Records) -> Call:
    if not fit.model.has_known_priors:
        raise NotRecorded("it was sampled in your own PyMC model")
    spec, parts = fit.model.spec, fit.posterior.parts
    seeds = [part.settings.seed for part in parts.values()]
    if parts and seeds != part_seeds(fit.seed, max(len(parts), 2)):
        raise NotRecorded("it is what is left of a fit with more failure modes")
    if getattr(spec.options, "in_average", False):
        raise NotRecorded("it has the prior on time that the families of a comparison share")
    arguments = spec.arguments()
    try:
        again = spec.build(data)
    except DataError:
        again = None
    if again is None or again.priors != fit.model.priors or again.labels != fit.model.labels:
        raise NotRecorded("its data cannot be written as plain lists")
    return Call("fit", (arguments.pop("family"),), arguments | fit.posterior.settings.arguments())


def _comparison_call(comparison: Comparison, data: Records) -> Call:
    if "probability" not in comparison.table:
        raise NotRecorded("it was made of finished fits, or saved with stacking weights")
    specs = {name: fit.model.spec for name, fit in comparison.fits.items()}
    if data.dates is None and any(OF_DATES & spec.options.given().keys() for spec in specs.values()):
        raise NotRecorded("its models need dates, which plain lists do not hold")
    unfitted = [name for name in comparison.table.index if name not in specs]
    is_plain = all(spec.arguments().keys() == {"family"} for spec in specs.values())
    if unfitted and not (is_plain and set(unfitted) <= {law.name for law in BUILT_IN}):
        raise NotRecorded("nothing is kept of the families that could not be fitted")
    specs |= {name: specify(name) for name in unfitted}
    settings = comparison.best.posterior.settings
    if len({fit.engine for fit in comparison.fits.values()}) > 1:
        settings = replace(settings, engine="auto")
    arguments = Candidates(specs, comparison.table["prior_weight"].to_dict()).arguments()
    return Call("compare", (), arguments | settings.arguments())
