"""From the sheets and files of a record to one table: stacked, matched, or looked up by their names."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bayesrel.data.reading.advice import Ambiguous
from bayesrel.data.reading.declared import ALL_SHEETS, LIVES, REPAIRS, flag
from bayesrel.data.reading.options import Options, listed, quoted
from bayesrel.data.reading.several.event_tables import event_of, merged_events
from bayesrel.data.reading.several.lookups import describes, keys_between, with_a_row_a_part, with_lookups
from bayesrel.data.reading.several.sales import sales_and_returns, with_returns
from bayesrel.data.reading.several.stacking import have_same_headers, stacked_tables
from bayesrel.data.reading.tables.table import Table
from bayesrel.errors import DataError


@dataclass(frozen=True)
class Candidate:
    """A table that is not read yet. A sheet may be left out, but a file that the user gave may not."""

    name: str
    read: Callable[[Options], Table]
    is_sheet: bool = False


def one_table(candidates: list[Candidate], options: Options) -> Table:
    """Return the one table that all of these make. Every one is used, or named as left out."""
    if len(candidates) == 1:
        return candidates[0].read(options)
    tables = _readable(candidates, options)
    sheets = {each.name for each in candidates if each.is_sheet}
    if options.kind == LIVES and (pair := sales_and_returns(tables)):
        records, main = list(pair), with_returns(*pair, options)
    else:
        records = _tables_of_records(tables, options)
        main = _combined(records, sheets, options)
    lookups = [table for table in tables if table not in records and describes(table, main)]
    for table in tables:
        if table in records or table in lookups:
            options.adopt(table.options)
        else:
            _leave_out(table, main, table.name in sheets, options)
    main.options = options
    return with_lookups(main, lookups)


def _readable(candidates: list[Candidate], options: Options) -> list[Table]:
    """Read each table apart, so that one that is left out leaves no notes."""
    tables, errors = [], []
    for each in candidates:
        own = options.silent()
        own.is_one_of_several = True
        try:
            table = replace(each.read(own), name=each.name)
            tables.append(with_a_row_a_part(table) if options.kind == REPAIRS else table)
        except DataError as error:
            if not each.is_sheet:
                raise DataError(f"{quoted(each.name)}: {error}") from None
            errors.append(error)
            tell = options.note if "no rows of data" in str(error) else options.warn
            tell(f"Left out the sheet {quoted(each.name)}: {error}")
    if not tables:
        raise errors[0]
    return tables


def _tables_of_records(tables: list[Table], options: Options) -> list[Table]:
    """Return the tables that hold lives, events or readings, and do not merely describe another's names."""

    def is_lookup(table: Table) -> bool:
        if options.kind == REPAIRS and event_of(table):
            return False
        return any(_is_register_of(table, other) for other in tables if other is not table)

    found = [table for table in tables if _could_hold_records(table)] or tables
    return [table for table in found if not is_lookup(table)] or found


def _is_register_of(table: Table, other: Table) -> bool:
    """Of two tables that could each describe the other, the register is the one with no records in it."""
    if not _could_hold_records(other) or not describes(table, other):
        return False
    return not describes(other, table) or _event_columns(table) < _event_columns(other)


def _event_columns(table: Table) -> int:
    dated = [c for c in table.columns if c.kind == "dates" and c.role != "start"]
    return len(dated) + sum(column.role in ("time", "status", "event") for column in table.columns)


def _could_hold_records(table: Table) -> bool:
    """Rule out a table only if all its numbers are known to be something else, such as costs."""
    amounts = [column for column in table.columns if column.kind in ("numbers", "dates")]
    return any(column.role not in ("money", "name", "condition") for column in amounts)


def _combined(tables: list[Table], sheets: set[str], options: Options) -> Table:
    if len(tables) == 1:
        return tables[0]
    if options.kind == REPAIRS and (merged := merged_events(tables, options)):
        return merged
    are_sheets = all(table.name in sheets for table in tables)
    are_alike = all(have_same_headers(tables[0], table) for table in tables)
    # Sheets of lives are often separate tests, which nobody meant to pool.
    if are_alike and (options.kind != LIVES or not are_sheets or options.sheet == ALL_SHEETS):
        return stacked_tables(tables, "sheet" if are_sheets else "file", options)
    names = listed(table.name for table in tables)
    if not are_sheets:
        raise DataError(
            f"{names} have different headers, and no column of names by which to match them. Give tables "
            "of one kind the same headers, and a register one row for each name."
        )
    trials = [{"sheet": ALL_SHEETS}] * are_alike + [{"sheet": table.name} for table in tables]
    raise Ambiguous(f"Several sheets hold data: {names}. Choose with {flag('sheet')}.", trials)


def _leave_out(table: Table, main: Table, is_sheet: bool, options: Options) -> None:
    name = quoted(table.name)
    if keys := keys_between(table, main):
        why = f"it has several rows for one {' and '.join(quoted(own.name) for own, _ in keys)}"
        said = f"Left out {name}: {why}; if it describes them, give each one row."
    else:
        said = f"Left out {name}: none of its columns names anything in the other tables."
    if not is_sheet:
        raise DataError(said.replace("Left out", "Cannot use", 1))
    (options.warn if keys else options.note)(said)
