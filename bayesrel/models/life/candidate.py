"""One family of an average."""

from typing import Any

import numpy as np

from bayesrel.laws import evaluate
from bayesrel.laws.maths import LOG_2, Value
from bayesrel.models.life.one_sample import Single
from bayesrel.parameters.family_priors import sets_time
from bayesrel.parameters.transforms import Point

BELOW_ENTRY = 3  # the median life is hardly believed to be more than this many times below the entry ages


class Candidate(Single):
    """A family whose default prior on time also holds that the units watched are no freak survivors.

    Data with late entry cannot rule out a heavy-tailed law under which nearly all units died before they
    were watched. Such draws would rule every expected cost. So the prior is multiplied by
    exp(-(entry / (BELOW_ENTRY * median))^2), which is the same in every family.
    """

    def own_inputs(self) -> dict[str, Any]:
        entry = np.quantile(self.ages.entry, 0.25, weights=self.ages.count, method="inverted_cdf")
        stated = [name for name, prior in self.priors.items() if not prior.default]
        if not entry or sets_time(self.block.family, stated):
            return super().own_inputs()
        return super().own_inputs() | {"least median": float(entry) / BELOW_ENTRY}

    def place(self, point: Point) -> dict[str, Value]:
        values = super().place(point)
        if "least median" in point.inputs:
            median = evaluate.inverse_cumulative_hazard(point.m, self.block.family, np.float64(LOG_2), values)
            point.log_rest = point.log_rest - (point.inputs["least median"] / median) ** 2
        return values
