"""What makes a history of events unusable, in words that name the row or the asset."""

import numbers
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.gaps import END, EVENTS, PREVENTIVE, START
from bayesrel.display import plural, printable
from bayesrel.errors import DataError, unknown


def _factorized(name: str, values: ArrayLike, size: int) -> tuple[NDArray[np.intp], list[Any]]:
    array = np.asarray(values, dtype=object)
    if array.ndim == 0:
        array = np.full(size, array.item(), dtype=object)
    if array.shape != (size,):
        raise DataError(f"{name} has {plural(array.size, 'value')}, but age has {size:,}.")
    try:
        codes, distinct = pd.factorize(array)
    except TypeError:
        raise DataError(f"{name} must be a flat list of names or numbers.") from None
    if np.any(codes < 0):
        raise DataError(f"{name} is missing in row {np.argmin(codes) + 1}.")
    return codes, list(distinct)


def asset_codes(asset: ArrayLike, size: int) -> tuple[NDArray[np.intp], list[Any]]:
    """Return each row's place among the sorted names, which are all whole numbers or all text."""
    codes, distinct = _factorized("asset", asset, size)
    are_whole = all(isinstance(x, numbers.Real) and float(x).is_integer() for x in distinct)
    labels = [int(x) if are_whole else str(x).strip() for x in distinct]
    names: list[Any] = sorted(set(labels))
    place = {name: i for i, name in enumerate(names)}
    return np.array([place[label] for label in labels], dtype=np.intp)[codes], names


def event_codes(event: ArrayLike, size: int) -> NDArray[Any]:
    codes, distinct = _factorized("event", event, size)
    words = [str(word).strip().lower() for word in distinct]
    for word, given in zip(words, distinct, strict=True):
        if word not in EVENTS:
            raise unknown("event", given, EVENTS)
    return np.array([EVENTS.index(word) for word in words], dtype=np.int8)[codes]


def check_events(ages: NDArray[Any], costs: NDArray[Any]) -> None:
    if not ages.size:
        raise DataError("The data hold no events. Give at least one row.")
    if costs.size != ages.size:
        raise DataError(f"cost has {plural(costs.size, 'value')}, but age has {ages.size:,}.")
    faults = {
        "the age is missing": np.isnan(ages),
        "the age is negative": ages < 0,
        "the age is infinite": np.isinf(ages),
        "the cost is infinite": np.isinf(costs),
    }
    for why, rows in faults.items():
        if rows.any():
            raise DataError(f"The data cannot be used. In row {rows.argmax() + 1} {why}.")


def check_watching(names: list[Any], index: NDArray[Any], ages: NDArray[Any], codes: NDArray[Any]) -> None:
    """Refuse an event outside its asset's watch. The rows are sorted by asset, age and event."""
    same = np.diff(index) == 0
    # Preventive work may come before the start, to give a part its age.
    others = pd.Series(codes != PREVENTIVE).groupby(index).cumsum().to_numpy()
    faults = {
        "comes after the end of its watch": same & (codes[:-1] == END),
        "is a start of watching, but follows another event": (codes[1:] == START) & (others[1:] > 1),
    }
    for why, rows in faults.items():
        if rows.any():
            row = rows.argmax() + 1
            asset = printable(str(names[index[row]]))
            raise DataError(f"The data cannot be used. Asset {asset}: its row at age {ages[row]:g} {why}.")
