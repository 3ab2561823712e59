"""The units in service today: those that the user gives, or else those that the fit holds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.decisions.arguments import MAX_POSITIONS, current_ages
from bayesrel.display import plural
from bayesrel.errors import DataError, whole
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.repairs.process import RepairProcess

BY_AGE_ALONE = (
    "This goes by each asset's age, and not by its own readings; for those, use the fit's assets(), or the "
    "schedule of an age replacement."
)
NOT_RENEWED = (
    "Each asset is taken at its running time since new or its last overhaul, whatever its repairs have done; "
    "for a forecast from each one's own record, use repair_forecast (bayesrel repair-forecast)."
)


@dataclass(frozen=True)
class Positions:
    """The age today at each position, with any tags."""

    ages: Array
    tags: pd.Index | None = None
    are_the_fits: bool = False
    warnings: list[str] = field(default_factory=list)


def positions_of(
    life: Lifetime, ages: Any, positions: int | None, renewal: bool = True, tag: str | None = None
) -> Positions:
    """Return the given ages; else the fit's running units, if they are as many; else new units.

    In a log, an age counts from the last failure only if that was a `renewal`.
    """
    if ages is not None:
        tags = ages.index.to_flat_index() if isinstance(ages, pd.Series) else None
        return Positions(current_ages(ages, positions), tags)
    own = running_units(life, renewal, tag)
    count = None if positions is None else whole("positions", positions, most=MAX_POSITIONS)
    if own is None:
        return Positions(np.zeros(count or 1))
    if count in (None, own.ages.size):
        return own
    said = (
        f"The fit has {plural(own.ages.size, 'running unit')} and positions is {count:,}, so every position "
        "is taken to start with a new unit; give their ages (--ages), or leave positions out to use "
        "the fit's."
    )
    return Positions(np.zeros(count or 1), warnings=[said])


def running_units(life: Lifetime, renewal: bool = True, tag: str | None = None) -> Positions | None:
    """Return the units of the data that are in service, or None if there are none."""
    provenance = life.provenance
    if outlooks := provenance.outlooks():
        ages = np.array([each.age for each in outlooks.values()])
        return Positions(ages, pd.Index(list(map(str, outlooks))), True, [BY_AGE_ALONE])
    warnings = []
    if isinstance(life, RepairProcess) and life.usual_policy != "age":
        renewal, warnings = False, [NOT_RENEWED]
    today = None if provenance.in_service is None else provenance.in_service(renewal, tag)
    if today is None or today.empty:
        return None
    if today["count"].sum() > MAX_POSITIONS:
        raise DataError(
            f"The fit has over {MAX_POSITIONS:,} running units. Give some ages, or use a warranty forecast."
        )
    counts = today["count"].to_numpy()
    tags = today.index.repeat(counts) if any(today.index) else None
    return Positions(np.repeat(today["age"].to_numpy(float), counts), tags, True, warnings)
