"""What `fit` and `decide` do."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

import bayesrel as br
from bayesrel.cli import output as out
from bayesrel.cli import parsing
from bayesrel.cli.options import Bounds, Deciding, Keeping, Modelling, Output, Reading, WhichLife, given
from bayesrel.decisions.policies.registry import decide
from bayesrel.errors import DataError
from bayesrel.report.analysis import Analysis, GroupDecisions

Decider = Callable[[Any], Any]


def policy_options(bounds: Bounds) -> dict[str, Any]:
    options = given(bounds)
    confidence = options.pop("confidence", None)
    if "limit" in options:
        options["limit"] = br.FailureLimit(options["limit"], 0.95 if confidence is None else confidence)
    elif confidence is not None:
        raise DataError("--confidence belongs to a --limit. Give both.")
    return options


def decider(deciding: Deciding, bounds: Bounds) -> Decider | None:
    """Return the decision that the options ask for, once they are known to be usable."""
    options = given(deciding) | policy_options(bounds)
    if not options:
        return None
    if deciding.planned_cost is None or deciding.failure_cost is None:
        raise DataError("A decision needs both --planned-cost and --failure-cost.")
    policy = options.pop("policy", "age")

    def made(life: Any) -> Any:
        return br.rank_policies(life, **options) if policy == "all" else decide(life, policy, **options)

    # Bad costs should not come to light only after the sampling.
    scale = abs(bounds.horizon or bounds.max_age or 1)
    made(br.known("weibull", shape=2, scale=scale if 0 < scale < float("inf") else 1))
    return made


def fit(
    file: str | None,
    reading: Reading,
    modelling: Modelling,
    setting: WhichLife,
    deciding: Deciding,
    bounds: Bounds,
    output: Output,
    keeping: Keeping,
    arguments: Sequence[str],
    also_read: Sequence[str] = (),
) -> None:
    inputs = [*out.inputs_of(file), *also_read]
    _check(output, keeping, inputs)
    made = decider(deciding, bounds)
    parsing.conditions(setting)
    result = _fitted(parsing.data(file, reading), modelling)
    if keeping.save is not None:  # first, so that nothing later can lose the fit
        result.save(keeping.save)
        out.wrote(keeping.save)
    seed = None if also_read else (result.best if isinstance(result, br.Comparison) else result).seed
    _present(_analysed(result, setting, made), output, keeping, inputs, out.command_line(arguments, seed))


def decide_on(
    life: str,
    setting: WhichLife,
    deciding: Deciding,
    bounds: Bounds,
    output: Output,
    report: str | None,
    arguments: Sequence[str],
) -> None:
    lives, keeping = parsing.Lives(setting), Keeping(report=report)
    result = lives.source(life)
    _check(output, keeping, lives.files)
    if report is not None and not isinstance(result, br.Fit | br.Comparison):
        raise DataError("--report needs a saved fit or comparison, not a known law or a system.")
    analysis = _analysed(result, setting, decider(deciding, bounds))
    _present(analysis, output, keeping, lives.files, out.command_line(arguments, None))


def _check(output: Output, keeping: Keeping, inputs: out.Paths) -> None:
    out.check(output, inputs, [keeping.save, keeping.report])
    if keeping.report is not None:
        from bayesrel.report.writing import check_path

        check_path(keeping.report, inputs)


def _fitted(data: "br.LifeData", modelling: Modelling) -> "br.Fit | br.Comparison":
    options = given(modelling)
    names, priors = options.pop("family", []), parsing.priors(options.pop("prior", None))
    structure = [name for name in ("formula", "group", "shape", "mode", "population") if name in options]
    if len(names) != 1 and not structure:
        return br.compare(data, names or None, priors, **options)
    if not names:
        raise DataError(f"--{structure[0]} needs a family. Give one, such as --family weibull.")
    if modelling.mode is not None and any("=" in name for name in names):
        return br.fit(data, parsing.pairs("--family", names, "seal=weibull"), priors, **options)
    return br.fit(data, names[0] if len(names) == 1 else names, priors, **options)


def _analysed(result: Any, setting: WhichLife, made: Decider | None) -> Analysis:
    group = result.model.options.get("group") if isinstance(result, br.Fit) else None
    if made and group is not None and not setting.new_group and group not in parsing.conditions(setting):
        pooled = result.without(*setting.without) if setting.without else result
        each = GroupDecisions(pooled, parsing.conditions(setting), lambda life: _chosen(made(life)))
        return Analysis(result, extras={"groups": each})
    life = parsing.life_of(result, setting)
    answer = made(life) if made else None
    ranking = {} if answer is None or isinstance(answer, br.Decision) else {"ranking": answer}
    return Analysis(result, answer and _chosen(answer), life, ranking)


def _chosen(answer: Any) -> "br.Decision":
    """Return the decision itself, or the best one of a ranking."""
    if isinstance(answer, br.Decision):
        return answer
    return answer.decisions.get(answer.best, answer["age"])


def _present(analysis: Analysis, output: Output, keeping: Keeping, inputs: out.Paths, command: str) -> None:
    out.emit(output, analysis.sections, analysis.to_dict, analysis.warnings)
    out.export(output, lambda: _main_table(analysis), inputs)
    if keeping.report is not None:
        from bayesrel.report.writing import write

        write(analysis, keeping.report, command, inputs)
        out.wrote(keeping.report)


def _main_table(analysis: Analysis) -> pd.DataFrame:
    for extra in analysis.extras.values():
        return extra.table
    if analysis.decision is not None:
        return analysis.decision.curve
    if isinstance(analysis.result, br.Comparison):
        return analysis.result.table
    table = analysis.fit.summary() if analysis.fit else analysis.result.life_table()
    return table.rename_axis("quantity")
