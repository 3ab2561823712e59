"""Tables that each hold one kind of event, such as replacements beside failures, as one log."""

import numpy as np

from bayesrel.data.reading.columns.log_headers import headed
from bayesrel.data.reading.options import Options, quoted
from bayesrel.data.reading.several.lookups import overlap
from bayesrel.data.reading.several.stacking import by_header, one_below_another
from bayesrel.data.reading.tables.cells import Column, text_column
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import split_header

FAILURE, REPLACEMENT, UNSTATED = "failure", "planned replacement", "planned"
_WORDS = {
    FAILURE: {"failure", "failures", "breakdown", "breakdowns", "faults", "corrective", "ausfalle"},
    REPLACEMENT: {"replacement", "replacements", "renewals", "overhauls", "changeouts"},
    UNSTATED: {"pm", "pms", "preventive", "preventative", "planned", "maintenance", "maint"},
}
MIN_OVERLAP = 0.5


def event_of(table: Table) -> str | None:
    """Return the order type that a table's name gives to its rows, if it is a dated table with no other."""
    if not any(column.kind == "dates" for column in table.columns):
        return None
    words = set(split_header(table.name)[0].split())
    return next((event for event, known in _WORDS.items() if words & known), None)


def merged_events(tables: list[Table], options: Options) -> Table | None:
    """Return the tables as one log; None unless each says, by its name or a column, what its rows are."""
    events = [event_of(table) for table in tables]
    typed = [headed(table.columns, "status") for table in tables]
    if not any(events) or not all(event or own for event, own in zip(events, typed, strict=True)):
        return None
    columns = [_by_role(table, event, options) for table, event in zip(tables, events, strict=True)]
    _align_parts(columns)
    merged = one_below_another(tables, columns, options)
    merged.has_separate_failures = FAILURE in events and len(set(events)) > 1
    return merged


def _by_role(table: Table, event: str | None, options: Options) -> dict[str, Column]:
    """Return the columns under keys that are the same in every table, whatever its headers are."""
    dates = [column for column in table.columns if column.kind == "dates"]
    found = {role: headed(table.columns, role) for role in ("asset", "status", "part")}
    found["date"] = dates if len(dates) == 1 else headed(dates, "date")
    roles = {f"<{role}>": own[0] for role, own in found.items() if len(own) == 1}
    if event and "<status>" not in roles:
        roles["<status>"] = text_column("event", [event], np.zeros(len(table), np.intp))
        options.note(f"Each row of {quoted(table.name)} has the order type {quoted(event)}.")
    return roles | {key: column for key, column in by_header(table).items() if column not in roles.values()}


def _align_parts(tables: list[dict[str, Column]]) -> None:
    """What failed and what was replaced are one column, if they hold the same names."""
    words = [[key for key, c in own.items() if c.kind == "text" and key[:1] != "<"] for own in tables]
    named = [own["<part>"] for own in tables if "<part>" in own]
    if not named:
        pairs = ((key, tables[1][other]) for key in words[0] if key not in tables[1] for other in words[1])
        named = [tables[0][key] for key, other in pairs if overlap(tables[0][key], other) >= MIN_OVERLAP]
    for own, keys in zip(tables, words, strict=True):
        alike = [key for key in keys if named and overlap(own[key], named[0]) >= MIN_OVERLAP]
        if alike and "<part>" not in own:
            own["<part>"] = own.pop(alike[0])
    for own in (own for own in tables if "<part>" in own):
        own["<part>"] = Column(named[0].name, "part", own["<part>"].cells, own["<part>"].stored)
