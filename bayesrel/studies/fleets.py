"""`fleet`: a fit and a decision for each part number."""

import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import require_data
from bayesrel.data.records import Records
from bayesrel.decisions.decision import Decision
from bayesrel.display import plural
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.files import PathLike
from bayesrel.laws.family import Family
from bayesrel.lifetime.base import quantiles
from bayesrel.options import declared
from bayesrel.parameters.priors import between
from bayesrel.studies.checkpoint import Checkpoint, fingerprint
from bayesrel.studies.choice import Choice, choice_of
from bayesrel.studies.methods import LIVES, values_of
from bayesrel.studies.parts import Part, Parts
from bayesrel.studies.recipe import Recipe, reason_for, recipe_of, split_options
from bayesrel.studies.runner import Runner

ENDS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


def fleet(
    data: Records,
    by: str,
    family: str | Family = "weibull",
    *,
    planned_cost: float | str | None = None,
    failure_cost: float | str | None = None,
    policy: str = "age",
    priors: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | None = None,
    engine: str = "auto",
    draws: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each part number on its own, and choose when to replace it.

    Parameters
    ----------
    data : LifeData, RepairData or DegradationData
        The last two with a model of their own as the `family`.
    by : str
        The column of part numbers.
    family : str or Family
        Or "average", for the average that `compare` gives.
    planned_cost, failure_cost : float or str, optional
        A number for all parts, or a column with one value for each. With neither, parts are only fitted.
    policy : str
        As for `decide`.
    priors : dict, optional
        As for `fit`, and the same for every part.
    at : dict, optional
        For a model with conditions, those in service. If they name no group, the life is a new group's.
    engine : {"auto", "quadrature", "nuts"}
    draws : int
        The draws of each posterior; with NUTS, of each of its four chains. By quadrature the estimates
        take at least 8,000, and the decision this many of them.
    seed : int, optional
        By default a random one, kept in ``attrs["seed"]``.
    workers : int, optional
        The number of processes. By default all cores, unless the work takes only a few seconds.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to use instead of local processes.
    checkpoint : str or path, optional
        A file that records finished work. The same call, made again, goes on from there.
    progress : bool, optional
        Whether to show progress on standard error; by default, on a terminal or in a notebook.
    **options
        For the model, as for `fit`: `formula`, `group`, `mode`, `population` and the rest.
        For the policy: `discount_rate`, `max_age`, `service_span`, `horizon` or `current`, each a number or
        a column in which a blank means none; or `limit`.

    Returns
    -------
    DataFrame
        A row for each part, in order of first appearance: counts; the decision, in which a `time` of
        ``inf`` means run to failure; medians and 90% intervals of B10, B50 and the parameters; `warnings`;
        and the `reason` why a part has no fit or no decision, which is empty for the others.

    Warns
    -----
    ReliabilityWarning
        If any part has a `reason`.

    Examples
    --------
    >>> import bayesrel as br
    >>> parts = {"part": ["seal"] * 4 + ["lamp"] * 4}
    >>> data = br.LifeData([410, 520, 580, 655, 12, 95, 700, 2900], columns=parts)
    >>> table = br.fleet(data, "part", planned_cost=1, failure_cost=5, seed=1)
    >>> table["time"].round(-2).to_dict()
    {'seal': 300.0, 'lamp': inf}
    """
    of_model, of_policy = split_options(options)
    costs = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    choice = choice_of(policy, of_policy | costs, with_columns=True)
    recipe = recipe_of(family, priors, engine, draws, **of_model)
    parts = Parts(_suited(data, recipe), by, choice.columns if choice else {}, not recipe.is_plain)
    job = Assessment(recipe, choice, dict(at or {}), data.unit, data.reading_warnings)
    runner = Runner(workers, client, progress)
    if at or not recipe.is_plain:
        each = (parts.part(number, 0) for number in range(len(parts)))
        recipe.check_conditions((job.data_of(part) for part in each if part.named), job.at)
    work = fingerprint("fleet", *parts.facts, job, job.recipe.facts) if checkpoint else ""
    record, table = Checkpoint(checkpoint, work, seed), FleetRows(job.columns, parts.index)
    runner.run(job, lambda number: parts.part(number, record.seed), len(parts), table.keep, record, "Parts")
    frame = table.frame()
    frame.attrs = {"seed": record.seed, "family": recipe.name, "unit": data.unit}
    if choice:
        frame.attrs["policy"] = policy
    if lost := int((frame["reason"] != "").sum()):
        message = (
            f"No fit or no decision for {lost:,} of {plural(len(frame), 'part')}; see the reason column."
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return frame


def _suited(data: Any, recipe: Recipe) -> Records:
    """Return the data if they are of the kind that the model takes."""
    if recipe.spec.laws or not isinstance(data, Records):
        return require_data(data)
    return data


@dataclass(frozen=True)
class Assessment:
    """What is done with each part. All take one seed, so a row owes nothing to the rest of the fleet."""

    recipe: Recipe
    choice: Choice | None
    at: dict[str, Any]
    unit: str | None
    reading_warnings: tuple[str, ...]

    @property
    def decided(self) -> list[str]:
        return Decision.row_names(self.choice.policy, self.choice.given) if self.choice else []

    @property
    def columns(self) -> list[str]:
        """The columns that are known before any part is fitted."""
        estimated = [name + end for name in (*LIVES, *self.recipe.free) for end in ENDS]
        return ["units", "failures", *self.decided, *estimated]

    def __call__(self, part: Part) -> dict[str, Any]:
        row: dict[str, Any] = {"units": 0, "failures": 0}
        found, reason = [], ""
        try:
            data = part.kind.from_arguments(**part.arguments)
            row = {"units": data.n_units, "failures": data.n_failures}
            life, deciding, parameters = self.recipe.assess(self.data_of(part), part.seed, self.at)
            lives = dict(zip(LIVES, values_of(life.curves, list(LIVES)).T, strict=True))
            row |= _estimates(lives | parameters)
            found = deciding.warnings
            if self.choice:
                decision = self.choice(deciding, **_own_options(part, self.choice))
                found = decision.warnings
                row |= decision.to_row(self.decided)
        except MemoryError:
            raise  # says nothing about the part, so it must not be recorded as its result
        except Exception as error:
            reason = reason_for(error)
        known = [row.pop(name, None) for name in self.columns]
        numbers = [np.nan if value is None else float(value) for value in known]
        return {"numbers": numbers, "more": row, "warnings": " ".join(found), "reason": reason}

    def data_of(self, part: Part) -> Records:
        if not part.named:
            raise DataError("These units have no part number. Fill it in.")
        data = part.kind.from_arguments(**part.arguments, columns=part.columns)
        return data.described(None, warnings=self.reading_warnings)


def _estimates(draws: Mapping[str, Any]) -> dict[str, float]:
    table = quantiles(np.column_stack(list(draws.values())), list(ENDS.values()))
    return dict(zip((name + end for name in draws for end in ENDS), table.T.ravel().tolist(), strict=True))


def _own_options(part: Part, choice: Choice) -> dict[str, Any]:
    options = {}
    for name, cells in part.cells.items():
        values, column = list(dict.fromkeys(map(_as_number, cells))), choice.columns[name]
        if len(values) > 1:
            raise DataError(
                f"{name} needs one value for this part, but the column {column!r} has both "
                f"{values[0]!r} and {values[1]!r}."
            )
        if not values and declared(choice.policy.Options)[name].required:
            raise DataError(f"{name} is missing: the column {column!r} is blank for this part.")
        options[name] = values[0] if values else None
    return options


def _as_number(cell: Any) -> Any:
    """One bad cell makes a whole column text, which must not spoil the parts whose cells are numbers."""
    if isinstance(cell, str) and not re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell.strip()):  # 1.200 may be 1200
        with suppress(ValueError):
            if cell.count(":") == 1:
                return between(*map(float, cell.split(":")))
            return float(cell)
    return cell


class FleetRows:
    """The rows so far, held compactly."""

    def __init__(self, columns: list[str], index: pd.Index) -> None:
        self.columns, self.index = columns, index
        self.numbers = np.empty((len(index), len(columns)))
        self.texts = {name: [""] * len(index) for name in ("warnings", "reason")}
        self.more: dict[str, Any] = {}  # the columns of parameters whose names depend on the data
        self.first_seen: dict[str, tuple[int, int]] = {}  # which orders them, however the work was shared

    def keep(self, number: int, row: dict[str, Any]) -> None:
        self.numbers[number] = row["numbers"]
        for place, (name, value) in enumerate(row["more"].items()):
            if name not in self.more:
                self.more[name] = np.full(len(self.index), np.nan)
            self.more[name][number] = value
            self.first_seen[name] = min(self.first_seen.get(name, (number, place)), (number, place))
        for name, texts in self.texts.items():
            texts[number] = sys.intern(row[name])

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.numbers, self.index, self.columns)
        more = {name: self.more[name] for name in sorted(self.more, key=self.first_seen.__getitem__)}
        frame = pd.concat([frame, pd.DataFrame(more, self.index)], axis=1)
        return frame.astype({"units": "int64", "failures": "int64"}).assign(**self.texts)
