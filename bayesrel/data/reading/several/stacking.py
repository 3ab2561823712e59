"""Tables put one below the other, such as a sheet for each asset."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.data.reading.options import Options, check_shape, listed, quoted
from bayesrel.data.reading.tables.cells import Column, concatenated, text_column
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import fold
from bayesrel.errors import DataError


def by_header(table: Table) -> dict[str, Column]:
    return {fold(column.name): column for column in table.columns}


def have_same_headers(first: Table, second: Table) -> bool:
    """Say whether two tables differ in no more than a column of words, such as remarks."""
    own, other = by_header(first), by_header(second)
    odd = [(own | other)[name] for name in own.keys() ^ other.keys()]
    return len(own.keys() & other.keys()) > len(odd) and all(c.kind in ("text", "nothing") for c in odd)


def stacked_tables(tables: Sequence[Table], noun: str, options: Options) -> Table:
    """Return the tables as one, with a column called `noun` that names each row's table."""
    table = one_below_another(tables, [by_header(each) for each in tables], options)
    names = [each.name for each in tables]
    if noun not in by_header(table):
        table.stacked = text_column(noun, names, np.repeat(np.arange(len(tables)), list(map(len, tables))))
        table.columns.append(table.stacked)
    options.note(f"{listed(names)} are read as one table, one below the other.")
    return table


def one_below_another(
    tables: Sequence[Table], columns: Sequence[Mapping[str, Column]], options: Options
) -> Table:
    """Stack the tables' `columns` that share a key. Where a table lacks one, its cells are empty."""
    starts = np.cumsum([0, *map(len, tables)])
    check_shape(int(starts[-1]))
    stacked = []
    for key in dict.fromkeys(key for own in columns for key in own):
        present = [own[key] for own in columns if key in own]
        if len({column.unit for column in present} - {None}) > 1:
            raise DataError(f"The tables give {quoted(present[0].name)} in different units. Convert them.")
        blanks = (present[0].take(np.full(len(table), -1)) for table in tables)
        stacked.append(
            concatenated([own.get(key, blank) for own, blank in zip(columns, blanks, strict=True)])
        )

    def place(row: int) -> str:
        number = int(np.searchsorted(starts, row, side="right")) - 1
        return f"{tables[number].place(row - starts[number])} of {quoted(tables[number].name)}"

    return Table(stacked, place, options, tables[0].separator)
