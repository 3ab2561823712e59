"""Running a spec on each part of a fleet."""

import json
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from bayesrel.analysis.choice import ALL, recorded_means
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.data.dates import DAY
from bayesrel.data.records import Records
from bayesrel.data.vocabulary import SECONDS, UNITS, fold, unit_of
from bayesrel.display import plural
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.files import PathLike
from bayesrel.fleets.assessment import PREVIOUS_TIME, Assessment, class_of
from bayesrel.fleets.fitting import PartFitter
from bayesrel.fleets.learnt_prior import WHOLE_FLEET
from bayesrel.fleets.parts import Part, Parts
from bayesrel.fleets.pooling import Pool, Pooling
from bayesrel.fleets.rows import FleetRows
from bayesrel.workers.checkpoint import Checkpoint, fingerprint
from bayesrel.workers.runner import Runner

TIME_OPTIONS = {"current", "max_age", "horizon", "service_span"}


@dataclass(frozen=True)
class Work:
    """Where a fleet's work is done and recorded. With no `seed`, it is the checkpoint's or a random one."""

    runner: Runner
    checkpoint: PathLike | None = None
    seed: int | None = None


def run_fleet(
    spec: AnalysisSpec, records: Records, work: Work, previous_times: pd.Series | None = None
) -> pd.DataFrame:
    """Return a row for each part. With `previous_times`, the `excess` is what each of those now loses."""
    assert spec.models is not None and spec.fleet is not None
    if spec.policy and spec.policy.name == ALL:
        raise DataError("A fleet takes one policy. Name it, or rank them for one part with analyse or fit.")
    fitter = PartFitter.checked(spec.models)
    pooling = Pooling.checked(fitter.recipe) if spec.fleet.pool else None
    data = fitter.models.records_for(records, spec.fleet.by)
    parts = _parts(spec, records, data, with_columns=not fitter.is_plain)
    if previous_times is not None:
        parts.add_values(PREVIOUS_TIME, previous_times)
    job = Assessment(spec, fitter, data.reading_warnings, pooling)
    _check_conditions(job, parts)
    facts = (*parts.facts, *_facts(job)) if work.checkpoint else ()
    record = Checkpoint(work.checkpoint, fingerprint("fleet", *facts), work.seed)
    frame = (
        _pooled(parts, job, work.runner, record) if pooling else _assessed(parts, job, work.runner, record)
    )
    frame.attrs |= {"seed": record.seed, "family": fitter.name, "unit": data.unit}
    frame.attrs |= _described(_with_seed(spec, record.seed), frame)
    frame.attrs["of_lives"] = type(data) is not type(records)
    if lost := int((frame["reason"] != "").sum()):
        said = f"No fit or no decision for {lost:,} of {plural(len(frame), 'part')}; see the reason column."
        warnings.warn(said, ReliabilityWarning, stacklevel=3)
    return frame


def _with_seed(spec: AnalysisSpec, seed: int) -> AnalysisSpec:
    assert spec.models is not None
    return replace(spec, models=replace(spec.models, settings=replace(spec.models.settings, seed=seed)))


def _facts(job: Assessment) -> tuple[Any, ...]:
    """Return what a checkpoint must match. It keeps the seed itself, and the usage changes no row."""
    record = _with_seed(job.spec, 0).to_record() | {"usage": None, "reading": None}
    return record, job.reading_warnings, job.fitter.facts


def _parts(spec: AnalysisSpec, records: Records, data: Records, with_columns: bool) -> Parts:
    """Split the `data`, which are the `records` as the models take them."""
    assert spec.fleet is not None
    choice, by, pool = spec.policy, spec.fleet.by, spec.fleet.pool
    columns = dict(choice.columns) if choice else {}
    if isinstance(pool, str):
        columns["pool"] = pool
    parts = Parts(data, by, columns, with_columns)
    for name in columns.keys() & TIME_OPTIONS:
        parts.rescale(name, _in_unit_of(data, columns[name]))
    if choice and choice.recorded:
        recorded_means(records)  # which refuses records without costs
        groups = records.grouping(by)
        means = [records.take(groups.rows(number)).mean_costs for number in range(len(groups))]
        table = pd.DataFrame(means, groups.names, choice.recorded)
        for name in choice.recorded:
            parts.add_values(name, table[name])
    return parts


def _in_unit_of(data: Records, column: str) -> float:
    """Return the factor that turns a column's times into the data's unit, if its header names another."""
    own, unit = (UNITS.get(fold(x or "")) for x in (unit_of(column), data.unit))
    if own is None or unit is None or own == unit:
        return 1.0
    # Hours may be of running or of the calendar, so they cannot be set against days.
    if own in SECONDS and unit in SECONDS and (SECONDS[own] >= DAY) == (SECONDS[unit] >= DAY):
        return SECONDS[own] / SECONDS[unit]
    raise DataError(f"The column {column!r} is in {own}, and the ages are in {unit}. Convert it.")


def _check_conditions(job: Assessment, parts: Parts) -> None:
    recipe, at = job.fitter.recipe, job.spec.conditions.at
    if recipe is not None and (at or not recipe.is_plain):
        each = (parts.part(number, 0) for number in range(len(parts)))
        recipe.check_conditions((job.data_of(part) for part in each if part.named), at)


def _described(spec: AnalysisSpec, frame: pd.DataFrame) -> dict[str, str]:
    """Return the table's attributes that come from its spec."""
    attrs = {"spec": json.dumps(spec.to_record())}
    if spec.fleet and isinstance(spec.fleet.pool, str):
        attrs["pool"] = spec.fleet.pool
    if "policy" in frame:
        attrs["policy"] = frame["policy"][frame["policy"] != ""].mode()[0]
    elif spec.policy:
        attrs["policy"] = spec.policy.policy.name
    return attrs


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
