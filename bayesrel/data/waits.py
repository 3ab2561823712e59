"""Waits: the time from the start of a log to a position's first event, when its part was of unknown age."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data.dates import Cutoff, Floats
from bayesrel.errors import DataError

# How a wait ended: in a failure, at the planned age, in any other removal, or not yet.
OUTCOMES = FAILED, PLANNED, REMOVED, RUNNING = ("failed", "planned", "removed", "running")
OWN = ("wait", "wait_outcome", "wait_limit", "wait_age", "wait_start", "wait_end")


@dataclass(frozen=True)
class Waits:
    """A row for each position. Beside the columns of its lives, the `frame` has these.

    wait, wait_outcome
        Its length, and one of OUTCOMES.
    wait_limit
        The age that no part passes: the planned one, or else one far beyond any life. A wait with none only
        shows that a part is in service, and is not fitted.
    wait_age
        The asset's age when the log began, if that is known.
    wait_start, wait_end
        Its dates, in seconds, if the log has any.
    """

    frame: pd.DataFrame

    @classmethod
    def checked(cls, given: "Waits | pd.DataFrame | Mapping[str, Any] | None") -> "Waits | None":
        if given is None:
            return None
        frame = given.frame if isinstance(given, Waits) else pd.DataFrame(given)
        if not set(OWN) <= set(frame) or not frame["wait_outcome"].isin(OUTCOMES).all():
            raise DataError("waits must come from the lives of a log, as RepairData.lives() gives them.")
        numbers = dict.fromkeys(set(OWN) - {"wait_outcome"}, float)
        return cls(frame.astype(numbers).reset_index(drop=True)) if len(frame) else None

    @property
    def size(self) -> int:
        return len(self.frame)

    @property
    def length(self) -> Floats:
        return self.frame["wait"].to_numpy()

    @property
    def limit(self) -> Floats:
        return self.frame["wait_limit"].to_numpy()

    @property
    def age(self) -> Floats:
        return self.frame["wait_age"].to_numpy()

    @property
    def columns(self) -> pd.DataFrame:
        return self.frame.drop(columns=list(OWN))

    def ended(self, *outcomes: str) -> NDArray[np.bool_]:
        """Mask of the waits with one of these outcomes."""
        return self.frame["wait_outcome"].isin(outcomes).to_numpy()

    @property
    def n_failures(self) -> int:
        return int(self.ended(FAILED).sum())

    def take(self, rows: Any) -> "Waits | None":
        return Waits.checked(self.frame.iloc[rows])

    def joined(self, other: "Waits | None") -> "Waits":
        return self if other is None else Waits(pd.concat([self.frame, other.frame], ignore_index=True))

    def until(self, cutoff: Cutoff) -> "Waits | None":
        """Return them as they stood at a past date."""
        frame = self.frame[self.frame["wait_start"] < cutoff.time].copy()
        later = frame[frame["wait_end"] > cutoff.last]
        share = (cutoff.time - later["wait_start"]) / (later["wait_end"] - later["wait_start"])
        frame.loc[later.index, "wait"] = share * later["wait"]
        frame.loc[later.index, "wait_outcome"] = RUNNING
        frame.loc[later.index, "wait_end"] = cutoff.time
        return Waits.checked(frame)
