"""Records of the public calls that made a result, from which reports write the code that makes it again."""

import inspect
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")


@dataclass(frozen=True)
class Call:
    """A call of a function of the package, or of a method, with arguments that are plain data."""

    name: str
    arguments: tuple[Any, ...] = ()
    named: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Item:
    """One entry of an attribute that is a dict: ``result.name[key]``."""

    name: str
    key: str


Step = Call | Item  # from one result to another that comes from it


class NotRecorded(Exception):
    """The result does not hold enough to be made again. The message says why."""


def recorded(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Make a public function leave its call on its result, as `made_by`, with the seed that it used."""
    signature = inspect.signature(function)
    names = list(signature.parameters)
    seed = signature.parameters.get("seed")

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Made:
        if seed is not None and named.get("seed", seed.default) is None:
            named["seed"] = secrets.randbelow(2**31)
        result: Any = function(*arguments, **named)  # type: ignore[call-arg]
        # The first argument is the life. The rest read better by name, where they can be given so.
        leading = max(1, sum(p.kind is p.POSITIONAL_ONLY for p in signature.parameters.values()))
        later = dict(zip(names[leading:], arguments[leading:], strict=False))
        result.made_by = Call(function.__name__, arguments[:leading], later | named)
        return result

    return call
