"""RepairData in a saved file: JSON, and groups of arrays over the rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.gaps import EVENTS
from bayesrel.data.repairdata import RepairData
from bayesrel.models.draws import Draws
from bayesrel.models.stored_columns import columns_from_record, described_by, shared_record

OPTIONS = ("part", "unit", "history", "resolution")


def to_record(data: RepairData) -> tuple[dict[str, Any], dict[str, Draws]]:
    record, groups = shared_record(data)
    rows = {"asset": data.index, "age": data.age, "event": data.code, "cost": data.cost}
    record |= {"assets": data.assets} | {name: getattr(data, name) for name in OPTIONS}
    record["retired"] = data.retired
    return record, {"observed_data": rows} | groups


def from_record(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> RepairData:
    rows = groups["observed_data"]
    data = RepairData(
        np.array(record["assets"], dtype=object)[rows["asset"]],
        rows["age"],
        np.array(EVENTS, dtype=object)[rows["event"]],
        rows["cost"],
        columns=columns_from_record(record, groups),
        retired=record.get("retired", ()),  # not before format 3
        **{name: record[name] for name in OPTIONS},
    )
    return described_by(data, record, groups)
