"""What `estimate`, `versus` and `update` do."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import FleetFlags, ModelFlags
from bayesrel.cli.options import (
    File,
    Modelling,
    Output,
    Priors,
    Reading,
    RecordedCosts,
    Report,
    Seed,
    Text,
    WhichLife,
    Workers,
    given,
    option,
)

if TYPE_CHECKING:
    from bayesrel.decisions.answer import Answer
    from bayesrel.fleets.update import FleetUpdate

SOURCE = "A table of data, a saved fit, or a known distribution such as 'weibull(beta=2.5, eta=1000)'."


def _is_life(text: str | None) -> bool:
    """Tell a saved fit, a known distribution or a system from a table."""
    if text is None:
        return False
    return text.lower().endswith(".nc") or (
        not os.path.exists(text) and bool(re.fullmatch(r"[\w-]+\(.*\)", text))
    )


def estimate(
    modelling: Modelling,
    model: ModelFlags,
    setting: WhichLife,
    output: Output,
    reading: Reading,
    source: Annotated[Text, typer.Argument(help=SOURCE)] = None,
    reliability_at: Annotated[
        Text, option("Ages at which to give the reliability, as 2000,5000.", "LIST")
    ] = None,
    b_life: Annotated[Text, option("Percentages failed, as 1,5; by default 10.", "LIST")] = None,
    confidence: Annotated[float, option("Of the intervals and bounds; 0.9 by default.", "FRACTION")] = 0.9,
) -> None:
    """Give the reliability at an age, a B-life and the MTTF, each with its interval."""
    from bayesrel.analysis.result import Analysis
    from bayesrel.analysis.run import run
    from bayesrel.analysis.spec import AnalysisSpec
    from bayesrel.cli import output as out
    from bayesrel.report.document import Block

    ages = [] if reliability_at is None else parsing.numbers("--reliability-at", reliability_at)
    percents = parsing.numbers("--b-life", re.sub("[Bb%]", "", b_life or "10"))
    lives = parsing.Lives(setting)
    inputs: Sequence[str | None]
    if source is not None and _is_life(source):
        _refuse_unused(given(modelling) | model.options() | given(reading))
        analysis, inputs = Analysis(lives.source(source)), lives.files
        out.check(output, inputs)
    else:
        inputs = [*out.inputs_of(source), *parsing.prior_files(modelling.prior)]
        out.check(output, inputs)
        records = parsing.data(source, reading)
        analysis = run(AnalysisSpec.checked(records, parsing.model_arguments(modelling, model)), records)
    life = parsing.life_of(analysis.fit, setting)
    answer = br.estimates(life, ages, percents, confidence=confidence)
    read = [analysis.data.in_one_line()] if analysis.is_fitted else []
    basis = Block("Basis", [*read, f"From: {life.title}."])
    out.emit(output, lambda: [*out.blocks_of(answer), basis], answer.to_dict, answer.warnings)
    out.export(output, answer.main_table, inputs)


def _refuse_unused(options: dict[str, Any]) -> None:
    for name in options:
        raise br.DataError(
            f"--{name.replace('_', '-')} is for a table of data, not for a life that is fitted."
        )


def versus(
    context: typer.Context,
    sources: Annotated[
        list[str], typer.Argument(help="Two or more tables or saved fits; or one table, with --by.")
    ],
    output: Output,
    reading: Reading,
    by: Annotated[Text, option("The column of suppliers or other groups.", "COLUMN")] = None,
    against: Annotated[Text, option("The group to compare with; by default the first.", "NAME")] = None,
    family: Annotated[Text, option("By default, the average over distributions.", "NAME")] = None,
    prior: Priors = None,
    seed: Seed = None,
    report: Report = None,
) -> None:
    """Say whether one supplier or design outlasts another, and by how much."""
    from bayesrel.cli import output as out

    if (by is None) == (len(sources) == 1):
        raise br.DataError("Give two or more files, or one file with --by and its column of groups.")
    inputs = [*sources, *parsing.prior_files(prior)]
    out.check(output, inputs, [report])
    lives = parsing.Lives(WhichLife())
    each = [lives.life(x) if _is_life(x) else parsing.data(x, reading).lives() for x in sources]
    first = each[0] if by else dict(zip(_names(sources), each, strict=True))
    answer = br.versus(first, by=by, against=against, family=family, priors=parsing.priors(prior), seed=seed)
    conclude(answer, output, report, inputs, out.command_line(context.obj, answer.seed))


def _names(paths: Sequence[str]) -> Sequence[str]:
    stems = [Path(path).stem if os.path.exists(path) else path for path in paths]
    if len(set(paths)) < len(paths):
        raise br.DataError("The same file is named twice. Give two different ones.")
    return stems if len(set(stems)) == len(stems) else paths


def update(
    context: typer.Context,
    saved: Annotated[str, typer.Argument(help="The fit or fleet that --save wrote last time.")],
    deciding: FleetFlags,
    costs: RecordedCosts,
    setting: WhichLife,
    working: Workers,
    output: Output,
    reading: Reading,
    file: File = None,
    append: Annotated[
        bool, option("The file holds only further units, not the whole record.", None, "--append")
    ] = False,
    save: Annotated[Text, option("Save the new fit, for the next time.", "F.nc")] = None,
    report: Report = None,
) -> None:
    """Analyse new data as a saved fit was, and say what changed and whether the advice does.

    The saved reading options, model and costs are used again. Any that you give takes the place of its own.
    """
    from bayesrel.cli import output as out
    from bayesrel.data.rereading import read_again

    inputs = [saved, *out.inputs_of(file, reading.also), *deciding.files()]
    out.check(output, inputs, [save, report, working.checkpoint])
    previous = br.load(saved)
    if file is None or reading.dataset:
        records = parsing.data(file, reading)
    else:
        records = read_again(file, previous.data.reading, given(reading))
    asked = parsing.deciding_arguments(deciding, costs) | parsing.life_arguments(setting) | working.options()
    answer = br.update(previous, records, append=append, **asked)
    if save is not None:
        answer.result.save(save)
        out.wrote(save)
    conclude(answer, output, report, inputs, out.command_line(context.obj, None))


def conclude(
    answer: "Answer | FleetUpdate",
    output: Output,
    report: str | None,
    inputs: Sequence[str | None],
    command: str,
) -> None:
    from bayesrel.cli import output as out

    out.emit(output, lambda: out.blocks_of(answer), answer.to_dict, answer.warnings)
    out.export(output, answer.main_table, inputs)
    out.report(answer, report, command, inputs)
