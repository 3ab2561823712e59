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
    return (
        f"Units: {data.n_units:,}, of which {data.n_failures:,} failed. Life law: {law[0].lower()}{law[1:]}."
    )


def recommendation(analysis: Analysis) -> str:
    """Return the two sentences that open a report."""
    if analysis.decision is not None:
        return analysis.decision.recommendation
    life = analysis.life
    if life.needs:
        finding = "Life depends on the conditions or the group, so no one replacement time suits all units."
    else:
        finding = " ".join(life.life_section().notes)
    for extra in analysis.extras.values():
        return f"{finding} See “{extra.sections()[0].title}” below."
    return f"{finding} No costs were given, so no replacement time is recommended."


def versions(analysis: Analysis) -> list[str]:
    def listed(found: dict[str, str]) -> str:
        return ", ".join(f"{name} {version}" for name, version in found.items())

    now, then = stack.versions(), analysis.result.leading_fit.versions
    said = [f"Written with Python {platform.python_version()}, {listed(now)}."]
    return said if then in (None, now) else [*said, f"The saved fit was made with {listed(then or {})}."]
