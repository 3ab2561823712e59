"""The `bayesrel` command. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.commands import everyday, fleet, lifetime, repairs, study, warranty
from bayesrel.cli.groups import DecisionFlags, ModelFlags, with_groups
from bayesrel.cli.options import (
    File,
    Life,
    Modelling,
    Money,
    OtherCosts,
    Output,
    OutputFiles,
    Reading,
    Text,
    Verbosity,
    WhichLife,
    option,
)
from bayesrel.console import tell
from bayesrel.errors import DataError, ReliabilityWarning


def _version(asked: bool) -> None:
    if asked:
        print(f"bayesrel {br.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


def fit(
    context: typer.Context,
    modelling: Modelling,
    model: ModelFlags,
    deciding: DecisionFlags,
    costs: OtherCosts,
    setting: WhichLife,
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
    money: Money,
    reading: Reading,
    file: File = None,
) -> None:
    """Fit lives, work orders or wear readings and, given costs, choose when to replace."""
    from bayesrel.cli.commands.fit import fit_and_decide

    fit_and_decide(
        file,
        reading,
        modelling,
        model,
        setting,
        deciding,
        costs,
        output,
        files,
        verbosity,
        money,
        context.obj,
    )


def data(reading: Reading, output: Output, file: File = None) -> None:
    """Show what was read from a table, and each choice made."""
    from bayesrel.cli import output as out
    from bayesrel.report.views.section import Section

    out.check(output, out.inputs_of(file, reading.also))
    read = parsing.data(file, reading)
    rows = read.to_frame().set_axis(range(1, read.n_rows + 1)).rename_axis("row")
    blocks = [*out.blocks_of(read), Section("Rows", [read.row_meaning], rows).block()]
    out.emit(
        output, lambda: blocks, lambda: {"data": read.to_dict(), "warnings": read.warnings}, read.warnings
    )
    out.export(output, read.to_frame, out.inputs_of(file, reading.also))


def decide(
    context: typer.Context,
    life: Life,
    deciding: DecisionFlags,
    costs: OtherCosts,
    setting: WhichLife,
    output: Output,
    verbosity: Verbosity,
    money: Money,
    report: Annotated[Text, option("Write a page, or an executed notebook.", "F.html|F.ipynb")] = None,
) -> None:
    """Try other costs or policies on a saved fit, a known law or a system."""
    from bayesrel.cli.commands.fit import decide_on

    decide_on(life, setting, deciding, costs, output, verbosity, money, report, context.obj)


def run(
    context: typer.Context,
    model: Annotated[str, typer.Argument(help="A TOML file of data, model, priors, decision and output.")],
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
) -> None:
    """Run the analysis or fleet that a TOML file describes. Outputs given here replace the file's."""
    from bayesrel.cli import model_file
    from bayesrel.cli.commands.fit import fit_and_decide

    options = model_file.read(model)
    for name, group in (("output", output), ("files", files), ("verbosity", verbosity)):
        vars(options[name]).update({key: value for key, value in vars(group).items() if value})
    analyse = fleet.analyse_fleet if "parts" in options else fit_and_decide
    analyse(**options, arguments=context.obj, also_read=[model])


def application(command: str | None) -> typer.Typer:
    """Return the commands. Only the one that is named gets the flags that models and policies declare."""
    app = typer.Typer(
        help="Bayesian reliability analysis: from a few failure times to a replacement decision.",
        epilog="Try: bayesrel fit --dataset drills --family alpha --planned-cost 1 --failure-cost 10",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    asked = everyday.estimate, everyday.versus, everyday.update
    for each in (fit, *asked, warranty.warranty, fleet.fleet, data, decide, run, study.study):
        app.command()(with_groups(each, declared=each.__name__ == command))
    for question in (*lifetime.COMMANDS, *repairs.COMMANDS):
        app.command(rich_help_panel="More questions for a saved fit")(
            with_groups(question, declared=question.__name__ == command)
        )
    return app


def _collect_garbage_seldom() -> None:
    """Imports make many objects and no garbage, and searching them takes a fifth of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Unusable input exits with 2, and its cause."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        _collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # each is printed with the result
            command = next((word for word in words if not word.startswith("-")), None)
            application(command)(words, prog_name="bayesrel", obj=words)
    except DataError as error:
        shown = "".join(c if c.isprintable() or c == "\n" else " " for c in str(error))
        tell(f"Error: {shown}")
        sys.exit(2)
