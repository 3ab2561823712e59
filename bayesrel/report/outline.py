"""What both kinds of report say first and last."""

import platform

from bayesrel import stack
from bayesrel.display import printable
from bayesrel.report.analysis import Analysis


def title(analysis: Analysis) -> str:
    source = analysis.result.data.source
    return f"Reliability report: {printable(source)}" if source else "Reliability report"


def basis(analysis: Analysis) -> str:
    data, law = analysis.result.data, analysis.life.title.removeprefix("Fit: ")
    return f"{data.headline()}: {law[0].lower()}{law[1:]}."


def recommendation(analysis: Analysis) -> str:
    """Return the two sentences that open a report."""
    if analysis.decision is not None:
        return analysis.decision.recommendation
    finding = analysis.life.finding()
    for extra in analysis.extras.values():
        return extra.conclusion or f"{finding} See “{extra.sections()[0].title}” below."
    return f"{finding} No costs were given, so no replacement time is recommended."


def grounds(analysis: Analysis) -> str:
    """Return what follows the recommendation: any finding that it rests on, and the data and model."""
    return " ".join([*(analysis.life.grounds() if analysis.decision else ()), basis(analysis)])


def versions(analysis: Analysis) -> list[str]:
    def listed(found: dict[str, str]) -> str:
        return ", ".join(f"{name} {version}" for name, version in found.items())

    now, then = stack.versions(), analysis.result.leading_fit.versions
    said = [f"Written with Python {platform.python_version()}, {listed(now)}."]
    return said if then in (None, now) else [*said, f"The saved fit was made with {listed(then or {})}."]
