"""The view of each kind of result.

A view is a function that is registered for a class. Its module is imported only when such a result is
shown, so that printing a fit does not load every part of the package.
"""

import importlib
from functools import singledispatch

from bayesrel.display import Result
from bayesrel.report.views.section import Section

# The module of views for each part of the package. The first that matches is taken.
MODULES = {
    "bayesrel.analysis.result": "analysis",
    "bayesrel.analysis.groups": "analysis",
    "bayesrel.analysis.acceleration": "analysis",
    "bayesrel.analysis": "questions",
    "bayesrel.classical": "classical",
    "bayesrel.data": "data",
    "bayesrel.decisions.decision": "decision",
    "bayesrel.decisions.forecasts": "forecasts",
    "bayesrel.decisions": "answers",
    "bayesrel.fleets": "fleet",
    "bayesrel.inference": "fit",
    "bayesrel.lifetime": "fit",
    "bayesrel.models": "fit",
}


@singledispatch
def sections_view(result: Result) -> list[Section]:
    raise NotImplementedError(f"{type(result).__name__} has no view.")


@singledispatch
def conclusion_view(result: Result) -> list[str]:
    return []


@singledispatch
def page_title_view(result: Result) -> str | None:
    return None


def sections(result: Result) -> list[Section]:
    """Return what is shown of a result, besides its warnings."""
    return sections_view(_with_view(result))


def conclusion(result: Result) -> list[str]:
    """Return the sentences with which a report of it opens, the headline first. There may be none."""
    return conclusion_view(_with_view(result))


def page_title(result: Result) -> str | None:
    """Return the title of a result that makes a page by itself, and None for any other."""
    return page_title_view(_with_view(result))


def _with_view(result: Result) -> Result:
    for kind in type(result).__mro__:
        module = next((view for part, view in MODULES.items() if kind.__module__.startswith(part)), None)
        if module is not None:
            importlib.import_module(f"bayesrel.report.views.{module}")
            break
    return result
