"""Which column holds what."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from bayesrel.data.reading.advice import Ambiguous, Trial
from bayesrel.data.reading.columns.codes import STATUS_ROLES, code, codes_of
from bayesrel.data.reading.columns.status import Status, find_status, read_status
from bayesrel.data.reading.columns.status_doubts import check_remarks, refuse_hidden_status
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Floats
from bayesrel.data.reading.tables.numbers import counts, is_class, numbers
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import UNITS, fold, unit_of
from bayesrel.errors import DataError, unknown

# Roles that can be given as "none".
OPTIONAL = ("status", "count", "entry", "right_truncation")
OPTIONAL_IN_A_LOG = ("status", "asset", "site", "date", "time", "start", "end", "part", "count", "entry")
UNIT_HEADERS = ("unit", "units", "time unit", "time units", "unit of time", "uom", "einheit")
TRUNCATION_AGES = ("truntime", "truncationtime", "truncationage", "truncation")
TRUNCATION_KINDS = ("truntype", "truncationtype")
CANONICAL = ["lower", "upper", "count", "entry"]


class Roles:
    """The columns of a table, handed out one role at a time. What is left is kept as extra columns."""

    def __init__(self, table: Table, optional: tuple[str, ...] = OPTIONAL) -> None:
        self.table, self.options, self.optional = table, table.options, optional
        self.given = {role: self._lookup(role, name) for role, name in self.options.named.items()}
        used = [column for column in self.given.values() if column]
        if len(set(used)) < len(used) and self.given.get("lower") is not self.given.get("upper", False):
            raise DataError("One column is named for two roles. Give each option its own column.")
        # What LifeData.to_frame wrote: these four say everything, whatever the other columns are called.
        headed = [column for column in table.columns if column.header]
        self.is_canonical = not self.given and [column.header for column in headed[:4]] == CANONICAL
        if self.is_canonical:
            self.given = dict(zip(CANONICAL, headed, strict=False))
        self.used = {role: column for role, column in self.given.items() if column}
        # The extra columns that can have no role, or that have one and are of use as an extra column too.
        self.other = self.columns_named("other", self.options.other)
        # A register gives dates of installation, but its ages and counts describe an asset and no event.
        self.kept = self.other + [
            column
            for column in table.columns
            if column not in used
            and (column is table.stacked or (column.is_joined and column.kind != "dates"))
        ]
        self.free = [column for column in table.columns if column not in [*self.used.values(), *self.kept]]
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
        if role in self.optional and name.lower() == "none":
            return None
        raise DataError(f"{flag(role)}: {unknown('column', name, (column.name for column in columns))}")

    def columns_named(self, option: str, names: tuple[str, ...]) -> list[Column]:
        """Return the columns given to an option: each by itself, or a run of them as FIRST:LAST."""
        columns, found = self.table.columns, list[Column]()
        for name in names:
            is_run = ":" in name and all(column.name != name for column in columns)
            texts = name.split(":", 1) if is_run else [name]
            ends = [columns.index(end) for text in texts if (end := self._lookup(option, text.strip()))]
            found += columns[min(ends) : max(ends) + 1]
        if set(found) & set(self.given.values()):
            raise DataError("One column is named for two roles. Give each option its own column.")
        return list(dict.fromkeys(found))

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
            raise Ambiguous(
                f"{listed(c.name for c in found)} could each be the {role}. Choose with {flag(role)}.",
                [{role: column.name} for column in found] + _as_bounds(role, found),
            )
        if found:
            self.free.remove(found[0])
            self.used[role] = found[0]
        return found[0] if found else None

    def refuse_unused(self, names: Iterable[str], where: str) -> None:
        """Refuse any of these options that was given, since this layout has no use for it."""
        for name in names:
            if getattr(self.options, name) and self.given.get(name, True):
                raise Ambiguous(f"{flag(name)} has no use where {where}.", [{name: None}])

    def refuse_all_but(self, names: tuple[str, ...], where: str) -> None:
        """Refuse the columns and status codes of a table of lives, other than these."""
        options = [*self.options.named, *(() if "status" in names else ("failed", "left_censored"))]
        self.refuse_unused([name for name in options if name not in (*names, "right_truncation")], where)

    def doubt(self, is_sure: bool, message: str, trials: list[Trial], columns: list[Column]) -> list[Column]:
        """Refuse if unused columns surely belong to the records, and otherwise warn. Return the columns."""
        other: Trial = {"other": [*self.options.other, *(column.name for column in columns)]}
        if is_sure:
            raise Ambiguous(message, [*trials, other])
        self.options.warn(f"{message} If not, name it with {flag('other')}.", trials)
        return columns

    def status_column(self) -> Column | None:
        if "status" in self.given:
            if self.given["status"] is None and self.options.failed:
                raise DataError(f"{flag('failed')} needs a status column, but {flag('status')} is none.")
            column = self.given["status"]
        else:
            others = ("count", "entry", "lower", "upper", "start", "end", "inspected", "right_truncation")
            pool = [c for c in self.free if c.role not in (*others, "time") or c.kind == "text"]
            if column := find_status(self.table, pool):
                self.free.remove(column)
                self.used["status"] = column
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
        if any(column.kind == "dates" for column in self.free) and not self.headed("start", kinds=("dates",)):
            raise DataError(
                "The table has dates but no column that looks like a time, as a log of events has. Read it "
                f"with {flag('kind', 'repairs')}, or give a row for each life, with its age "
                f"({flag('time')}) or two dates ({flag('start')})."
            )
        raise DataError(
            f"None of the columns ({listed(c.name for c in self.table.columns)}) looks like a time. Name it "
            f"with {flag('time')}, or name columns of dates with {flag('start')} and {flag('end')}."
        )

    def count(self, also: list[Column] | None = None) -> Floats:
        """Return the units in each row; `also` are columns to try if no header says count."""
        column = self.take("count", self.headed("count", kinds=("numbers", "text", "nothing")) or also or [])
        if column is None:
            return np.ones(len(self.table))
        if (
            "count" not in self.given
            and column.key in ("n", "units")
            and len(self.table) > 3
            and _counts_rows(column)
        ):
            raise Ambiguous(
                f"{quoted(column.name)} could count units or number rows. Say which with {flag('count')}.",
                [{"count": column.name}, {"count": "none"}],
            )
        self.options.note(f"{quoted(column.name)} counts the units in each row.")
        return counts(self.table, column)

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

    def right_truncation(self) -> Floats:
        """Return the age by which each row had to fail to be recorded; infinite where there is none."""
        self._split_truncation()
        found = self.headed("right_truncation")
        if self.is_canonical:
            found = [column for column in found if column.header == "right_truncation"]
        if (column := self.take("right_truncation", found)) is None:
            return np.broadcast_to(np.inf, len(self.table))
        self.options.note(f"A unit was recorded only if it failed by the age under {quoted(column.name)}.")
        return numbers(self.table, column, empty=np.inf)

    def _split_truncation(self) -> None:
        """Turn an age of truncation and its kind, left or right, into a column for each kind."""
        ages = [column for column in self.free if column.key.replace(" ", "") in TRUNCATION_AGES]
        kinds = [column for column in self.free if column.key.replace(" ", "") in TRUNCATION_KINDS]
        if len(ages) != 1 or len(kinds) != 1 or not set(kinds[0].labels) <= {"left", "right", "none", ""}:
            return
        self.free = [column for column in self.free if column not in ages + kinds]
        for side, header in (("left", "tl"), ("right", "tr")):
            if (is_side := kinds[0].labels == side).any():
                own = ages[0].take(np.where(is_side, np.arange(is_side.size), -1))
                self.free.append(replace(own, header=header))

    def unit(self, *columns: Column | None) -> str | None:
        """Return the unit that the columns of ages share."""
        units = {unit for c in columns if c and (unit := c.unit or unit_of(c.header))} | self.stated_units
        if len(units) > 1:
            raise DataError(f"The ages have different units ({listed(sorted(units))}). Convert them to one.")
        found, given = next(iter(units), None), self.options.unit
        if found and given and found != UNITS.get(fold(given), given):
            self.options.warn(f"The table is in {found}; the times are labelled {given} but not converted.")
        return given or found

    def has_status_header(self) -> bool:
        return bool(self.given.get("status") or self.options.failed or self.options.left_censored) or any(
            c.role in STATUS_ROLES for c in self.free
        )


def _as_bounds(role: str, found: list[Column]) -> list[Trial]:
    """Two columns that could each be the time may be the two ends of an interval, or an entry and an exit."""
    if role != "time" or len(found) > 3:
        return []
    pairs = list(combinations((column.name for column in found), 2))
    return [{"lower": a, "upper": b} for a, b in pairs] + [{"entry": a, "time": b} for a, b in pairs]


def _counts_rows(column: Column) -> bool:
    texts = [code(column.text(row)) for row in range(min(len(column.cells), 50))]
    return any(texts == [str(first + i) for i in range(len(texts))] for first in (0, 1))
