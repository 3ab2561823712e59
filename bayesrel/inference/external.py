"""The fit of a user's own PyMC model."""

from itertools import product

import pandas as pd

from bayesrel.errors import DataError
from bayesrel.inference.result import Fit
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.labels import Coords
from bayesrel.models.life.external import External

FEW_FAILURES = 10  # with fewer, a prior often decides the answer
ADD_LOG_PRIOR = "run pm.stats.compute_log_prior(idata) in your model, and call br.from_posterior again"


class ExternalFit(Fit):
    """A posterior that was sampled elsewhere, with its data. Get one from `from_posterior`.

    Where the parameters have dimensions, so do `quantile` and the other functions, and `at` gives one life.
    """

    model: External

    def _curves_by_level(self) -> tuple[Coords, list[Curves]]:
        if not self.needs:
            return super()._curves_by_level()
        levels = self.model.levels
        cells = (dict(zip(levels, cell, strict=True)) for cell in product(*levels.values()))
        return levels, [self.predict(cell, None).curves for cell in cells]

    def prior_sensitivity(self) -> pd.DataFrame:
        if not self.posterior.knows_log_prior:
            raise DataError(f"This needs the log-prior of each draw: {ADD_LOG_PRIOR}.")
        return super().prior_sensitivity()

    def _prior_warnings(self) -> list[str]:
        if self.posterior.knows_log_prior:
            return super()._prior_warnings()
        if self.data.n_failures >= FEW_FAILURES:
            return []
        return [
            f"With so few failures your priors may decide the answer; to have that checked, {ADD_LOG_PRIOR}."
        ]
