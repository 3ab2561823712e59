"""Checks on the arguments that several decisions take."""

import math
from typing import Any

import numpy as np

from bayesrel.errors import DataError, real, whole
from bayesrel.laws.maths import Array

MAX_POSITIONS = 1_000_000


def replacement_time(name: str, value: Any) -> float:
    """Return a time above 0, which is infinite for running to failure."""
    time = real(name, value)
    if time <= 0:
        raise DataError(f"{name} must be above 0, or inf for running to failure, not {time:g}.")
    return time


def numbers(name: str, values: Any) -> Array:
    """Return a number or an array of numbers as floats."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a number or a list of numbers, not {values!r}.") from None
    if not array.size:
        raise DataError(f"{name} must hold at least one number.")
    return array


def replacement_times(name: str, values: Any) -> Array:
    times = numbers(name, values)
    if not np.all(times > 0):
        raise DataError(f"{name} must be above 0, or inf for running to failure, and not missing.")
    return times


def current_ages(ages: Any, positions: Any = None) -> Array:
    """Return one age for each position."""
    array = np.atleast_1d(numbers("ages", ages))
    if array.ndim > 1 or not np.all((array >= 0) & (array < math.inf)):
        raise DataError("ages must be a flat list of finite numbers, 0 or more, with none missing.")
    if positions is None:
        return array
    count = whole("positions", positions, most=MAX_POSITIONS)
    if array.size not in (1, count):
        raise DataError(f"ages has {array.size:,} values but positions is {count:,}; leave positions out.")
    return np.broadcast_to(array, count)


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    return np.random.SeedSequence(None if seed is None else whole("seed", seed, least=0))
