"""Groups of flags as Typer takes them, among them those that models and policies declare.

The declarations import NumPy, so they are loaded only for the command that is run.
"""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, make_dataclass, replace
from typing import Annotated, Any, ClassVar, get_args

from bayesrel.cli import parsing
from bayesrel.cli.options import flag_fields
from bayesrel.options import Flag, Option


class DeclaredFlags:
    """Base of the groups that are made from declarations."""

    declarations: ClassVar[Mapping[str, Option]]

    def options(self) -> dict[str, Any]:
        """Return the options that were given, as the Python functions take them."""
        found = {}
        for name, option in self.declarations.items():
            values = [getattr(self, flag.name) for flag in option.flags]
            if any(value is not None and value != [] for value in values):
                found[name] = option.parse(*values) if option.parse else values[0]
        return found

    def files(self) -> list[str]:
        """Return the words that may be files of saved fits, which no output may overwrite."""
        flags = (flag for option in self.declarations.values() for flag in option.flags)
        texts = [getattr(self, flag.name) or "" for flag in flags if flag.metavar == "LIFE"]
        return [word.strip() for text in texts for word in (text, *re.split("[(),]", text))]


@dataclass(frozen=True, eq=False)
class Declared:
    """Marks a command's parameter as the group of flags that `load` declares."""

    load: Callable[[], dict[str, Option]]
    panel: str

    @functools.cached_property
    def group(self) -> type:
        declarations = self.load()
        members = flag_fields((flag for each in declarations.values() for flag in each.flags), self.panel)
        return make_dataclass(
            "Flags", members, bases=(DeclaredFlags,), namespace={"declarations": declarations}
        )


def _model_options() -> dict[str, Option]:
    from bayesrel.models.registry import model_options

    return model_options()


def _policy_options(also: str = "") -> dict[str, Option]:
    from bayesrel.analysis.choice import POLICIES, policy_options

    others = ", ".join(name for name in POLICIES if name != "age")
    policy = Option(
        "policy",
        None,
        (
            Flag(
                "policy",
                f"age (default), {others}. For repairs, the default goes by what a repair does.{also}",
                "NAME",
                str,
            ),
        ),
        None,
        None,
    )
    needed_first = sorted(policy_options().items(), key=lambda item: not item[1].required)
    return {"policy": policy, **{name: _as_text(option) for name, option in needed_first}}


def _forecast_options() -> dict[str, Option]:
    """A forecast has a horizon of its own, and compares with no other time."""
    return {name: option for name, option in _policy_options().items() if name not in ("horizon", "current")}


def _as_text(option: Option) -> Option:
    """A cost may be a range, and a life is named as any other is."""
    flag = option.flags[0]
    if flag.metavar == "LIFE":
        return replace(option, parse=parsing.life_or_number)
    if not option.name.endswith("_cost"):
        return option
    text = Flag(flag.name, flag.help, f"{flag.metavar}|LOW:HIGH", str)
    return replace(
        option, flags=(text,), parse=functools.partial(parsing.cost, f"--{flag.name.replace('_', '-')}")
    )


def _policy_options_or_columns() -> dict[str, Option]:
    """In a fleet, an option that is one number may be the column that holds each part's."""
    from bayesrel.analysis.choice import policy_options

    options = _policy_options()
    for name, option in policy_options().items():
        if option.is_number:
            flag = options[name].flags[0]
            either = Flag(name, flag.help, f"{flag.metavar}|COLUMN", str)
            options[name] = Option(name, option.default, (either,), None, _number_or_column)
    return options


def _number_or_column(text: str) -> Any:
    return (
        parsing.cost("A range", text)
        if re.fullmatch(rf"{parsing.NUMBER}(:{parsing.NUMBER})?", text.strip())
        else text
    )


MODEL = Declared(_model_options, "Model")
DECISION = Declared(functools.partial(_policy_options, " Or all, to rank them."), "Decision")
ModelFlags = Annotated[DeclaredFlags, MODEL]
DecisionFlags = Annotated[DeclaredFlags, DECISION]
StudyFlags = Annotated[DeclaredFlags, Declared(_policy_options, "Decision")]
FLEET = Declared(_policy_options_or_columns, "Decision")
FleetFlags = Annotated[DeclaredFlags, FLEET]
ForecastFlags = Annotated[DeclaredFlags, Declared(_forecast_options, "Policy")]


def with_groups(command: Callable[..., None], declared: bool = True) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a group, and hand the command the groups."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        match get_args(parameter.annotation):
            case (_, Declared() as marker):
                if declared:
                    groups[name] = marker.group
            case _ if is_dataclass(parameter.annotation):
                groups[name] = parameter.annotation
            case _:
                flat.append(parameter)
        if name in groups:
            flat += inspect.signature(groups[name]).parameters.values()

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        built = {
            name: group(**{f.name: values.pop(f.name) for f in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **built)

    wrapper.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in flat}
    return wrapper
