"""What both kinds of report say first and last."""

import platform

from bayesrel import stack
from bayesrel.analysis.result import Analysis
from bayesrel.display import printable
from bayesrel.inference.comparison import leading_fit


def title(analysis: Analysis) -> str:
    source = analysis.data.source
    return f"Reliability report: {printable(source)}" if source else "Reliability report"


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def written_with() -> str:
    return f"Written with Python {platform.python_version()}, {_listed(stack.versions())}."


def versions(analysis: Analysis) -> list[str]:
    then = leading_fit(analysis.fitted).versions
    if then is None or then == stack.versions():
        return [written_with()]
    return [written_with(), f"The saved fit was made with {_listed(then)}."]
