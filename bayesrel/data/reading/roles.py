"""Which column holds what."""

import re

import numpy as np

from bayesrel.data.reading.cells import Column, Floats
from bayesrel.data.reading.codes import STATUS_ROLES, code, codes_of
from bayesrel.data.reading.doubts import check_remarks, refuse_hidden_status
from bayesrel.data.reading.numbers import counts, is_class, numbers
from bayesrel.data.reading.options import flag, listed, quoted
from bayesrel.data.reading.status import Status, find_status, read_status
from bayesrel.data.reading.table import Table
from bayesrel.data.reading.vocabulary import UNITS, fold, unit_of
from bayesrel.errors import DataError, unknown

OPTIONAL = ("status", "count", "entry")  # roles that can be given as "none"
UNIT_HEADERS = ("unit", "units", "time unit", "time units", "unit of time", "uom", "einheit")
CANONICAL = ["lower", "upper", "count", "entry"]
_COUNT_HINT = re.compile(
    r"^(?:|num|no|weights?|w|wt|amount|pieces|pcs|anz|stuck)$"
    r"|^(?:number|n(?:o|r|um) of)\b|\b(?:count|qty|quantity)\b"
)


class Roles:
    """The columns of a table, handed out one role at a time. What is left is kept as extra columns."""

    def __init__(self, table: Table) -> None:
        self.table, self.options = table, table.options
        self.given = {role: self._lookup(role, name) for role, name in self.options.named.items()}
        used = [column for column in self.given.values() if column]
        if len(set(used)) < len(used) and self.given.get("lower") is not self.given.get("upper", False):
            raise DataError("One column is named for two roles. Give each option its own column.")
        # What LifeData.to_frame wrote: these four say everything, whatever the other columns are called.
        headed = [column for column in table.columns if column.header]
        self.is_canonical = not self.given and [column.header for column in headed[:4]] == CANONICAL
        if self.is_canonical:
            self.given = dict(zip(CANONICAL, headed, strict=False))
        self.free = [column for column in table.columns if column not in self.given.values()]
        self.kept: list[Column] = []  # used, and of use as an extra column too
        self._drop_numbering()
        self.stated_units = set() if self.is_canonical else self._take_units()

    def _lookup(self, role: str, name: str) -> Column | None:
        columns = self.table.columns
        for matches in (
            [column for column in columns if column.name == name],
            [column for column in columns if fold(column.name) == fold(name) != ""],
            [column for column in columns if column.key == fold(name) != ""],
            [column for number, column in enumerate(columns, start=1) if str(number) == name],
        ):
            if len(matches) > 1:
                raise DataError(
                    f"{flag(role)} could mean {listed(c.name for c in matches)}. Give the whole name."
                )
            if matches:
                return matches[0]
        if role in OPTIONAL and name.lower() == "none":
            return None
        raise DataError(f"{flag(role)}: {unknown('column', name, (column.name for column in columns))}")

    def _drop_numbering(self) -> None:
        first = self.table.columns[0]
        if self.table.has_header and not first.header and first in self.free[:-1] and _counts_rows(first):
            self.free.remove(first)
            self.options.note("The first column only numbers the rows.")

    def _take_units(self) -> set[str]:
        """Return the units of time in a column that gives one for each row."""
        for column in self.free:
            if column.key in UNIT_HEADERS and column.kind == "text":
                codes = set(codes_of(column)) - {""}
                if codes <= UNITS.keys() and not codes <= {"d", "s"}:  # unit D may be a machine
                    self.free.remove(column)
                    self.options.note(f"{quoted(column.name)} gives the unit of time.")
                    return {UNITS[c] for c in codes}
        return set()

    def headed(self, *roles: str | None, kinds: tuple[str, ...] = ("numbers", "nothing")) -> list[Column]:
        """Return the free columns whose header has one of `roles`, and whose cells are of one of `kinds`."""
        return [column for column in self.free if column.role in roles and column.kind in kinds]

    def take(self, role: str, found: list[Column]) -> Column | None:
        """Hand out the column that the user gave for a role, or else the only one found."""
        if role in self.given:
            return self.given[role]
        if len(found) > 1:
            raise DataError(
                f"{listed(c.name for c in found)} could each be the {role}. Choose with {flag(role)}."
            )
        if found:
            self.free.remove(found[0])
        return found[0] if found else None

    def status_column(self) -> Column | None:
        if "status" in self.given:
            if self.given["status"] is None and self.options.failed:
                raise DataError(f"{flag('failed')} needs a status column, but {flag('status')} is none.")
            column = self.given["status"]
        else:
            others = ("count", "entry", "lower", "upper", "start", "end")
            pool = [c for c in self.free if c.role not in (*others, "time") or c.kind == "text"]
            if column := find_status(self.table, pool):
                self.free.remove(column)
        if column and (column.role == "mode" or len(self.options.failed) > 1):
            self.kept.append(column)
        return column

    def status(self, column: Column | None, has_running: bool = False) -> Status | None:
        """Read the status; without one, make sure that none is being overlooked."""
        if column:
            status = read_status(self.table, column)
            if "status" not in self.given and not self.options.failed:
                check_remarks(self.table, self.free, status.failed)
            return status
        if "status" not in self.given:
            # Where the times mark some units as running, a remark that never changes is no status.
            others = [c for c in self.free if not (has_running and c.role is None and len(codes_of(c)) == 1)]
            refuse_hidden_status(self.table, others)
        return None

    def time(self, has_status: bool) -> Column:
        """Hand out the column of ages: by its header, by its unit, or as the only one that it can be."""
        numeric = self.headed("time", "failures", "upper")
        named = [c for c in numeric if c.role == "time" and c.kind == "numbers"]
        named = named or [c for c in self.headed(None) if c.sample and all(map(is_class, c.sample))]
        named = (
            named
            or [c for c in numeric if c.kind == "numbers"]
            or self.headed("time", kinds=("text", "nothing"))
        )
        possible = [
            c for c in self.free if c.kind == "numbers" and c.role in (None, "suspensions", "censored")
        ]
        timed = [
            c for c in possible if (c.unit or unit_of(c.header)) in UNITS.values() and c.key not in UNITS
        ]
        if not has_status:  # a column of 0 and 1 is dealt with as a possible status
            possible = [
                c for c in possible if not {"0", "1", "-1", "2"}.issuperset(map(code, c.sample))
            ] or possible
        if len(self.table.columns) == 1 and self.table.columns[0].role != "count":
            possible = list(self.free)
        if column := self.take("time", named or timed or possible):
            self.options.note(f"The time is {quoted(column.name)}.")
            return column
        raise DataError(
            f"None of the columns ({listed(c.name for c in self.table.columns)}) looks like a time. Name it "
            f"with {flag('time')}, or name columns of dates with {flag('start')} and {flag('end')}."
        )

    def count(self, also: list[Column] | None = None) -> Floats:
        """Return the units in each row; `also` are columns to try if no header says count."""
        column = self.take("count", self.headed("count", kinds=("numbers", "text", "nothing")) or also or [])
        if column is None:
            self._warn_of_counts()
            return np.ones(len(self.table))
        if (
            "count" not in self.given
            and column.key in ("n", "units")
            and len(self.table) > 3
            and _counts_rows(column)
        ):
            raise DataError(
                f"{quoted(column.name)} could count units or number the rows. "
                f"Name it with {flag('count')}, or give {flag('count', 'none')}."
            )
        self.options.note(f"{quoted(column.name)} counts the units in each row.")
        return counts(self.table, column)

    def _warn_of_counts(self) -> None:
        for column in self.free if "count" not in self.given else []:
            hinted = _COUNT_HINT.search(column.key)
            if hinted and column.sample and all(map(str.isdigit, column.sample)) and not _counts_rows(column):
                self.options.caution(
                    "Each row is read as one unit. "
                    f"If {quoted(column.name)} counts units, give {flag('count')}."
                )

    def entry(self) -> tuple[Column | None, Floats]:
        """Return the column of entry ages, if there is one, and each row's age."""
        column = self.take("entry", self.headed("entry", kinds=("numbers", "text")))
        if column is None:
            return None, np.zeros(len(self.table))
        self.options.note(f"Each unit was watched from the age under {quoted(column.name)}.")
        if column.key == "tl":  # SurPyval writes -inf, or nothing, for a unit watched from new
            ages = numbers(self.table, column, empty=0)
            return column, np.where(ages == -np.inf, 0, ages)
        return column, numbers(self.table, column)

    def unit(self, *columns: Column | None) -> str | None:
        """Return the unit that the columns of ages share."""
        units = {unit for c in columns if c and (unit := c.unit or unit_of(c.header))} | self.stated_units
        if len(units) > 1:
            raise DataError(f"The ages have different units ({listed(sorted(units))}). Convert them to one.")
        found, given = next(iter(units), None), self.options.unit
        if found and given and found != UNITS.get(fold(given), given):
            self.options.caution(
                f"The table is in {found}; the times are labelled {given} but not converted."
            )
        return given or found

    def has_status_header(self) -> bool:
        return bool(self.given.get("status") or self.options.failed) or any(
            c.role in STATUS_ROLES for c in self.free
        )


def _counts_rows(column: Column) -> bool:
    texts = [code(column.text(row)) for row in range(min(len(column.cells), 50))]
    return any(texts == [str(first + i) for i in range(len(texts))] for first in (0, 1))
