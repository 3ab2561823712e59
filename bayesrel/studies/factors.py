"""What a user may vary across a study: the methods, the censoring and the priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.analysis.recipe import Recipe
from bayesrel.errors import DataError, real, unknown
from bayesrel.laws.registry import families
from bayesrel.studies.estimators import Estimator
from bayesrel.studies.methods import METHODS


def as_list(name: str, values: Any) -> list[Any]:
    values = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not values:
        raise DataError(f"{name} must not be empty.")
    return values


def censoring_levels(censoring: Any) -> list[float] | None:
    """Return the levels of censoring, if a list makes it a factor."""
    if isinstance(censoring, str) or not np.iterable(censoring):
        return None
    return sorted({real("Each of censoring", level) for level in as_list("censoring", censoring)})


def prior_levels(priors: Any, has_modes: bool) -> dict[str, Any] | None:
    """Return sets of priors by name, if they are a factor: a list of them, or a dict of named ones."""
    if isinstance(priors, list | tuple):
        pairs = [_named(number, each) for number, each in enumerate(as_list("priors", priors), 1)]
        if len(dict(pairs)) < len(pairs):
            raise DataError("Two sets of priors have the same name.")
        return dict(pairs)
    if not isinstance(priors, Mapping) or not priors or has_modes:
        return None
    if not all(isinstance(each, Mapping | None) for each in priors.values()):
        return None
    # One set of priors is nested too, where it names the families of an average or the parts of a mixture.
    if priors.keys() <= {*families(), "early", "late"}:
        return None
    return {str(name): each for name, each in priors.items()}


def _named(number: int, priors: Any) -> tuple[str, Any]:
    if isinstance(priors, list | tuple) and len(priors) == 2:
        return str(priors[0]), priors[1]
    return f"prior {number}" if priors else "default", priors


def checked_methods(methods: Any, recipe: Recipe) -> dict[str, str | Estimator]:
    """Return each method by its label."""
    if methods is None:
        methods = ("posterior", "mle") if recipe.is_plain else "posterior"
    labelled = _labelled(methods)
    for method in labelled.values():
        if not callable(method) and not (isinstance(method, str) and method in METHODS):
            raise unknown("name in methods:", method, METHODS)
    built_in = {method for method in labelled.values() if isinstance(method, str)}
    if not recipe.is_plain and built_in - {"posterior"}:
        raise DataError("methods: only the posterior can fit this model. Leave methods out.")
    if "rank" in built_in and (recipe.family.name != "weibull" or recipe.fixed):
        raise DataError("methods: rank regression is for the weibull family, with no parameter fixed.")
    return labelled


def _labelled(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        return {str(label): methods[label] for label in as_list("methods", methods)}
    labelled: dict[str, Any] = {}
    for method in as_list("methods", methods):
        label = getattr(method, "__name__", "estimator") if callable(method) else str(method)
        if labelled.setdefault(label, method) != method:
            raise DataError(f"Two of methods are called {label!r}. Give a dict from a label to each.")
    return labelled
