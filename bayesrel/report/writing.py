"""Writing a report: a page or a notebook, chosen by the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bayesrel import caches
from bayesrel.analysis.result import Analysis
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.yearly import Usage
from bayesrel.display import Result
from bayesrel.errors import DataError
from bayesrel.files import PathLike, atomic, check_output
from bayesrel.inference.comparison import Comparison
from bayesrel.inference.result import Fit
from bayesrel.report.headline import analysis_of
from bayesrel.report.views.registry import page_title

SUFFIXES = (".html", ".htm", ".ipynb")


def write_report(
    result: Fit | Comparison | Result,
    path: PathLike,
    decision: Decision | None = None,
    *,
    extras: Iterable[Result | Mapping[Any, Decision]] = (),
    command: str | None = None,
    hours_per_year: float | None = None,
    use_per_year: float | None = None,
    positions: int | None = None,
    currency: str | None = None,
    tag: str | None = None,
) -> None:
    """Write a self-contained page, or an executed notebook that can be edited and run again.

    Parameters
    ----------
    result : Fit, Comparison or Analysis
        Or, for a page, what `versus`, `update` or `fleet_summary` returns.
    path : path
        Ending in ``.html`` or ``.ipynb``. A file already there is replaced, unless it holds the data.
    decision : Decision, optional
        Made on `result`, or on a life that came from it.
    extras : list, optional
        Other results to show, such as a forecast, a ranking of policies, or a dict of decisions by group.
    command : str, optional
        What made the result. Without it, a page ends with Python that makes it again.
    hours_per_year, use_per_year : float, optional
        How much one position runs in a year, in hours or else in the data's own unit. With either, the
        saving is given a year. Lives in days or longer are taken as calendar time, and need neither.
    positions : int, optional
        How many units are in use at once.
    currency : str, optional
    tag : str, optional
        The column that names the units; by default the one that best tells them apart.

    Examples
    --------
    >>> import pathlib, tempfile, bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder) / "drills.html"
    ...     br.write_report(fit, page, br.age_replacement(fit, planned_cost=1, failure_cost=10))
    ...     "Replace each unit at" in page.read_text(encoding="utf-8")
    True
    """
    usage = Usage(hours_per_year, use_per_year, positions, currency, tag)
    if isinstance(result, Analysis) or (isinstance(result, Result) and page_title(result)):
        if decision is not None or extras:
            raise DataError("This result makes a page by itself. Leave decision and extras out.")
        if usage != Usage():
            raise DataError("This result has its own usage. Give that to br.analyse or br.fleet_summary.")
        return write(result, path, command)
    return write(analysis_of(result, decision, None, extras, usage), path, command)


def check_path(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Raise DataError unless a report can be written there."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be a file name, not {type(path).__name__}.")
    if Path(path).suffix.lower() not in SUFFIXES:
        raise DataError(f"Cannot write {path}: a report's name must end in .html or .ipynb.")
    check_output(path, inputs)


def write(
    result: Result, path: PathLike, command: str | None = None, inputs: Iterable[PathLike | None] = ()
) -> None:
    """Write the report of an analysis, or of a result with a page of its own, never over an input."""
    inputs = [*inputs, getattr(getattr(result, "data", None), "path", None)]
    check_path(path, inputs)
    caches.redirect_unwritable()
    content = _rendered(result, Path(path).suffix.lower() == ".ipynb", command)
    with atomic(path, inputs) as scratch:
        scratch.write_text(content, encoding="utf-8", errors="replace")


def _rendered(result: Result, as_notebook: bool, command: str | None) -> str:
    if not as_notebook:
        from bayesrel.report.pages import page_document
        from bayesrel.report.renderers.page import page

        return page(page_document(result, command))
    if not isinstance(result, Analysis):
        raise DataError("This report can only be a page. Give a name that ends in .html.")
    from bayesrel.report.renderers.notebook import notebook

    return notebook(result, command)
