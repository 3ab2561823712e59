"""Options that a policy or a kind of model declares once.

Arguments, flags, TOML keys, JSON keys, a fleet's columns and generated code all follow from the declaration.
"""

from collections.abc import Callable, Iterable
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any, cast


@dataclass(frozen=True)
class Flag:
    """A flag of the command line, which is also a key in a TOML file."""

    name: str
    help: str
    metavar: str | None = "X"
    type: Any = float  # or int, str, bool or list[str]
    panel: str | None = None  # of the help, if not that of its group
    spelling: str | None = None  # if it is not the name with dashes


@dataclass(frozen=True)
class Option:
    """What is declared of one option; see `option`."""

    name: str
    default: Any
    flags: tuple[Flag, ...]
    check: Callable[[str, Any], Any] | None
    parse: Callable[..., Any] | None

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def is_number(self) -> bool:
        """Whether it is one plain number, which a fleet can read from a column."""
        return self.flags[0].type is float and self.parse is None


def option(
    help: str,
    check: Callable[[str, Any], Any] | None = None,
    *,
    default: Any = MISSING,
    metavar: str = "X",
    type: Any = float,
    parse: Callable[..., Any] | None = None,
    companions: tuple[Flag, ...] = (),
) -> Any:
    """Declare a field of an `Options` dataclass.

    Parameters
    ----------
    help : str
        One sentence for ``--help``.
    check : callable, optional
        ``(name, value)``: returns the value to keep, or raises DataError. It is not called on None.
    default : optional
        Without one, the option is required.
    metavar, type
        Of its flag.
    parse : callable, optional
        Makes the value from that of its flag, followed by those of its `companions`.
    companions : tuple of Flag
        Further flags that go into the one value.
    """

    def declared(name: str) -> Option:
        return Option(name, default, (Flag(name, help, metavar, type), *companions), check, parse)

    return field(default=default, metadata={"declared": declared})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Base of the frozen dataclasses whose fields come from `option`. They are checked as they are made."""

    def __post_init__(self) -> None:
        for name, each in declared(type(self)).items():
            value = getattr(self, name)
            if each.check and (value is not None or each.required):
                object.__setattr__(self, name, each.check(name, value))

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        values = {f.name: (getattr(self, f.name), f.default) for f in fields(self)}
        return {name: value for name, (value, default) in values.items() if value != default}


def declared(options: type[Options]) -> dict[str, Option]:
    """Return the options that a user can give, by name."""
    return dict(_declared(cast(Any, options)))


@cache
def _declared(options: type) -> dict[str, Option]:
    return {f.name: f.metadata["declared"](f.name) for f in fields(options) if f.metadata}


def declared_by_any(classes: Iterable[type[Options]]) -> dict[str, Option]:
    """Return the options of several classes. Where two share a name, they share the first one's flag."""
    found: dict[str, Option] = {}
    for options in classes:
        for name, each in declared(options).items():
            found.setdefault(name, each)
    return found
