"""Records of the public calls that made a result, from which reports write the code that makes it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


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
