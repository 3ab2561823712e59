"""A TOML file for `bayesrel run`. Its keys are the options of `bayesrel fit` or `fleet`, in tables."""

import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from bayesrel.cli.groups import DECISION, FLEET, MODEL
from bayesrel.cli.options import (
    FleetFiles,
    FleetModelling,
    FleetParts,
    InService,
    Modelling,
    Money,
    OtherCosts,
    Output,
    OutputFiles,
    Reading,
    RecordedCosts,
    Verbosity,
    WhichLife,
    Workers,
)
from bayesrel.errors import DataError, unknown

Tables = dict[str, dict[str, Any]]  # the groups of flags in each table, by the command's names for them

TABLES: Tables = {
    "data": {"reading": Reading},
    "model": {"modelling": Modelling, "model": MODEL.group},
    "decision": {"deciding": DECISION.group, "costs": OtherCosts, "setting": WhichLife, "money": Money},
    "output": {"output": Output, "files": OutputFiles, "verbosity": Verbosity},
}
FLEET_TABLES: Tables = {
    "data": TABLES["data"],
    "fleet": {"parts": FleetParts, "working": Workers},
    "model": {"modelling": FleetModelling, "model": MODEL.group},
    "decision": {"deciding": FLEET.group, "costs": RecordedCosts, "setting": InService, "money": Money},
    "output": {"output": Output, "files": FleetFiles, "verbosity": Verbosity},
}
KINDS = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    list[str]: "text or a list",
}


def read(path: str) -> dict[str, Any]:
    """Return the file and the groups of options."""
    document = _document(path)
    tables = FLEET_TABLES if "fleet" in document else TABLES
    for name, table in document.items():
        if name not in (*tables, "priors"):
            raise _misplaced(name, f"table in {path}:", [*FLEET_TABLES, "priors"])
        if not isinstance(table, dict):
            raise DataError(f"In {path}, {name} must be a table, written [{name}].")
    if "by" not in document.get("fleet", {"by": None}):
        raise DataError(f"In {path}, [fleet] needs by, the column of part numbers.")
    file = document.get("data", {}).pop("file", None)
    found: dict[str, Any] = {"file": None if file is None else str(Path(path).parent / str(file))}
    for name, groups in tables.items():
        table = document.get(name, {})
        for key in (key for key in table if key not in _keys(tables, name)):
            raise _misplaced(key, f"key in [{name}]:", _keys(tables, name), name)
        for argument, group in groups.items():
            found[argument] = group(
                **{f.name: _typed(f.name, table[f.name], f.type) for f in fields(group) if f.name in table}
            )
    found["reading"].also = [str(Path(path).parent / each) for each in found["reading"].also or ()] or None
    priors = document.get("priors", {})
    learnt = [f"@{Path(path).parent / str(priors.pop('learnt'))}"] if "learnt" in priors else []
    _check_ranges(priors)
    found["modelling"].prior = learnt + _assignments(priors)
    return found


def _document(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise DataError(f"{path} is not valid TOML: {error}.") from None


def _keys(tables: Tables, table: str) -> list[str]:
    keys = [f.name for group in tables[table].values() for f in fields(group) if f.name != "prior"]
    return ["file", *keys] if table == "data" else keys


def _misplaced(key: str, kind: str, choices: list[str], found_in: str | None = None) -> DataError:
    for tables in (TABLES, FLEET_TABLES):
        for table in tables:
            if table != found_in and key in _keys(tables, table):
                return DataError(f"Unknown {kind} {key!r}. It belongs under [{table}].")
    return unknown(kind, key, choices)


def _typed(key: str, value: Any, annotation: Any) -> Any:
    declared = get_args(annotation)[0]
    kind = next(iter(get_args(declared)), declared)
    if kind == list[str]:
        if isinstance(value, list) and value and all(isinstance(line, dict) for line in value):
            value = {name: [line.get(name, "") for line in value] for name in value[0]}  # a table, by lines
        if isinstance(value, dict):
            return _assignments(value)
        return [str(x) for x in (value if isinstance(value, list) else [value])]
    if key.endswith("_cost") and isinstance(value, list) and len(value) == 2:
        return ":".join(map(str, value))
    if kind is str and not isinstance(value, dict | list | bool):
        return str(value)
    if type(value) is kind or (kind is float and type(value) is int):
        return value
    raise DataError(f"{key} must be {KINDS[kind]}, not {value!r}.")


def _check_ranges(priors: dict[str, Any], prefix: str = "") -> None:
    for name, value in priors.items():
        if isinstance(value, dict):
            _check_ranges(value, f"{prefix}{name}.")
        elif isinstance(value, list) and len(value) not in (2, 3):
            raise DataError(f"{prefix}{name} must be a number or a range [low, high], not {value!r}.")


def _assignments(table: dict[str, Any], prefix: str = "") -> list[str]:
    """Write a table as the command line would: NAME=VALUE, with colons between the items of a list."""
    found = []
    for name, value in table.items():
        if isinstance(value, dict):
            found += _assignments(value, f"{prefix}{name}.")
        else:
            found.append(f"{prefix}{name}={':'.join(map(str, value)) if isinstance(value, list) else value}")
    return found
