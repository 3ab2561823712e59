"""What `fleet` does."""

from typing import Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import FleetFlags, ModelFlags
from bayesrel.cli.options import (
    Engine,
    File,
    Money,
    Output,
    Priors,
    Reading,
    Report,
    Seed,
    Text,
    Texts,
    Verbosity,
    WhichLife,
    Whole,
    Workers,
    option,
)

MAX_WARNINGS = 20
MAIN_WARNINGS = 5


def fleet(
    context: typer.Context,
    by: Annotated[str, option("The column of part numbers.", "COLUMN")],
    reading: Reading,
    model: ModelFlags,
    deciding: FleetFlags,
    working: Workers,
    output: Output,
    verbosity: Verbosity,
    money: Money,
    file: File = None,
    pool: Annotated[
        bool, option("Let the parts learn their shapes from each other.", None, "--pool")
    ] = False,
    pool_by: Annotated[Text, option("The same, within each class of part in this column.", "COLUMN")] = None,
    save_prior: Annotated[
        Text, option("Write the learnt shapes, as a prior for new parts.", "F.json")
    ] = None,
    family: Annotated[
        Texts, option("weibull by default; or average. With --mode, also MODE=FAMILY.", "NAME")
    ] = None,
    at: Annotated[
        Texts, option("A condition in service, as temp_c=130; may be repeated.", "COLUMN=X")
    ] = None,
    prior: Priors = None,
    engine: Engine = "auto",
    draws: Annotated[Whole, option("Of each posterior; 1000 by default, or 500 if pooled.", "N")] = None,
    seed: Seed = None,
    overdue: Annotated[Text, option("Write the list of overdue units.", "F.csv|F.xlsx")] = None,
    report: Report = None,
) -> None:
    """Fit and decide for each part number, in one table."""
    from bayesrel.cli import output as out
    from bayesrel.cli.commands.fit import usage_of
    from bayesrel.report.views.brief import of_result

    inputs = out.inputs_of(file)
    out.check(output, inputs, [working.checkpoint, save_prior, overdue, report])
    out.check(Output(export=overdue), inputs)
    if report is not None and not report.lower().endswith((".html", ".htm")):
        raise br.DataError(f"Cannot write {report}: a fleet's report is a page, whose name ends in .html.")
    if save_prior is not None and not pool and pool_by is None:
        raise br.DataError("--save-prior needs --pool or --pool-by: only a pooled fleet learns a prior.")
    if overdue is not None and not deciding.options():
        raise br.DataError("--overdue needs the costs: without them nothing is due.")
    data = parsing.data(file, parsing.with_tag(reading, money.tag))
    family = family or [data.usual_family]
    data = parsing.lives_if_named(data, family)
    usage = usage_of(money, data)
    options = model.options() | deciding.options() | working.options()
    options |= {"priors": parsing.priors(prior), "at": parsing.conditions(WhichLife(at=at))}
    options["pool"] = pool if pool_by is None else pool_by
    table = br.fleet(data, by, _family(family), engine=engine, draws=draws, seed=seed, **options)
    summary = br.fleet_summary(table, data, **vars(usage))
    out.export(output, lambda: summary.table, inputs)
    out.export(Output(export=overdue), lambda: summary.overdue, inputs)
    learnt = br.learnt_prior(table) if "learnt_prior" in table.attrs else None
    if learnt and save_prior is not None:
        learnt.save(save_prior)
        out.wrote(save_prior)
    facts = {"data": data.to_dict(), "family": table.attrs["family"], "seed": table.attrs["seed"]}
    facts |= {"pool": learnt and learnt.to_dict(), "warnings": _first(summary.warnings, MAX_WARNINGS)}
    out.emit(
        output,
        lambda: of_result(summary).text_sections() + (data.sections() if verbosity.details else []),
        lambda: (
            facts | summary.to_dict() | {"parts": table.rename_axis("part").reset_index().to_dict("records")}
        ),
        _first(summary.warnings, MAX_WARNINGS if verbosity.details else MAIN_WARNINGS),
    )
    out.report(summary, report, out.command_line(context.obj, table.attrs["seed"]), inputs)


def _family(names: list[str]) -> Any:
    if any("=" in name for name in names):
        return parsing.pairs("--family", names, "seal=weibull")
    return names[0] if len(names) == 1 else names


def _first(warnings: list[str], most: int) -> list[str]:
    if len(warnings) <= most:
        return warnings
    return [*warnings[:most], f"And {len(warnings) - most:,} more; --export writes them all."]
