"""What an engine returns."""

from dataclasses import dataclass, field

from bayesrel.laws.maths import Array
from bayesrel.lifetime.diagnostics import Diagnostics

IMPOSSIBLE = (
    "No parameter values were found under which these data could happen. "
    "Check the priors and fixed values, and that they are in the data's unit of time."
)


@dataclass(frozen=True)
class Run:
    z: Array  # (draws, coordinates), chain after chain
    diagnostics: Diagnostics
    stats: dict[str, Array] = field(default_factory=dict)
    log_evidence: float | None = None
