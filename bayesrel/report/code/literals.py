"""Values as Python source. Users' text only ever appears inside a string literal."""

import base64
import math
import zlib
from collections.abc import Iterable, Mapping
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.calls import Call, NotRecorded
from bayesrel.decisions.limit import FailureLimit
from bayesrel.lifetime.base import Lifetime
from bayesrel.parameters.priors import Between

WIDTH = 100


def plain(value: Any) -> Any:
    """Return a cell of a table as None, a number or text."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int | float) else str(value)


@singledispatch
def literal(value: Any, indent: int = 0) -> str:
    """Return source for a value. A type that an option can hold registers its own here."""
    return _scalar(plain(value))


class Source(str):
    """Text that is Python already, such as a variable's name."""


@literal.register
def _source(value: Source, indent: int = 0) -> str:
    return value


@literal.register
def _range(value: Between, indent: int = 0) -> str:
    mass = {} if value.mass == 0.95 else {"mass": value.mass}
    return call("br.between", [literal(end) for end in whole_if_exact([value.low, value.high])], mass, indent)


@literal.register
def _limit(value: FailureLimit, indent: int = 0) -> str:
    return call("br.FailureLimit", [literal(value.fraction)], {"confidence": value.confidence}, indent)


@literal.register
def _life(value: Lifetime, indent: int = 0) -> str:
    made = value.provenance.step
    if value.provenance.origin is not None or not isinstance(made, Call):
        raise NotRecorded("its decision needs a second fit")
    named = {name: np.asarray(x).tolist() for name, x in made.named.items() if x is not None}
    return call("br.known", [literal(getattr(made.arguments[0], "name", made.arguments[0]))], named, indent)


@literal.register(Mapping)
def _mapping(value: Mapping[Any, Any], indent: int = 0) -> str:
    return _bracketed("{", [f"{literal(k)}: {literal(v, indent + 4)}" for k, v in value.items()], "}", indent)


@literal.register(list)
def _list(value: list[Any], indent: int = 0) -> str:
    return _bracketed("[", [literal(item) for item in value], "]", indent)


def _scalar(value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return {"nan": "math.nan", "inf": "math.inf", "-inf": "-math.inf"}[str(value)]
    shown = repr(value)
    # Double quotes, as in the rest of the code, where that needs no further escapes.
    return f'"{shown[1:-1]}"' if isinstance(value, str) and '"' not in value else shown


def whole_if_exact(values: Iterable[float]) -> list[float]:
    return [int(x) if float(x).is_integer() and abs(x) < 1e15 else float(x) for x in values]


def call(function: str, arguments: list[str], named: Mapping[str, Any], indent: int = 0) -> str:
    """Return a call, whose positional `arguments` are source already."""
    items = [*arguments, *(f"{name}={literal(value, indent + 4)}" for name, value in named.items())]
    return _bracketed(f"{function}(", items, ")", indent)


def _bracketed(opening: str, items: list[str], closing: str, indent: int) -> str:
    """Put the items on one line if they fit. Otherwise a list fills lines, and the rest take one each."""
    line = opening + ", ".join(items) + closing
    if len(line) + indent <= WIDTH - 12 and "\n" not in line:
        return line
    lines = [""]
    for item in items:
        if lines[-1] and (opening != "[" or indent + len(lines[-1]) + len(item) > WIDTH - 6):
            lines.append("")
        lines[-1] += f"{item}, "
    body = "".join(f"{' ' * (indent + 4)}{line.rstrip()}\n" for line in lines)
    return f"{opening}\n{body}{' ' * indent}{closing}"


def packed(content: bytes) -> str:
    """Return an expression for these bytes."""
    return f'zlib.decompress(base64.b64decode("{base64.b64encode(zlib.compress(content)).decode()}"))'
