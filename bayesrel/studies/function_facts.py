"""What a user's function computes, as facts that a checkpoint can match in a later process."""

import numbers
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from bayesrel.parameters.priors import Between


def facts_of(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """Return plain data that change when a function's code does, or a value that it reads.

    Functions of its own module are followed. Those of other modules, and objects with no plain attributes,
    count by name alone.
    """
    if id(value) in seen:
        return "recursive"
    each = partial(facts_of, seen=(*seen, id(value)))
    if isinstance(value, str | bytes | numbers.Number | None):
        return value
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [each(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Mapping):
        return [(str(key), each(item)) for key, item in value.items()]
    if isinstance(value, partial):
        return each([value.func, value.args, value.keywords])
    if isinstance(value, MethodType):
        return each([value.__func__, _public(value.__self__)])
    if isinstance(value, CodeType):
        return each([value.co_code, value.co_names, value.co_consts])
    if isinstance(value, FunctionType):
        return each([value.__code__, value.__defaults__, value.__kwdefaults__, _read_by(value)])
    if callable(value) and not isinstance(value, type):
        return each([type(value).__call__, _public(value)])
    if isinstance(value, Between):
        return value.low, value.high, value.mass
    return _name(value)


def _read_by(function: FunctionType) -> list[Any]:
    """Return the enclosed and global values that a function names."""
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    named = [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]
    found = []
    for value in (*cells, *named):
        is_foreign = isinstance(value, FunctionType) and value.__module__ != function.__module__
        found.append(_name(value) if is_foreign else value)
    return found


def _names(code: CodeType) -> list[str]:
    inner = [name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each)]
    return [*code.co_names, *inner]


def _public(value: Any) -> dict[str, Any]:
    return {name: item for name, item in getattr(value, "__dict__", {}).items() if not name.startswith("_")}


def _name(value: Any) -> str:
    return str(getattr(value, "__name__", type(value).__name__))
