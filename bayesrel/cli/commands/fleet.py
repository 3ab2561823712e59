"""What `fleet` does."""

from collections.abc import Sequence

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import DeclaredFlags, FleetFlags, ModelFlags
from bayesrel.cli.options import (
    File,
    FleetFiles,
    FleetModelling,
    FleetParts,
    InService,
    Money,
    Output,
    Reading,
    RecordedCosts,
    Verbosity,
    Workers,
    given,
)

MAIN_WARNINGS = 5


def fleet(
    context: typer.Context,
    parts: FleetParts,
    modelling: FleetModelling,
    model: ModelFlags,
    deciding: FleetFlags,
    costs: RecordedCosts,
    setting: InService,
    working: Workers,
    output: Output,
    files: FleetFiles,
    verbosity: Verbosity,
    money: Money,
    reading: Reading,
    file: File = None,
) -> None:
    """Fit and decide for each part number, in one table."""
    groups = parts, modelling, model, deciding, costs, setting, working, output, files, verbosity, money
    analyse_fleet(file, reading, *groups, context.obj)


def analyse_fleet(
    file: str | None,
    reading: Reading,
    parts: FleetParts,
    modelling: FleetModelling,
    model: DeclaredFlags,
    deciding: DeclaredFlags,
    costs: RecordedCosts,
    setting: InService,
    working: Workers,
    output: Output,
    files: FleetFiles,
    verbosity: Verbosity,
    money: Money,
    arguments: Sequence[str],
    also_read: Sequence[str] = (),
) -> None:
    from bayesrel.cli import output as out
    from bayesrel.fleets.summary import MAX_WARNINGS, FleetSummary, first_warnings

    inputs = [
        *out.inputs_of(file, reading.also),
        *also_read,
        *parsing.prior_files(modelling.prior),
        *deciding.files(),
    ]
    out.check(output, inputs, [working.checkpoint, *vars(files).values()])
    out.check(Output(export=files.overdue), inputs)
    pool = parts.pool_by or parts.pool
    _check_files(files, bool(pool), has_costs=bool(deciding.options()) or costs.recorded_costs)
    records = parsing.data(file, parsing.with_tag(reading, money.tag))
    asked = parsing.model_arguments(modelling, model) | parsing.deciding_arguments(deciding, costs)
    asked |= given(money) | working.options() | {"at": parsing.conditions(setting)}
    summary = br.analyse(records, by=parts.by, pool=pool, **asked)
    assert isinstance(summary, FleetSummary)
    for path, result in ((files.save, summary), (files.save_prior, summary.learnt)):
        if path is not None and result is not None:
            result.save(path)
            out.wrote(path)
    out.export(output, summary.main_table, inputs)
    out.export(Output(export=files.overdue), lambda: summary.overdue, inputs)
    read = out.blocks_of(summary.data) if verbosity.details else []
    warnings = first_warnings(summary.warnings, MAX_WARNINGS if verbosity.details else MAIN_WARNINGS)
    out.emit(output, lambda: out.blocks_of(summary) + read, summary.to_dict, warnings)
    seed = None if also_read else summary.parts.attrs["seed"]
    out.report(summary, files.report, out.command_line(arguments, seed), inputs)


def _check_files(files: FleetFiles, is_pooled: bool, has_costs: bool) -> None:
    if files.report is not None and not files.report.lower().endswith((".html", ".htm")):
        raise br.DataError(
            f"Cannot write {files.report}: a fleet's report is a page, whose name ends in .html."
        )
    if files.save_prior is not None and not is_pooled:
        raise br.DataError("--save-prior needs --pool or --pool-by: only a pooled fleet learns a prior.")
    if files.overdue is not None and not has_costs:
        raise br.DataError("--overdue needs the costs: without them nothing is due.")
