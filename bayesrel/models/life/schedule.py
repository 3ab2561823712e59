"""The schedule of a step-stress test: a table with the age at which each step starts, and its conditions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import listed
from bayesrel.errors import DataError, non_negative
from bayesrel.laws.maths import Array
from bayesrel.lifetime.exposure import NEVER
from bayesrel.parameters.columns import column, label

START = "start"
EXAMPLE = '{"start": [0, 96], "volts": [2.25, 2.44]}'


def checked_steps(name: str, steps: Any) -> dict[str, list[Any]]:
    """Return a table of steps, given as a dict of lists or a DataFrame, as plain lists."""
    try:
        table = pd.DataFrame(steps)
    except (ValueError, TypeError):
        raise DataError(f"{name} must be a table whose columns have one length, such as {EXAMPLE}.") from None
    table = table.rename(columns=str).reset_index(drop=True)
    if START not in table or table.shape[1] < 2 or table.empty:
        raise DataError(f"{name} needs a column {START} and one for each stress, such as {EXAMPLE}.")
    for key in table.columns[table.isna().any() | (table.astype(str) == "").any()]:
        raise DataError(f"The column {key!r} of {name} has an empty cell. Fill it in.")
    columns: dict[str, list[Any]] = {key: [label(value) for value in table[key]] for key in table}
    starts = [_number_or_text(x) if isinstance(x, str) else x for x in columns[START]]
    columns[START] = [label(non_negative(f"Each {START} in {name}", start)) for start in starts]
    return columns


def parsed_columns(flag: str, texts: list[str]) -> dict[str, list[Any]]:
    """Read columns that are written as NAME=VALUE,VALUE."""
    columns = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not values or name in columns:
            raise DataError(f"{flag} takes each column once, as NAME=VALUE,VALUE, not {text!r}.")
        columns[name] = [_number_or_text(value) for value in re.split("[,:]", values)]
    return columns


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


@dataclass(frozen=True)
class Schedule:
    """Each row's steps. A row with fewer than others ends with copies of its last, which never start."""

    starts: Array  # (rows, steps)
    frame: pd.DataFrame  # the conditions of every step of every row, row by row
    stresses: list[str]  # the columns that change with the step
    keys: list[str]  # the data's columns that say which steps a row follows


def schedule_of(steps: Mapping[str, list[Any]], columns: pd.DataFrame) -> Schedule:
    """Join the steps to the data's columns. A column that both have says which steps are a row's."""
    table = pd.DataFrame(steps)
    keys = [name for name in steps if name != START and name in columns]
    stresses = [name for name in steps if name not in (START, *keys)]
    if not stresses:
        raise DataError(
            f"The data already have a column {keys[0]!r}, so it would choose among the steps, and no stress "
            "is left to change. Give the stress another name in steps and in the formula."
        )
    profiles, profile_of_row = _profiles(table, columns, keys)
    longest = max(len(profile) for profile in profiles)
    lines = np.array([np.pad(profile, (0, longest - len(profile)), mode="edge") for profile in profiles])
    is_copy = np.arange(longest) >= np.array([[len(profile)] for profile in profiles])
    starts = np.where(is_copy, NEVER, table[START].to_numpy(float)[lines])
    frame = columns.iloc[np.repeat(np.arange(len(columns)), longest)].reset_index(drop=True)
    stepped = table[stresses].iloc[lines[profile_of_row].ravel()].reset_index(drop=True)
    return Schedule(starts[profile_of_row], pd.concat([frame, stepped], axis=1), stresses, keys)


def _profiles(table: pd.DataFrame, columns: pd.DataFrame, keys: list[str]) -> tuple[list[Array], Array]:
    """Return the table's lines in each profile, and each row's place among the profiles."""
    names = _profile_names(table, keys)
    known = pd.Index(names.unique())
    profiles = [np.flatnonzero(names == name) for name in known]
    for name, lines in zip(known, profiles, strict=True):
        starts = table[START].to_numpy(float)[lines]
        if starts[0] != 0 or np.any(np.diff(starts) <= 0):
            raise DataError(_disorder(name, starts))
    wanted = _profile_names(columns, keys)
    places = known.get_indexer(wanted)
    if np.any(places < 0):
        raise DataError(f"steps has no line for {listed(list(wanted[places < 0].unique()))}. Add its steps.")
    return profiles, places


def _disorder(profile: str, starts: Array) -> str:
    whose = f" of {profile}" if profile else ""
    message = f"The steps{whose} must start at 0, and each later than the one before."
    if np.count_nonzero(starts == 0) > 1:
        message += " For several schedules, steps needs a column that tells them apart, named as in the data."
    return message


def _profile_names(frame: pd.DataFrame, keys: list[str]) -> pd.Series:
    names = pd.Series("", frame.index)
    for key in keys:
        names = names + column(frame, key).map(lambda value, key=key: f", {key} {label(value)}").astype(str)
    return names.str.removeprefix(", ")
