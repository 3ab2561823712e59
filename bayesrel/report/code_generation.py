"""The Python that makes a result again, from the calls that the result has on record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.calls import Call, Item, NotRecorded, Step
from bayesrel.data.datasets import DATASETS
from bayesrel.data.records import Records
from bayesrel.decisions.decision import Decision
from bayesrel.errors import DataError
from bayesrel.laws.registry import BUILT_IN
from bayesrel.report.literals import call, literal, plain, whole_if_exact


def own_families(result: Any) -> list[str]:
    """Return the names of the families that are the user's, and so unknown to a fresh Python."""
    laws = (law for fit in result.fits.values() for law in fit.model.spec.laws)
    return sorted({law.name for law in laws if law not in BUILT_IN})


def rows_of(data: Records) -> dict[str, Any]:
    """Return the arguments of the data's constructor, as plain values."""
    return {name: _plain_argument(value) for name, value in data.arguments().items()}


def _plain_argument(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: [plain(x) for x in column] for name, column in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    return whole_if_exact(value) if value.dtype.kind == "f" else [plain(x) for x in value]


def data_code(data: Records, most_rows: int) -> str | None:
    """Return an expression for the data, or None if they are too many to write out."""
    if data.n_rows > most_rows:
        return None
    rows = rows_of(data)
    if data.source in DATASETS and rows == rows_of(DATASETS[data.source]()):
        return call("br.load_dataset", [literal(data.source)], {})
    return call(f"br.{data.constructor}", [], rows)


def fit_code(result: Any) -> str:
    """Return an expression that fits `data` to the same draws, or raise NotRecorded."""
    try:
        written = result.data.from_arguments(**rows_of(result.data))
    except DataError:
        raise NotRecorded("its data cannot be written as plain lists") from None
    made = result.call(written)
    return call(f"br.{made.name}", ["data", *map(literal, made.arguments)], made.named)


def life_code(result: Any, life: Any) -> str | None:
    """Return an expression for a life that came from the result, or None if it did not."""
    if life is result:
        return result.variable
    origin, step = life.provenance.origin, life.provenance.step
    if origin is result:
        return _stepped(result.variable, step)
    before = life_code(result, origin) if hasattr(origin, "provenance") else None
    return None if before is None else _stepped(before, step)


def _stepped(source: str, step: Step) -> str:
    match step:
        case Item(name, key):
            return f"{source}.{name}[{literal(key)}]"
        case Call(name, arguments, named):
            return call(f"{source}.{name}", [literal(argument) for argument in arguments], named)


def decision_code(decision: Decision) -> tuple[str, str]:
    """Return the function that made a decision, and an expression for its arguments beside the life."""
    made = decision.call()
    shown = {k: whole_if_exact([x])[0] if isinstance(x, float) else x for k, x in made.named.items()}
    return f"br.{made.name}", literal(shown)


def imports(code: str) -> str:
    """Return the imports that this code needs."""
    used = [name for name in ("base64", "json", "math", "pathlib", "tempfile", "zlib") if f"{name}." in code]
    standard = "".join(f"import {name}\n" for name in used)
    return f"{standard}\nimport bayesrel as br".lstrip()
