"""The rows of a fleet's table, as they come in from the workers."""

import json
import sys
from typing import Any

import numpy as np
import pandas as pd


class FleetRows:
    """The rows so far, held compactly."""

    def __init__(self, columns: list[str], index: pd.Index) -> None:
        self.columns, self.index = columns, index
        self.numbers = np.empty((len(index), len(columns)))
        self.texts = {name: [""] * len(index) for name in ("warnings", "reason")}
        self.policies: dict[int, str] = {}  # of assets, whose policy may differ from part to part
        self.overdue: dict[int, list[list[Any]]] = {}
        self.more: dict[str, Any] = {}  # the columns of parameters whose names depend on the data
        self.first_seen: dict[str, tuple[int, int]] = {}  # which orders them, however the work was shared

    def keep(self, number: int, row: dict[str, Any]) -> None:
        self.numbers[number] = row["numbers"]
        for place, (name, value) in enumerate(row["more"].items()):
            if name not in self.more:
                self.more[name] = np.full(len(self.index), np.nan)
            self.more[name][number] = value
            self.first_seen[name] = min(self.first_seen.get(name, (number, place)), (number, place))
        for name, texts in self.texts.items():
            texts[number] = sys.intern(row[name])
        if "policy" in row:
            self.policies[number], self.overdue[number] = row["policy"], row["overdue"]

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.numbers, self.index, self.columns)
        more = {name: self.more[name] for name in sorted(self.more, key=self.first_seen.__getitem__)}
        frame = pd.concat([frame, pd.DataFrame(more, self.index)], axis=1)
        frame = frame.astype({"units": "int64", "failures": "int64"})
        if self.policies:
            frame["policy"] = [self.policies.get(number, "") for number in range(len(frame))]
        frame = frame.assign(**self.texts)
        if self.policies:
            frame.attrs["overdue"] = json.dumps(sorted(self.overdue.items()))  # as text, which is not copied
        return frame
