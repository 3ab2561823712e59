"""`fleet`: a fit and a decision for each part number."""

import sys
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.choice import choice_of
from bayesrel.analysis.recipe import Recipe, recipe_of, split_options
from bayesrel.data.lifedata import require_data
from bayesrel.data.records import Records
from bayesrel.display import plural
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.files import PathLike
from bayesrel.fleets.assessment import Assessment, class_of
from bayesrel.fleets.learnt_prior import WHOLE_FLEET
from bayesrel.fleets.parts import Part, Parts
from bayesrel.fleets.pooling import Pool, Pooling
from bayesrel.laws.family import Family
from bayesrel.workers.checkpoint import Checkpoint, fingerprint
from bayesrel.workers.runner import Runner

DRAWS = 1000
POOLED_DRAWS = 500  # as many as the predictive check repeats; the decision then moves by under 1%


def fleet(
    data: Records,
    by: str,
    family: str | Family = "weibull",
    *,
    planned_cost: float | str | None = None,
    failure_cost: float | str | None = None,
    policy: str = "age",
    pool: bool | str = False,
    priors: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | None = None,
    engine: str = "auto",
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each part number, alone or learning from the others, and choose when to replace it.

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
    pool : bool or str
        True to let the parts' shapes share a distribution that is learnt from the fleet; or a column of
        classes of part, each with its own. Every part keeps its own scale. See `learnt_prior`.
    priors : dict, optional
        As for `fit`, and the same for every part.
    at : dict, optional
        For a model with conditions, those in service. If they name no group, the life is a new group's.
    engine : {"auto", "quadrature", "nuts"}
    draws : int, optional
        The draws of each posterior; with NUTS, of each of its four chains. By default 1,000, or 500 if
        pooled. By quadrature the estimates take more, and the decision this many of them, spread evenly.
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
    if draws is None:
        draws = POOLED_DRAWS if _is_pooled(pool) else DRAWS
    recipe = recipe_of(family, priors, engine, draws, **of_model)
    pooling = Pooling.checked(recipe) if _is_pooled(pool) else None
    columns = (choice.columns if choice else {}) | ({"pool": pool} if isinstance(pool, str) else {})
    parts = Parts(_suited(data, recipe), by, columns, not recipe.is_plain)
    job = Assessment(recipe, choice, dict(at or {}), data.unit, data.reading_warnings, pooling)
    runner = Runner(workers, client, progress)
    if at or not recipe.is_plain:
        each = (parts.part(number, 0) for number in range(len(parts)))
        recipe.check_conditions((job.data_of(part) for part in each if part.named), job.at)
    work = fingerprint("fleet", *parts.facts, job, job.recipe.facts, list(columns)) if checkpoint else ""
    record = Checkpoint(checkpoint, work, seed)
    frame = _pooled(parts, job, runner, record) if pooling else _assessed(parts, job, runner, record)
    frame.attrs |= {"seed": record.seed, "family": recipe.name, "unit": data.unit}
    if isinstance(pool, str):
        frame.attrs["pool"] = pool
    if choice:
        frame.attrs["policy"] = policy
    if lost := int((frame["reason"] != "").sum()):
        message = (
            f"No fit or no decision for {lost:,} of {plural(len(frame), 'part')}; see the reason column."
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return frame


def _is_pooled(pool: Any) -> bool:
    if not isinstance(pool, bool | np.bool_ | str | None):
        raise DataError(f"pool must be True, False or the column of the parts' classes, not {pool!r}.")
    return isinstance(pool, str) or bool(pool)


def _assessed(
    parts: Parts, job: Assessment, runner: Runner, record: Checkpoint, pool: Pool | None = None
) -> pd.DataFrame:
    def task(number: int) -> Part:
        return parts.part(number, record.seed, pool.borrowed(number) if pool else None)

    table = FleetRows(job.columns, parts.index)
    runner.run(job, task, len(parts), table.keep, record, "Parts")
    return table.frame()


def _pooled(parts: Parts, job: Assessment, runner: Runner, record: Checkpoint) -> pd.DataFrame:
    """Learn the distribution of shapes in a first pass over the parts, and assess them in a second."""
    assert job.pooling is not None
    by_class, count = "pool" in parts.columns, len(parts)
    classes = [class_of(parts.cells(number, "pool")) if by_class else WHOLE_FLEET for number in range(count)]
    pool = Pool(job.pooling, classes)
    runner.run(job.evidence, partial(parts.part, seed=0), count, pool.keep, record, "Shapes", first=count)
    learnt = pool.learn()
    frame = _assessed(parts, job, runner, record, pool)
    if by_class:
        frame.insert(0, "class", classes)
    frame.attrs["learnt_prior"] = learnt.to_json()  # as text, which pandas need not copy
    return frame


def _suited(data: Any, recipe: Recipe) -> Records:
    """Return the data if they are of the kind that the model takes."""
    if recipe.spec.laws or not isinstance(data, Records):
        return require_data(data)
    return data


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
