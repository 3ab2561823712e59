"""`headline`: the opening of a report, for results that are already made."""

from collections.abc import Iterable, Mapping
from typing import Any

from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.result import Analysis, Extra
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.yearly import Usage
from bayesrel.display import Result
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Comparison, Fitted
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime, require_lifetime
from bayesrel.report.code.generation import life_code
from bayesrel.report.views import brief
from bayesrel.report.views.registry import sections_view
from bayesrel.report.views.section import Section


class Headline(Result):
    """What to do, in a few sentences, with every warning.

    Attributes
    ----------
    action : str
    facts : list of str
    """

    def __init__(self, analysis: Analysis) -> None:
        opening = brief.of_analysis(analysis)
        self.action = opening.headline
        self.facts = [*opening.facts, analysis.data.in_one_line()]
        self._warnings = analysis.warnings

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)


@sections_view.register
def _sections(opening: Headline) -> list[Section]:
    return [Section(opening.action, opening.facts)]


def headline(
    result: Fit | Comparison,
    decision: Decision | None = None,
    *,
    life: Lifetime | None = None,
    extras: Iterable[Result | Mapping[Any, Decision]] = (),
    hours_per_year: float | None = None,
    use_per_year: float | None = None,
    positions: int | None = None,
    currency: str | None = None,
    tag: str | None = None,
) -> Headline:
    """Return the sentences with which a report opens, to print or to show in a notebook.

    `life` is the life to describe where there is no decision, such as ``fit.at(...)``. The other parameters
    are those of `write_report`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> br.headline(fit, br.age_replacement(fit, planned_cost=1, failure_cost=10)).action
    'Replace each unit at an age of about 67 min...'
    """
    usage = Usage(hours_per_year, use_per_year, positions, currency, tag)
    return Headline(analysis_of(result, decision, life and require_lifetime(life), extras, usage))


def analysis_of(
    result: object,
    decision: Decision | None,
    life: Lifetime | None,
    extras: Iterable[Result | Mapping[Any, Decision]],
    usage: Usage,
) -> Analysis:
    """Return a user's results as one analysis, or say why they do not belong together."""
    if not isinstance(result, Fitted):
        raise DataError(
            f"result must be a Fit or a Comparison, not {type(result).__name__}. For a life at given "
            "conditions or an average, give the fit or comparison, and a decision made on that life."
        )
    if decision is not None:
        _check_decision(result, decision)
    return Analysis(result, decision, life, _numbered(extras), AnalysisSpec(usage=usage))


def _check_decision(result: Fitted, decision: object) -> None:
    if not isinstance(decision, Decision):
        raise DataError(f"decision must be a Decision, not {type(decision).__name__}. Give others as extras.")
    life = decision.life
    is_fitted = life.provenance.observed is not None
    if is_fitted and life_code(result, life) is None:
        raise DataError("decision was made on another fit than result. Report it with the fit it came from.")


def _numbered(extras: Any) -> dict[str, Extra]:
    is_one = isinstance(extras, Mapping) or not isinstance(extras, Iterable)
    listed = [_by_group(extra) for extra in ([extras] if is_one else extras)]
    for extra in listed:
        if not isinstance(extra, Result):
            raise DataError(
                f"extras must be a list of results, such as a forecast, not {type(extra).__name__}."
            )
    return {f"extra{i}": extra for i, extra in enumerate(listed)}


def _by_group(extra: Any) -> Any:
    """Return a dict of decisions as one result, and anything else as it is."""
    if isinstance(extra, Mapping) and extra and all(isinstance(each, Decision) for each in extra.values()):
        return GroupDecisions(extra)
    return extra
