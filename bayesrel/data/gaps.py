"""The stretches of running between an asset's events."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

# At one age, events happen in this order. A "listed" row is none: it says that an asset has a part.
EVENTS = ("start", "failure", "preventive", "end", "listed")
START, FAILURE, PREVENTIVE, END, LISTED = range(5)


@dataclass(frozen=True)
class Gaps:
    """A row for each stretch, by asset and then by age. Each asset's last one closes with END."""

    asset: NDArray[np.intp]
    begin: NDArray[np.float64]  # the age at the event before it; 0 for an asset's first
    entry: NDArray[np.float64]  # the age from which it was watched
    end: NDArray[np.float64]
    closing: NDArray[Any]  # the event at its end
    known: NDArray[np.bool_]  # False where it may hide events from before the records
    row: NDArray[np.intp]  # of the data, that closes it

    def take(self, rows: Any) -> "Gaps":
        return Gaps(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.closing == FAILURE

    @property
    def first(self) -> NDArray[np.bool_]:
        """Mark each asset's first stretch."""
        return np.append(True, np.diff(self.asset) != 0)

    def last_marked(self, marked: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Return, for each stretch, the latest one up to it that is marked or is its asset's first."""
        return np.maximum.accumulate(np.where(marked | self.first, np.arange(marked.size), 0))


def gaps_between(
    asset: NDArray[Any],
    age: NDArray[Any],
    code: NDArray[Any],
    row: NDArray[Any],
    starts: NDArray[Any],
    ends: NDArray[Any],
    unknown_past: NDArray[np.bool_],
    last_rows: NDArray[Any],
) -> Gaps:
    """Return the stretches between sorted events. The last four arrays have a value for each asset."""
    every = np.arange(starts.size)
    places = np.searchsorted(asset, every, side="right")
    asset, end = np.insert(asset, places, every), np.insert(age, places, ends)
    first = np.append(True, np.diff(asset) != 0)
    begin = np.where(first, 0.0, np.roll(end, 1))
    return Gaps(
        asset,
        begin,
        np.minimum(np.maximum(starts[asset], begin), end),
        end,
        np.insert(code, places, END),
        ~(first & unknown_past[asset]),
        np.insert(row, places, last_rows),
    )
