"""What makes a row of life data unusable, in words that name the row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesrel.data.rounding import Rounding
from bayesrel.errors import DataError

MAX_FAULTS = 8
CellFaults = Sequence[tuple[NDArray[np.bool_], Callable[[int], str]]]  # rows, and what is wrong in one


def as_column(name: str, values: ArrayLike, size: int | None = None) -> NDArray[np.float64]:
    """Return a flat float array, which may be the caller's own; a single value is repeated to `size`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mM":
            raise DataError(f"{name} holds dates or time spans. Give ages as numbers, or use br.read.")
        array = array.astype(float, copy=False)
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only: {error}.") from None
    if array.ndim > 1:
        raise DataError(f"{name} must be a flat list, not an array of shape {array.shape}.")
    if array.ndim == 0:
        return np.full(1 if size is None else size, array)
    if size is not None and array.size != size:
        raise DataError(f"{name} has {array.size} values, but lower has {size}.")
    return array


def refuse_flags(failures: NDArray[Any], suspensions: ArrayLike) -> None:
    """Refuse flags given in the place of suspension times, which is where other libraries take them."""
    values = np.asarray(suspensions)
    are_flags = values.size > 0 and all(isinstance(x, bool | np.bool_) for x in values.flat[:100])
    if not are_flags and values.size == failures.size > 1:
        ages = as_column("suspensions", suspensions)
        are_flags = bool(np.isin(ages, (0, 1)).all() and (ages.min() == 0 or failures.max() > 1))
    if are_flags:
        raise DataError(
            "suspensions holds flags, but takes the ages of the units that did not fail. For one age and one "
            "flag a unit, call br.LifeData.from_durations(durations, events), with events 1 or True for a "
            "failure. If these really are ages, use br.LifeData.from_intervals."
        )


def row_faults(
    lower: NDArray[Any],
    upper: NDArray[Any],
    count: NDArray[Any],
    entry: NDArray[Any],
    latest: NDArray[Any],
    rounded: Rounding | None,
) -> list[tuple[NDArray[np.bool_], str]]:
    """Return each rule as (the rows that break it, what is wrong), the most basic first."""
    ends = upper if rounded is None else rounded.intervals(lower, upper)[1]
    return [
        (np.isnan(lower), "the time is missing"),
        (np.isnan(upper), "the upper time is missing (use inf for a unit still running)"),
        ((lower < 0) | (upper < 0), "the time is negative"),
        (np.isinf(lower), "the time is infinite"),
        (upper < lower, "the upper time is below the lower"),
        (
            (upper == 0) & (rounded is None),
            "a failure at time 0 fits no distribution (give the resolution to which times were rounded with "
            "--resolution, resolution= in Python, or leave out units that were dead on arrival)",
        ),
        (
            ends == 0,
            "no life is rounded up to 0 (choose another rounding, or leave out units that were "
            "dead on arrival)",
        ),
        (np.isnan(count), "the count is missing"),
        (count < 0, "the count is negative"),
        (count > 1e12, "the count is too large"),
        (count != np.rint(count), "the count is not a whole number"),
        (np.isnan(entry), "the entry age is missing (use 0 for a unit watched from new)"),
        (entry < 0, "the entry age is negative"),
        (
            (entry > lower) & ((entry >= ends) | np.isinf(upper)),
            "the entry age is after the unit's last recorded age",
        ),
        (np.isnan(latest), "the right truncation age is missing (use inf where there is none)"),
        (
            (latest < lower) | ((latest == lower) & (lower < upper)) | (latest <= entry),
            "the unit outlived its right truncation age, so it could not have been recorded",
        ),
    ]


def check_rows(
    lower: NDArray[Any],
    upper: NDArray[Any],
    count: NDArray[Any],
    entry: NDArray[Any],
    latest: NDArray[Any],
    place: Callable[[int], str],
    rounded: Rounding | None = None,
    cell_faults: CellFaults = (),
    origin: NDArray[np.intp] | None = None,
) -> None:
    """Raise a DataError that lists the unusable rows, each named by `place`.

    A reader adds the faults that it found in its table's cells, and the table's row for each observation.
    """
    faults = row_faults(lower, upper, count, entry, latest, rounded)
    broken = np.flatnonzero(np.logical_or.reduce([rows for rows, _ in faults]))
    sources = broken if origin is None else origin[broken]
    bad = np.unique(np.concatenate([sources, *(np.flatnonzero(rows) for rows, _ in cell_faults)]))

    def why(row: int) -> str:
        for rows, describe in cell_faults:
            if rows[row]:
                return describe(row)
        return next(words for rows, words in faults if rows[broken[sources == row][0]])

    _refuse(bad, place, why)
    if not count.any():
        raise DataError("The data hold no units. Give at least one failure or suspension.")


def refuse_cells(faults: CellFaults, place: Callable[[int], str]) -> None:
    """Raise a DataError that lists the rows in whose cells a reader found faults, if there are any."""

    def why(row: int) -> str:
        return next(describe(row) for rows, describe in faults if rows[row])

    if faults:
        _refuse(np.flatnonzero(np.logical_or.reduce([rows for rows, _ in faults])), place, why)


def _refuse(bad: NDArray[Any], place: Callable[[int], str], why: Callable[[int], str]) -> None:
    if bad.size:
        listed = [f"{place(row)}: {why(row)}" for row in bad[:MAX_FAULTS]]
        more = f"; and {bad.size - MAX_FAULTS:,} more" if bad.size > MAX_FAULTS else ""
        raise DataError(f"The data cannot be used. {'; '.join(listed)}{more}.")
