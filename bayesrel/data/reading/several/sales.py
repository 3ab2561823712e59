"""A table of sales beside one of returns, as one table of dated lives."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.dates import day_of
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.several.lookups import joint_labels, keys_between
from bayesrel.data.reading.tables.cells import Column, Floats, concatenated
from bayesrel.data.reading.tables.dates import date_columns
from bayesrel.data.reading.tables.numbers import counts
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.validation import refuse_cells
from bayesrel.data.vocabulary import COUNT_HINT, mentions_running, split_header
from bayesrel.display import plural
from bayesrel.errors import DataError

_RETURNS = {"return", "returns", "returned", "claim", "claims", "failure", "failures", "failed"}
_SALES = {"sales", "sold", "shipped", "shipments", "units"}


def sales_and_returns(tables: list[Table]) -> tuple[Table, Table] | None:
    """Return the table of sales and that of returns, if there is one of each."""
    dated = [table for table in tables if _dates(table)]
    returns = [table for table in dated if _return_date(table)]
    sales = [table for table in dated if table not in returns and _sale_date(table)]
    if len(sales) != 1 or len(returns) != 1:
        return None
    # A table of lives has running units of its own, and the other is then its register.
    date = _return_date(returns[0])
    return None if date is None or date.is_blank.any() else (sales[0], returns[0])


def _dates(table: Table) -> list[Column]:
    return [column for column in table.columns if column.kind == "dates"]


def _return_date(table: Table) -> Column | None:
    dates = _dates(table)
    found = [column for column in dates if _RETURNS.intersection(column.key.split())]
    if not found and _RETURNS.intersection(split_header(table.name)[0].split()):
        found = [c for c in dates if c.role != "start" and not _SALES.intersection(c.key.split())]
    return found[0] if len(found) == 1 else None


def _sale_date(table: Table) -> Column | None:
    dates = [column for column in _dates(table) if column is not _return_date(table)]
    found = dates if len(dates) == 1 else [column for column in dates if column.role == "start"]
    return found[0] if len(found) == 1 else None


def _quantity(table: Table) -> Column | None:
    numeric = [c for c in table.columns if c.kind == "numbers" and c.role not in ("money", "name", "time")]
    found = [c for c in numeric if COUNT_HINT.search(c.key) or c.role == "count"]
    found = found or [c for c in numeric if (_RETURNS | _SALES).issuperset(c.key.split())]
    if len(found) > 1:
        raise DataError(f"{quoted(table.name)} has several columns of quantities. Keep one.")
    return found[0] if found else None


def _units(table: Table) -> Floats:
    column = _quantity(table)
    return counts(table, column) if column else np.ones(len(table))


def with_returns(sales: Table, returns: Table, options: Options) -> Table:
    """Return a row for each return, and one for each sale's units that have not come back."""
    sold_on, returned_on = _sale_date(sales), _return_date(returns)
    assert sold_on is not None and returned_on is not None
    batch, of_return = _batches(sales, returns, sold_on, options)
    sold, returned = np.bincount(batch, _units(sales)).astype(float), _units(returns)
    returns.fault(of_return < 0, _sale_date(returns) or returns.columns[0], "matches no sale")
    moments = date_columns([returned_on], options)[0]
    returns.fault(np.isnan(moments), returned_on, "is not a date")
    _refuse_faults(sales, returns)
    kept = _first_returns(of_return, moments, returned, sold, options)
    running = sold - np.bincount(of_return[kept], returned[kept], sold.size)
    returns.fault((running < 0)[of_return], returned_on, "is of a sale that has more returns than units")
    _refuse_faults(returns)
    _settle_extract(options, moments.max())

    first = np.unique(batch, return_index=True)[1]
    alive = np.flatnonzero(running > 0)
    of_sales = np.append(first[of_return[kept]], first[alive])
    of_returns = np.append(kept, np.full(alive.size, -1))
    units = np.append(returned[kept], running[alive])
    columns = [
        replace(sold_on.take(of_sales), header="in service date"),
        replace(returned_on.take(of_returns), header="failure date"),
        Column("count", "count", np.full(units.size, "", dtype=object), units),
    ]
    columns += [c.take(of_sales) for c in _described(sales) if _is_constant(c, batch)]
    _check_findings(returns, options)
    names = {column.name for column in columns}
    columns += [c.take(of_returns) for c in _described(returns) if c.name not in names]
    options.note(f"The units of {quoted(sales.name)} that are not in {quoted(returns.name)} are running.")

    def place(row: int) -> str:
        table, rows = (returns, of_returns) if row < kept.size else (sales, of_sales)
        return f"{table.place(rows[row])} of {quoted(table.name)}"

    return Table(columns, place, options, sales.separator)


def _batches(sales: Table, returns: Table, sold_on: Column, options: Options) -> tuple[Any, Any]:
    """Number the sales that cannot be told apart, and give each return its sale's number, or -1."""
    keys = keys_between(sales, returns)
    names = [concatenated(pair) for pair in keys]
    labels = joint_labels(names) if names else np.full(len(sales) + len(returns), "", dtype=object)
    if entered_on := _sale_date(returns):
        days = np.concatenate(date_columns([sold_on, entered_on], options)[:2])
        labels = labels + days.astype(str).astype(object)
    elif not keys:
        raise DataError(
            f"{quoted(returns.name)} does not say which sale each return is from. Give it the serial number, "
            "or the date on which the unit entered service."
        )
    batch, known = pd.factorize(labels[: len(sales)])
    if not entered_on and not _is_constant(sold_on, batch):
        raise DataError(
            f"{quoted(keys[0][0].name)} does not tell the sales apart. Give {quoted(returns.name)} the date "
            "on which each unit entered service."
        )
    return batch, pd.Index(known).get_indexer(labels[len(sales) :])


def _first_returns(batch: Any, moments: Floats, returned: Floats, sold: Floats, options: Options) -> Any:
    """Return the rows that count. A single unit's life ends at its first return."""
    order = np.argsort(moments, kind="stable")
    is_repeat = pd.Index(batch[order]).duplicated() & (sold[batch[order]] == 1) & (returned[order] == 1)
    if is_repeat.any():
        options.warn(
            f"Left out {plural(int(is_repeat.sum()), 'later return')} of units that had come back before; "
            "to count those too, read the returns as a log of repairs."
        )
    return np.sort(order[~is_repeat])


def _check_findings(returns: Table, options: Options) -> None:
    for column in (column for column in returns.columns if column.kind == "text"):
        if unfailed := [text for text in column.distinct[1] if mentions_running(text)]:
            options.warn(
                f"Every return counts as a failure, but {quoted(column.name)} holds {listed(unfailed)}; "
                "delete the returns that were none."
            )


def _refuse_faults(*tables: Table) -> None:
    for table in tables:
        try:
            refuse_cells(table.faults, table.place)
        except DataError as error:
            raise DataError(f"{quoted(table.name)}: {error}") from None


def _settle_extract(options: Options, last_return: float) -> None:
    if options.as_of is None:
        options.as_of = day_of(last_return)
        options.warn(
            f"The units that have not come back are taken as running on {options.as_of}, the date of the "
            f"last return; give the date of the extract with {flag('as_of')}."
        )


def _described(table: Table) -> list[Column]:
    """Return the columns besides the dates and the quantity, marked so that none passes for a status."""
    used = (_sale_date(table), _return_date(table), _quantity(table))
    others = [column for column in table.columns if column not in used and column.kind != "dates"]
    return [replace(column, is_joined=True) for column in others if column.header]


def _is_constant(column: Column, groups: Any) -> bool:
    return bool(pd.Series(column.distinct[0]).groupby(groups).nunique().max() <= 1)
