"""What `fit` and `decide` do: turn the flags into a spec, run it, and print the answer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bayesrel.analysis.result import Analysis
from bayesrel.analysis.run import conclude, run
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.cli import output as out
from bayesrel.cli import parsing
from bayesrel.cli.groups import DeclaredFlags
from bayesrel.cli.options import (
    Modelling,
    Money,
    OtherCosts,
    Output,
    OutputFiles,
    Reading,
    Verbosity,
    WhichLife,
    given,
)
from bayesrel.errors import DataError
from bayesrel.report.document import Block
from bayesrel.report.renderers.text import document_blocks
from bayesrel.report.views import brief
from bayesrel.report.views.analysis import evidence_sections

if TYPE_CHECKING:
    from bayesrel.inference.comparison import Fitted


def fit_and_decide(
    file: str | None,
    reading: Reading,
    modelling: Modelling,
    model: DeclaredFlags,
    setting: WhichLife,
    deciding: DeclaredFlags,
    costs: OtherCosts,
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
    money: Money,
    arguments: Sequence[str],
    also_read: Sequence[str] = (),
) -> None:
    inputs = [
        *out.inputs_of(file, reading.also),
        *also_read,
        *parsing.prior_files(modelling.prior),
        *deciding.files(),
    ]
    check_outputs(output, files, inputs)
    asked = parsing.life_arguments(setting) | given(money)
    records = parsing.data(file, parsing.with_tag(reading, money.tag))
    asked |= parsing.deciding_arguments(deciding, costs) | parsing.model_arguments(modelling, model)
    spec = AnalysisSpec.checked(records, asked)
    analysis = run(spec, records, partial(save, files.save))
    seed = None if also_read else spec.seed
    present(analysis, output, files, verbosity, inputs, out.command_line(arguments, seed))


def decide_on(
    life: str,
    setting: WhichLife,
    deciding: DeclaredFlags,
    costs: OtherCosts,
    output: Output,
    verbosity: Verbosity,
    money: Money,
    report: str | None,
    arguments: Sequence[str],
) -> None:
    lives, files = parsing.Lives(setting), OutputFiles(report=report)
    undecided = Analysis(lives.source(life))
    inputs = [*lives.files, *deciding.files()]
    check_outputs(output, files, inputs)
    if report is not None and not undecided.is_fitted:
        raise DataError("--report needs a saved fit or comparison, not a known distribution or a system.")
    records = undecided.data if undecided.is_fitted else None
    asked = parsing.life_arguments(setting) | given(money) | parsing.deciding_arguments(deciding, costs)
    spec = AnalysisSpec.deciding(records, asked)
    analysis = conclude(spec, undecided.fit, spec.policy and spec.policy.with_costs_of(records))
    present(analysis, output, files, verbosity, inputs, out.command_line(arguments, None))


def check_outputs(output: Output, files: OutputFiles, inputs: out.Paths) -> None:
    out.check(output, inputs, [files.save, files.report])
    if files.report is not None:
        from bayesrel.report.writing import check_path

        check_path(files.report, inputs)


def save(path: str | None, fit: "Fitted") -> None:
    """Save a fit as soon as it is made, so that nothing later can lose it."""
    if path is not None:
        fit.save(path)
        out.wrote(path)


def present(
    analysis: Analysis,
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
    inputs: out.Paths,
    command: str,
) -> None:
    def blocks() -> list[Block]:
        document = brief.of_analysis(analysis).document()
        if verbosity.details:
            document = replace(document, summary=[each.block() for each in evidence_sections(analysis)])
        return document_blocks(document)

    in_full = verbosity.details or output.json
    out.emit(output, blocks, analysis.to_dict, analysis.notices if in_full else brief.main_notices(analysis))
    out.export(output, analysis.main_table, inputs)
    out.report(analysis, files.report, command, inputs)
