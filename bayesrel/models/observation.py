"""What a model observes of each unit, as one variable for ArviZ and PyMC."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bayesrel.laws.maths import Array
from bayesrel.models.draws import Draws


@dataclass(frozen=True)
class Observation:
    """One number for each unit: its age, its count of failures, or its last level of wear.

    Attributes
    ----------
    name : str
    values : array
    rows : array
        Each unit's row in the model's pointwise log-likelihood.
    replicate : callable
        ``(draws, rng)``: the values in a repeat of the study for each draw, as (draws, units).
    constants : dict
        Whatever else is known of each unit.
    has_ties : bool
        Censoring or grouping gives many units, and many repeats, exactly the same value.
    """

    name: str
    values: Array
    rows: Array
    replicate: Callable[[Draws, np.random.Generator], Array]
    constants: Draws = field(default_factory=dict)
    has_ties: bool = False
