"""What `warranty` does."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import ModelFlags
from bayesrel.cli.options import (
    Modelling,
    Number,
    Output,
    OutputFiles,
    Reading,
    Text,
    Verbosity,
    WhichLife,
    Whole,
    option,
)


def warranty(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="A chart of shipments and returns, or a list of units.")],
    horizon: Annotated[
        float, option("How far ahead to look, in the data's unit; with dates, months.", "TIME")
    ],
    modelling: Modelling,
    model: ModelFlags,
    setting: WhichLife,
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
    reading: Reading,
    warranty: Annotated[Number, option("The age at which cover ends; by default never.", "TIME")] = None,
    periods: Annotated[Whole, option("By default one for each unit of time, up to 120.", "N")] = None,
    shipments: Annotated[Text, option("Units to ship in each period, as 500 or 500,600,0.", "LIST")] = None,
    claim_cost: Annotated[Number, option("The cost of one return.", "X")] = None,
) -> None:
    """Forecast warranty returns by period, from a chart or a list."""
    from bayesrel.analysis.run import run
    from bayesrel.analysis.spec import AnalysisSpec
    from bayesrel.cli import output as out
    from bayesrel.cli.commands.fit import check_outputs, present, save
    from bayesrel.data.warranty_period import checked_warranty, within_warranty

    inputs = [*out.inputs_of(file, reading.also), *parsing.prior_files(modelling.prior)]
    check_outputs(output, files, inputs)
    data = within_warranty(parsing.data(file, reading, "months").lives(), checked_warranty(warranty))
    asked = parsing.model_arguments(modelling, model) | parsing.life_arguments(setting)
    analysis = run(AnalysisSpec.checked(data, asked), data, partial(save, files.save))
    plan: dict[str, Any] = {
        "periods": periods,
        "claim_cost": claim_cost,
        "shipping": reading.shipping or "even",
    }
    if shipments is not None:
        units = parsing.numbers("--shipments", shipments)
        plan["shipments"] = units[0] if len(units) == 1 else units
    elif data.reading and data.reading.shipments:
        if periods not in (None, horizon) or not float(horizon).is_integer():
            raise br.DataError(
                "The chart lists future shipments by month. Give a horizon of whole months alone."
            )
        plan["shipments"] = list(data.reading.shipments[: int(horizon)])
    forecast = br.warranty_forecast(analysis.life, horizon, warranty, **plan)
    command = out.command_line(context.obj, analysis.spec.seed)
    present(replace(analysis, extras={"warranty": forecast}), output, files, verbosity, inputs, command)
