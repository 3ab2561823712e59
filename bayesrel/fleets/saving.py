"""A fleet in a saved file: its data, its spec and its table. docs/saved-format.md describes it."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from bayesrel import stack
from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.data.repairdata import RepairData
from bayesrel.decisions.yearly import Usage
from bayesrel.files import PathLike
from bayesrel.inference import archive
from bayesrel.inference.saving import by_row
from bayesrel.models.base import Model
from bayesrel.models.degradation.model import Degradation
from bayesrel.models.draws import Draws
from bayesrel.models.life.one_sample import OneSample
from bayesrel.models.repairs.model import Repairs
from bayesrel.models.stored_columns import restored_column, stored_column

KIND = "fleet"
# For each kind of data, a model that knows how to store it.
STORERS: dict[type, type[Model]] = {LifeData: OneSample, RepairData: Repairs, DegradationData: Degradation}


def save_fleet(table: pd.DataFrame, data: Records, usage: Usage, path: PathLike) -> None:
    storer = next(model for kind, model in STORERS.items() if isinstance(data, kind))
    described, arrays = storer.data_to_record(data)
    columns = [stored_column(table.index.name, table.index.to_series())]
    columns += [stored_column(name, column) for name, column in table.items()]
    arrays["parts"] = {f"column{i}": values for i, (_, values) in enumerate(columns)}
    record = {"kind": KIND, "data": described, "data_kind": storer.kind, "usage": asdict(usage)}
    record |= {"columns": [each for each, _ in columns], "attrs": table.attrs, "versions": stack.versions()}
    archive.write(path, record, {name: by_row(each) for name, each in arrays.items()}, [data.path])


def fleet_from(record: Mapping[str, Any], groups: Mapping[str, Draws]) -> tuple[pd.DataFrame, Records, Usage]:
    """Undo `save_fleet`."""
    storer = {model.kind: model for model in STORERS.values()}[record["data_kind"]]
    names = [each["name"] for each in record["columns"]]
    index, *columns = (
        restored_column(each, groups["parts"][f"column{i}"]) for i, each in enumerate(record["columns"])
    )
    table = pd.DataFrame(dict(zip(names[1:], columns, strict=True))).set_axis(pd.Index(index, name=names[0]))
    table.attrs = record["attrs"]
    return table, storer.data_from_record(record["data"], groups), Usage(**record["usage"])
