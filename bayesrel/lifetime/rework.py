"""Failures that follow soon after a job because it was badly done."""

from dataclasses import dataclass

import numpy as np

from bayesrel.laws.maths import Array


@dataclass(frozen=True)
class Rework:
    """The shares of repairs and of planned jobs that cause a failure, which comes after a mean `delay`."""

    after_repair: float = 0.0
    after_planned: float = 0.0
    delay: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.after_repair or self.after_planned)

    @property
    def per_failure(self) -> float:
        """The failures that one of the process brings in all, since a repair that is redone may be again."""
        return 1 / (1 - self.after_repair)

    @property
    def per_planned(self) -> float:
        """The failures that one planned job brings."""
        return self.after_planned * self.per_failure

    def added_to(self, failures: Array, planned: Array | int, rng: np.random.Generator) -> Array:
        """Return these counts of failures with their rework, and that of the planned jobs, drawn."""
        if not self:
            return failures
        first = failures + rng.binomial(np.asarray(planned, int), self.after_planned)
        return first + rng.poisson(rng.standard_gamma(first) * (self.per_failure - 1))


NO_REWORK = Rework()
