"""What both kinds of report say first and last."""

import platform

from bayesrel import stack
from bayesrel.display import printable
from bayesrel.inference.result import Fit
from bayesrel.lifetime.base import Lifetime
from bayesrel.report.analysis import Analysis


def fit_of(analysis: Analysis) -> Fit:
    assert analysis.fit is not None
    return analysis.fit


def life_of(analysis: Analysis) -> Lifetime:
    """Return the life that was asked about; it may be a fit that still needs its conditions."""
    result = analysis.result
    return analysis.derived_life or (result if isinstance(result, Lifetime) else result.average())


def is_conditional(life: Lifetime) -> bool:
    return isinstance(life, Fit) and life.model.conditional


def title(analysis: Analysis) -> str:
    source = fit_of(analysis).data.source
    return f"Reliability report: {printable(source)}" if source else "Reliability report"


def basis(analysis: Analysis) -> str:
    data, law = fit_of(analysis).data, life_of(analysis).title.removeprefix("Fit: ")
    return (
        f"Units: {data.n_units:,}, of which {data.n_failures:,} failed. Life law: {law[0].lower()}{law[1:]}."
    )


def recommendation(analysis: Analysis) -> str:
    """Return the two sentences that open a report."""
    if analysis.decision is not None:
        return analysis.decision.recommendation
    life = life_of(analysis)
    if is_conditional(life):
        finding = "Life depends on the conditions or the group, so no one replacement time suits all units."
    else:
        finding = " ".join(life.life_section().notes)
    for extra in analysis.extras.values():
        return f"{finding} See “{extra.sections()[0].title}” below."
    return f"{finding} No costs were given, so no replacement time is recommended."


def versions(analysis: Analysis) -> list[str]:
    def listed(found: dict[str, str]) -> str:
        return ", ".join(f"{name} {version}" for name, version in found.items())

    now, then = stack.versions(), fit_of(analysis).versions
    said = [f"Written with Python {platform.python_version()}, {listed(now)}."]
    return said if then in (None, now) else [*said, f"The saved fit was made with {listed(then or {})}."]
