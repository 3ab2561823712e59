"""Turning the text of arguments into data, priors and Lifetimes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import bayesrel as br
from bayesrel.cli.options import (
    FleetModelling,
    InService,
    Modelling,
    Reading,
    RecordedCosts,
    WhichLife,
    given,
)
from bayesrel.errors import DataError

if TYPE_CHECKING:
    from bayesrel.cli.groups import DeclaredFlags
    from bayesrel.data.records import Records

NUMBER = r"(?i:[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity|nan))"
DEEPEST = 100  # brackets within brackets, well short of the limit of recursion


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{flag} needs a number, with a point as its decimal mark, not {text!r}.") from None


def numbers(flag: str, text: str) -> list[float]:
    return [number(flag, item) for item in text.split(",")]


def cost(flag: str, text: str) -> Any:
    """Read a cost, or a range of costs written LOW:HIGH."""
    ends = [number(flag, part) for part in str(text).split(":")]
    if len(ends) > 2:
        raise DataError(f"{flag} takes a number or LOW:HIGH, not {text!r}.")
    return ends[0] if len(ends) == 1 else br.between(*ends)


def life_or_number(text: str) -> Any:
    return float(text) if re.fullmatch(NUMBER, text.strip()) else Lives(WhichLife()).life(text)


def pairs(flag: str, texts: Iterable[str] | None, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise DataError(f"{flag} takes a name and a value, as in {example}, not {text!r}.")
        if name in found:
            raise DataError(f"{flag} gives {name} twice.")
        found[name] = value
    return found


def priors(texts: Iterable[str] | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in (text for text in texts or [] if text.startswith("@")):
        found |= _learnt(text[1:])
    for name, text in pairs(
        "--prior", (x for x in texts or [] if not x.startswith("@")), "shape=1.5:3"
    ).items():
        values = [number(f"--prior {name}", part) for part in text.split(":")]
        if len(values) > 3:
            raise DataError(f"--prior {name} takes VALUE, LOW:HIGH or LOW:HIGH:MASS, not {text!r}.")
        try:
            found[name] = values[0] if len(values) == 1 else br.between(*values)
        except DataError as error:
            raise DataError(f"--prior {name}: {error}") from None
    return found


def _learnt(text: str) -> dict[str, Any]:
    """Read the priors that a pooled fleet taught, from FILE or FILE#CLASS."""
    path, part_class = _path_and_class(text)
    return br.learnt_prior(path).priors(part_class or None)


def _path_and_class(text: str) -> tuple[str, str]:
    if os.path.exists(text):
        return text, ""
    path, _, part_class = text.partition("#")
    return path, part_class


def prior_files(texts: Iterable[str] | None) -> list[str]:
    """Return the files of learnt priors that are named, which no output may overwrite."""
    return [_path_and_class(text[1:])[0] for text in texts or [] if text.startswith("@")]


def model_arguments(modelling: Modelling | FleetModelling, flags: DeclaredFlags) -> dict[str, Any]:
    """Return the flags of the model as the arguments of `analyse`."""
    arguments = given(modelling) | flags.options()
    names = arguments.pop("family", [])
    if "mode" in arguments and any("=" in name for name in names):
        names = pairs("--family", names, "seal=weibull")
    arguments["priors"] = priors(arguments.pop("prior", None))
    return arguments | {"family": names}


def deciding_arguments(flags: DeclaredFlags, costs: RecordedCosts) -> dict[str, Any]:
    """Return the flags of the policy and its costs as the arguments of `analyse`."""
    texts = {name: text for name, text in given(costs).items() if name != "recorded_costs"}
    others = {name: cost(f"--{name.replace('_', '-')}", text) for name, text in texts.items()}
    return flags.options() | others | {"recorded_costs": costs.recorded_costs or None}


def life_arguments(setting: WhichLife) -> dict[str, Any]:
    """Return the flags that choose the life as the arguments of `analyse`."""
    arguments = {"at": conditions(setting), "new_group": setting.new_group, "without": setting.without}
    return {name: value for name, value in arguments.items() if value}


def data(file: str | None, reading: Reading, date_unit: str = "days") -> Records:
    from bayesrel.data.reader import read_with

    options = given(reading)
    dataset = options.pop("dataset", None)
    if (file is None) == (dataset is None):
        raise DataError("Give either a file of lives or --dataset (drills or pressure-vessels).")
    if dataset is None:
        return read_with(file, options, date_unit)
    for name in options:
        raise DataError(f"--{name.replace('_', '-')} is for reading a file, not for --dataset.")
    return br.load_dataset(dataset)


def with_tag(reading: Reading, tag: str | None) -> Reading:
    """A column of tags is no part of the lives, even if it holds numbers."""
    if tag is None or reading.dataset or reading.kind not in (None, "lives"):
        return reading
    return Reading(**vars(reading) | {"other": [*(reading.other or ()), tag]})


def columns(flag: str, texts: Iterable[str] | None) -> dict[str, list[Any]] | None:
    """Read columns that are written as NAME=VALUE,VALUE."""
    from bayesrel.models.life.schedule import parsed_columns

    return parsed_columns(flag, list(texts)) if texts else None


def conditions(setting: WhichLife | InService) -> dict[str, str]:
    return pairs("--at", setting.at, "temp_c=130")


def life_of(result: br.Lifetime | br.Comparison, setting: WhichLife) -> br.Lifetime:
    """Return the life that a fit, comparison or law gives in this setting."""
    from bayesrel.lifetime.base import as_lifetime

    return as_lifetime(result).under(conditions(setting), setting.new_group, setting.without or ())


class Lives:
    """Reads the arguments that name a life. A file or law named twice is one unknown, with shared draws."""

    def __init__(self, setting: WhichLife) -> None:
        self.setting, self.files = setting, list[str]()
        self._seen: dict[str, br.Lifetime | br.Comparison] = {}

    def source(self, text: str) -> br.Lifetime | br.Comparison:
        """Return the fit, comparison, law or system that the text names."""
        text = text.strip()
        _check_life(text)
        call = None if os.path.exists(text) else re.fullmatch(r"([\w-]+)\((.*)\)", text)
        key = text if call else os.path.realpath(text)
        if key not in self._seen:
            self._seen[key] = self._called(call[1], _split(call[2])) if call else _loaded(text)
            self.files += [] if call else [text]
        return self._seen[key]

    def life(self, text: str) -> br.Lifetime:
        return life_of(self.source(text), self.setting)

    def _called(self, name: str, arguments: list[str]) -> br.Lifetime:
        if name == "at" and arguments:
            return life_of(self.source(arguments[0]), WhichLife(at=arguments[1:]))
        if name == "k_out_of_n" and arguments:
            return br.k_out_of_n(number("k", arguments[0]), *map(self._part, arguments[1:]))  # type: ignore[arg-type]
        if name in ("series", "parallel"):
            return getattr(br, name)(*map(self._part, arguments))
        stated = pairs(name, arguments, "shape=2.5")
        unit = stated.pop("unit", None)
        return br.known(name, unit=unit, **{key: number(key, text) for key, text in stated.items()})

    def _part(self, text: str) -> br.Lifetime:
        return life_of(self.source(text), WhichLife())


def _loaded(path: str) -> br.Lifetime | br.Comparison:
    saved = br.load(path)
    if not isinstance(saved, br.Fit | br.Comparison):
        raise DataError(f"{path} is a fleet, and holds no one life. Fit the part alone, with `bayesrel fit`.")
    return saved


def _check_life(text: str) -> None:
    try:
        is_usable = b"\0" not in os.fsencode(text)
    except UnicodeError:
        is_usable = False
    if not is_usable:
        raise DataError(f"{text!r} has a character that no distribution or file name can hold.")
    if max(accumulate((c == "(") - (c == ")") for c in text), default=0) > DEEPEST:
        raise DataError(f"A life may be nested {DEEPEST} brackets deep at most.")


def _split(text: str) -> list[str]:
    """Split at the commas that are not inside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]
