"""The fit of one part whose shape is informed by other parts.

Their evidence is one more factor of the likelihood, a function of the shape alone. So the part's own grid
serves, with its slices weighted anew, and the checks of the prior still vary only what was assumed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from bayesrel.data.records import Records
from bayesrel.engines import grid_draws
from bayesrel.engines.density import evaluate
from bayesrel.engines.grid import Grid
from bayesrel.engines.quadrature import diagnosed, settled_grid
from bayesrel.inference.posterior import Posterior, is_close_enough
from bayesrel.inference.result import Fit
from bayesrel.inference.settings import Settings
from bayesrel.laws.maths import Array
from bayesrel.models.life.data_warnings import data_warnings
from bayesrel.models.life.one_sample import OneSample
from bayesrel.models.life.shape_bias import log_correction

TRIAL_DRAWS = 200  # at whose extremes a compressed likelihood is checked
DIGITS = 6  # that a record keeps


@dataclass(frozen=True)
class OwnGrid:
    """The grid of a part's separate posterior, whose first axis is the logarithm of its shape."""

    centre: float  # of the first axis
    width: float
    shares: Array  # of the posterior at each shape, less the bias that pooling would add up
    centres: Array  # of the second axis, at each shape
    widths: Array
    nodes: int  # on the second axis
    error: float
    refinements: int  # that the model's compression needed

    @classmethod
    def of(cls, model: OneSample) -> Self:
        widest = max((model.data.n_failures + 1) ** -0.5, 0.15)
        refinements, (grid, error) = 0, settled_grid(model, widest)
        while model.exact_inputs() and not is_close_enough(model, grid_draws.draw(grid, TRIAL_DRAWS, 0)):
            model.refine()
            refinements, (grid, error) = refinements + 1, settled_grid(model, widest)
        ridge, _ = model.draws_at(np.column_stack([grid.nodes(0), grid.centres[1]]))
        correction = log_correction(model, ridge)
        shares = grid.shares[0] * np.exp(correction - correction[grid.shares[0].argmax()])
        first = float(grid.centres[0]), float(grid.widths[0]), shares
        return cls(*first, grid.centres[1], grid.widths[1], grid.shape[1], error, refinements)

    def to_record(self) -> dict[str, Any]:
        """Return it as JSON."""
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return vars(self) | {
            name: [float(f"{v:.{DIGITS}g}") for v in x.tolist()] for name, x in arrays.items()
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {k: np.array(x) if isinstance(x, list) else x for k, x in record.items()}
        return cls(**fields)

    def marginal(self) -> tuple[Array, Array]:
        """Return close values of the logarithm of the shape, and the mass below each."""
        offsets, below = grid_draws.first_marginal(self.shares)
        return self.centre + self.width * offsets, below

    def fit(
        self, data: Records, model: OneSample, log_factor: Callable[[Array], Array], draws: int, seed: int
    ) -> Fit:
        """Return the fit under a further factor, whose logarithm is a function of that of the shape."""
        for _ in range(self.refinements):
            model.refine()
        centres, widths = [np.array(self.centre), self.centres], [np.array(self.width), self.widths]
        grid = Grid(partial(evaluate, model), centres, widths, [self.shares.size, self.nodes])
        grid.shares[0] = self.shares
        z = grid_draws.draw(grid, draws, seed, lambda log_shape: np.exp(log_factor(log_shape)))
        values, log_prior = model.draws_at(z)
        settings = Settings("quadrature", 1, draws, seed, False)
        return BorrowedShapeFit(
            data, Posterior(model, settings, values, log_prior, diagnosed(draws, self.error))
        )


class BorrowedShapeFit(Fit):
    """A Fit whose warnings do not ask for what the other parts have told."""

    def _data_warnings(self) -> list[str]:
        return data_warnings(self.data.lives(), "that of the other parts")
