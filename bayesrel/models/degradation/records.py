"""DegradationData in a saved file: JSON, and groups of arrays over the rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.data.degradationdata import OF_ASSETS, DegradationData
from bayesrel.models.draws import Draws
from bayesrel.models.stored_columns import columns_from_record, described_by, shared_record


def to_record(data: DegradationData) -> tuple[dict[str, Any], dict[str, Draws]]:
    record, groups = shared_record(data)
    record |= {"assets": data.assets, "threshold": data.threshold, "quantity": data.quantity}
    rows = {"asset": data.index, "age": data.age, "level": data.level}
    rows |= {name: ages for name, ages in data.arguments().items() if name in OF_ASSETS}
    return record | {"new_level": data.new_level}, {"observed_data": rows} | groups


def from_record(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> DegradationData:
    rows, labels = groups["observed_data"], {name: record[name] for name in ("unit", "quantity")}
    asset, columns = (
        np.array(record["assets"], dtype=object)[rows["asset"]],
        columns_from_record(record, groups),
    )
    labels |= {name: rows.get(name) for name in OF_ASSETS} | {"new_level": record.get("new_level")}
    data = DegradationData(asset, rows["age"], rows["level"], record["threshold"], columns=columns, **labels)
    return described_by(data, record, groups)
