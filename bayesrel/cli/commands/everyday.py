"""What `estimate`, `versus` and `update` do."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import ModelFlags, StudyFlags
from bayesrel.cli.options import (
    File,
    Modelling,
    Output,
    OutputFiles,
    Priors,
    Reading,
    Report,
    Seed,
    Text,
    WhichLife,
    given,
    option,
)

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
    from bayesrel.cli import output as out
    from bayesrel.cli.commands.fit import fitted
    from bayesrel.display import Section

    ages = [] if reliability_at is None else parsing.numbers("--reliability-at", reliability_at)
    percents = parsing.numbers("--b-life", re.sub("[Bb%]", "", b_life or "10"))
    lives, options = parsing.Lives(setting), given(modelling) | model.options()
    inputs: Sequence[str | None]
    if source is not None and _is_life(source):
        _refuse_unused(options | given(reading))
        result, inputs = lives.source(source), lives.files
        out.check(output, inputs)
    else:
        out.check(output, inputs := out.inputs_of(source))
        result = fitted(parsing.data(source, reading), options, OutputFiles())
    life = parsing.life_of(result, setting)
    answer = br.estimates(life, ages, percents, confidence=confidence)
    read = [result.data.in_one_line()] if result.leading_fit else []
    basis = Section("Basis", [*read, f"From: {life.title.removeprefix('Fit: ')}."])
    out.emit(output, lambda: [*answer.sections(), basis], answer.to_dict, answer.warnings)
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
    out.check(output, sources, [report])
    lives = parsing.Lives(WhichLife())
    each = [lives.life(x) if _is_life(x) else parsing.data(x, reading).lives() for x in sources]
    first = each[0] if by else dict(zip(_names(sources), each, strict=True))
    answer = br.versus(first, by=by, against=against, family=family, priors=parsing.priors(prior), seed=seed)
    conclude(answer, output, report, sources, out.command_line(context.obj, answer.seed))


def _names(paths: Sequence[str]) -> Sequence[str]:
    stems = [Path(path).stem if os.path.exists(path) else path for path in paths]
    if len(set(paths)) < len(paths):
        raise br.DataError("The same file is named twice. Give two different ones.")
    return stems if len(set(stems)) == len(stems) else paths


def update(
    context: typer.Context,
    saved: Annotated[str, typer.Argument(help="The fit or comparison that --save wrote last time.")],
    deciding: StudyFlags,
    output: Output,
    reading: Reading,
    file: File = None,
    append: Annotated[
        bool, option("The file holds only further units, not the whole record.", None, "--append")
    ] = False,
    at: Annotated[list[str] | None, option("A condition in service, as temp_c=130.", "COLUMN=X")] = None,
    save: Annotated[Text, option("Save the new fit, for the next time.", "F.nc")] = None,
    report: Report = None,
) -> None:
    """Fit new data as a saved fit was fitted, and say what changed and whether the advice does."""
    from bayesrel.cli import output as out

    inputs = [saved, *out.inputs_of(file)]
    out.check(output, inputs, [save, report])
    previous, conditions = br.load(saved), parsing.conditions(WhichLife(at=at))
    answer = br.update(
        previous, parsing.data(file, reading), append=append, at=conditions, **deciding.options()
    )
    if save is not None:
        answer.result.save(save)
        out.wrote(save)
    conclude(answer, output, report, inputs, out.command_line(context.obj, None))


def conclude(
    answer: Any, output: Output, report: str | None, inputs: Sequence[str | None], command: str
) -> None:
    from bayesrel.cli import output as out
    from bayesrel.report.views.brief import of_result

    out.emit(output, of_result(answer).text_sections, answer.to_dict, answer.warnings)
    out.export(output, answer.main_table, inputs)
    out.report(answer, report, command, inputs)
