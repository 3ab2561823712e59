"""What `fit`, `decide` and `run` do."""

from collections.abc import Callable, Sequence
from typing import Any

import bayesrel as br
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
from bayesrel.decisions.policies.registry import checked_options, find_policy
from bayesrel.decisions.ranking import ranked
from bayesrel.decisions.yearly import Usage
from bayesrel.display import Section, listed
from bayesrel.errors import DataError
from bayesrel.report.analysis import Analysis, GroupDecisions
from bayesrel.report.views import brief

Decider = Callable[[Any], tuple[Any, dict[str, Any]]]  # from a life to its decision and any further results


def decider(deciding: DeclaredFlags, costs: OtherCosts, data: Any) -> Decider | None:
    """Return the decision that the options ask for. They are checked now, and not after the sampling."""
    texts = {name: text for name, text in given(costs).items() if name != "recorded_costs"}
    options = deciding.options() | {
        name: parsing.cost(f"--{name.replace('_', '-')}", x) for name, x in texts.items()
    }
    if costs.recorded_costs:
        options = _recorded(data) | options
    if not options:
        return None
    name = options.pop("policy", None)
    policy = find_policy("age" if name in (None, "all") else name)
    needed = policy.required_costs()
    if not set(needed) <= set(options):
        flags = listed([f"--{key.replace('_', '-')}" for key in needed])
        lacking = " The records give only one of them." if costs.recorded_costs else ""
        raise DataError(f"A decision needs {'both ' if len(needed) == 2 else ''}{flags}.{lacking}")
    if name != "all":
        checked_options(policy, options)
        return lambda life: (br.decide(life, name or life.usual_policy, **options), {})
    ranked(options)

    def rank(life: Any) -> tuple[Any, dict[str, Any]]:
        answer = br.rank_policies(life, **options)
        return answer.decision, {"ranking": answer}

    return rank


def _recorded(data: Any) -> dict[str, float]:
    if data is None or not data.mean_costs:
        raise DataError(
            "--recorded-costs needs a log of work orders with costs. Name their column with --cost."
        )
    return data.mean_costs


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
    inputs = [*out.inputs_of(file), *also_read]
    check_outputs(output, files, inputs)
    parsing.conditions(setting)
    data = parsing.data(file, parsing.with_tag(reading, money.tag))
    decide, usage = decider(deciding, costs, data), usage_of(money, data)
    result = fitted(data, given(modelling) | model.options(), files)
    seed = None if also_read else result.leading_fit.seed
    present(
        _analysed(result, setting, decide, usage),
        output,
        files,
        verbosity,
        inputs,
        out.command_line(arguments, seed),
    )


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
    result = lives.source(life)
    check_outputs(output, files, lives.files)
    if report is not None and result.leading_fit is None:
        raise DataError("--report needs a saved fit or comparison, not a known distribution or a system.")
    data = result.leading_fit and result.data
    analysis = _analysed(result, setting, decider(deciding, costs, data), usage_of(money, data))
    present(analysis, output, files, verbosity, lives.files, out.command_line(arguments, None))


def usage_of(money: Money, data: Any) -> Usage:
    """Return the usage, checked against the data before any fitting."""
    usage = Usage(**vars(money))
    if data is not None:
        usage.per_year(data.unit)
        data.in_service(slice(None), True, usage.tag)
    return usage


def check_outputs(output: Output, files: OutputFiles, inputs: out.Paths) -> None:
    out.check(output, inputs, [files.save, files.report])
    if files.report is not None:
        from bayesrel.report.writing import check_path

        check_path(files.report, inputs)


def fitted(data: Any, options: dict[str, Any], files: OutputFiles) -> "br.Fit | br.Comparison":
    """Fit, and save at once if that is asked for, so that nothing later can lose the fit."""
    result = _fit_or_compare(data, options)
    if files.save is not None:
        result.save(files.save)
        out.wrote(files.save)
    return result


def _fit_or_compare(data: Any, options: dict[str, Any]) -> "br.Fit | br.Comparison":
    """Fit the one model that the families name, or else compare them."""
    names, priors = options.pop("family", []), parsing.priors(options.pop("prior", None))
    data = data.lives() if "mode" in options else parsing.lives_if_named(data, names)
    options.setdefault("engine", "auto")
    if "mode" in options and any("=" in name for name in names):
        return br.fit(data, parsing.pairs("--family", names, "seal=weibull"), priors, **options)
    if len(names) == 1:
        return br.fit(data, names[0], priors, **options)
    if len(names) == 2 and options.get("population") == "mixture":
        return br.fit(data, names, priors, **options)
    return br.compare(data, names or None, priors, **options)


def _analysed(result: Any, setting: WhichLife, decide: Decider | None, usage: Usage) -> Analysis:
    groups, conditions = result.lifetime().groups, parsing.conditions(setting)
    if decide and groups and not setting.new_group and groups[0] not in conditions:
        pooled = result.lifetime().under({}, False, setting.without or ())
        column, levels = groups
        decisions = {level: decide(pooled.at({**conditions, column: level}))[0] for level in levels}
        return Analysis(result, extras={"groups": GroupDecisions(decisions)})
    life = parsing.life_of(result, setting)
    decision, extras = decide(life) if decide else (None, {})
    return Analysis(result, decision, life, extras, usage)


def present(
    analysis: Analysis,
    output: Output,
    files: OutputFiles,
    verbosity: Verbosity,
    inputs: out.Paths,
    command: str,
) -> None:
    def sections() -> list[Section]:
        short = brief.of_analysis(analysis).text_sections()
        return [short[0], *analysis.sections()] if verbosity.details else short

    in_full = verbosity.details or output.json
    out.emit(
        output, sections, analysis.to_dict, analysis.warnings if in_full else brief.main_warnings(analysis)
    )
    out.export(output, analysis.main_table, inputs)
    out.report(analysis, files.report, command, inputs)
