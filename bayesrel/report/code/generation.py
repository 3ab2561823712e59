"""The Python that makes a result again, from the calls that the result has on record."""

import keyword
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.groups import GroupDecisions
from bayesrel.analysis.result import Analysis
from bayesrel.calls import Call, Item, NotRecorded, Step
from bayesrel.data.datasets import DATASETS
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.limit import FailureLimit
from bayesrel.display import Result
from bayesrel.errors import DataError
from bayesrel.inference.comparison import Fitted
from bayesrel.laws.registry import BUILT_IN
from bayesrel.lifetime.base import Lifetime
from bayesrel.parameters.priors import Between
from bayesrel.report.code.fitting import fitting_call, variable_of
from bayesrel.report.code.literals import Source, call, literal, plain, whole_if_exact

LIBRARIES = {
    "az.": "import arviz as az",
    "DisplayHandle(": "from IPython.display import DisplayHandle, Markdown",
}


def own_families(result: Fitted) -> list[str]:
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


def data_settings(data: Records) -> list[str]:
    """Return statements that set what the reader found out and the constructor does not take."""
    if not isinstance(data, LifeData):
        return []
    lines = []
    if data.removed.any():
        rows = literal(np.flatnonzero(data.removed).tolist())
        lines.append(f"data.removed[{rows}] = True  # suspensions that are out of service")
    if data.assumed_step:
        lines.append(
            f"data.assumed_step = {literal(data.assumed_step)}  # how times were rounded is not known"
        )
    return lines


def fit_call(result: Fitted) -> Call:
    """Return the call that fits `data` to the same draws, or raise NotRecorded."""
    try:
        written = result.data.from_arguments(**rows_of(result.data))
    except DataError:
        raise NotRecorded("its data cannot be written as plain lists") from None
    return fitting_call(result, written)


def fit_code(made: Call) -> str:
    """Return that call as an expression."""
    return call(f"br.{made.name}", ["data", *map(literal, made.arguments)], made.named)


def life_code(result: Fitted, life: Result | None) -> str | None:
    """Return an expression for a life that came from the result, or None if it did not."""
    if life is result:
        return variable_of(result)
    if not isinstance(life, Lifetime) or life.provenance.step is None:
        return None
    before = life_code(result, life.provenance.origin)
    return None if before is None else _stepped(before, life.provenance.step)


def _stepped(source: str, step: Step) -> str:
    match step:
        case Item(name, key):
            return f"{source}.{name}[{literal(key)}]"
        case Call(name, arguments, named):
            return call(f"{source}.{name}", [literal(argument) for argument in arguments], named)


def decision_code(made: Call) -> tuple[str, str]:
    """Return the function that makes a decision, and an expression for its arguments beside the life."""
    shown = {k: whole_if_exact([x])[0] if isinstance(x, float) else x for k, x in made.named.items()}
    return f"br.{made.name}", literal(shown)


def extra_code(extra: Result, analysis: Analysis, terms: Mapping[str, Any]) -> str:
    """Return an expression for a further result, in terms of a notebook's variables, or raise NotRecorded."""
    if isinstance(extra, GroupDecisions):
        each = {level: Source(extra_code(one, analysis, terms)) for level, one in extra.decisions.items()}
        return literal(each)
    made = getattr(extra, "made_by", None)
    if isinstance(extra, Decision):
        made = replace(extra.call(), arguments=(extra.life,))
    if made is None:
        raise NotRecorded("the call that made it is not known")
    arguments = [literal(_argument(value, analysis)) for value in made.arguments]
    named = {name: _following(name, value, analysis, terms) for name, value in made.named.items()}
    if not all(name.isidentifier() and not keyword.iskeyword(name) for name in named):
        raise NotRecorded("a condition's name cannot be written as an argument")
    return call(f"br.{made.name}", arguments, named)


def _following(name: str, value: Any, analysis: Analysis, terms: Mapping[str, Any]) -> Any:
    """Refer to the decision's time and terms where the result took them, so that it follows an edit."""
    decision = analysis.decision
    if decision is not None and isinstance(value, numbers.Real):
        if name == "time" and value == decision.time:
            return Source("decision.time")
        if terms.get(name) == value:
            return Source(f"terms[{literal(name)}]")
    return _argument(value, analysis)


def _argument(value: Any, analysis: Analysis) -> Any:
    """Return an argument as something that `literal` writes faithfully."""
    if value is analysis.fit:
        return Source(variable_of(analysis.fitted))
    if isinstance(value, Lifetime):
        code = "life" if value is analysis.life else life_code(analysis.fitted, value)
        return value if code is None else Source(code)
    if isinstance(value, Mapping):
        return {key: _argument(each, analysis) for key, each in value.items()}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _argument(value.item(), analysis)
    if isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        return [_argument(each, analysis) for each in value]
    if isinstance(value, float):
        return whole_if_exact([value])[0]
    if isinstance(value, str | numbers.Real | np.generic | Between | FailureLimit | None):
        return value
    raise NotRecorded(f"it was given a {type(value).__name__}")


def imports(code: str) -> str:
    """Return the imports that this code needs."""
    used = [name for name in ("base64", "json", "math", "pathlib", "tempfile", "zlib") if f"{name}." in code]
    standard = "".join(f"import {name}\n" for name in used)
    libraries = "".join(f"{line}\n" for mark, line in LIBRARIES.items() if mark in code)
    return "\n".join(filter(None, [standard, libraries, "import bayesrel as br"]))
