"""`analyse`, `update` and `load`, which serve one part and a fleet alike.

Fleets are imported only when there is one, since they bring the machinery of workers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayesrel.analysis.repeating import cost_notices, new_records, new_spec, saved_decision, saved_spec
from bayesrel.analysis.result import Analysis
from bayesrel.analysis.run import run
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.analysis.update import Update
from bayesrel.data.lifedata import require_data
from bayesrel.data.records import Records
from bayesrel.data.rereading import read_again
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.inference import archive
from bayesrel.inference.comparison import Fitted
from bayesrel.inference.loading import result_from
from bayesrel.notices import Notice

if TYPE_CHECKING:
    from bayesrel.fleets.summary import FleetSummary
    from bayesrel.fleets.update import FleetUpdate

WORK = ("workers", "client", "checkpoint")  # the options of a fleet that are no part of its spec


def analyse(
    records: Records,
    family: Any = None,
    priors: Mapping[str, Any] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    **options: Any,
) -> Analysis | FleetSummary:
    """Fit records and, given costs, choose when to replace. This is what the command does.

    Parameters
    ----------
    records : LifeData, RepairData or DegradationData
    family : str or list, optional
        One model, as for `fit`; or several, as for `compare`. By default the usual ones for these records
        are averaged. A life distribution is fitted to the lives in a log or in wear readings.
    priors : dict, optional
    by : str or list, optional
        A column of part numbers, or several, to analyse each as `fleet` does. Its options are then taken too.
    **options
        The costs and the other options of `decide`. `policy` is by default the one that suits the fit, and
        "all" ranks them. ``recorded_costs=True`` takes the costs that are not given from the log.
        The options of `fit`, such as `formula`, `engine` and `seed`; the engine is "auto".
        `at`, `new_group` and `without`, for the life to decide on.
        `hours_per_year`, `use_per_year`, `positions`, `currency` and `tag`, as for `write_report`.

    Returns
    -------
    Analysis
        With `fit`, `life`, `decision`, `due`, `notices`, `to_dict` and `save`. `write_report` and `update`
        take it. With `by`, it is what `fleet_summary` returns.

    Examples
    --------
    >>> import bayesrel as br
    >>> data = br.LifeData([410, 520, 580, 655, 700], [600], unit="h")
    >>> answer = br.analyse(data, "weibull", planned_cost=1, failure_cost=9, seed=1)
    >>> round(answer.decision.time, -2), answer.due.overdue
    (300.0, 1)
    """
    if not isinstance(records, Records):
        require_data(records)
    arguments = options | {"family": family, "priors": priors}
    if by is None:
        _refuse_fleet_options(options)
        return run(AnalysisSpec.checked(records, arguments), records)
    from bayesrel.fleets.fleet import fleet_spec

    work = {name: arguments.pop(name, None) for name in (*WORK, "progress", "seed")}
    spec = fleet_spec(records, by, arguments.pop("pool", False), arguments)
    return _fleet_summary(spec, records, work)


def _refuse_fleet_options(options: Mapping[str, Any]) -> None:
    for name in ("pool", *WORK):
        if name in options:
            raise DataError(f"{name} is for a fleet. Leave it out, or name the column of parts as by.")


def _fleet_summary(
    spec: AnalysisSpec, records: Records, work: Mapping[str, Any], previous: FleetSummary | None = None
) -> FleetSummary:
    from bayesrel.fleets.run import Work, run_fleet
    from bayesrel.fleets.summary import FleetSummary
    from bayesrel.workers.runner import Runner

    runner = Runner(work["workers"], work["client"], work["progress"])
    times = previous and previous.parts.get("time")
    table = run_fleet(spec, records, Work(runner, work["checkpoint"], work["seed"]), times)
    return FleetSummary(table, records, spec.usage)


def update(
    previous: Fitted | Analysis | FleetSummary,
    data: Any,
    *,
    append: bool = False,
    at: dict[str, Any] | None = None,
    policy: str | None = None,
    **options: Any,
) -> Update | FleetUpdate:
    """Analyse new data as an earlier result was, and say what has changed and whether the advice does.

    Parameters
    ----------
    previous : Fit, Comparison, Analysis or FleetSummary
        As from `load`. Its models, priors, engine and seed are used again; and if it came from `analyse` or
        the command, its conditions, policy and costs.
    data : records, path or data frame
        The whole record as it is today. A table is read with the options of the earlier one.
    append : bool
        The data are only further units, to add to the old ones. A unit that was running then must not be
        among them, or it would count twice.
    at : dict, optional
        The conditions in service, if life depends on any.
    policy, **options
        The costs and the rest, as for `analyse`. A warning names any that differs from the earlier one.

    Returns
    -------
    Update
        With a `conclusion`, `advice_changes`, a `table`, and the new `result`. A fleet's table is by part.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.LifeData([410, 655, 890], [900, 900]), "weibull", engine="auto", seed=1)
    >>> today = br.LifeData([410, 655, 890, 1020], [1200])
    >>> br.update(fit, today, planned_cost=1, failure_cost=5).advice_changes
    False
    """
    if isinstance(previous, Analysis):
        previous = previous.fitted
    saved = _spec_of(previous)
    if not isinstance(data, Records):
        data = read_again(data, saved.reading, {})
    records, notices = new_records(previous.data, data, append)
    work = {name: options.pop(name) for name in WORK if name in options}
    spec, changes = new_spec(saved, records, options | {"at": at or None, "policy": policy})
    if not isinstance(previous, Fitted):
        # A fleet's recorded costs are those of the log, which its lives no longer have.
        needs_log = bool(spec.policy and spec.policy.recorded)
        if needs_log and append:
            raise DataError("This fleet's costs come from its whole log. Give that, without --append.")
        source = data if needs_log else records
        return _fleet_update(previous, spec, source, work, notices + changes)
    _refuse_fleet_options(work)
    now = run(spec, records, costs_from=data)
    changes += cost_notices(previous, now.fitted)
    return Update(previous, saved_decision(previous), now, notices + changes)


def _spec_of(previous: object) -> AnalysisSpec:
    if isinstance(previous, Fitted):
        return saved_spec(previous)
    from bayesrel.fleets.summary import FleetSummary

    if isinstance(previous, FleetSummary):
        return previous.spec
    raise DataError(
        f"previous must be a Fit or a Comparison, as from br.load, not {type(previous).__name__}."
    )


def _fleet_update(
    previous: FleetSummary, spec: AnalysisSpec, records: Records, work: dict[str, Any], notices: list[Notice]
) -> FleetUpdate:
    from bayesrel.fleets.update import FleetUpdate

    work = dict.fromkeys((*WORK, "progress")) | work | {"seed": previous.parts.attrs["seed"]}
    return FleetUpdate(previous, _fleet_summary(spec, records, work, previous), notices)


def load(path: PathLike) -> Fitted | FleetSummary:
    """Open a saved fit, comparison or fleet. No code in the file is run.

    Raises
    ------
    DataError
        If the file is missing, damaged, not from bayesrel, or in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder) / "drills.nc")
    ...     br.load(pathlib.Path(folder) / "drills.nc").tolerance_limit() == fit.tolerance_limit()
    True
    """
    record, groups = archive.read(path)
    try:
        if record["kind"] != "fleet":
            return result_from(record, groups)
        from bayesrel.fleets.saving import fleet_from
        from bayesrel.fleets.summary import FleetSummary

        return FleetSummary(*fleet_from(record, groups))
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise archive.damaged(path) from error
