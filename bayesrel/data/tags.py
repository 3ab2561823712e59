"""The names by which users know their units and groups, such as serial numbers and suppliers."""

from collections.abc import Iterable, Sequence

import pandas as pd

from bayesrel.data.vocabulary import is_label
from bayesrel.display import listed
from bayesrel.errors import unknown

NO_TAG = "(no tag)"
MIN_DISTINCT = 0.5  # of the rows; with fewer distinct values a column names groups, and not units


def tags_of(columns: pd.DataFrame, tag: str | None, unlike: Sequence[str] = ()) -> pd.Index:
    """Return a name for each row: from the column `tag`, or the best at telling them apart; else blank."""
    if tag is not None and tag not in columns:
        raise unknown("column of tags:", tag, columns.columns)
    if tag is None:
        distinct = {
            str(name): len(columns[[name, *unlike]].dropna().drop_duplicates())
            for name, values in columns.items()
            if name not in unlike and (is_label(str(name)) or _is_text(values))
        }
        tag = max(distinct, key=lambda name: (distinct[name], is_label(name)), default=None)
        if tag is None or distinct[tag] <= MIN_DISTINCT * len(columns):
            return pd.Index([""] * len(columns), name="tag")
    return pd.Index([_text(value) for value in columns[tag]], name=tag)


def spelling_warnings(columns: pd.DataFrame, names: Iterable[str | None]) -> list[str]:
    """Warn of groups in these columns whose names differ only in capitals or spaces."""
    found = []
    for name in (name for name in dict.fromkeys(names) if name in columns and _is_text(columns[name])):
        levels = pd.Series(columns[name].dropna().unique(), dtype=object).astype(str)
        alike = levels[levels.str.casefold().str.replace(" ", "").duplicated(keep=False)]
        if len(alike):
            found.append(
                f"The column {name!r} has {listed(sorted(alike, key=str.casefold))}, which count as "
                "different "
                "groups; if they are not, spell them alike in the table."
            )
    return found


def _is_text(values: pd.Series) -> bool:
    return not (pd.api.types.is_numeric_dtype(values) or pd.api.types.is_datetime64_any_dtype(values))


def _text(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return NO_TAG
    return f"{value:.15g}" if isinstance(value, float) else str(value)
