"""LifeData in a saved file: JSON, and groups of arrays over the rows."""

from collections.abc import Mapping
from typing import Any

from bayesrel.data.lifedata import LifeData
from bayesrel.models.draws import Draws
from bayesrel.models.stored_columns import (
    columns_from_record,
    described_by,
    restored_frame,
    shared_record,
    stored_frame,
)

ROWS = ("lower", "upper", "count", "entry")


def to_record(data: LifeData) -> tuple[dict[str, Any], dict[str, Draws]]:
    rows = {name: getattr(data, name) for name in ROWS}
    if data.is_right_truncated:
        rows["right_truncation"] = data.right_truncation
    if data.removed.any():
        rows["removed"] = data.removed.astype(float)
    record, groups = shared_record(data)
    record |= {"assumed_step": data.assumed_step, "part": data.part, "is_summary": data.is_summary}
    if data.waits is not None:
        record["waits"], groups["waits"] = stored_frame(data.waits.frame)
    return record, {"observed_data": rows} | groups


def from_record(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> LifeData:
    rows = groups["observed_data"]
    data = LifeData.from_intervals(
        *(rows[name] for name in ROWS),
        right_truncation=rows.get("right_truncation"),
        columns=columns_from_record(record, groups),
        unit=record["unit"],
        waits=restored_frame(record["waits"], groups["waits"]) if "waits" in record else None,
        part=record.get("part"),
        is_summary=record.get("is_summary", False),
    )
    if "removed" in rows:
        data.removed = rows["removed"] > 0
    data.assumed_step = record.get("assumed_step")  # not in format 1
    return described_by(data, record, groups)
