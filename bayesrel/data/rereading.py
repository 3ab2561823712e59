"""A later export of the same records: reading it as the first was read, and saying where the two differ."""

import math
from collections.abc import Mapping
from typing import Any

from bayesrel.data.dates import DAY, day_of
from bayesrel.data.lifedata import LifeData
from bayesrel.data.reader import read_source
from bayesrel.data.reading.declared import FILE_OPTIONS, LIVES, checked_values
from bayesrel.data.reading.repairs.watching import AT_LAST_ROW
from bayesrel.data.reading.source import Source
from bayesrel.data.records import Reading, Records
from bayesrel.display import listed, percent, plural, stated_value
from bayesrel.errors import DataError
from bayesrel.notices import Notice

MIN_SHORTFALL = 0.02  # of the running time; a smaller one may be a corrected cell
APPEND = "if they are only the further units, add them with --append (append=True)"


def read_again(source: Any, saved: Reading | None, given: Mapping[str, Any]) -> Records:
    """Read a source with the saved options, and those `given` in place of any of them.

    If the source cannot be read so, it is tried without the options of the file's format, and then without
    any saved option. `reading_notices` names what was dropped.
    """
    given = checked_values(given)
    opened, saved = Source.opened(source), saved or Reading()
    kept = _kept_options(saved, opened, given)
    of_contents = {name: value for name, value in kept.items() if name not in FILE_OPTIONS}
    of_kind = {name: value for name, value in kept.items() if name in ("kind", "threshold")}
    errors = []
    for options in _distinct([kept, of_contents, of_kind]):
        try:
            return read_source(opened, options | given, saved.date_unit)
        except DataError as error:
            errors.append(error)
    raise errors[0]


def _kept_options(saved: Reading, source: Source, given: Mapping[str, Any]) -> dict[str, Any]:
    options = dict(saved.options)
    if given.get("kind") not in (None, options.get("kind", LIVES)):
        return {}
    # The date of an extract holds for that file alone.
    if options.get("as_of", AT_LAST_ROW) != AT_LAST_ROW and source.digest != saved.digest:
        del options["as_of"]
    return options


def _distinct(options: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [each for place, each in enumerate(options) if each not in options[:place]]


def reading_notices(old: Records, new: Records) -> list[Notice]:
    """Name each option by which the two were read differently."""
    if new.reading is None:
        return []
    if old.reading is None:
        said = (
            "The saved fit does not hold how its table was read; if that took any options, or a warranty, "
            "give the same again."
        )
        return [Notice("update", "major", said)] if old.source and old.notes else []
    before, now = old.reading.options, new.reading.options
    changes = [
        f"{name} was {stated_value(before.get(name))} and is now {stated_value(now.get(name))}"
        for name in {**before, **now}
        if before.get(name) != now.get(name) and name not in (*FILE_OPTIONS, "as_of")
    ]
    if not changes:
        return []
    said = (
        f"The new table is not read as the saved one was: {listed(changes)}; that alone may move the answer, "
        "so check that it is meant."
    )
    return [Notice("update", "major", said)]


def extent_notices(old: Records, new: Records) -> list[Notice]:
    """Warn of records that take the place of the old ones but hold less."""
    if new.n_failures < old.n_failures:
        less = f"hold {plural(new.n_failures, 'failure')}, fewer than the {old.n_failures:,} before"
    elif new.n_units < old.n_units:
        less = f"hold {plural(new.n_units, new.noun)}, fewer than the {old.n_units:,} before"
    elif old.dates and new.dates and new.dates.end.max() < old.dates.end.max() - DAY:
        less = f"end on {new.dates.last_day}, before the saved ones ({old.dates.last_day})"
    elif old.dates and new.dates and _first_failure(old) + DAY < _first_failure(new) < math.inf:
        less = f"lack the earliest failures, from {day_of(_first_failure(old))} on"
    elif new.exposure < old.exposure * (1 - MIN_SHORTFALL):
        less = f"hold {percent(1 - new.exposure / old.exposure)} less running time than before"
    else:
        return []
    is_of_separate_units = isinstance(old, LifeData) and "asset" not in old.columns  # and not a log's
    advice = "export the whole record" + (f", or {APPEND}" if is_of_separate_units else "")
    said = f"The new data {less}, and take their place; {advice}."
    return [Notice("update", "major", said)]


def _first_failure(records: Records) -> float:
    """Return its date, in seconds. An export of the last few years has lost it, though it may hold more."""
    assert records.dates is not None
    return float(records.dates.end[records.failure_rows].min(initial=math.inf))
