"""A table of lives, as LifeData."""

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.lives.histories import check_not_histories
from bayesrel.data.reading.lives.layouts import read_layout
from bayesrel.data.reading.lives.leftovers import account_for_columns
from bayesrel.data.reading.tables.blocks import stacked
from bayesrel.data.reading.tables.extras import extra
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.rounding import Rounding
from bayesrel.data.validation import check_rows


def read_lives(table: Table) -> LifeData:
    options, table = table.options, stacked(table)
    rounded = Rounding.checked(options.resolution, options.rounding)
    roles = Roles(table)
    check_not_histories(roles)
    latest = roles.right_truncation()
    rows = read_layout(roles)
    latest = latest if rows.origin is None else latest[rows.origin]
    arrays = (rows.lower, rows.upper, rows.count, rows.entry)
    kept = [column for column in table.columns if column in roles.free or column in roles.kept]
    columns = pd.DataFrame({column.name: extra(table, column) for column in kept})
    check_rows(*arrays, latest, table.place, rounded, table.faults, rows.origin)
    account_for_columns(roles, rows)
    if kept and rows.origin is not None:
        columns = columns.iloc[rows.origin]
    data = LifeData.from_intervals(
        *arrays,
        right_truncation=latest,
        columns=columns,
        unit=rows.unit,
        is_summary=rows.is_summary,
        resolution=options.resolution,
        rounding=options.rounding,
    )
    data.removed = rows.removed & np.isinf(data.upper)
    data.dates = rows.dates
    return data
